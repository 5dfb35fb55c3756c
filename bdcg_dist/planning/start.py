"""From an earlier plan to what a solve starts with: a feasible plan, prices, and the part that is frozen."""

import difflib
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InfeasibleError, InputError
from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.files.periods.horizon import Horizon
from bdcg_dist.files.plan.folder import read_plan, read_prices
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Flags
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices, tidy
from bdcg_dist.planning.changes import changed_runs, some_runs, unchanged_share
from bdcg_dist.planning.freeze import Frozen, freeze_runs
from bdcg_dist.planning.options import FreezeSettings, StartSettings
from bdcg_dist.planning.repair import repair
from bdcg_dist.planning.stored_runs import StoredRuns

Notify = Callable[[str], None]

REPAIR_SHARE = 0.25
"""Of the limit, the most that a repair may spend on commitments that are hard to fit."""


class Start(NamedTuple):
    """`plan` is feasible for the instance that is left to solve: `frozen.instance`, if anything is frozen."""

    plan: Plan | None = None
    prices: Prices | None = None
    frozen: Frozen | None = None
    earlier: Plan | None = None
    """The plan of the whole instance before its repair."""
    is_free: Flags | None = None
    """By run of the whole instance: whether it has no plan to keep, as the repair changed it or its period is new."""


def prepare_start(
    instance: Instance, start: StartSettings, freeze: FreezeSettings, settings: Settings, notify: Notify
) -> Start:
    """Read `start.plan`, freeze the chosen runs of it and repair the others."""
    if start.shift < 0:
        raise InputError(f"start.shift is {start.shift}; expected 0 or more.")
    if not 0 <= start.change_cost < math.inf:
        raise InputError(f"start.change_cost is {start.change_cost:g}; expected a finite number, 0 or more.")
    if start.plan is None:
        if start.shift or freeze.runs or freeze.periods:
            raise InputError("start.shift, freeze.runs and freeze.periods need start.plan: the plan they refer to.")
        return Start()
    folder, tell = Path(start.plan).expanduser(), _about_start(notify)
    plan, prices = read_plan(folder, instance, drop=tell), read_prices(folder, instance, start.shift)
    stored = StoredRuns(folder, instance, start.shift)
    stored.note_moved(tell)
    periods = _frozen_periods(instance, freeze.periods, notify)
    stored.require_frozen(freeze.runs, periods)
    frozen_runs = _chosen_runs(instance, freeze.runs, periods)
    prepared = start_from(instance, Start(plan, prices, is_free=stored.free_runs()), frozen_runs, settings, notify)
    if frozen_runs is not None:
        notify(f"Frozen: {some_runs(instance, frozen_runs)}. The bound holds for plans that keep the frozen part.")
    return prepared


def start_from(
    instance: Instance, earlier: Start, frozen_runs: Flags | None, settings: Settings, notify: Notify
) -> Start:
    """The same for a plan in the instance's numbers. One that is feasible is passed on as it is."""
    assert earlier.plan is not None and earlier.frozen is None
    plan, frozen = earlier.plan, None
    if frozen_runs is not None and frozen_runs.any():
        frozen = freeze_runs(instance, plan, frozen_runs)
    is_free = np.zeros(len(instance.ids.run), dtype=bool) if earlier.is_free is None else earlier.is_free
    if broken_rules(instance, plan):
        plan = _repaired(instance, plan, frozen, settings, notify)
        is_free = is_free | changed_runs(earlier.plan, plan, len(is_free))
    return Start(plan if frozen is None else frozen.rest.lower(plan), earlier.prices, frozen, earlier.plan, is_free)


def side_job(instance: Instance, settings: Settings) -> Job:
    """A job for the little packing that comes before a solve."""
    counts_work = settings.work_limit is not None
    budget = Budget(REPAIR_SHARE * (settings.work_limit or settings.time_limit), counts_work)
    return Job(instance, settings, InlinePool(), budget)


def _about_start(notify: Notify) -> Notify:
    return lambda text: notify(f"Start plan: {text}")


def _repaired(instance: Instance, plan: Plan, frozen: Frozen | None, settings: Settings, notify: Notify) -> Plan:
    tell = _about_start(notify)
    if frozen is None:
        repaired = repair(side_job(instance, settings), plan, tell)
    else:
        try:
            repaired = frozen.complete(repair(side_job(frozen.instance, settings), _free_part(frozen, plan), tell))
        except InfeasibleError as error:
            context = f"Frozen: {some_runs(instance, frozen.runs)}. Capacities below are what the frozen part leaves."
            raise InfeasibleError(f"{context} {error}") from error
    cost, share = check_plan(instance, repaired).objective, unchanged_share(plan, repaired, len(instance.ids.run))
    tell(f"Repaired, it costs {cost:,.2f}; {share:.1%} of its runs are as they were.")
    return repaired


def _free_part(frozen: Frozen, plan: Plan) -> Plan:
    """Without the products that no customer takes, which have no number in `frozen.instance`."""
    known = frozen.rest.products
    sides = (tidy(side._replace(rolls=side.rolls * np.isin(side.product, known))) for side in plan)
    return frozen.rest.lower(Plan(*sides))


def _frozen_periods(instance: Instance, last: int | str, notify: Notify) -> int:
    """How many of the instance's periods `freeze.periods` covers."""
    calendar, text = instance.calendar, str(last)
    if text == "0" or (calendar.labels and text.isdecimal() and int(text) <= instance.periods):
        return int(text)
    try:
        periods = Horizon(calendar, instance.periods).period_of(text) + 1
    except InputError as error:
        count = f", or a count up to {instance.periods}" if calendar.labels else ""
        raise InputError(f"freeze.periods is {last}, but {error}{count}.") from None
    if periods == 0:
        notify(
            f"freeze.periods={last} freezes nothing: it is the last period to freeze, and these tables start with "
            f"{calendar.name(0)}."
        )
    return periods


def _chosen_runs(instance: Instance, named: list[str], periods: int) -> Flags | None:
    chosen = instance.runs.period < periods
    number = {name: run for run, name in enumerate(instance.ids.run)}
    for name in map(str, named):
        if name not in number:
            hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, number, 1))
            raise InputError(f"freeze.runs names {name!r}, which is no run of the instance.{hint}")
        chosen[number[name]] = True
    return chosen if chosen.any() else None
