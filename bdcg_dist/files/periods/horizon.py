"""Find the period of a number, date or week in an instance's calendar."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.dates import Form, Moment, iso_date, month_after, parse_moment, week_number
from bdcg_dist.files.tables.faults import some
from bdcg_dist.model.calendar import Calendar

NOWHERE = -1
"""The period of a cell that is empty, wrong or outside the horizon."""
_SHORT_MONTH = 3
"""Days by which a last period, which is as long as the one before it, may end before its month does."""
_SWAPPABLE = "a date that reads one way only. No other date shows whether day or month comes first: write {} or {}"


class Horizon(NamedTuple):
    calendar: Calendar
    periods: int
    offsets: tuple[int, ...] = ()
    """By period, the offset from UTC in minutes with which `capacity` gives its start, if it does."""

    @property
    def form(self) -> Form:
        if self.calendar.days:
            return Form.ISO_WEEK if self.calendar.weeks else Form.DATE
        return Form.NAMED_WEEK if self.calendar.weeks else Form.NUMBER

    def find(self, moment: Moment) -> int:
        """The period, or `NOWHERE`. A date belongs to the period that last began."""
        first, days, weeks = self.calendar.first, self.calendar.days, self.calendar.weeks
        form, value = moment.form, moment.value
        if form == Form.FISCAL:
            listed = [parse_moment(label) for label in self.calendar.labels]
            return listed.index(moment) if moment in listed else NOWHERE
        if form == Form.MONTH:
            is_listed = value in days[:-1] and days[days.index(value) + 1] >= month_after(value) - _SHORT_MONTH
            return days.index(value) if is_listed else NOWHERE
        if self.form == Form.NUMBER:
            is_inside = form in (Form.NUMBER, Form.NAMED_WEEK) and 0 <= value - first < self.periods
            return value - first if is_inside else NOWHERE
        if form == Form.DATE:
            return bisect_right(days, value) - 1 if days and days[0] <= value < days[-1] else NOWHERE
        if form == Form.ISO_WEEK and self.form == Form.ISO_WEEK:
            return days.index(value) if value in days[:-1] else NOWHERE
        if form == Form.ISO_WEEK and self.form == Form.DATE:
            period = self.find(Moment(Form.DATE, value + 3))  # A week goes by its Thursday, as in ISO 8601.
            return period if period != NOWHERE and days[period + 1] - days[period] >= 7 else NOWHERE
        weeks = weeks or tuple(week_number(day + 3) for day in days[:-1])
        week = week_number(value) if form == Form.ISO_WEEK else value
        could_be_a_count = form == Form.NUMBER and week <= self.periods and weeks[week - 1] != week
        return weeks.index(week) if weeks.count(week) == 1 and not could_be_a_count else NOWHERE

    def localised(self, moment: Moment) -> Moment:
        """A time with an offset gets its date in the periods' offset, and 2027-01 is a month among monthly periods."""
        days = self.calendar.days
        if moment.month and self.form == Form.DATE and all(end - day >= 28 for day, end in pairwise(days)):
            return Moment(Form.MONTH, moment.month)
        if moment.clock is None or not self.offsets:
            return moment
        minute, offset = moment.clock
        period = min(max(bisect_right(days, moment.value) - 1, 0), self.periods - 1)
        return Moment(Form.DATE, moment.value + (minute - offset + self.offsets[period]) // (24 * 60))

    def side(self, moment: Moment) -> int:
        """-1 for a date, week or month that is over before the first day, 1 for one after the last day, else 0."""
        days = self.calendar.days
        if not days or moment.form not in (Form.DATE, Form.ISO_WEEK, Form.MONTH) or self.find(moment) != NOWHERE:
            return 0
        middle = moment.value + 3 * (moment.form == Form.ISO_WEEK)
        last = month_after(moment.value) - 1 if moment.form == Form.MONTH else middle
        return -1 if last < days[0] else int(middle >= days[-1])

    def is_before_first(self, moment: Moment) -> bool:
        """Whether it is one of the empty periods that are not held, such as 1 to 33 before weeks 34 to 41."""
        return moment.form == Form.NUMBER and 1 <= moment.value < self.calendar.first

    def expected(self, moment: Moment) -> str:
        """What a message says of a label that has no period."""
        calendar = self.calendar
        span = f"from {calendar.label(0)} to {calendar.label(self.periods - 1)}"
        if moment.form == Form.DATE and calendar.days:
            return f"a date from {iso_date(calendar.days[0])} to {iso_date(calendar.days[-1] - 1)}, as capacity covers"
        if moment.form == Form.MONTH and calendar.days:
            return f"a period {span}. A month is read only if it is one of the periods: split its rolls among them"
        if calendar.labels and (first := parse_moment(calendar.labels[0])) and first.form == Form.FISCAL:
            return (
                f"a period {span}, written as in capacity. {calendar.label(0)} could be a week, a month or four weeks "
                "of a fiscal year: to use dates, write each period's first day in capacity and runs"
            )
        if moment.form != self.form:
            return f"a period {span}, written as in capacity, which has {self.form.value}"
        if self.form == Form.NUMBER:
            return f"a period {span}, the last in capacity"
        return f"a week that capacity lists ({some(calendar.labels, 8)}). A week without hours needs a row with 0 hours"

    def period_of(self, text: str) -> int:
        """For a label in a key or a scenario; `NOWHERE` for one of the empty periods before the first."""
        return self.find(self._read(text))

    def day_of(self, text: str) -> int | None:
        """For such a label, its day of its period, from 1; None if it is no date."""
        moment = self._read(text)
        return moment.value - self.calendar.days[self.find(moment)] + 1 if moment.form == Form.DATE else None

    def _read(self, text: str) -> Moment:
        moment = parse_moment(text)
        if moment is None or moment.value == 0:
            raise InputError(f"there is no period {text!r}; expected {self.expected(Moment(self.form, 0))}")
        if moment.swapped is not None:
            order = day_order([moment], self)
            if order is None:
                raise InputError(f"found {text!r}, expected {either_date(moment)}")
            moment = settled(moment, order)
        moment = self.localised(moment)
        if self.find(moment) == NOWHERE and not self.is_before_first(moment):
            raise InputError(f"there is no period {text!r}; expected {self.expected(moment)}")
        return moment


def orders_shown(moments: Iterable[Moment]) -> set[bool]:
    return {moment.day_first for moment in moments if moment.day_first is not None}


def day_order(moments: Sequence[Moment], horizon: Horizon) -> bool | None:
    """Whether these dates have the day first: as some of them show, as the instance's do, or as fits the horizon."""
    if shown := orders_shown(moments):
        return shown.pop() if len(shown) == 1 else None
    if horizon.calendar.day_first is not None or not horizon.periods:
        return horizon.calendar.day_first
    swappable = [moment for moment in moments if moment.swapped is not None]
    fitting = [order for order in (True, False) if fits(swappable, horizon, order)]
    return fitting[0] if len(fitting) == 1 else None


def fits(moments: Iterable[Moment], horizon: Horizon, day_first: bool) -> bool:
    return all(horizon.find(horizon.localised(settled(moment, day_first))) != NOWHERE for moment in moments)


def settled(moment: Moment, day_first: bool | None) -> Moment:
    return moment if moment.swapped is None or day_first else moment._replace(value=moment.swapped)


def either_date(moment: Moment) -> str:
    return _SWAPPABLE.format(iso_date(moment.value), iso_date(moment.swapped or moment.value))
