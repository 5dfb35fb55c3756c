"""Read typed columns: a Parquet file, or a table of Arrow's."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, parquet

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Cells, Grid, Unreadable, trimmed, typed_cell
from bdcg_dist.files.tables.grids import require_row_limit
from bdcg_dist.files.tables.headers import Reading, read_header
from bdcg_dist.files.tables.schema import MAX_BYTES, MAX_ROWS

_BATCH = 64
"""Rows of prefix-coded text that are unpacked at a time. Each may be nearly as long as the file."""


def read_parquet_grid(path: Path, reading: Reading) -> Grid:
    try:
        with open(path, "rb") as stream:
            file = parquet.ParquetFile(stream)
            _require_within_limits(file.metadata)
            header, rows = read_header(path.name, file.schema_arrow.names, reading), file.metadata.num_rows
            require_row_limit(rows, header.headings)
            fields = {key: file.schema_arrow.field(at) for key, at in header.place.items()}
            names = [field.name for field in fields.values() if not pa.types.is_nested(field.type)]
            table = _read_unexpanded(stream, file, names)
        columns = {
            key: arrow_cells(table.column(table.column_names.index(field.name)))
            if field.name in names
            else nested_cells(rows)
            for key, field in fields.items()
        }
    except (pa.ArrowException, ValueError) as error:
        raise InputError(f"it cannot be read as Parquet ({error})") from None
    return Grid(path.name, "typed", np.arange(rows) + 1, columns, header.headings, header.titles)


def arrow_cells(column: Any) -> Cells:
    """Of a chunked array."""
    if pa.types.is_nested(column.type):
        return nested_cells(len(column))
    if pa.types.is_dictionary(column.type):
        chunks = [_plain(chunk.dictionary).take(chunk.indices) for chunk in column.chunks]
        column = pa.chunked_array(chunks, None if chunks else pa.string())
    encoded = _plain(column).combine_chunks().dictionary_encode(null_encoding="encode")
    return trimmed(map(typed_cell, encoded.dictionary.to_pylist()), np.from_dlpack(encoded.indices).astype(np.int64))


def nested_cells(rows: int) -> Cells:
    return Cells([Unreadable("[...]", "The column holds lists or records")], np.zeros(rows, dtype=np.int64))


def _read_unexpanded(stream: Any, file: Any, names: list[str]) -> Any:
    """Text stays coded, and its full size is held to the limit. A file's stated size counts a repeated text once."""
    metadata, coded, size = file.metadata, [], 0
    for at in range(metadata.num_columns):
        column = file.schema.column(at)
        if column.path not in names:
            continue
        size += max(column.length or 0, 0) * metadata.num_rows
        chunks = (metadata.row_group(group).column(at) for group in range(metadata.num_row_groups))
        encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
        if "DELTA_BYTE_ARRAY" in encodings:
            for batch in file.iter_batches(_BATCH, columns=[column.path], use_threads=False):
                size += batch.nbytes
                _require_size(size)
        elif column.physical_type == "BYTE_ARRAY" and "DELTA_LENGTH_BYTE_ARRAY" not in encodings:
            coded.append(column.path)
    _require_size(size)
    table = parquet.ParquetFile(stream, metadata=metadata, read_dictionary=coded).read(names, use_threads=False)
    for chunk in (chunk for column in table.columns for chunk in column.chunks):
        if pa.types.is_dictionary(chunk.type) and chunk.type.value_type in (pa.string(), pa.binary()):
            size += compute.sum(compute.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    _require_size(size)
    return table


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
    _require_size(sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)))


def _require_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"it unpacks to {size:,} bytes or more; the limit is {MAX_BYTES:,}")
