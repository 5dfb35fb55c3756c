"""Find the period of a number, date or week in an instance's calendar."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.dates import Form, Moment, iso_date, parse_moment, week_number
from bdcg_dist.files.tables.faults import some
from bdcg_dist.model.calendar import Calendar

NOWHERE = -1
"""The period of a cell that is empty, wrong or outside the horizon."""
_SWAPPABLE = "a date that reads one way only. No other date shows whether day or month comes first: write {} or {}"


class Horizon(NamedTuple):
    calendar: Calendar
    periods: int

    @property
    def form(self) -> Form:
        if self.calendar.days:
            return Form.ISO_WEEK if self.calendar.weeks else Form.DATE
        return Form.NAMED_WEEK if self.calendar.weeks else Form.NUMBER

    def find(self, moment: Moment) -> int:
        """The period, or `NOWHERE`. A date belongs to the period that last began."""
        first, days, weeks = self.calendar.first, self.calendar.days, self.calendar.weeks
        form, value = moment.form, moment.value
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

    def is_before_first(self, moment: Moment) -> bool:
        """Whether it is one of the empty periods that are not held, such as 1 to 33 before weeks 34 to 41."""
        return moment.form == Form.NUMBER and 1 <= moment.value < self.calendar.first

    def expected(self, moment: Moment) -> str:
        """What a message says of a label that has no period."""
        calendar = self.calendar
        span = f"from {calendar.label(0)} to {calendar.label(self.periods - 1)}"
        if moment.form == Form.DATE and calendar.days:
            return f"a date from {iso_date(calendar.days[0])} to {iso_date(calendar.days[-1] - 1)}, as capacity covers"
        if moment.form != self.form:
            return f"a period {span}, written as in capacity, which has {self.form.value}"
        if self.form == Form.NUMBER:
            return f"a period {span}, the last in capacity"
        return f"a week that capacity lists ({some(calendar.labels, 8)}). A week without hours needs a row with 0 hours"

    def period_of(self, text: str) -> int:
        """For a label in a key or a scenario; `NOWHERE` for one of the empty periods before the first."""
        moment = parse_moment(text)
        if moment is None or moment.value == 0:
            raise InputError(f"there is no period {text!r}; expected {self.expected(Moment(self.form, 0))}")
        if moment.swapped is not None:
            order = day_order([moment], self)
            if order is None:
                raise InputError(f"found {text!r}, expected {either_date(moment)}")
            moment = settled(moment, order)
        if self.find(moment) == NOWHERE and not self.is_before_first(moment):
            raise InputError(f"there is no period {text!r}; expected {self.expected(moment)}")
        return self.find(moment)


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
    return all(horizon.find(settled(moment, day_first)) != NOWHERE for moment in moments)


def settled(moment: Moment, day_first: bool | None) -> Moment:
    return moment if moment.swapped is None or day_first else Moment(Form.DATE, moment.swapped)


def either_date(moment: Moment) -> str:
    return _SWAPPABLE.format(iso_date(moment.value), iso_date(moment.swapped or moment.value))
