"""Read a table that is already in memory: one of pandas, Polars or Arrow, or a mapping of columns.

Neither pandas nor Polars is imported here. Whoever has such a table has imported its library.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.arrow import arrow_cells, nested_cells
from bdcg_dist.files.tables.cells import Cell, Cells, Grid, trimmed, typed_cell
from bdcg_dist.files.tables.grids import require_row_limit
from bdcg_dist.files.tables.headers import Reading, read_header


def read_frame_grid(source: str, frame: Any, reading: Reading) -> Grid:
    """Rows are numbered from 1, whatever the frame's index."""

    def grid(titles: Sequence[Cell], rows: int, cells: Callable[[int], Cells]) -> Grid:
        header = read_header(source, titles, reading)
        require_row_limit(rows, header.headings)
        columns = {key: cells(at) for key, at in header.place.items()}
        return Grid(source, "typed", np.arange(rows) + 1, columns, header.headings, header.titles)

    pandas = sys.modules.get("pandas")
    try:
        if pandas is not None and isinstance(frame, pandas.DataFrame):
            named = [name for name in frame.index.names if name is not None and name not in frame.columns]
            frame = frame.reset_index(named) if named else frame
            titles = [_pandas_cell(title) for title in frame.columns]
            return grid(titles, len(frame), lambda at: _pandas_cells(frame.iloc[:, at]))
        if isinstance(frame, Mapping) or hasattr(frame, "__arrow_c_stream__"):
            table = pa.table(dict(frame) if isinstance(frame, Mapping) else frame)
            return grid(table.column_names, table.num_rows, lambda at: arrow_cells(table.column(at)))
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"it cannot be read as a table ({error})") from None
    advice = ". Call its collect() first" if type(frame).__name__ == "LazyFrame" else ""
    raise InputError(f"found a {type(frame).__name__}, expected a pandas, Polars or Arrow table{advice}")


def _pandas_cells(series: Any) -> Cells:
    """Not by way of Arrow, which refuses a column that mixes text and numbers, as one read from a sheet often does."""
    try:
        code, values = series.factorize()
    except TypeError:
        return nested_cells(len(series))
    if str(series.dtype).lower().startswith("float32"):
        values = [float(str(np.float32(value))) for value in values]
    cells = [*map(_pandas_cell, values), ""]
    return trimmed(cells, np.where(code < 0, len(values), code)).select(np.arange(len(code)))


def _pandas_cell(value: Any) -> Cell:
    if type(value).__name__ == "Period":
        value = value.start_time
    return typed_cell(value.item() if isinstance(value, np.generic) else value)
