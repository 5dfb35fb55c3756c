"""Read a Parquet file."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.schema import MAX_BYTES, MAX_ROWS
from bdcg_dist.files.tables.grids import Cell, Cells, Grid, Reading, Unreadable, match_columns, trimmed


def read_parquet_grid(path: Path, reading: Reading) -> Grid:
    try:
        with open(path, "rb") as stream:
            file = parquet.ParquetFile(stream)
            _require_within_limits(file.metadata)
            titles = file.schema_arrow.names
            place = match_columns(path.name, titles, reading)
            table = file.read([titles[at] for at in place.values()], use_threads=False)
        columns = {name: _cells(table.column(table.column_names.index(titles[at]))) for name, at in place.items()}
    except (pa.ArrowException, ValueError) as error:
        raise InputError(f"it cannot be read as Parquet ({error})") from None
    return Grid(path.name, "parquet", np.arange(table.num_rows) + 1, columns)


def _require_within_limits(metadata: Any) -> None:
    if metadata.num_rows > MAX_ROWS:
        raise InputError(f"it has {metadata.num_rows:,} rows; the limit is {MAX_ROWS:,}")
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    if size > MAX_BYTES:
        raise InputError(f"it unpacks to {size:,} bytes; the limit is {MAX_BYTES:,}")


def _cells(column: Any) -> Cells:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        # By way of text, so that a single-precision 67.9 does not become 67.900002.
        column = column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    return trimmed(map(_cell, encoded.dictionary.to_pylist()), np.from_dlpack(encoded.indices).astype(np.int64))


def _cell(value: object) -> Cell:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return value
    return Unreadable(str(value), f"The column's type is {type(value).__name__}")
