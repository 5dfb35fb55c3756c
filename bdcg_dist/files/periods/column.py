"""A table's column `period`: read its labels as periods, and write periods as labels."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from bdcg_dist.files.csv_text import Labels
from bdcg_dist.files.periods.horizon import NOWHERE, Horizon, day_order, either_date, orders_shown, settled
from bdcg_dist.files.tables.cells import Cell, Cells, Unreadable
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.dates import Form, Moment, iso_date, parse_moment
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.names import has_word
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


_NEARLY_A_YEAR = 51 * 7


class Placed(NamedTuple):
    """By row."""

    period: Ints
    date: Ints
    """The ordinal, or 0 where the cell is no date."""
    side: Ints
    """-1 before the horizon, 1 after it, else 0."""


class PeriodColumn:
    """The distinct cells of a table's column `period`, each read as a number, a date or a week."""

    def __init__(self, table: Table, name: str = "period", advice: str = "") -> None:
        """`advice` ends a complaint about a date that reads in two ways."""
        self.table, self.name, self.advice = table, name, advice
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
        return self.locate(horizon, faults, warn, may_be_blank).period

    def locate(
        self, horizon: Horizon, faults: Faults, warn: Warn, may_be_blank: bool = False, may_be_outside: bool = False
    ) -> Placed:
        """As `place`, with each row's date. If `may_be_outside`, one before or after the horizon is no fault."""
        self.reject_unknown(faults, may_be_blank)
        order = self._day_order(horizon, warn)
        period, complaints = np.full(len(self.cells), NOWHERE), self._doubts(horizon, order)
        date, side = np.zeros((2, len(self.cells)), dtype=np.int64)
        for at, written in enumerate(self.moments):
            if written is None or at in complaints or not horizon.periods:
                continue
            moment = horizon.localised(settled(written, order))
            period[at], date[at] = horizon.find(moment), moment.value * (moment.form == Form.DATE)
            side[at] = horizon.side(moment) * may_be_outside
            if period[at] == NOWHERE and not side[at] and not horizon.is_before_first(moment):
                complaints[at] = horizon.expected(moment)
        self.table.complain(self.name, complaints, faults)
        self._tell_readings(horizon, period, warn)
        return Placed(period[self.code], date[self.code], side[self.code])

    def _day_order(self, horizon: Horizon, warn: Warn) -> bool | None:
        """The other tables' order of day and month is not taken over if the opposite one puts more in the horizon."""
        order, swappable = day_order(self.known, horizon), [moment for moment in self.known if moment.swapped]
        if order is None or not swappable or orders_shown(self.known):
            return order
        if horizon.calendar.day_first is None:
            cell = self.cells[self.moments.index(swappable[0])]
            warn(order_warning(self.table, cell, order))
        inside = [_inside([settled(moment, way) for moment in swappable], horizon) for way in (order, not order)]
        return order if inside[0] >= inside[1] else None

    def _doubts(self, horizon: Horizon, order: bool | None) -> dict[int, str]:
        """The cells that read in two ways, each with its complaint."""
        known = {at: moment for at, moment in enumerate(self.moments) if moment is not None}
        if other := {at: moment.year_first for at, moment in known.items() if moment.year_first}:
            as_read = _inside([settled(known[at], order is not False) for at in other], horizon)
            if _inside([Moment(Form.DATE, day) for day in other.values()], horizon) > as_read:
                return {at: either_year(known[at]) + self.advice for at in other}
        doubts = {at: either_date(m) + self.advice for at, m in known.items() if m.swapped and order is None}
        if horizon.calendar.days and has_word(self.table.titles.get(self.name, ""), "month monat mois"):
            expected = "a month with its year, such as Jan 2027, or a column year beside it"
            doubts |= {at: expected for at, moment in known.items() if moment.form == Form.NUMBER}
        weeks = {at: moment for at, moment in known.items() if moment.form == Form.ISO_WEEK}
        if horizon.form == Form.NAMED_WEEK and weeks:
            starts = {at: moment.value - 7 * horizon.find(moment) for at, moment in weeks.items()}
            expected = "a week of one run of weeks. Those of capacity have no year: write them as 2027-W01"
            doubts |= {at: expected for at, start in starts.items() if start > min(starts.values()) + _NEARLY_A_YEAR}
        return doubts

    def _tell_readings(self, horizon: Horizon, period: Ints, warn: Warn) -> None:
        place, days = f"{self.table.source}, column {self.name}", horizon.calendar.days
        known = [(at, cell, m) for at, (cell, m) in enumerate(zip(self.cells, self.moments, strict=True)) if m]
        if days and not horizon.offsets and (timed := [cell for _, cell, moment in known if moment.clock]):
            warn(f"{place}: {quoted(timed[0])} is read as the date that it shows, since the periods have no offset")
        for at, cell, moment in known if horizon.form == Form.DATE else ():
            if period[at] != NOWHERE and horizon.localised(moment).form in (
                Form.NUMBER,
                Form.NAMED_WEEK,
                Form.ISO_WEEK,
            ):
                monday = days[period[at]] + 3 - datetime.date.fromordinal(days[period[at]] + 3).weekday()
                monday = moment.value if moment.form == Form.ISO_WEEK else monday
                warn(
                    f"{place}: weeks are taken as ISO weeks, so {quoted(cell)} is {iso_date(monday)} to "
                    f"{iso_date(monday + 6)}, and falls in {horizon.calendar.name(int(period[at]))}"
                )
                break
        stored = [cell for cell in self.cells if isinstance(cell, datetime.date)]
        texts = [cell for _, cell, moment in known if moment.day_first is not None]
        if texts and (turned := [day for day in stored if day.day != day.month]) and max(d.day for d in stored) <= 12:
            warn(
                f"{place}: dates such as {quoted(texts[0])} are text, while those with a day up to 12 are "
                "date cells. A "
                f"spreadsheet may have swapped day and month in these: check that {turned[0]} is not "
                f"{turned[0].replace(month=turned[0].day, day=turned[0].month)}"
            )

    @property
    def has_labels(self) -> bool:
        return any(moment.form != Form.NUMBER for moment in self.known)


def period_column(calendar: Calendar, period: Ints) -> Labels | Ints:
    """Periods as a table shows them."""
    return Labels(np.array(calendar.labels, dtype=object), period) if calendar.labels else period + calendar.first


def is_period(cell: Cell) -> bool:
    return parse_moment(cell) is not None


def order_warning(table: Table, cell: Cell, day_first: bool) -> str:
    first = "day" if day_first else "month"
    return f"{table.source}, column period: {quoted(cell)} is read with the {first} first, to fit the other dates"


def either_year(moment: Moment) -> str:
    readings = f"{iso_date(moment.value)} or {iso_date(moment.year_first or moment.value)}"
    return f"a date that reads one way only. Its year could come last or first: write {readings}"


def _inside(moments: list[Moment], horizon: Horizon) -> int:
    return sum(horizon.find(moment) != NOWHERE for moment in moments) if horizon.periods else 0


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
    if re.fullmatch(r"20\d\d\D*53|\D+53\D+20\d\d", id_of(cell)):
        return "a week that exists. In ISO 8601 this year has only 52 weeks"
    return PERIOD.expected
