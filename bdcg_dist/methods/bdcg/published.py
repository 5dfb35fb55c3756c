"""`method.protocol=paper`: the paper's section 5 and the warm start of its companion, with nothing left out."""

from contextlib import suppress

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.baseline import mandatory_baseline
from bdcg_dist.methods.bdcg.initial_master import shared_master
from bdcg_dist.methods.bdcg.integer_loop import IntegerLoop
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.phase1 import Relaxed, finish_lp
from bdcg_dist.methods.bdcg.steps import Steps
from bdcg_dist.methods.bdcg.warm_start import staged_start

STEPS = (
    "initial_columns",
    "phase1",
    "exact_lp",
    "baseline",
    "residual_lp",
    "rounding",
    "fixed_loads",
    "integer_master",
)


def phase1(steps: Steps) -> Relaxed:
    """From the shared pool, solve every master exactly, and add columns and cuts until none is left."""
    with steps.job.timed("phase1"):
        master, cover, guided = shared_master(steps)
    finish_lp(master, steps)
    return Relaxed(steps, master, cover, master.fractional() if len(master.jumbos) else guided)


def phase2(relaxed: Relaxed) -> bool:
    """The staged warm start, and then Algorithm 1. Return whether that ended by itself."""
    steps, master, cover, solution = relaxed
    assert isinstance(master, ExactMaster)
    job, params, stage = steps.job, steps.params.phase2, steps.job.stage()
    baseline = mandatory_baseline(master, cover, stage.share(params.baseline_share))
    start = staged_start(master, baseline, solution, stage.share(params.exact_residual_share))
    if job.is_done():
        return False
    with suppress(Abandoned):
        loop = IntegerLoop(master, steps.subproblems)
        loop.run_with_fixed_loads(start, stage.share(params.fixed_loads_share))
        if job.start is not None:
            loop.consider(job.start)
        return loop.run(stage)
    return False
