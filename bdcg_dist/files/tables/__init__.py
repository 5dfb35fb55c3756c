"""From the cells of CSV files, Parquet files and workbooks to typed columns."""
