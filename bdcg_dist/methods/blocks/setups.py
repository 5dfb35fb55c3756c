"""Which runs the LP goes on with, where runs have setups."""

import numpy as np

from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import OPEN_RUNS, rounds_of
from bdcg_dist.methods.blocks.lp.shares import HourShares
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.bounds.setups.driver import SetupModel, at_stake
from bdcg_dist.methods.hours import usual_run
from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats, Ints

_IN_USE = 0.25
"""A run with less than this share of its least length does not earn its setup hours."""


def setups_matter(relaxation: Relaxation, params: BlocksParams) -> bool:
    job, stake = relaxation.job, at_stake(relaxation.job.instance, relaxation.prices(), relaxation.shares)
    if stake <= 0:
        return False
    if not params.setups or stake < params.least_at_stake * job.lower_bound:
        job.skip("setups", "they are too small a part of the cost" if params.setups else "it is switched off")
        return False
    return True


def settle_setups(relaxation: Relaxation, least: Ints | Floats, phase: Stage, params: BlocksParams) -> None:
    """Prove the bound with setups, decide which runs open, and solve the LP again over those."""
    job, hours = relaxation.job, relaxation.hours
    model = SetupModel(job, relaxation.blocks, relaxation.prices(), hours.price, hours.jumbos, params.volume)
    model.ascend(phase.share(params.setup_shares[0]))
    model.prove(params.bound_share * job.budget.left)
    if job.is_done():
        return
    settled = model.settle(phase.share(params.setup_shares[1]))
    hours.is_opened = settled.is_open
    hours.jumbos = hours.jumbos * settled.is_open
    _solve_over_open_runs(relaxation, settled.setup, least, phase, params)


def _solve_over_open_runs(
    relaxation: Relaxation, setup: Floats, least: Ints | Floats, phase: Stage, params: BlocksParams
) -> None:
    """The dive keeps the machines' hours only on average. So the LP may buy jumbos from the runs that it has left
    closed, at a premium. Where it goes on doing so, the busiest of them opens.
    """
    hours, grade = relaxation.hours, relaxation.job.instance.runs.grade
    trial = max(params.trial_share * usual_run(hours.jumbos), params.lp.trial_jumbos)
    for count, settings in enumerate(rounds_of(OPEN_RUNS, phase, False, relaxation.watch, params.lp)):
        overflow = hours.jumbos * ~hours.is_opened
        if count % params.reopening_rounds == 0:
            hours.is_opened = hours.is_opened | _busiest(overflow, grade, params.least_overflow * trial)
            is_given = _given_hours(hours, least, hours.is_opened)
            hours.reserve(is_given, hours.is_closed, _least(hours, least, is_given))
            hours.spread_setups(setup, trial)
        relaxation.iterate(settings)
        relaxation.watch.residual += overflow.sum() / max(hours.jumbos.sum(), 1.0)
    hours.is_opened = hours.is_opened & (hours.jumbos >= _IN_USE)


def _busiest(overflow: Floats, grade: Ints, least: float) -> Flags:
    """The run with the most overflow in each grade that has `least`. Runs of any grade may relieve the same machine, so
    those far behind the busiest wait for their turn.
    """
    ranked = np.lexsort((-overflow, grade))
    leader = ranked[np.diff(grade[ranked], prepend=-1) != 0]
    by_grade, is_chosen = np.bincount(grade, overflow)[grade[leader]], np.zeros(len(grade), dtype=bool)
    is_chosen[leader] = by_grade >= max(least, by_grade.max() / 2)
    return is_chosen


def reserve_setups(hours: HourShares, least: Ints | Floats) -> None:
    """Set aside the margin and the setup hours of the runs in use, and close the other runs that would need any.

    `least` is by run: the jumbos that hold its commitments.
    """
    rules = hours.whole.rules
    if rules.setup_hours.any() or hours.is_opened.any() or hours.margin.any():
        is_given = _given_hours(hours, least, ~hours.is_closed & (hours.jumbos >= _IN_USE * rules.min_jumbos))
        hours.reserve(is_given, (rules.setup_hours > 0) & ~is_given, _least(hours, least, is_given))


def _given_hours(hours: HourShares, least: Ints | Floats, is_asking: Flags) -> Flags:
    """The runs whose setups and least lengths fit the machines: those with commitments or a rounded share, and then of
    those that ask, the longest first.
    """
    instance, rules = hours.whole, hours.whole.rules
    kept = np.where(hours.is_rounded, hours.jumbos, least)
    taken = np.where(kept > 0, kept * rules.jumbo_hours + rules.setup_hours, 0.0)
    room = instance.capacity.ravel() - np.bincount(instance.machine_period, taken, instance.capacity.size)
    is_asking = is_asking & (kept == 0) & ~hours.is_rounded & (rules.possible_jumbos > 0)
    shortest = rules.setup_hours + rules.min_jumbos * rules.jumbo_hours
    given = ration(instance.machine_period, is_asking * 1, shortest, np.maximum(room, 0), hours.jumbos)
    return (kept > 0) | (given > 0)


def _least(hours: HourShares, least: Ints | Floats, is_given: Flags) -> Ints:
    return np.where(is_given & hours.is_opened & (least == 0), hours.whole.rules.min_jumbos, least)
