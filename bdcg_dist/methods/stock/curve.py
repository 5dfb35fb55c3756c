"""The least cost of ending a period with each amount of stock: a convex curve, held as a sorted list of its slopes."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.orders.book import Orders


class Chains(NamedTuple):
    """The fields of `Orders` that the kernels read."""

    start: Ints
    is_mts: Flags
    lost_sale_cost: Floats
    holding_cost: Floats
    quantity: Floats
    inflow: Floats
    tier_start: Ints
    tier_rolls: Floats
    tier_cost: Floats
    safety_stock: Floats
    segment_start: Ints
    segment_length: Floats
    segment_slope: Floats


class Offers(NamedTuple):
    """Scratch arrays: the rolls that could be in stock, by rising cost per roll."""

    cost: Floats
    rolls: Floats


def chains_of(orders: Orders) -> Chains:
    return Chains._make(np.require(getattr(orders, name), requirements=["C", "W"]) for name in Chains._fields)


def scratch_size(orders: Orders) -> int:
    """Enough for any one chain's offers or hinges."""
    return int(np.diff(orders.segment_start[orders.start] + 3 * orders.start).max(initial=0)) + 3


@inner_kernel
def insert(offers: Offers, count: int, cost: float, rolls: float) -> int:
    if rolls <= 0:
        return count
    at = count
    while at > 0 and offers.cost[at - 1] > cost:
        offers.cost[at], offers.rolls[at] = offers.cost[at - 1], offers.rolls[at - 1]
        at -= 1
    offers.cost[at], offers.rolls[at] = cost, rolls
    return at + 1 if rolls == np.inf else count + 1


@inner_kernel
def meet_demand(offers: Offers, count: int, demand: float) -> tuple[int, float]:
    """Take the cheapest rolls. Return the number of offers left and the cost."""
    kept, cost = 0, 0.0
    for at in range(count):
        taken = min(demand, offers.rolls[at])
        if taken > 0:
            cost, demand = cost + taken * offers.cost[at], demand - taken
        if offers.rolls[at] > taken:
            offers.cost[kept], offers.rolls[kept] = offers.cost[at], offers.rolls[at] - taken
            kept += 1
    return kept, cost


@inner_kernel
def keep_stock(chains: Chains, order: int, offers: Offers, count: int, held: float, least: float) -> tuple[int, float]:
    """Add the order's safety-stock penalty to the curve, which begins at a stock of `held`.

    Each offer falls by the penalty that its rolls would save, but not below `least`, at which it is sure to be taken.
    Return the number of offers, and by how much the curve has risen at `held`.
    """
    at, penalty = 0, 0.0
    for segment in range(chains.segment_start[order + 1] - 1, chains.segment_start[order] - 1, -1):
        length, slope = chains.segment_length[segment], chains.segment_slope[segment]
        length, held = max(length - held, 0.0), max(held - length, 0.0)
        while length > 0 and at < count:
            if offers.rolls[at] > length:
                for later in range(count, at, -1):
                    offers.cost[later], offers.rolls[later] = offers.cost[later - 1], offers.rolls[later - 1]
                offers.rolls[at], offers.rolls[at + 1] = length, offers.rolls[at] - length
                count += 1
            paid = min(slope, offers.cost[at] - least)
            offers.cost[at] -= paid
            penalty, length, at = penalty + paid * offers.rolls[at], length - offers.rolls[at], at + 1
        penalty += slope * length
    return count, penalty


@inner_kernel
def shortage(chains: Chains, order: int, short: float, price: float) -> tuple[float, float]:
    """What an MTO order pays for being so many rolls short if it may buy them at `price`, and for the last roll."""
    cost = slope = 0.0
    for tier in range(chains.tier_start[order], chains.tier_start[order + 1]):
        if short <= 0:
            break
        slope = min(chains.tier_cost[tier], price)
        cost, short = cost + min(short, chains.tier_rolls[tier]) * slope, short - chains.tier_rolls[tier]
    return cost, slope
