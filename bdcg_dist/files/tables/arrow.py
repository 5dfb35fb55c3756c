"""Read typed columns: a Parquet file, or a table of Arrow's."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Cells, Grid, trimmed, typed_cell
from bdcg_dist.files.tables.grids import require_row_limit
from bdcg_dist.files.tables.headers import Reading, match_columns
from bdcg_dist.files.tables.schema import MAX_BYTES, MAX_ROWS


def read_parquet_grid(path: Path, reading: Reading) -> Grid:
    try:
        with open(path, "rb") as stream:
            file = parquet.ParquetFile(stream)
            _require_within_limits(file.metadata)
            titles = file.schema_arrow.names
            place, headings = match_columns(path.name, titles, reading)
            require_row_limit(file.metadata.num_rows, headings)
            table = file.read([titles[at] for at in place.values()], use_threads=False)
        columns = {name: arrow_cells(table.column(table.column_names.index(titles[at]))) for name, at in place.items()}
    except (pa.ArrowException, ValueError) as error:
        raise InputError(f"it cannot be read as Parquet ({error})") from None
    return Grid(path.name, "typed", np.arange(table.num_rows) + 1, columns, headings)


def arrow_cells(column: Any) -> Cells:
    """Of a chunked array."""
    if pa.types.is_dictionary(column.type):
        chunks = [_plain(chunk.dictionary).take(chunk.indices) for chunk in column.chunks]
        column = pa.chunked_array(chunks, None if chunks else pa.string())
    encoded = _plain(column).combine_chunks().dictionary_encode(null_encoding="encode")
    return trimmed(map(typed_cell, encoded.dictionary.to_pylist()), np.from_dlpack(encoded.indices).astype(np.int64))


def _plain(column: Any) -> Any:
    """In a type whose distinct values Arrow can find."""
    if pa.types.is_float32(column.type):
        # By way of text, so that a single-precision 67.9 does not become 67.900002.
        return column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_null(column.type) or pa.types.is_string_view(column.type):
        return column.cast(pa.large_string())
    if pa.types.is_timestamp(column.type) and column.type.unit == "ns":
        return column.cast(pa.timestamp("us", column.type.tz), safe=False)
    return column


def _require_within_limits(metadata: Any) -> None:
    if metadata.num_rows > MAX_ROWS:
        raise InputError(f"it has {metadata.num_rows:,} rows; the limit is {MAX_ROWS:,}")
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    if size > MAX_BYTES:
        raise InputError(f"it unpacks to {size:,} bytes; the limit is {MAX_BYTES:,}")
