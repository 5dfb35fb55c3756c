"""The blocks method from start to end: solve the blocks' LPs, prove a bound, round, and search."""

from contextlib import closing

from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import FLUID, PATTERNS, rounds_of
from bdcg_dist.methods.blocks.lp.snapshot import restore
from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS, BlocksParams
from bdcg_dist.methods.blocks.phase1 import run_phase1, warn_if_swinging
from bdcg_dist.methods.exact.finish import finish_exactly, head_start
from bdcg_dist.methods.improve.neighbourhoods.schedule import before_refining, can_refine, refine
from bdcg_dist.methods.improve.passes.passes import BlockPlans
from bdcg_dist.methods.improve.setups import STEP, plan_setups
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import find_blocks, shard_limit
from bdcg_dist.methods.shards.warm_up import plan_without_kernels, warm_up
from bdcg_dist.methods.sizes import suits
from bdcg_dist.methods.workbench.view import View

_BEFORE_EXACT = 0.8
"""Of what is left, for the neighbourhoods, if the exact finish is still to come."""
_AFTER_LATE_START = 1.5
"""Seconds that a tiny instance gets even if starting up took the whole limit. By then it has a plan and a bound."""


def run_blocks(job: Job, params: BlocksParams = DEFAULT_PARAMS) -> str:
    """Improve the job's plan and bound, and return why it stopped."""
    is_exact = params.exact_finish and suits(job, "exact")
    if is_exact and plan_without_kernels(job):
        job.budget.extend(min(_AFTER_LATE_START, job.budget.limit / 3))
    allowance = head_start(job) if is_exact else 0.0
    if allowance:
        with job.timed("phase2"):
            finish_exactly(job, allowance)
    if not is_exact and params.exact_finish and _has_setups(job) and suits(job, STEP):
        with job.timed("phase2"):
            if plan_setups(job, job.stage()):
                return job.status(has_converged=job.gap <= 0)
    if not job.budget.is_over() and not (allowance and job.is_done()):
        _solve(job, params, _BEFORE_EXACT if is_exact and not allowance else 1.0)
    if is_exact and not allowance:
        with job.timed("phase2"):
            finish_exactly(job, job.budget.left)
    return job.status(has_converged=job.gap <= 0)


def prove_bound(job: Job, allowance: float, params: BlocksParams = DEFAULT_PARAMS) -> None:
    """Prove a bound within this much of the budget, and make no plan."""
    if suits(job, "exact") and head_start(job):
        finish_exactly(job, allowance)
        return
    relaxation, _ = _prepare(job, params)
    stage = job.stage(allowance)
    with closing(relaxation.lps):
        for step in (FLUID, PATTERNS):
            for settings in rounds_of(step, stage, relaxation.is_warm, relaxation.watch, params.lp):
                relaxation.iterate(settings)
        relaxation.publish_prices()
        warn_if_swinging(relaxation, params)
        relaxation.prove_with_vehicles(stage.left)


def _has_setups(job: Job) -> bool:
    rules = job.instance.rules
    return bool(rules.setup_cost.any() or rules.setup_hours.any())


def _prepare(job: Job, params: BlocksParams) -> tuple[Relaxation, int]:
    """The relaxation, and the steps of Phase 1 that a checkpoint has done."""
    blocks = find_blocks(job.instance)
    warm_up(job, relaxes=True)
    limit = shard_limit(job, params.least_shard_routes)
    return restore(job, params.lp) or (Relaxation(job, blocks, limit, params=params.lp), 0)


def _solve(job: Job, params: BlocksParams, refine_share: float) -> None:
    with job.timed("phase1"):
        relaxation, steps_done = _prepare(job, params)
        plans = BlockPlans(job, relaxation.blocks, relaxation.roll_prices(), params)
    with closing(relaxation.lps):
        with job.timed("phase1"):
            _take_up_start_plan(job, relaxation, plans)
            job.view = lambda: View(relaxation.prices())
            run_phase1(relaxation, plans, steps_done, params)
            job.view = None
        if job.is_done():
            return
        with job.timed("phase2"):
            refines, jumbos = params.neighbourhoods and can_refine(job), relaxation.shares
            if refines:
                first = plans.schedule.short("rounding")
            else:
                first = plans.schedule.rounding(jumbos, has_plan=job.gap <= params.usable_gap)
            plans.round(relaxation, jumbos, first)
    with job.timed("phase2"):
        plans.deepen(before_refining(job.stage(), plans.expected) if refines else job.stage())
        if params.neighbourhoods and not job.is_done() and (refines or can_refine(job, is_idle=True)):
            refine(job, plans.cover, relaxation.roll_prices(), params, job.stage().share(refine_share))


def _take_up_start_plan(job: Job, relaxation: Relaxation, plans: BlockPlans) -> None:
    """Earlier prices prove a bound at once, and steer a short search that mends the start plan."""
    if relaxation.is_warm:
        relaxation.prove_at_prices()
    if job.start is not None and (relaxation.is_warm or job.saved) and not job.is_done():
        plans.start_from(job.start, plans.schedule.short("start"))
