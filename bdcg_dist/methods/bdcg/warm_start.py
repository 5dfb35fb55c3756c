"""The paper's staged warm start for Phase 2: keep the commitments' cover, solve the LP over the rest, and round."""

import numpy as np

from bdcg_dist.methods.bdcg.master.columns import leading
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.plans import Counted, plan_of
from bdcg_dist.methods.bdcg.master.restricted import Fractional
from bdcg_dist.methods.bdcg.solving import solve_relaxed
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.plan import Plan

_ALMOST = 1e-6
"""A count this near to a whole number is that number, but for the solver's tolerance."""


def staged_start(master: ExactMaster, cover: Counted, solution: Fractional, stage: Stage) -> Plan:
    """If the residual LP does not end within the stage, Phase 1's solution is rounded in its place."""
    master.add_patterns(solution.patterns)
    if not master.is_large:
        master.couple(master.patterns.rolls.indices.astype(np.int64))
    baseline = master.patterns.counts_of(*cover)
    jumbos, vehicles = master.patterns.counts_of(*solution), np.zeros(len(master.loads))
    values = _solve_residual(master, baseline, jumbos, stage)
    if values is not None:
        jumbos, vehicles = values[master.patterns.columns], values[master.loads.columns]
    return _round_down(master, baseline, jumbos, vehicles)


def _solve_residual(master: ExactMaster, baseline: Floats, jumbos: Floats, stage: Stage) -> Floats | None:
    """The LP that cuts at least the baseline's jumbos, by pattern, which leaves the commitment rows slack.

    A large master may add to it only the patterns that Phase 1's `jumbos` use.
    """
    if stage.is_over():
        return None
    is_barred = master.is_large & (jumbos == 0)
    master.model.set_column_bounds(master.patterns.columns, baseline, np.where(is_barred, baseline, np.inf))
    solution = solve_relaxed(master.job, stage, master.model, "crossover" if master.is_large else "auto")
    master.model.set_column_bounds(master.patterns.columns, 0.0, np.inf)
    return solution.values


def _round_down(master: ExactMaster, baseline: Floats, jumbos: Floats, vehicles: Floats) -> Plan:
    """The paper's rounding: patterns down and loads up. Vehicles that would leave empty stay at home."""
    extra = np.floor(np.maximum(jumbos - baseline, 0.0) + _ALMOST)
    loads = Counted(master.loads.rolls, np.ceil(vehicles - _ALMOST).astype(np.int64))
    return plan_of(master.shipments, _within_hours(master, baseline, extra), loads)


def _within_hours(master: ExactMaster, baseline: Floats, extra: Floats) -> Counted:
    """The baseline, and as many of the extra jumbos as the runs and machines can take beside it."""
    instance, run = master.instance, master.shipments.run[leading(master.patterns.rolls)]
    pace, machine = instance.runs.hours_per_jumbo[run], instance.machine_period[run]
    free_jumbos = instance.rules.max_jumbos - np.bincount(run, baseline, len(instance.rules.max_jumbos))
    free_hours = instance.capacity.ravel() + SLACK - np.bincount(machine, baseline * pace, instance.capacity.size)
    extra = first_that_fit(extra, np.ones(len(run)), run, free_jumbos, rank=-extra)
    extra = first_that_fit(extra, pace, machine, free_hours, rank=-extra)
    return Counted(master.patterns.rolls, np.rint(baseline + extra).astype(np.int64))


def first_that_fit(count: Floats, size: Floats, group: Ints, room: Floats | Ints, *, rank: Floats) -> Floats:
    """How much of each whole count fits its group's room, when the group takes them by rising rank."""
    order = np.lexsort((rank, group))
    before = np.concatenate(([0.0], np.cumsum((count * size)[order], dtype=np.longdouble)))[:-1]
    before = (before - before[np.searchsorted(group[order], group[order])]).astype(float)
    kept = np.empty(len(count))
    kept[order] = np.clip(np.floor((room[group[order]] - before) / size[order]), 0.0, count[order])
    return kept
