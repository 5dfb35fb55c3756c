"""The order of the method's steps, and how they share the budget."""

from functools import partial

import numpy as np

from bdcg_dist.data.arrays import Ints
from bdcg_dist.data.subset import jumbos_of
from bdcg_dist.master.hours import round_shares, share_hours
from bdcg_dist.methods.blocks.block_lp import BlockLp
from bdcg_dist.methods.blocks.devices import Devices
from bdcg_dist.methods.blocks.passes import FIRST_SWEEPS, Pass, Passes
from bdcg_dist.methods.blocks.relaxation import CONSOLIDATION, FLUID, PATTERNS, Leg, Relaxation
from bdcg_dist.methods.blocks.snapshot import restore, snapshot
from bdcg_dist.methods.blocks.warm_up import warm_up
from bdcg_dist.methods.blocks.workspace import share_blocks
from bdcg_dist.methods.events import Checkpoint
from bdcg_dist.methods.exact import finish_exactly, is_small
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage

_FLUID_SHARE, _PATTERNS_SHARE = 0.2, 0.65
"""Of what is left to Phase 1 when the leg begins."""
_FIRST_PASS_SHARE = 0.3


def run_blocks(job: Job, devices: Devices = Devices()) -> str:  # noqa: B008 (a tuple)
    """Improve the job's plan and bound, and return why it stopped."""
    if is_small(job):
        with job.timed("phase2"):
            finish_exactly(job, job.budget.left)
        return _status(job)
    with job.timed("phase1"):
        relaxation = _prepare(job)
        _relax(relaxation, Stage(job, job.settings.method.phase1_share * job.budget.left), devices)
    if not job.is_done():
        with job.timed("phase2"):
            _search(relaxation, devices)
    return _status(job)


def prove_bound(job: Job, allowance: float) -> None:
    """Phase 1 alone."""
    if is_small(job):
        finish_exactly(job, allowance)
    else:
        _relax(_prepare(job), Stage(job, allowance), Devices(consolidation=False))


def _prepare(job: Job) -> Relaxation:
    blocks = share_blocks(job)
    warm_up(job, blocks, relaxes=True)
    return Relaxation(job, blocks)


def _relax(relaxation: Relaxation, stage: Stage, devices: Devices) -> None:
    job, done = relaxation.job, restore(relaxation, relaxation.job.saved)

    def run(leg: Leg, share: float, step: int) -> None:
        for _ in relaxation.run(leg, stage.share(share)):
            job.emit(Checkpoint(partial(snapshot, relaxation, step)))

    if done < 1 and devices.fluid_rounds:
        run(FLUID, _FLUID_SHARE, 0)
    if done < 2:
        run(PATTERNS, _PATTERNS_SHARE, 1)
        if devices.vehicle_bound and job.prices is not None and not job.is_done():
            relaxation.pay_for_vehicles(job.prices, relaxation.jumbo_price)
    if done < 3 and devices.consolidation and not job.is_done():
        run(CONSOLIDATION, 1.0, 2)
        job.emit(Checkpoint(partial(snapshot, relaxation, 3)))


def _search(relaxation: Relaxation, devices: Devices) -> None:
    job = relaxation.job
    passes = Passes(job, relaxation.blocks, relaxation.roll_prices(), devices)
    lps = [lp for lp in relaxation.lps if isinstance(lp, BlockLp)]
    first = Pass("rounding", FIRST_SWEEPS, 0.0, _FIRST_PASS_SHARE * job.budget.left)
    shares = _whole_shares(relaxation, passes.least)
    if job.start is not None:
        starts = passes.split(job.start)
        passes.start(starts, jumbos_of(job.instance, job.start), first._replace(name="start"))
        passes.start(starts, shares, first._replace(name="start2"))
    passes.start(lps, shares, first)
    passes.deepen(Stage(job, np.inf))


def _whole_shares(relaxation: Relaxation, least: Ints) -> Ints:
    job = relaxation.job
    shares, _ = share_hours(job.instance, relaxation.shares, relaxation.stiffness(1.0), least)
    return round_shares(job.instance, shares, least)


def _status(job: Job) -> str:
    if job.gap <= 0:
        return "converged"
    if job.gap <= job.settings.gap + 1e-12:
        return "gap_reached"
    return "time_limit" if job.budget.left <= 0.1 * job.budget.limit else "stalled"
