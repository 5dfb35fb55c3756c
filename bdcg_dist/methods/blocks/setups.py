"""Which runs the LP goes on with, where runs have setups."""

import numpy as np

from bdcg_dist.methods.blocks.lp.shares import HourShares
from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.model.arrays import Flags, Floats, Ints

_IN_USE = 0.25
"""A run with less than this share of its least length does not earn its setup hours."""


def reserve_setups(hours: HourShares, least: Ints | Floats, is_closed: Flags | None = None) -> None:
    """Set aside the setup hours of the runs in use, the longest first, and close the other runs that would need any.

    `least` is by run: the jumbos that hold its commitments.
    """
    instance, rules, is_committed = hours.whole, hours.whole.rules, least > 0
    is_closed = (hours.is_closed if is_closed is None else is_closed) & ~is_committed
    if not (rules.setup_hours.any() or is_closed.any() or hours.is_opened.any()):
        return
    # Runs that are already rounded keep their hours, as do commitments.
    kept = np.where(hours.is_rounded, hours.jumbos, least)
    taken = np.where(kept > 0, kept * rules.jumbo_hours + rules.setup_hours, 0.0)
    room = np.maximum(
        instance.capacity.ravel() - np.bincount(instance.machine_period, taken, instance.capacity.size), 0
    )
    is_used = (hours.is_opened | (hours.jumbos >= _IN_USE * rules.min_jumbos)) & (rules.possible_jumbos > 0)
    is_asking = is_used & ~is_closed & (kept == 0) & ~hours.is_rounded
    shortest = rules.setup_hours + rules.min_jumbos * rules.jumbo_hours
    is_given = ration(instance.machine_period, is_asking * 1, shortest, room, hours.jumbos) > 0
    is_closed = is_closed | ((rules.setup_hours > 0) & (kept == 0) & ~is_given)
    hours.settle(hours.is_opened, is_closed, np.where(is_given & hours.is_opened, rules.min_jumbos, least))
