"""What a pair costs at a given supply, and a cut there."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.stock.curve import Chains, chains_of, scratch_size, shortage
from bdcg_dist.methods.stock.holding import evaluate_holding
from bdcg_dist.model.arrays import Floats, Ints, spans, starts
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.subproblems.knapsacks import floats, ints, position_of_largest


class _Hinges(NamedTuple):
    """Scratch arrays: the terms `weight * max(0, reach - X)` of a chain that loses X sales."""

    reach: Floats
    weight: Floats
    period: Ints
    """Or -1 where the hinge's whole weight is in the slopes already."""


def evaluate_chains(orders: Orders, pairs: Ints, supply: Floats) -> tuple[Floats, Floats]:
    """The least cost of each listed pair at this supply, and the slopes of a cut there, in the shape of `supply`.

    `supply` holds the orders of `orders.of(pairs)` in any shape, and comes on top of `orders.inflow`. For every supply
    S >= 0, cost(S) >= value + slopes . (S - supply). A slope is above 0 only under a holding cost.
    """
    chains, pairs, given, room = chains_of(orders), ints(pairs), floats(supply).ravel(), scratch_size(orders)
    start = starts(orders.start[pairs + 1] - orders.start[pairs])
    value, slopes = np.zeros(len(pairs)), np.zeros(len(given))
    hinges = _Hinges(np.empty(room), np.empty(room), np.empty(room, dtype=np.int64))
    _evaluate(chains, pairs, start, given, hinges, value, slopes)
    if len(held := np.flatnonzero(orders.holding_cost[pairs] > 0)):
        at = spans(start[held], np.diff(start)[held]).reshape(len(held), -1)
        value[held], slopes[at], _ = evaluate_holding(orders, pairs[held], given[at])
    return value, slopes.reshape(np.shape(supply))


@leaf_kernel
def _evaluate(
    chains: Chains, pairs: Ints, start: Ints, supply: Floats, hinges: _Hinges, value: Floats, slopes: Floats
) -> None:
    """All pairs but those with a holding cost."""
    for row in range(len(pairs)):
        pair, first, end = pairs[row], start[row], start[row + 1]
        if not chains.is_mts[pair]:
            for at in range(first, end):
                order = chains.start[pair] + at - first
                cost, last = shortage(chains, order, chains.quantity[order] - chains.inflow[order] - supply[at], np.inf)
                value[row] += cost
                slopes[at] -= last
        elif chains.holding_cost[pair] == 0:
            value[row] = _evaluate_stock(chains, pair, supply[first:end], hinges, slopes[first:end])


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
        order = chains.start[pair] + period
        arrived += chains.inflow[order] + supply[period]
        demanded += chains.quantity[order]
        if demanded > arrived:  # Stock cannot be negative.
            hinges.reach[count], hinges.weight[count], hinges.period[count] = demanded - arrived, np.inf, period
            count += 1
        level, slope = chains.safety_stock[order], 0.0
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
