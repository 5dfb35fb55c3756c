"""The blocks method from start to end: solve the blocks' LPs, prove a bound, round, and search."""

from contextlib import closing
from functools import partial

import numpy as np

from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import FLUID, PATTERNS, STEPS, Step, rounds_of
from bdcg_dist.methods.blocks.lp.snapshot import restore, snapshot
from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS, BlocksParams
from bdcg_dist.methods.events import Checkpoint
from bdcg_dist.methods.exact.finish import finish_exactly, head_start, is_small
from bdcg_dist.methods.hours import rounded_down
from bdcg_dist.methods.improve.neighbourhoods.params import REFINE
from bdcg_dist.methods.improve.neighbourhoods.schedule import can_refine, refine
from bdcg_dist.methods.improve.passes import schedule as passes
from bdcg_dist.methods.improve.passes.passes import BlockPlans
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import find_blocks, run_routes, shard_limit
from bdcg_dist.methods.shards.warm_up import warm_up

_SURELY_LARGE = 50_000
"""Possible routes. A small instance has at most 1,000 that are open."""
_BEFORE_EXACT = 0.8
"""Of what is left, for the neighbourhoods, if the exact finish is still to come."""


def run_blocks(job: Job, params: BlocksParams = DEFAULT_PARAMS) -> str:
    """Improve the job's plan and bound, and return why it stopped."""
    is_exact = _is_small(job)
    allowance = head_start(job) if is_exact else 0.0
    if allowance:
        with job.timed("phase2"):
            finish_exactly(job, allowance)
    if not job.budget.is_over() and not (allowance and job.is_done()):
        _solve(job, params, _BEFORE_EXACT if is_exact and not allowance else 1.0)
    if is_exact and not allowance:
        with job.timed("phase2"):
            finish_exactly(job, job.budget.left)
    return job.status(has_converged=job.gap <= 0)


def prove_bound(job: Job, allowance: float) -> None:
    """Prove a bound within this much of the budget, and make no plan."""
    if _is_small(job) and head_start(job):
        finish_exactly(job, allowance)
        return
    relaxation, _ = _prepare(job)
    stage = job.stage(allowance)
    with closing(relaxation.lps):
        for step in (FLUID, PATTERNS):
            for settings in rounds_of(step, stage, relaxation.is_warm):
                relaxation.iterate(settings)
        relaxation.publish_prices()
    relaxation.prove_with_vehicles()


def _is_small(job: Job) -> bool:
    """The exact test needs the network of routes, which is not worth building for an instance that is far too large."""
    return run_routes(job.instance).sum() <= _SURELY_LARGE and is_small(job)


def _prepare(job: Job) -> tuple[Relaxation, int]:
    """The relaxation, and the steps of Phase 1 that a checkpoint has done."""
    blocks = find_blocks(job.instance)
    warm_up(job, relaxes=True)
    return restore(job) or (Relaxation(job, blocks, shard_limit(job)), 0)


def _solve(job: Job, params: BlocksParams, refine_share: float) -> None:
    with job.timed("phase1"):
        relaxation, steps_done = _prepare(job)
        plans = BlockPlans(job, relaxation.blocks, relaxation.roll_prices(), params)
    with closing(relaxation.lps):
        with job.timed("phase1"):
            _take_up_start_plan(job, relaxation, plans)
            _phase1(job, relaxation, plans, steps_done)
        if job.is_done():
            return
        with job.timed("phase2"):
            refines, jumbos = can_refine(job), relaxation.shares.astype(np.int64)
            if refines:
                first = passes.short_pass("rounding", job)
            else:
                first = passes.rounding_pass(job, plans, jumbos, has_plan=job.gap <= params.usable_gap)
            plans.round(relaxation, jumbos, first)
    with job.timed("phase2"):
        plans.deepen(job.stage().share(REFINE.search_share) if refines else job.stage())
        if refines and not job.is_done():
            refine(job, plans.cover, relaxation.roll_prices(), params, job.stage().share(refine_share))


def _take_up_start_plan(job: Job, relaxation: Relaxation, plans: BlockPlans) -> None:
    """Earlier prices prove a bound at once, and steer a short search that mends the start plan."""
    if relaxation.is_warm:
        relaxation.prove_at_prices()
    if job.start is not None and (relaxation.is_warm or job.saved) and not job.is_done():
        plans.start_from(job.start, passes.short_pass("start", job))


def _phase1(job: Job, relaxation: Relaxation, plans: BlockPlans, steps_done: int) -> None:
    """Go through the steps that are not done, which leaves every run a whole number of jumbos."""
    params, stage = plans.params, job.stage(job.settings.method.phase1_share * job.budget.left)
    for number in range(steps_done, len(STEPS)):
        step = STEPS[number]
        if step is PATTERNS and job.start is not None:
            relaxation.seed(job.start)
        if step.rounded_group is not None:
            relaxation.round_machines(step.rounded_group, plans.least_jumbos)
        rounds = rounds_of(step, stage, relaxation.is_warm) if _is_wanted(step, params) else ()
        for count, settings in enumerate(rounds, 1):
            relaxation.iterate(settings)
            job.emit(Checkpoint(partial(snapshot, relaxation, number)))
            if _wants_early_plan(relaxation, params, step, count):
                jumbos = rounded_down(job.instance, relaxation.shares_above(plans.least_jumbos))
                relaxation.publish_prices()
                plans.round(relaxation, jumbos, passes.early_pass(job))
            if job.is_done():
                relaxation.publish_prices()
                return
        if step is PATTERNS:
            relaxation.publish_prices()
        if step is PATTERNS and params.vehicle_bound:
            spare = stage.left - sum(later.rounds for later in STEPS[number + 1 :]) * relaxation.round_cost
            relaxation.prove_with_vehicles(min(params.ascent_share * job.budget.left, spare))
    job.emit(Checkpoint(partial(snapshot, relaxation, len(STEPS)), is_milestone=True))


def _is_wanted(step: Step, params: BlocksParams) -> bool:
    if step is FLUID:
        return params.fluid_rounds
    return params.consolidation or not step.consolidates


def _wants_early_plan(relaxation: Relaxation, params: BlocksParams, step: Step, rounds: int) -> bool:
    job, is_due = relaxation.job, step is PATTERNS and rounds == params.early_round
    is_in_time = job.budget.left > params.rounds_after_early * relaxation.round_cost
    return is_due and is_in_time and job.gap > params.usable_gap and not job.is_done()
