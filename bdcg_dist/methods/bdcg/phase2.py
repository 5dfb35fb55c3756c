"""Phase 2: from Phase 1's pools and last solution to whole jumbos and vehicles."""

from contextlib import suppress

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.integer_loop import IntegerLoop
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.plans import Counted
from bdcg_dist.methods.bdcg.master.restricted import Fractional, Master
from bdcg_dist.methods.bdcg.rounding import offer_polished, round_by_run
from bdcg_dist.methods.bdcg.tuning import PHASE2
from bdcg_dist.methods.bdcg.warm_start import staged_start
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.plan import Plan


def run_phase2(master: Master, subproblems: Subproblems, cover: Counted, solution: Fractional) -> bool:
    """Return whether the integer loop ended by itself."""
    job, stage = master.job, master.job.stage()
    if not (job.settings.method.refill and master.is_large):
        master = _with_whole_limits(master)
        offer_polished(job, staged_start(master, cover, solution, stage.share(PHASE2.residual_share)))
    if not job.settings.method.refill:
        job.report("rounding")
        return _refine(master, subproblems, stage)
    rounded = round_by_run(job, master.shipments, cover, solution)
    offer_polished(job, rounded)
    job.report("rounding")
    search_from(job, rounded, _first_allowance(master, stage))
    has_converged = _refine(master, subproblems, stage.share(PHASE2.mip_share))
    search_from(job, _best(job), stage.left)
    return has_converged


def search_from(job: Job, plan: Plan, allowance: float) -> None:
    """The refill: offer what the local search makes of a plan, which may break mill rules."""
    from bdcg_dist.methods.bdcg.refill import refill  # Its kernels load only when they are wanted.

    if not job.is_done():
        refill(job, plan, allowance)


def _first_allowance(master: Master, stage: Stage) -> float:
    """The search from the rounding has all the time, unless the integer master or a start plan is to have a turn."""
    share = PHASE2.first_refill_share
    will_refine = not _obstacle(master, stage.left * (1 - share) * PHASE2.mip_share)
    return stage.left * (share if will_refine or master.job.start is not None else 1.0)


def _refine(master: Master, subproblems: Subproblems, stage: Stage) -> bool:
    """The Benders pass with fixed loads, and then the integer Benders loop."""
    job = master.job
    if job.is_done():
        return False
    if obstacle := _obstacle(master, stage.left):
        job.emit(Notice(f"The integer master is left out: {obstacle}."))
        return False
    with suppress(Abandoned):
        loop = IntegerLoop(job, _with_whole_limits(master), subproblems, _best(job))
        loop.run(stage.share(PHASE2.fixed_loads_share), fix_loads=True)
        return loop.run(stage)
    return False


def _obstacle(master: Master, allowance: float) -> str:
    """Why the integer master is of no use, if it is not."""
    if master.instance.mill_rules:
        return f"it does not model {', '.join(master.instance.mill_rules)}"
    # Every shipment of a lane that a pattern uses brings a single-product load.
    lanes = np.unique(master.shipments.lane[master.patterns.rolls.indices])
    loads = max(int(np.diff(master.shipments.lane_start)[lanes].sum()), len(master.loads))
    if len(master.patterns) + loads > PHASE2.mip_columns_per_second * max(allowance, 1.0):
        return "it is too large for the time that is left"
    return ""


def _with_whole_limits(master: Master) -> ExactMaster:
    """The master in the solver, with each run limited to a whole number of jumbos."""
    exact = master if isinstance(master, ExactMaster) else ExactMaster(master)
    exact.model.set_column_bounds(exact.production.jumbo_columns, 0.0, exact.instance.rules.max_jumbos.astype(float))
    return exact


def _best(job: Job) -> Plan:
    assert job.plan is not None
    return job.plan
