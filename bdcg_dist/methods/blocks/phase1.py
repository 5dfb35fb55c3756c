"""Phase 1 of the blocks method: the LP's steps, with the bounds and the early plan between them."""

from copy import copy
from functools import partial

from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import FLUID, PATTERNS, STEPS, Step, rounds_of
from bdcg_dist.methods.blocks.lp.snapshot import snapshot
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.blocks.setups import reserve_setups, settle_setups, setups_matter
from bdcg_dist.methods.events import Checkpoint
from bdcg_dist.methods.improve.passes.passes import BlockPlans
from bdcg_dist.methods.stage import Stage


def run_phase1(relaxation: Relaxation, plans: BlockPlans, steps_done: int, params: BlocksParams) -> None:
    """Go through the steps that are not done, which leaves every run a whole number of jumbos."""
    job = relaxation.job
    stage = job.stage(job.settings.method.phase1_cap * job.budget.left)
    for number in range(steps_done, len(STEPS)):
        step = STEPS[number]
        if step is PATTERNS and job.start is not None:
            relaxation.seed(job.start)
        if step.consolidates:
            reserve_setups(relaxation.hours, plans.least_jumbos)
        if step.rounded_group is not None:
            relaxation.round_machines(step.rounded_group, plans.least_jumbos)
        if not _is_wanted(step, params):
            job.skip(step.name, "it is switched off")
            continue
        for count, settings in enumerate(rounds_of(step, stage, relaxation.is_warm, relaxation.watch, params.lp), 1):
            relaxation.iterate(settings)
            job.emit(Checkpoint(partial(snapshot, relaxation, number)))
            if step is PATTERNS and count == params.early_round:
                _plan_early(relaxation, plans, params)
            if job.is_done():
                relaxation.publish_prices()
                return
        if step is PATTERNS:
            relaxation.publish_prices()
            warn_if_swinging(relaxation, params)
            relaxation.hours.keep_margin(relaxation.prices().hours)
            if setups_matter(relaxation, params):
                settle_setups(relaxation, plans.least_jumbos, stage, params)
            else:
                _tighten_bound(relaxation, stage, STEPS[number + 1 :], params)
    relaxation.hours.hand_out_margin()
    job.emit(Checkpoint(partial(snapshot, relaxation, len(STEPS)), is_milestone=True))


def warn_if_swinging(relaxation: Relaxation, params: BlocksParams) -> None:
    job, watch = relaxation.job, relaxation.watch
    if not watch.is_within(*params.swinging):
        why = (
            f"its last bounds differ by {min(watch.swing, 1.0):.1%}, and the runs miss their shares of the hours by "
            f"{watch.residual:.1%}"
        )
        job.skip("lp_convergence", why)
        job.warn(f"The LP has not converged: {why}. The bound holds, but a longer time_limit may narrow the gap.")


def _tighten_bound(relaxation: Relaxation, stage: Stage, later: tuple[Step, ...], params: BlocksParams) -> None:
    job = relaxation.job
    if not params.vehicle_bound:
        job.skip("vehicle_bound", "it is switched off")
        return
    spare = stage.left - sum(step.rounds for step in later) * relaxation.round_cost
    relaxation.prove_with_vehicles(
        params.bound_share * job.budget.left, min(params.ascent_share * job.budget.left, spare)
    )


def _is_wanted(step: Step, params: BlocksParams) -> bool:
    if step is FLUID:
        return params.fluid_rounds
    return params.consolidation or not step.consolidates


def _plan_early(relaxation: Relaxation, plans: BlockPlans, params: BlocksParams) -> None:
    job = relaxation.job
    if job.gap <= params.usable_gap or job.is_done():
        return
    if job.budget.left <= params.rounds_after_early * relaxation.round_cost:
        job.skip("early_plan", "the real plan needs its time")
        return
    relaxation.publish_prices()
    reserve_setups(hours := copy(relaxation.hours), plans.least_jumbos)
    plans.round(relaxation, hours.above(plans.least_jumbos), plans.schedule.early())
