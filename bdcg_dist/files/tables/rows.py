"""Tell a table's rows of data from what people put around them: empty rows, units, totals and notes."""

import re

import numpy as np

from bdcg_dist.files.tables.cells import Grid
from bdcg_dist.files.tables.columns import number_columns
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.names import TOTALS, fold
from bdcg_dist.files.tables.numerals import COMMA, DASHES, POINT
from bdcg_dist.files.tables.schema import ID, REMARK, Schema
from bdcg_dist.model.arrays import Floats


def data_rows(grid: Grid, schema: Schema, faults: Faults, warn: Warn) -> Grid:
    """Without empty rows, a row of units at the top, and totals or a note at the bottom."""
    remarks = [column.name for column in schema.columns if column.kind == REMARK]
    telling = [name for name in grid.columns if name not in remarks] or remarks
    if not telling or not grid.columns:
        return grid
    grid = grid.select(~np.logical_and.reduce([grid.columns[name].blank for name in telling if name in grid.columns]))
    if len(grid.row) > 1 and _is_units(grid, schema):
        faults.add(f"{grid.source}, row {grid.row[0]}: found only text where numbers belong. If it is units, delete it")
        grid = grid.select(grid.row != grid.row[0])
    if len(grid.row) > 1 and _is_total(grid, schema):
        warn(f"{grid.source}, row {grid.row[-1]}: it is taken for a row of totals and left out")
        grid = grid.select(grid.row != grid.row[-1])
    keys = [name for name in telling if name not in grid.headings]
    if len(grid.row) > 1 and len(keys) > (1 if grid.headings else 2):
        filled = [cells.cell(-1) for cells in grid.columns.values() if cells.cell(-1) != ""]
        if len(filled) == 1:
            found = f"found only {quoted(filled[0])}, expected a whole row"
            faults.add(f"{grid.source}, row {grid.row[-1]}: {found}. If it is a note below the table, delete it")
            grid = grid.select(grid.row != grid.row[-1])
    return grid


def _is_units(grid: Grid, schema: Schema) -> bool:
    first = {column: str(grid.columns[column.name].cell(0)) for column in schema.columns if column.name in grid.columns}
    numbers = [text for column, text in first.items() if column.kind.is_number and text]
    has_ids = any(text for column, text in first.items() if column.kind == ID)
    is_data = any(re.search(r"\d|^=", text) or (has_ids and text.endswith(DASHES)) for text in numbers)
    return len(numbers) > has_ids and not is_data


def _is_total(grid: Grid, schema: Schema) -> bool:
    """A customer may be called Total, so the row must also lack a cell or hold the sum of those above it."""
    last = {name: cells.cell(-1) for name, cells in grid.columns.items()}
    if not any(fold(str(cell)) in TOTALS for cell in last.values()):
        return False
    if any(last.get(column.name) == "" for column in schema.columns if not column.optional):
        return True
    for name, column in number_columns(grid, schema).items():
        for mark in (POINT, COMMA):
            value = column.values(mark)[0][grid.columns[name].code]
            if len(value) > 2 and value[-1] > np.nanmax(value[:-1], initial=0) and _sums_up(value):
                return True
    return False


def _sums_up(value: Floats) -> bool:
    return bool(np.isclose(np.nansum(value[:-1]), value[-1], rtol=1e-6))
