"""Phase 2: from Phase 1's pools and last solution to whole jumbos and vehicles."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.integer_loop import IntegerLoop
from bdcg_dist.methods.bdcg.master.columns import no_rolls
from bdcg_dist.methods.bdcg.master.plans import Counted, plan_of
from bdcg_dist.methods.bdcg.master.restricted import Master
from bdcg_dist.methods.bdcg.warm_start import round_by_run, round_down, solve_residual
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.polish import drop_useless
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.plan import Plan

_RESIDUAL_SHARE = 0.2
_FIRST_REFILL_SHARE = 0.4
_MIP_SHARE = 0.5
"""Of what the first refill leaves."""
_FIXED_LOADS_SHARE = 0.2
_MIP_COLUMNS_PER_SECOND = 400
"""An integer master with more columns than this for each second that it may take does not get past its root."""


class Relaxed(NamedTuple):
    """Fractional jumbos for the patterns at the head of the pool."""

    jumbos: Floats
    is_solved: bool
    """If not, Phase 1 had no time for a single solve, and these are a guess."""


def run_phase2(job: Job, master: Master, subproblems: Subproblems, cover: Counted, relaxed: Relaxed) -> bool:
    """Return whether the integer loop ended by itself."""
    everything = job.stage()
    master.model.set_column_bounds(master.production.jumbo_columns, 0.0, job.instance.rules.max_jumbos.astype(float))
    share = _RESIDUAL_SHARE if relaxed.is_solved or not master.is_large else 0.0
    _warm_start(job, master, cover, relaxed.jumbos, everything.share(share))
    job.report("rounding")
    if not job.settings.method.refill:
        return _refine(job, master, subproblems, everything)
    will_refine = _is_within_reach(master, everything.left * (1 - _FIRST_REFILL_SHARE) * _MIP_SHARE)
    _refill(job, everything.left * (_FIRST_REFILL_SHARE if will_refine else 1.0))
    has_converged = _refine(job, master, subproblems, everything.share(_MIP_SHARE))
    _refill(job, everything.left)
    return has_converged


def _warm_start(job: Job, master: Master, cover: Counted, jumbos: Floats, stage: Stage) -> None:
    """Offer the paper's rounding and, for the refill, one that keeps the machines full."""
    baseline = master.patterns.counts_of(*cover)
    jumbos = np.pad(jumbos, (0, len(baseline) - len(jumbos)))
    if not master.is_large:
        master.couple(master.patterns.rolls.indices.astype(np.int64))
    vehicles = np.zeros(len(master.loads))
    if (values := solve_residual(job, master, baseline, jumbos, stage)) is not None:
        jumbos, vehicles = values[master.patterns.columns], values[master.loads.columns]
    if job.budget.interrupt.is_set():
        return
    job.offer(round_down(master, baseline, jumbos, vehicles))
    if job.settings.method.refill and not job.budget.is_over():
        unloaded = Counted(no_rolls(len(master.shipments.run)), np.zeros(0, dtype=np.int64))
        full = plan_of(master.shipments, round_by_run(master, baseline, jumbos), unloaded)
        job.offer(drop_useless(job.instance, job.network, job.chains, full))


def _refine(job: Job, master: Master, subproblems: Subproblems, stage: Stage) -> bool:
    if job.is_done():
        return False
    if not _is_within_reach(master, stage.left):
        job.emit(Notice(f"The integer master is left out: it is too large for the {stage.left:.0f} s that it has."))
        return False
    with suppress(Abandoned):
        loop = IntegerLoop(job, master, subproblems, _best(job))
        loop.run(stage.share(_FIXED_LOADS_SHARE), fix_loads=True)
        return loop.run(stage)
    return False


def _is_within_reach(master: Master, allowance: float) -> bool:
    """Every shipment of a lane that a pattern uses brings a single-product load."""
    lanes = np.unique(master.shipments.lane[master.patterns.rolls.indices])
    loads = max(int(np.diff(master.shipments.lane_start)[lanes].sum()), len(master.loads))
    return len(master.patterns) + loads <= _MIP_COLUMNS_PER_SECOND * max(allowance, 1.0)


def _refill(job: Job, allowance: float) -> None:
    from bdcg_dist.methods.bdcg.refill import refill  # Its kernels load only when they are wanted.

    if not job.is_done():
        refill(job, _best(job), allowance)


def _best(job: Job) -> Plan:
    assert job.plan is not None
    return job.plan
