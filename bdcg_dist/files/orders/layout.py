"""Undo what a report does to order lines: subtotals, repeated headers, and fields on an order's first line only."""

import re

import numpy as np

from bdcg_dist.files.orders.account import Account
from bdcg_dist.files.tables.cells import Cell, Cells, Grid, blank_cells
from bdcg_dist.files.tables.choosing import Listed, listed_share
from bdcg_dist.files.tables.faults import Warn, counted, some
from bdcg_dist.files.tables.names import TOTALS, fold, words
from bdcg_dist.files.tables.numerals import COMMA, POINT, parse_numeral
from bdcg_dist.files.tables.units import unit_named
from bdcg_dist.model.arrays import Flags

_OF_THE_ORDER = ("order", "customer", "period", "status", "type", "year")
"""The fields that a report may give once for all lines of an order."""


def plain_lines(grid: Grid, listed: Listed, account: Account, warn: Warn) -> Grid:
    """One whole line in each row."""
    if not {"product", "customer"} <= grid.columns.keys():
        return grid
    product = grid.columns["product"]
    grid = grid.select(~product.where(lambda cell: cell == grid.titles["product"] and cell not in listed["product"]))
    is_total = _labelled_totals(grid, listed)
    is_total |= _bare_totals(grid, is_total)
    if len(rows := grid.row[is_total]):
        warn(f"{grid.source}: left out {counted(len(rows), 'row')} of totals ({some(rows)})")
        account.left_out.append((len(rows), "of totals"))
    return _with_units_apart(_filled_down(grid.select(~is_total), listed["customer"], warn))


def _with_units_apart(grid: Grid) -> Grid:
    """Quantities such as `3000 kg` become a number and a column of units."""
    cells = grid.columns.get("quantity")
    if cells is None or "unit" in grid.columns:
        return grid
    matches = [re.fullmatch(r"([\d.,' ]*\d) ?(\D+)", cell) if isinstance(cell, str) else None for cell in cells.values]
    parts = [
        match.groups() if match and unit_named(match[2]) else (cell, "")
        for cell, match in zip(cells.values, matches, strict=True)
    ]
    if not any(unit for _, unit in parts):
        return grid
    quantity, unit = (Cells(list(values), cells.code) for values in zip(*parts, strict=True))
    return grid._replace(columns=grid.columns | {"quantity": quantity, "unit": unit})


def _labelled_totals(grid: Grid, listed: Listed) -> Flags:
    """A customer may be called Total Packaging, so a row with such an unknown name must also lack a field."""
    known = listed["product"] | listed["customer"]

    def is_label(cell: Cell) -> bool:
        return isinstance(cell, str) and cell not in known and not TOTALS.isdisjoint(words(cell))

    def is_only_a_label(cell: Cell) -> bool:
        rest = " ".join(part for part in str(cell).split() if fold(part) not in TOTALS) if is_label(cell) else None
        return rest == "" or rest in known

    keys = [grid.columns[name] for name in ("product", "customer", "period") if name in grid.columns]
    is_total = np.logical_or.reduce([cells.where(is_only_a_label) for cells in keys])
    if (lacks_key := np.logical_or.reduce([cells.blank for cells in keys])).any():
        is_total |= lacks_key & np.logical_or.reduce([cells.where(is_label) for cells in keys])
    if len(empty := np.flatnonzero(keys[0].blank)):
        every = [cells.select(empty) for cells in (*grid.columns.values(), *grid.unread.values())]
        is_total[empty] |= np.logical_or.reduce([cells.where(is_label) for cells in every])
    return is_total


def _bare_totals(grid: Grid, is_labelled: Flags) -> Flags:
    """Rows without a product whose quantity is the sum of the lines just above them, and that lack another field."""
    found, cells = np.zeros(len(grid.row), dtype=bool), grid.columns.get("quantity")
    is_line = ~grid.columns["product"].blank & ~is_labelled
    if cells is None or is_line.all():
        return found
    lacks_more = grid.columns["customer"].blank | grid.columns.get("period", blank_cells(len(found))).blank
    suspects = np.flatnonzero(~is_line & ~is_labelled & lacks_more & ~cells.blank)
    for mark in (POINT, COMMA) if len(suspects) else ():
        value = np.nan_to_num([parse_numeral(str(cell)).value(mark) for cell in cells.values], posinf=0, neginf=0)[
            cells.code
        ]
        so_far = np.round(np.concatenate(([0], np.cumsum(value * is_line))), 6)
        found[suspects] |= (value[suspects] > 0) & np.isin(np.round(so_far[suspects] - value[suspects], 6), so_far)
    return found


def _filled_down(grid: Grid, customers: frozenset[str], warn: Warn) -> Grid:
    """A row with a product and no customer goes on with the order above it. A slip must not pass for that, so its
    order must be blank or the same; and without orders, the table must never name a customer twice running."""
    customer, is_line = grid.columns["customer"], ~grid.columns["product"].blank
    at, is_head = np.arange(len(grid.row)), ~customer.blank
    head = np.maximum.accumulate(np.where(is_head, at, -1))
    goes_on = is_line & ~is_head & (head >= 0)
    if order := grid.columns.get("order"):
        goes_on &= order.blank | (order.code == order.code[head])
    elif (np.diff(customer.code[is_head]) == 0).any() and not grid.columns.get("period", customer).blank[goes_on].all():
        return grid
    for cells in grid.unread.values() if goes_on.any() else ():
        if listed_share(cells, customers) == 1 and not cells.blank[is_head].all():
            goes_on &= cells.blank  # A blank ship-to beside a sold-to is not the ship-to above.
    if not goes_on.any():
        return grid

    def filled(cells: Cells) -> Cells:
        """Only a field that none of those rows has, since one that some have belongs to the line."""
        return cells.keep(np.where(goes_on, head, at)) if cells.blank[goes_on].all() else cells

    rows = grid.row[goes_on]
    warn(
        f"{grid.source}: the order above gives its customer and other fields to {counted(len(rows), 'row')} "
        f"({some(rows)})"
    )
    columns = {name: filled(cells) if name in _OF_THE_ORDER else cells for name, cells in grid.columns.items()}
    grid = grid._replace(columns=columns, unread={title: filled(cells) for title, cells in grid.unread.items()})
    figures = [cells.blank for name, cells in columns.items() if name.endswith("quantity") or name in grid.headings]
    is_heading_only = np.isin(at, head[goes_on]) & ~is_line & np.logical_and.reduce([~is_line, *figures])
    return grid.select(~is_heading_only)
