"""Turn a cross table, which has a column for each period or the like, into one row for each of its cells."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.tables.cells import Cell, Cells, Grid
from bdcg_dist.files.tables.faults import Faults, quoted
from bdcg_dist.files.tables.headers import FIGURE
from bdcg_dist.files.tables.names import fold
from bdcg_dist.files.tables.schema import Across, Schema
from bdcg_dist.model.arrays import Ints, starts


class Spread(NamedTuple):
    """What remains known of a cross table once it has a row for each cell."""

    across: Across
    figure: Ints
    """Which of `across.figures` each row holds; -1 if its `figure` is wrong."""


def unpivot(grid: Grid, schema: Schema, faults: Faults) -> tuple[Grid, Spread]:
    """An empty cell is 0, and so are the figures that a row does not hold."""
    across, width = schema.across, len(grid.headings)
    assert across is not None
    row = np.repeat(np.arange(len(grid.row)), width)
    figure = _figures(grid, schema, across, faults)[row]
    kept = [name for name in grid.columns if name not in grid.headings and name != FIGURE.name]
    columns = {name: grid.columns[name].keep(row) for name in kept}
    columns[across.heading] = Cells(list(grid.headings.values()), np.tile(np.arange(width), len(grid.row)))

    parts = [grid.columns[name] for name in grid.headings]
    values: list[Cell] = [0 if value == "" else value for part in parts for value in part.values]
    first = starts(np.array([len(part.values) for part in parts]))[:-1]
    code = (np.column_stack([part.code for part in parts]) + first).ravel()
    for number, name in enumerate(across.figures):
        if number == 0 or (figure == number).any():
            otherwise = columns.get(name, Cells([0], np.zeros(len(row), dtype=np.int64)))
            both = Cells(values + otherwise.values, np.where(figure == number, code, len(values) + otherwise.code))
            columns[name] = both.select(np.arange(len(row)))
    unread = {title: cells.keep(row) for title, cells in grid.unread.items()}
    return grid._replace(row=grid.row[row], columns=columns, headings={}, unread=unread), Spread(across, figure)


def _figures(grid: Grid, schema: Schema, across: Across, faults: Faults) -> Ints:
    if FIGURE.name not in grid.columns:
        return np.zeros(len(grid.row), dtype=np.int64)
    number = {"": 0}
    for at, column in enumerate(map(schema.column, across.figures)):
        number |= dict.fromkeys(map(fold, (column.name, *column.aliases, *column.weak_aliases)), at)
    cells = grid.columns[FIGURE.name]
    figure = np.array([number.get(fold(str(cell)), -1) for cell in cells.values], dtype=np.int64)[cells.code]
    wrong, expected = np.flatnonzero(figure < 0), " or ".join(across.figures)
    faults.add_rows(
        grid.source,
        grid.row[wrong],
        lambda at: f"column {FIGURE.name}: found {quoted(cells.cell(wrong[at]))}, expected {expected}",
        cells.code[wrong],
    )
    return figure
