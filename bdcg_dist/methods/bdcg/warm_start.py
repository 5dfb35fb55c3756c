"""Phase 2's staged warm start: keep the commitments' cover, solve the LP over the rest, and round."""

import numpy as np

from bdcg_dist.methods.bdcg.master.columns import leading
from bdcg_dist.methods.bdcg.master.plans import Counted, plan_of
from bdcg_dist.methods.bdcg.master.restricted import Master
from bdcg_dist.methods.bdcg.solving import solve_relaxed
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.plan import Plan

_ALMOST = 1e-6


def solve_residual(job: Job, master: Master, baseline: Floats, jumbos: Floats, stage: Stage) -> Floats | None:
    """The LP that cuts at least the baseline's jumbos, by pattern, which leaves the commitment rows slack.

    A large master may add to it only the patterns that Phase 1's `jumbos` use.
    """
    if stage.is_over():
        return None
    is_barred = master.is_large & (jumbos <= master.noise)
    master.model.set_column_bounds(master.patterns.columns, baseline, np.where(is_barred, baseline, np.inf))
    solution = solve_relaxed(job, stage, master.model, "crossover" if master.is_large else "auto")
    master.model.set_column_bounds(master.patterns.columns, 0.0, np.inf)
    return solution.values


def round_down(master: Master, baseline: Floats, jumbos: Floats, vehicles: Floats) -> Plan:
    """The paper's rounding: patterns down and loads up. Vehicles that would leave empty stay at home."""
    extra = np.floor(np.maximum(jumbos - baseline, 0.0) + _ALMOST)
    loads = Counted(master.loads.rolls, np.ceil(vehicles - _ALMOST).astype(np.int64))
    return plan_of(master.shipments, _within_hours(master, baseline, extra), loads)


def round_by_run(master: Master, baseline: Floats, jumbos: Floats) -> Counted:
    """Keep each run's whole jumbos: after rounding down, its largest remainders are rounded up."""
    run = master.shipments.run[leading(master.patterns.rolls)]
    remainder, whole = np.modf(np.maximum(jumbos - baseline, 0.0))
    spare = np.floor(np.bincount(run, remainder) + _ALMOST)
    ones = np.ones(len(run))
    return _within_hours(master, baseline, whole + first_that_fit(ones, ones, run, spare, rank=-remainder))


def _within_hours(master: Master, baseline: Floats, extra: Floats) -> Counted:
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
