"""The blocks method from start to end: solve the blocks' LPs, prove a bound, round, and search."""

from functools import partial

from bdcg_dist.methods.blocks.integer import schedule as passes
from bdcg_dist.methods.blocks.integer.passes import BlockPlans
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import FLUID, PATTERNS, STEPS, Step, rounds_of
from bdcg_dist.methods.blocks.lp.snapshot import restore, snapshot
from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS, BlocksParams
from bdcg_dist.methods.blocks.warm_up import warm_up
from bdcg_dist.methods.blocks.workspace import share_blocks
from bdcg_dist.methods.events import Checkpoint
from bdcg_dist.methods.exact.finish import finish_exactly, is_small
from bdcg_dist.methods.job import Job
from bdcg_dist.model.subset import jumbos_of


def run_blocks(job: Job, params: BlocksParams = DEFAULT_PARAMS) -> str:
    """Improve the job's plan and bound, and return why it stopped."""
    if is_small(job):
        with job.timed("phase2"):
            finish_exactly(job, job.budget.left)
    elif not job.budget.is_over():
        _solve(job, params)
    return job.status(has_converged=job.gap <= 0)


def prove_bound(job: Job, allowance: float) -> None:
    """Prove a bound within this much of the budget, and make no plan."""
    if is_small(job):
        finish_exactly(job, allowance)
        return
    relaxation, stage = _prepare(job), job.stage(allowance)
    for step in (FLUID, PATTERNS):
        for settings in rounds_of(step, stage, relaxation.is_warm):
            relaxation.iterate(settings)
    relaxation.prove_with_vehicles()


def _prepare(job: Job) -> Relaxation:
    blocks = share_blocks(job)
    warm_up(job, blocks, relaxes=True)
    return Relaxation(job, blocks)


def _solve(job: Job, params: BlocksParams) -> None:
    with job.timed("phase1"):
        relaxation = _prepare(job)
        steps_done = restore(relaxation, job.saved)
        plans = BlockPlans(job, relaxation.blocks, relaxation.roll_prices(), params)
        _take_up_start_plan(job, relaxation, plans)
        _phase1(job, relaxation, plans, steps_done)
    with job.timed("phase2"):
        if not job.is_done():
            plans.round(relaxation, relaxation.shares.astype(int), passes.short_pass("rounding", job))
            plans.deepen(job.stage())


def _take_up_start_plan(job: Job, relaxation: Relaxation, plans: BlockPlans) -> None:
    """Earlier prices prove a bound at once, and steer a short search that mends the start plan."""
    if relaxation.is_warm:
        relaxation.prove_at_prices()
    if job.start is not None and (relaxation.is_warm or job.saved) and not job.is_done():
        plans.start(plans.split(job.start), jumbos_of(job.instance, job.start), passes.short_pass("start", job))


def _phase1(job: Job, relaxation: Relaxation, plans: BlockPlans, steps_done: int) -> None:
    """Go through the steps that are not done, which leaves every run a whole number of jumbos."""
    params, stage = plans.params, job.stage(job.settings.method.phase1_share * job.budget.left)
    for number in range(steps_done, len(STEPS)):
        step = STEPS[number]
        if step is PATTERNS and job.start is not None:
            relaxation.seed(plans.split(job.start))
        if step.rounded_group is not None:
            relaxation.round_machines(step.rounded_group, plans.least_jumbos)
        rounds = rounds_of(step, stage, relaxation.is_warm) if _is_wanted(step, params) else ()
        for count, settings in enumerate(rounds, 1):
            relaxation.iterate(settings)
            job.emit(Checkpoint(partial(snapshot, relaxation, number)))
            if job.is_done():
                return
            if step is PATTERNS and count == params.early_round and _wants_early_plan(job, params):
                plans.round(relaxation, relaxation.whole_shares(plans.least_jumbos), passes.early_pass(job))
        if step is PATTERNS and params.vehicle_bound:
            relaxation.prove_with_vehicles()
    job.emit(Checkpoint(partial(snapshot, relaxation, len(STEPS))))


def _is_wanted(step: Step, params: BlocksParams) -> bool:
    if step is FLUID:
        return params.fluid_rounds
    return params.consolidation or not step.consolidates


def _wants_early_plan(job: Job, params: BlocksParams) -> bool:
    return job.gap > params.usable_gap and job.budget.spent < params.early_until * job.budget.limit
