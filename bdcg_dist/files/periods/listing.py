"""Build an instance's calendar from the periods that `capacity` lists."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from bdcg_dist.files.periods.column import PeriodColumn, either_year, order_warning
from bdcg_dist.files.periods.horizon import Horizon, fits, orders_shown, settled
from bdcg_dist.files.tables.cells import Cell
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.dates import Form, Moment, iso_date, month_after, week_number, without_time
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.model.calendar import Calendar

_FAR, _FAR_OUT_OF_ORDER = 120, 27
"""Days between two periods that no shutdown explains; and that are enough if the rows come in another order."""
_NONE = Horizon(Calendar(), 0)


def read_horizon(capacity: PeriodColumn, others: Sequence[PeriodColumn], faults: Faults, warn: Warn) -> Horizon:
    """The periods that `capacity` lists, in the form that most of its rows have. There are none if it has no label."""
    rows: Counter[Form] = Counter()
    for moment, count in zip(capacity.moments, np.bincount(capacity.code, minlength=len(capacity.cells)), strict=True):
        if moment is not None:
            rows[moment.form] += count
    if not rows:
        return _NONE
    form, elsewhere = rows.most_common(1)[0][0], [moment for column in others for moment in column.known]
    listed = [
        (moment, cell)
        for moment, cell in zip(capacity.moments, capacity.cells, strict=True)
        if moment is not None and moment.form == form
    ]
    if form == Form.NUMBER:
        return _numbered(capacity, elsewhere, warn)
    if form == Form.NAMED_WEEK:
        return _named_weeks(listed)
    if form == Form.FISCAL:
        label = dict(sorted({moment.value: id_of(cell) for moment, cell in reversed(listed)}.items()))
        return Horizon(Calendar(labels=tuple(label.values()), weeks=tuple(value % 100 for value in label)), len(label))
    if doubt := _year_may_come_first(listed):
        faults.add(f"{capacity.table.source}, column period: {doubt}{capacity.advice}")
        return _NONE
    shown = orders_shown(capacity.known) or orders_shown(elsewhere)
    order = shown.pop() if len(shown) == 1 else None
    swappable = [cell for moment, cell in listed if moment.swapped is not None]
    if order is None and swappable:
        fitting = [first for first in (True, False) if fits(elsewhere, _dated(listed, first), first)]
        if len(fitting) != 1:
            return _NONE
        order = fitting[0]
        warn(order_warning(capacity.table, swappable[0], order))
    horizon = _dated(listed, order)
    if doubt := _far_apart(listed, horizon) or _may_be_months(listed, horizon, elsewhere):
        faults.add(f"{capacity.table.source}, column period: {doubt}")
        return _NONE
    _warn_of_odd_dates(capacity.table, horizon, elsewhere, warn)
    return horizon


def _numbered(capacity: PeriodColumn, elsewhere: Iterable[Moment], warn: Warn) -> Horizon:
    """Numbers mean themselves, but the periods before the first that any table mentions are not held."""
    listed = sorted({moment.value for moment in capacity.known if moment.form == Form.NUMBER})
    mentioned = [moment.value for moment in elsewhere if moment.form in (Form.NUMBER, Form.NAMED_WEEK)]
    if listed[0] == 1 and listed[-1] in (52, 53) and np.diff(listed).max() > 26:
        warn(
            f"{capacity.table.source}: period 1 is taken to come {listed[-1] - 1} periods before period {listed[-1]}. "
            f"If these are weeks across a new year, write them as Week {listed[-1]} and Week 1, or as 2027-W01"
        )
    first = min(listed + mentioned)
    return Horizon(Calendar(first), listed[-1] - first + 1)


def _named_weeks(listed: Sequence[tuple[Moment, Cell]]) -> Horizon:
    """The horizon starts after the longest gap in the year's circle of weeks, so Week 52 comes before Week 1.

    Weeks that are listed in rising order stay so, unless they come within a month of meeting at the new year.
    """
    label = {moment.value: id_of(cell) for moment, cell in reversed(listed)}
    weeks, written_first = sorted(label), listed[0][0].value
    gap_before = [max(weeks[0] + 52 - weeks[-1], 1), *np.diff(weeks)]
    start = max(range(len(weeks)), key=lambda at: (gap_before[at], weeks[at] == written_first))
    is_plainly_rising = gap_before[0] > 4 and weeks == list(dict.fromkeys(moment.value for moment, _ in listed))
    if weeks[-1] <= 53 and not is_plainly_rising:
        weeks = weeks[start:] + weeks[:start]
    return Horizon(Calendar(labels=tuple(label[week] for week in weeks), weeks=tuple(weeks)), len(weeks))


def _dated(listed: Sequence[tuple[Moment, Cell]], day_first: bool | None) -> Horizon:
    """The last period is as long as the one before it, or a week."""
    label = {settled(moment, day_first).value: without_time(id_of(cell)) for moment, cell in reversed(listed)}
    days = sorted(label)
    end = days[-1] + (days[-1] - days[-2] if len(days) > 1 else 7)
    end = month_after(days[-1]) if listed[0][0].form == Form.MONTH else end
    offset = {settled(moment, day_first).value: moment.clock[1] for moment, _ in listed if moment.clock}
    weeks = tuple(map(week_number, days)) if listed[0][0].form == Form.ISO_WEEK else ()
    end = min(end, datetime.date.max.toordinal())
    calendar = Calendar(1, tuple(label[day] for day in days), (*days, end), weeks, day_first)
    return Horizon(calendar, len(days), tuple(offset[day] for day in days) if len(offset) == len(days) else ())


def _year_may_come_first(listed: Sequence[tuple[Moment, Cell]]) -> str | None:
    """If that brings the periods closer together."""
    other = [moment.year_first for moment, _ in listed if moment.year_first]
    if len(other) < len(listed) or np.ptp(other) >= np.ptp([moment.value for moment, _ in listed]):
        return None
    return f"found {quoted(listed[0][1])}, expected {either_year(listed[0][0])}"


def _far_apart(listed: Sequence[tuple[Moment, Cell]], horizon: Horizon) -> str | None:
    """A slip in a year, or a swap of day and month, moves a period far from the others."""
    calendar = horizon.calendar
    days, gaps = calendar.days[:-1], np.diff(calendar.days[:-1])
    written = tuple(dict.fromkeys(settled(moment, calendar.day_first).value for moment, _ in listed))
    if not len(gaps) or gaps.max() <= max(4 * gaps.min(), _FAR if written == days else _FAR_OUT_OF_ORDER):
        return None
    at = int(gaps.argmax())
    before, after = (f"{quoted(calendar.labels[end])} ({iso_date(days[end])})" for end in (at, at + 1))
    return (
        f"as written, {before} comes {gaps[at]} days before the next period, {after}, while others are {gaps.min()} "
        "days apart. If it is meant to lie among them, mend its year or date; if the gap is meant, list the periods "
        "in it with 0 hours"
    )


def _may_be_months(listed: Sequence[tuple[Moment, Cell]], horizon: Horizon, elsewhere: Iterable[Moment]) -> str | None:
    """If 2027-01 and the like would hold most of the other tables' dates only as months."""
    months = [moment.month for moment, _ in listed if moment.month]
    if len(months) < len(listed):
        return None
    dates = [moment.value for moment in elsewhere if moment.form == Form.DATE]
    first, *_, end = horizon.calendar.days
    in_weeks = sum(first <= date < end for date in dates)
    if sum(min(months) <= date < month_after(max(months)) for date in dates) < 2 * in_weeks + 1:
        return None
    month = datetime.date.fromordinal(months[0])
    return (
        f"found {quoted(listed[0][1])}, expected a period that reads one way only. Most dates lie outside these weeks "
        f"and inside these months: write {month.year}-W{month.month:02} for a week, or {month:%b %Y} for a month"
    )


def _warn_of_odd_dates(capacity: Table, horizon: Horizon, elsewhere: Iterable[Moment], warn: Warn) -> None:
    calendar = horizon.calendar
    lengths = [end - start for start, end in pairwise(calendar.days)]
    if min(lengths) < 7 and max(lengths) > 3 * min(lengths):
        warn(
            f"{capacity.source}: each of its dates starts a period, so the periods are from {min(lengths)} to "
            f"{max(lengths)} days long. If that is wrong, give every machine the same dates"
        )
    could_be_months = calendar.weeks and max(calendar.weeks) <= 12 and not any(map(str.isalpha, calendar.labels[0]))
    if could_be_months and any(moment.form == Form.DATE for moment in elsewhere):
        warn(f"{capacity.source}: {quoted(calendar.labels[0])} is taken for a week. Write a month as Jan 2027")
