"""The day of its period on which a run's rolls leave, an order is due or a receipt arrives."""

import numpy as np

from bdcg_dist.files.periods.column import PeriodColumn
from bdcg_dist.files.periods.horizon import NOWHERE, Horizon
from bdcg_dist.files.tables.faults import Faults, Warn
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.tables import LAST_DAY


def has_ready_column(runs: Table) -> bool:
    return "ready_day" in runs.cells or "ready_date" in runs.cells


def ready_days(runs: Table, period: Ints, horizon: Horizon, advice: str, faults: Faults, warn: Warn) -> Ints:
    stated = _stated_days(runs, "ready_day", period, horizon, faults)
    if "ready_date" not in runs.cells:
        return stated
    column, count = PeriodColumn(runs, "ready_date", advice), faults.count
    own_period, dates, _ = column.locate(horizon, faults, warn, may_be_blank=True)
    if faults.count > count:
        return stated
    is_wrong = ~runs.cells["ready_date"].blank & (period != NOWHERE) & ((dates == 0) | (own_period != period))
    runs.reject(is_wrong, "ready_date", "a date within the run's period", faults)
    dated = _days_of(np.where(is_wrong, 0, dates), period, horizon)
    differs = (stated != LAST_DAY) & (dated != LAST_DAY) & (stated != dated)
    runs.reject(differs, "ready_day", lambda at: f"{dated[at]}, which is the day of its ready_date", faults)
    return np.maximum(stated, dated)


def days_of_rows(table: Table, column: str, dates: Ints, period: Ints, horizon: Horizon, faults: Faults) -> Ints:
    """The day that `column` states, or else that of the row's date. A period's first date may just be its label."""
    stated, dated = _stated_days(table, column, period, horizon, faults), _days_of(dates, period, horizon)
    differs = (stated != LAST_DAY) & (dated > 1) & (stated != dated)
    table.reject(differs, column, lambda at: f"{dated[at]}, which is the day of the row's date", faults)
    return np.where(stated == LAST_DAY, dated, stated)


def _stated_days(table: Table, column: str, period: Ints, horizon: Horizon, faults: Faults) -> Ints:
    day = np.nan_to_num(table.numbers[column], nan=LAST_DAY).astype(np.int64)
    if horizon.periods and day.any():
        length = np.diff(horizon.calendar.period_starts(horizon.periods))[period]
        is_past = (period != NOWHERE) & (day > length)
        table.reject(is_past, column, lambda at: f"a day of the period, from 1 to {length[at]}", faults)
    return day


def _days_of(dates: Ints, period: Ints, horizon: Horizon) -> Ints:
    """A date before its period counts as the period's first day."""
    if not horizon.calendar.days:
        return np.full(len(dates), LAST_DAY)
    day = np.maximum(dates - np.array(horizon.calendar.days)[period], 0) + 1
    return np.where((dates > 0) & (period != NOWHERE), day, LAST_DAY)
