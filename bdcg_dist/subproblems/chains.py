"""What a (product, customer) costs over the horizon: at a given supply, with its cut, and at given prices."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.chains import Chains
from bdcg_dist.subproblems.knapsacks import floats, ints, position_of_largest


class _Hinges(NamedTuple):
    """Scratch arrays: the terms `weight * max(0, reach - X)` of a chain that loses X sales."""

    reach: Floats
    weight: Floats
    period: Ints
    """Or -1 where the hinge's whole weight is in the slopes already."""


class _Offers(NamedTuple):
    """Scratch arrays: the rolls that could be in stock, by rising cost per roll."""

    cost: Floats
    rolls: Floats


def evaluate_chains(chains: Chains, pairs: Ints, supply: Floats) -> tuple[Floats, Floats]:
    """The least cost of each listed pair at its row of `supply`, and the slopes of a cut there.

    For every supply S >= 0, cost(S) >= value + slopes . (S - supply).
    """
    value, slopes, room = np.zeros(len(pairs)), np.zeros(np.shape(supply)), _room(chains)
    hinges = _Hinges(np.empty(room), np.empty(room), np.empty(room, dtype=np.int64))
    _evaluate(_typed(chains), ints(pairs), floats(supply), hinges, value, slopes)
    return value, slopes


def chain_bounds(chains: Chains, prices: Floats) -> Floats:
    """By pair: the least of cost(S) + prices . S over S >= 0. Prices are [pair, period], >= 0 and may be infinite."""
    value, room = np.zeros(len(prices)), _room(chains)
    _bound(_typed(chains), floats(prices), _Offers(np.empty(room), np.empty(room)), value)
    return value


def _room(chains: Chains) -> int:
    periods = max(chains.demand.shape[1], 1)
    return int(np.diff(chains.segment_start[::periods]).max(initial=0)) + 3 * periods


def _typed(chains: Chains) -> Chains:
    return Chains._make(np.require(column, requirements=["C", "W"]) for column in chains)


@leaf_kernel
def _evaluate(chains: Chains, pairs: Ints, supply: Floats, hinges: _Hinges, value: Floats, slopes: Floats) -> None:
    for row in range(len(pairs)):
        pair = pairs[row]
        if chains.is_mts[pair]:
            value[row] = _evaluate_stock(chains, pair, supply[row], hinges, slopes[row])
            continue
        for period in range(supply.shape[1]):
            lost = chains.demand[pair, period] - chains.inflow[pair, period] - supply[row, period]
            if lost > 0:
                value[row] += lost * chains.lost_sale_cost[pair]
                slopes[row, period] = -chains.lost_sale_cost[pair]


@inner_kernel
def _evaluate_stock(chains: Chains, pair: int, supply: Floats, hinges: _Hinges, slopes: Floats) -> float:
    """Solve the dual of an MTS chain, so that the cut is valid however ties fall.

    Holding is free and a lost sale costs the same in every period, so the X sales that are lost are the first. The
    cost is then X times the lost-sale cost plus hinges in X, and its dual shares the lost-sale cost out among the
    hinges, furthest reach first.
    """
    count, value = _list_hinges(chains, pair, supply, hinges, slopes)
    left = chains.lost_sale_cost[pair]
    while left > 0 and count > 0:
        at = position_of_largest(hinges.reach, count)
        share = min(left, hinges.weight[at])
        value, left, count = value + share * hinges.reach[at], left - share, count - 1
        if hinges.period[at] >= 0:
            slopes[hinges.period[at]] -= share
        hinges.reach[at], hinges.weight[at] = hinges.reach[count], hinges.weight[count]
        hinges.period[at] = hinges.period[count]
    for period in range(len(supply) - 2, -1, -1):
        slopes[period] += slopes[period + 1]
    return value


@inner_kernel
def _list_hinges(chains: Chains, pair: int, supply: Floats, hinges: _Hinges, slopes: Floats) -> tuple[int, float]:
    """Return their number and the penalty that no lost sale can avoid, whose slopes by stock go into `slopes`."""
    count, unavoidable, arrived, demanded = 0, 0.0, 0.0, 0.0
    for period in range(len(supply)):
        arrived += chains.inflow[pair, period] + supply[period]
        demanded += chains.demand[pair, period]
        if demanded > arrived:  # Stock cannot be negative.
            hinges.reach[count], hinges.weight[count], hinges.period[count] = demanded - arrived, np.inf, period
            count += 1
        order, level, slope = pair * len(supply) + period, chains.safety_stock[pair, period], 0.0
        for segment in range(chains.segment_start[order], chains.segment_start[order + 1]):
            weight, missing = chains.segment_slope[segment] - slope, level - arrived
            if missing + demanded <= 0:
                break
            hinges.reach[count], hinges.weight[count] = demanded + min(missing, 0.0), weight
            hinges.period[count] = -1 if missing > 0 else period
            count += 1
            if missing > 0:
                unavoidable += weight * missing
                slopes[period] -= weight
            level, slope = level - chains.segment_length[segment], chains.segment_slope[segment]
    return count, unavoidable


@leaf_kernel
def _bound(chains: Chains, prices: Floats, offers: _Offers, value: Floats) -> None:
    """Carry forward the convex cost of ending a period with each amount of stock, as a sorted list of its slopes."""
    periods = prices.shape[1]
    for pair in range(len(prices)):
        count = 0
        for period in range(periods):
            demand, inflow = chains.demand[pair, period], chains.inflow[pair, period]
            if not chains.is_mts[pair]:
                value[pair] += max(demand - inflow, 0.0) * min(chains.lost_sale_cost[pair], prices[pair, period])
                continue
            count = _insert(offers, count, 0.0, inflow)
            count = _insert(offers, count, chains.lost_sale_cost[pair], demand)
            count = _insert(offers, count, prices[pair, period], np.inf)
            count, cost = _meet_demand(offers, count, demand)
            count, penalty = _keep_stock(chains, pair * periods + period, offers, count)
            value[pair] += cost + penalty


@inner_kernel
def _insert(offers: _Offers, count: int, cost: float, rolls: float) -> int:
    if rolls <= 0:
        return count
    at = count
    while at > 0 and offers.cost[at - 1] > cost:
        offers.cost[at], offers.rolls[at] = offers.cost[at - 1], offers.rolls[at - 1]
        at -= 1
    offers.cost[at], offers.rolls[at] = cost, rolls
    return at + 1 if rolls == np.inf else count + 1


@inner_kernel
def _meet_demand(offers: _Offers, count: int, demand: float) -> tuple[int, float]:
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
def _keep_stock(chains: Chains, order: int, offers: _Offers, count: int) -> tuple[int, float]:
    """Set the cheapest rolls against the steepest shortfall. Each pays the lesser, and its offer falls by as much."""
    at, cost = 0, 0.0
    for segment in range(chains.segment_start[order + 1] - 1, chains.segment_start[order] - 1, -1):
        length, slope = chains.segment_length[segment], chains.segment_slope[segment]
        while length > 0:
            if offers.rolls[at] > length:
                for later in range(count, at, -1):
                    offers.cost[later], offers.rolls[later] = offers.cost[later - 1], offers.rolls[later - 1]
                offers.rolls[at], offers.rolls[at + 1] = length, offers.rolls[at] - length
                count += 1
            paid = min(slope, offers.cost[at])
            cost, length = cost + paid * offers.rolls[at], length - offers.rolls[at]
            offers.cost[at] -= paid
            at += 1
    return count, cost
