"""A table's column `period`: read its labels as periods, and write periods as labels."""

import numpy as np

from bdcg_dist.files.csv_text import Labels
from bdcg_dist.files.periods.horizon import NOWHERE, Horizon, day_order, either_date, orders_shown, settled
from bdcg_dist.files.tables.cells import Cell, Cells, Unreadable
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.dates import Form, Moment, parse_moment
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.schema import Kind
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.calendar import Calendar

MAX_PERIOD = 1_000
PERIOD = Kind(
    f"a period: a number from 1 to {MAX_PERIOD:,}, a date, an ISO week such as 2027-W01 or a name such as Week 9",
    "number or text",
    least=1,
    most=99_999_999,
    whole=True,
)
_SERIALS = range(36_526, 73_051)
"""The numbers by which a spreadsheet stores the days of this century."""


class PeriodColumn:
    """The distinct cells of a table's column `period`, each read as a number, a date or a week."""

    def __init__(self, table: Table, name: str = "period") -> None:
        self.table, self.name = table, name
        self.cells, self.code = table.cells.get(name, Cells([""], np.zeros(len(table.row), dtype=np.int64)))
        number = np.full(len(self.cells), np.nan)
        number[self.code] = table.numbers[name]
        self.moments = [_moment(cell, value) for cell, value in zip(self.cells, number, strict=True)]
        self.known = [moment for moment in self.moments if moment is not None]

    def reject_unknown(self, faults: Faults, may_be_blank: bool = False) -> None:
        """A fault for each cell that is no period in any calendar."""
        if self.name in self.table.cells:
            unknown = [at for at, moment in enumerate(self.moments) if moment is None]
            complaints = {at: _unknown(self.cells[at]) for at in unknown if self.cells[at] != "" or not may_be_blank}
            self.table.complain(self.name, complaints, faults)

    def place(self, horizon: Horizon, faults: Faults, warn: Warn, may_be_blank: bool = False) -> Ints:
        """Each row's period. One that is `NOWHERE` is a fault, unless it comes before `calendar.first`."""
        self.reject_unknown(faults, may_be_blank)
        order = day_order(self.known, horizon)
        swappable = [cell for cell, moment in zip(self.cells, self.moments, strict=True) if moment and moment.swapped]
        if swappable and order is not None and not orders_shown(self.known) and horizon.calendar.day_first is None:
            warn(order_warning(self.table, swappable[0], order))
        period, complaints = np.full(len(self.cells), NOWHERE), {}
        for at, moment in enumerate(self.moments):
            if moment is None:
                continue
            if moment.swapped is not None and order is None:
                complaints[at] = either_date(moment)
            elif horizon.periods:
                period[at] = horizon.find(settled(moment, order))
                if period[at] == NOWHERE and not horizon.is_before_first(moment):
                    complaints[at] = horizon.expected(moment)
        self.table.complain(self.name, complaints, faults)
        return period[self.code]

    def dates(self, horizon: Horizon) -> Ints:
        """By row, the date's ordinal; 0 where the cell is no date."""
        order = day_order(self.known, horizon)
        days = [settled(moment, order).value if moment and moment.form == Form.DATE else 0 for moment in self.moments]
        return np.array(days, dtype=np.int64)[self.code]

    @property
    def has_labels(self) -> bool:
        return any(moment.form != Form.NUMBER for moment in self.known)

    @property
    def day(self) -> Ints:
        """By row, a number that tells the dates of one period apart; 0 where the cell is no date."""
        days = [moment.value if moment and moment.form == Form.DATE else 0 for moment in self.moments]
        return np.array(days, dtype=np.int64)[self.code]


def period_column(calendar: Calendar, period: Ints) -> Labels | Ints:
    """Periods as a table shows them."""
    return Labels(np.array(calendar.labels, dtype=object), period) if calendar.labels else period + calendar.first


def is_period(cell: Cell) -> bool:
    return parse_moment(cell) is not None


def order_warning(table: Table, cell: Cell, day_first: bool) -> str:
    first = "day" if day_first else "month"
    return f"{table.source}, column period: {quoted(cell)} is read with the {first} first, to fit the other dates"


def _moment(cell: Cell, number: float) -> Moment | None:
    moment = parse_moment(cell if np.isnan(number) else int(number))
    is_out_of_range = moment and moment.form in (Form.NUMBER, Form.NAMED_WEEK) and not 1 <= moment.value <= MAX_PERIOD
    return None if is_out_of_range else moment


def _unknown(cell: Cell) -> str:
    """What a message says of a cell that is no period in any calendar."""
    if isinstance(cell, Unreadable):
        return f"a period. {cell.reason}"
    moment = parse_moment(cell)
    if moment is not None and moment.form == Form.NUMBER and moment.value in _SERIALS:
        return "a period. This looks like a spreadsheet's date that has lost its format: format the column as dates"
    if id_of(cell)[:2] == "20" and id_of(cell).endswith("53"):
        return "a week that exists. In ISO 8601 this year has only 52 weeks"
    return PERIOD.expected
