"""Spell out periods that their own cells leave open: by a column of years, or by an order that the user has stated."""

import re
from collections.abc import Mapping

import numpy as np

from bdcg_dist.files.tables.cells import Cell, Cells, Grid
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.dates import MONTHS, Form, parse_moment
from bdcg_dist.files.tables.faults import Faults, quoted, some
from bdcg_dist.files.tables.names import fold, has_word

DATE_ORDERS = ("dmy", "mdy", "ymd")
_THREE_NUMBERS = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})(?!\d)")
_YEARLESS = (Form.NUMBER, Form.NAMED_WEEK)


def in_date_order(grid: Grid, order: str) -> Grid:
    """With dates such as 04/01/27 written year first."""

    def spelled(cell: Cell) -> Cell:
        if not isinstance(cell, str) or not (match := _THREE_NUMBERS.match(cell)):
            return cell
        part = dict(zip(order, map(int, match.group(1, 3, 4)), strict=True))
        return f"{part['y'] + 2000 * (part['y'] < 100)}-{part['m']:02}-{part['d']:02}{cell[match.end() :]}"

    def respelled(cells: Cells) -> Cells:
        return cells._replace(values=list(map(spelled, cells.values)))

    columns = {name: respelled(c) if name in ("period", "ready_date") else c for name, c in grid.columns.items()}
    return grid._replace(columns=columns, headings={key: spelled(cell) for key, cell in grid.headings.items()})


def with_years(grids: Mapping[str, Grid], horizon_has_years: bool | None, faults: Faults) -> dict[str, Grid]:
    """With weeks and months joined to the years beside them. A column of years that adds nothing is left unread.

    Unless `horizon_has_years` says so, `capacity` shows whether the periods have years.
    """
    dated = {name: grid for name, grid in grids.items() if "year" in grid.columns}
    if horizon_has_years is None:
        capacity = grids.get("capacity")
        years = {id_of(year) for grid in dated.values() for year in grid.columns["year"].filled}
        needs_years = len(years) > 1 or any(map(_has_years, grids.values()))
        joins = capacity is not None and "capacity" in dated and needs_years and _names_weeks_or_months(capacity)
        horizon_has_years = joins or (capacity is not None and _has_years(capacity))
    joined = {}
    for name, grid in dated.items():
        if horizon_has_years and "period" in grid.columns and (period := _joined(grid)) is not None:
            joined[name] = grid._replace(columns=grid.columns | {"period": period})
            continue
        if _repeats_with_the_years(grid):
            years_named = some([quoted(year) for year in grid.columns["year"].filled])
            faults.add(
                f"{grid.source}: {quoted(grid.titles['year'])} has {years_named}, but the periods have no year to tell "
                "these apart. Write the weeks as 2027-W01, here and in capacity"
            )
        joined[name] = grid.without("year")
    return {**grids, **joined}


def _has_years(grid: Grid) -> bool:
    cells = grid.columns["period"].values if "period" in grid.columns else grid.headings.values()
    return any(moment and moment.form not in _YEARLESS for moment in map(parse_moment, cells))


def _names_weeks_or_months(grid: Grid) -> bool:
    """Plain numbers under the title `period` count the periods."""
    if "period" not in grid.columns:
        return False
    return fold(grid.titles["period"]) != "period" or not all(
        id_of(c).isdecimal() for c in grid.columns["period"].filled
    )


def _joined(grid: Grid) -> Cells | None:
    period, year = grid.columns["period"], grid.columns["year"]
    is_monthly = has_word(grid.titles["period"], "month monat mois")

    def label(cell: Cell, year: str) -> Cell:
        moment, year = parse_moment(cell), f"20{year}" if len(year) == 2 else year
        if year and fold(str(cell)) in MONTHS:
            return f"{cell} {year}"
        if not year or moment is None or moment.form not in _YEARLESS:
            return cell
        letter = "M" if is_monthly else "P" if str(cell).lower().startswith("p") else "W"
        return f"{year}-{letter}{moment.value:02}"

    both, code = np.unique(period.code * len(year.values) + year.code, return_inverse=True)
    cells = [period.values[at] for at in both // len(year.values)]
    labels = [label(cell, id_of(year.values[at])) for cell, at in zip(cells, both % len(year.values), strict=True)]
    return None if labels == cells else Cells(labels, code)


def _repeats_with_the_years(grid: Grid) -> bool:
    """Whether the rows reach over more weeks than one run of yearless periods can tell apart."""
    years = grid.columns["year"]
    if len(years.filled) < 2 or _has_years(grid):
        return False
    if "period" not in grid.columns:
        return True
    if not _names_weeks_or_months(grid) or (joined := _joined(grid)) is None:
        return False
    days = [moment.value for moment in map(parse_moment, joined.filled) if moment and moment.form == Form.ISO_WEEK]
    return bool(days) and max(days) - min(days) > 365 // 2
