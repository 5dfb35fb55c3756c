"""Stages 2 to 4 of the paper's warm start for Phase 2: keep the baseline, solve the LP over the rest, and round."""

import numpy as np

from bdcg_dist.methods.bdcg import study
from bdcg_dist.methods.bdcg.master.columns import leading
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.plans import Counted, Whole, plan_of, with_room
from bdcg_dist.methods.bdcg.master.restricted import Fractional
from bdcg_dist.methods.bdcg.rounding import offer_polished
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import SLACK

_ALMOST = 1e-6
"""A count this near to a whole number is that number, but for the solver's tolerance."""


def staged_start(
    master: ExactMaster, baseline: Whole, solution: Fractional, stage: Stage, *, is_narrowed: bool = False
) -> Whole:
    """Round the residual LP's patterns down and its loads up, and offer that plan.

    If the LP does not end within the stage, Phase 1's solution is rounded in its place. A narrowed LP, for a master
    that is large for its solver, has only the patterns of that solution and couples no further lane.
    """
    job = master.job
    master.add_patterns(solution.patterns)
    master.add_loads(baseline.loads.rolls)
    least, jumbos = master.patterns.counts_of(*baseline.patterns), master.patterns.counts_of(*solution)
    most = np.where(is_narrowed & (jumbos == 0), least, np.inf)
    master.model.set_column_bounds(master.patterns.columns, least, most)
    master.model.set_column_bounds(master.loads.columns, master.loads.counts_of(*baseline.loads), np.inf)
    # The baseline leaves the commitments' rows slack, which is the same as the paper's taking them out.
    solved = None if stage.is_over() else (master.solve if is_narrowed else master.solve_coupled)(stage)
    master.model.set_column_bounds(np.append(master.patterns.columns, master.loads.columns), 0.0, np.inf)
    if solved is None:
        job.skip("residual_lp", "it did not end within its share of the time, so Phase 1's solution was rounded")
        vehicles = np.zeros(len(master.loads))
    else:
        job.report("residual_lp", master_value=solved.value)
        jumbos, vehicles = master.jumbos, master.vehicles

    patterns = _within_hours(master, least, np.floor(np.maximum(jumbos - least, 0.0) + _ALMOST)).used()
    loads = Counted(master.loads.rolls, np.ceil(vehicles - _ALMOST).astype(np.int64)).used()
    # The rolls on fluid lanes have no loads yet.
    loads = with_room(master.shipments, np.maximum(master.shipped(jumbos) - _ALMOST, patterns.shipped), loads)
    job.ran("rounding")
    study.note_incumbent(job, "rounding", offer_polished(job, plan_of(master.shipments, patterns, loads)))
    return Whole(patterns, loads)


def _within_hours(master: ExactMaster, baseline: Floats, extra: Floats) -> Counted:
    """The baseline, and as many of the extra jumbos as the runs and machines can take beside it."""
    instance, run = master.instance, master.shipments.run[leading(master.patterns.rolls)]
    pace, machine = instance.rules.jumbo_hours[run], instance.machine_period[run]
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
