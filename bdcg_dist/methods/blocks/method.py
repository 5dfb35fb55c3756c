"""The order of the method's steps, and how they share the budget."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bdcg_dist.methods.blocks.block_lp import BlockLp
from bdcg_dist.methods.blocks.devices import ALL_DEVICES, Devices
from bdcg_dist.methods.blocks.passes import FIRST_SWEEPS, Pass, Passes
from bdcg_dist.methods.blocks.relaxation import CONSOLIDATION, FLUID, GROUPS, PATTERNS, SETTLING, Leg, Relaxation
from bdcg_dist.methods.blocks.snapshot import restore, snapshot
from bdcg_dist.methods.blocks.warm_up import warm_up
from bdcg_dist.methods.blocks.workspace import share_blocks
from bdcg_dist.methods.events import Checkpoint
from bdcg_dist.methods.exact.finish import finish_exactly, is_small
from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import jumbos_of

_LEGS = ((FLUID, 0.4), (PATTERNS, 0.62), (CONSOLIDATION, 0.25), *((SETTLING, 1 / n) for n in range(GROUPS, 0, -1)))
"""Each with its share of what is left to Phase 1 when it begins."""
_EARLY_ROUND, _EARLY_SWEEPS = 5, 8
"""The round with patterns after which a first plan is made, and its sweeps."""
_EARLY_UNTIL = 0.4
_SHORT_PASS_SHARE = 0.25
_LEEWAY = 0.1
"""Of the gap. A rounded LP that is this near to a start plan ends ahead of it, as its links suit the new data."""


def run_blocks(job: Job, devices: Devices = ALL_DEVICES) -> str:
    """Improve the job's plan and bound, and return why it stopped."""
    if is_small(job):
        with job.timed("phase2"):
            finish_exactly(job, job.budget.left)
    elif not job.budget.is_over():
        _solve(job, devices)
    return job.status(has_converged=job.gap <= 0)


def prove_bound(job: Job, allowance: float) -> None:
    """Phase 1 alone."""
    if is_small(job):
        finish_exactly(job, allowance)
        return
    relaxation, stage = _prepare(job), job.stage(allowance)
    for leg, share in _LEGS[:2]:
        list(relaxation.run(leg, stage.share(share)))
    relaxation.pay_for_vehicles()


def _prepare(job: Job) -> Relaxation:
    blocks = share_blocks(job)
    warm_up(job, blocks, relaxes=True)
    return Relaxation(job, blocks)


def _solve(job: Job, devices: Devices) -> None:
    with job.timed("phase1"):
        relaxation = _prepare(job)
        done = restore(relaxation, job.saved)
        passes = Passes(job, relaxation.blocks, relaxation.roll_prices(), devices)
        if relaxation.is_warm:
            relaxation.prove_at_prices()
        if job.start is not None and (relaxation.is_warm or job.saved):
            _pass(passes, "start", passes.split(job.start), jumbos_of(job.instance, job.start), FIRST_SWEEPS)
        for leg, number in _relax(relaxation, passes, devices, done):
            if job.is_done():
                return
            if leg == PATTERNS and number == _EARLY_ROUND and _wants_early_plan(job):
                passes.roll_prices = relaxation.roll_prices()
                _pass(passes, "early_plan", _lps(relaxation), relaxation.whole_shares(passes.least), _EARLY_SWEEPS)
    with job.timed("phase2"):
        passes.roll_prices, shares = relaxation.roll_prices(), relaxation.shares.astype(np.int64)
        _pass(passes, "rounding", _lps(relaxation), shares, FIRST_SWEEPS)
        passes.deepen(job.stage())


def _relax(relaxation: Relaxation, passes: Passes, devices: Devices, done: int) -> Iterator[tuple[Leg, int]]:
    """Run the legs that are not done, which leaves whole shares. Yield each round's leg and number."""
    job = relaxation.job
    stage = job.stage(job.settings.method.phase1_share * job.budget.left)
    is_wanted = {FLUID: devices.fluid_rounds, PATTERNS: True}
    for step, (leg, share) in list(enumerate(_LEGS))[done:]:
        if leg == PATTERNS and job.start is not None:
            relaxation.seed(passes.split(job.start))
        if leg == SETTLING:
            relaxation.round_machines(step + GROUPS - len(_LEGS), passes.least)
        for number in relaxation.run(leg, stage.share(share)) if is_wanted.get(leg, devices.consolidation) else ():
            job.emit(Checkpoint(partial(snapshot, relaxation, step)))
            yield leg, number
        if leg == PATTERNS and devices.vehicle_bound:
            relaxation.pay_for_vehicles()
    job.emit(Checkpoint(partial(snapshot, relaxation, len(_LEGS))))


def _wants_early_plan(job: Job) -> bool:
    """Not if the budget is so short that the real one is near."""
    return job.gap > 0.1 and job.budget.spent < _EARLY_UNTIL * job.budget.limit


def _lps(relaxation: Relaxation) -> list[BlockLp]:
    return [lp for lp in relaxation.lps if isinstance(lp, BlockLp)]


def _pass(passes: Passes, name: str, starts: list[Plan] | list[BlockLp], jumbos: Ints, sweeps: int) -> None:
    if not passes.job.is_done():
        step = Pass(name, sweeps, 0.0, _SHORT_PASS_SHARE * passes.job.budget.left)
        passes.start(starts, jumbos, step, leeway=_LEEWAY * (passes.job.objective - passes.job.lower_bound))
