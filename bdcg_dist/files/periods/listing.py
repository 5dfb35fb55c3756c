"""Build an instance's calendar from the periods that `capacity` lists."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from bdcg_dist.files.periods.column import PeriodColumn, order_warning
from bdcg_dist.files.periods.horizon import Horizon, fits, orders_shown, settled
from bdcg_dist.files.tables.cells import Cell
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.dates import Form, Moment, week_number, without_time
from bdcg_dist.files.tables.faults import Warn, quoted
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.model.calendar import Calendar


def read_horizon(capacity: PeriodColumn, others: Sequence[PeriodColumn], warn: Warn) -> Horizon:
    """The periods that `capacity` lists, in the form that most of its rows have. There are none if it has no label."""
    rows: Counter[Form] = Counter()
    for moment, count in zip(capacity.moments, np.bincount(capacity.code, minlength=len(capacity.cells)), strict=True):
        if moment is not None:
            rows[moment.form] += count
    if not rows:
        return Horizon(Calendar(), 0)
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
    shown = orders_shown(capacity.known) or orders_shown(elsewhere)
    order = shown.pop() if len(shown) == 1 else None
    swappable = [cell for moment, cell in listed if moment.swapped is not None]
    if order is None and swappable:
        fitting = [first for first in (True, False) if fits(elsewhere, _dated(listed, first), first)]
        if len(fitting) != 1:
            return Horizon(Calendar(), 0)
        order = fitting[0]
        warn(order_warning(capacity.table, swappable[0], order))
    horizon = _dated(listed, order)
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
    weeks = tuple(map(week_number, days)) if listed[0][0].form == Form.ISO_WEEK else ()
    end = min(end, datetime.date.max.toordinal())
    return Horizon(Calendar(1, tuple(label[day] for day in days), (*days, end), weeks, day_first), len(days))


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
        warn(f"{capacity.source}: {quoted(calendar.labels[0])} is taken for a week. Write a month as its first day")
