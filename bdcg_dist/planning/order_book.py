"""An instance's demand as one list of lines, to add, move, scale or drop some of them."""

from dataclasses import replace

import numpy as np

from bdcg_dist.files.orders.demand import rolls_by_period, worth_listing
from bdcg_dist.model.arrays import Flags, Ints, stack, take
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Prices
from bdcg_dist.model.tables import Lines, with_blanks


def all_lines(instance: Instance) -> Lines:
    """The MTO lines with rolls, and then a line for each demand of a warehouse."""
    demand = instance.pairs.demand * instance.is_mts[instance.pairs.customer, None]
    pair, period = np.nonzero(demand)
    mto = take(instance.mto_lines, instance.mto_lines.quantity > 0)
    return stack([mto, with_blanks(Lines(pair, period, demand[pair, period]))])


def with_lines(instance: Instance, lines: Lines) -> Instance:
    """The instance with these lines as all its demand."""
    pairs, lines = instance.pairs, take(lines, lines.quantity > 0)
    listed = worth_listing(lines, instance.is_mts[pairs.customer], pairs.underrun > 0)
    return replace(instance, pairs=pairs._replace(demand=rolls_by_period(lines, pairs.demand.shape)), lines=listed)


def with_demand(instance: Instance, demand: Ints) -> Instance:
    """The instance with this demand [pair, period], which each period's lines share as they shared the old one."""
    lines, old = all_lines(instance), instance.pairs.demand
    so_far, cell = _so_far(lines.pair * instance.periods + lines.period, lines.quantity), (lines.pair, lines.period)
    before, after = (np.floor(rolls / old[cell] * demand[cell] + 0.5) for rolls in (so_far - lines.quantity, so_far))
    return with_lines(instance, lines._replace(quantity=(after - before).astype(np.int64)))


def split_off(lines: Lines, chosen: Flags, rolls: int | None) -> tuple[Lines, Lines]:
    """What is left of the lines, and what is taken: all of the chosen ones, or their first so many rolls."""
    taken = lines.quantity * chosen
    if rolls is not None:
        taken = np.clip(rolls - (np.cumsum(taken) - taken), 0, taken)
    return lines._replace(quantity=lines.quantity - taken), take(lines._replace(quantity=taken), taken > 0)


def same_orders(instance: Instance, other: Instance, days_later: int = 0) -> Ints:
    """By order of the instance, the other's order of that pair and due day, or -1. It may begin so many days later."""
    ours, theirs = instance.orders, other.orders
    days = int(max(instance.period_start[-1] + abs(days_later), other.period_start[-1])) + 2
    if not theirs.size:
        return np.full(ours.size, -1)
    known = theirs.pair * days + np.where(theirs.is_surplus, days - 1, theirs.due_day)
    due = np.where(ours.is_surplus, days - 1, ours.due_day + days_later)
    found = np.minimum(np.searchsorted(known, ours.pair * days + due), theirs.size - 1)
    return np.where(known[found] == ours.pair * days + due, found, -1)


def prices_for(instance: Instance, prices: Prices | None, of: Instance, days_later: int = 0) -> Prices | None:
    """The prices of another instance's orders, for this one's. An order that the other lacks has none."""
    if prices is None:
        return None
    rolls = np.append(prices.rolls.ravel(), np.nan)[same_orders(instance, of, days_later)]
    return prices._replace(rolls=rolls if instance.is_dated else rolls.reshape(instance.pairs.demand.shape))


def _so_far(group: Ints, amount: Ints) -> Ints:
    """By row, the sum over its group's rows up to and with it."""
    ranked = np.argsort(group, kind="stable")
    running, so_far = np.cumsum(amount[ranked]), np.empty_like(amount)
    so_far[ranked] = running - (running - amount[ranked])[np.searchsorted(group[ranked], group[ranked])]
    return so_far
