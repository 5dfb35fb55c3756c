"""An MTS chain at a given supply, by dynamic programming. Unlike the hinges of `value`, it allows a holding cost."""

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.stock.curve import Chains, Offers, chains_of, insert, keep_stock, meet_demand, scratch_size
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.subproblems.knapsacks import floats, ints

_ROLL = 1e-7
"""A fractional supply leaves sums that differ by rounding; within so much of a roll, they are equal."""


def evaluate_holding(orders: Orders, pairs: Ints, supply: Floats) -> tuple[Floats, Floats, Floats]:
    """As `evaluate_chains`, for MTS pairs with supply[pair, period]; and each period's best closing stock."""
    room, shape = scratch_size(orders), np.shape(supply)
    value, prices, stock = np.zeros(len(pairs)), np.zeros(shape), np.zeros(shape)
    offers, scratch = Offers(np.empty(room), np.empty(room)), np.empty((3, shape[1]))
    _evaluate(chains_of(orders), ints(pairs), floats(supply), offers, scratch, value, prices, stock)
    return value, -prices, stock


@leaf_kernel
def _evaluate(
    chains: Chains,
    pairs: Ints,
    supply: Floats,
    offers: Offers,
    scratch: Floats,
    value: Floats,
    prices: Floats,
    stock: Floats,
) -> None:
    for row in range(len(pairs)):
        _best_stock(chains, pairs[row], supply[row], offers, stock[row])
        _prices(chains, pairs[row], supply[row], stock[row], scratch, prices[row])
        value[row] = _dual_value(chains, pairs[row], supply[row], prices[row])


@inner_kernel
def _best_stock(chains: Chains, pair: int, supply: Floats, offers: Offers, stock: Floats) -> None:
    """Going forward, note the stock up to which a roll costs less than a lost sale. Going back, stay nearest to it."""
    first, periods, count, held = chains.start[pair], len(supply), 0, 0.0
    for period in range(periods):
        order = first + period
        held += chains.inflow[order] + supply[period] - chains.quantity[order]
        count = insert(offers, count, chains.lost_sale_cost[pair], chains.quantity[order])
        count, held = meet_demand(offers, count, max(-held, 0.0))[0], max(held, 0.0)
        count = keep_stock(chains, order, offers, count, held, -np.inf)[0]
        worth, stock[period] = chains.lost_sale_cost[pair] if period < periods - 1 else 0.0, held
        for at in range(count):
            offers.cost[at] += chains.holding_cost[pair]
            if offers.cost[at] < worth:
                stock[period] += offers.rolls[at]
    for period in range(periods - 1, 0, -1):
        none_sold = stock[period] - chains.inflow[first + period] - supply[period]
        stock[period - 1] = min(max(stock[period - 1], none_sold), none_sold + chains.quantity[first + period])


@inner_kernel
def _prices(chains: Chains, pair: int, supply: Floats, stock: Floats, scratch: Floats, prices: Floats) -> None:
    """Prices that prove this stock best.

    A price is at most the lost-sale cost where some is sold, and at least that where some is lost. It rises to the next
    period's by a slope of f at the closing stock, and is 0 after the last. The lowest such prices are found by
    raising each to what the later periods demand, and then to what the earlier ones do.
    """
    first, cost, holding = chains.start[pair], chains.lost_sale_cost[pair], chains.holding_cost[pair]
    lowest, least_rise, most_rise = scratch[0], scratch[1], scratch[2]
    low = 0.0
    for period in range(len(supply) - 1, -1, -1):
        order = first + period
        shortfall, reached = chains.safety_stock[order] - stock[period], 0.0
        least_rise[period] = most_rise[period] = holding
        for segment in range(chains.segment_start[order], chains.segment_start[order + 1]):
            if shortfall > reached + _ROLL:
                most_rise[period] = holding - chains.segment_slope[segment]
            if shortfall > reached - _ROLL:
                least_rise[period] = holding - chains.segment_slope[segment]
            reached += chains.segment_length[segment]
        if stock[period] < _ROLL:
            least_rise[period] = -np.inf
        low -= most_rise[period]
        sold = (stock[period - 1] if period else 0.0) + chains.inflow[order] + supply[period] - stock[period]
        if sold < chains.quantity[order] - _ROLL:
            low = max(low, cost)
        lowest[period] = low
    prices[0] = lowest[0]
    for period in range(1, len(supply)):
        prices[period] = max(lowest[period], prices[period - 1] + least_rise[period - 1])


@inner_kernel
def _dual_value(chains: Chains, pair: int, supply: Floats, prices: Floats) -> float:
    """The cut's value is computed from its prices, so that it is valid however rounding has made them fall."""
    value = later = 0.0
    for period in range(len(supply) - 1, -1, -1):
        order = chains.start[pair] + period
        prices[period] = price = max(prices[period], later - chains.holding_cost[pair])
        value += chains.quantity[order] * min(price, chains.lost_sale_cost[pair])
        value -= price * (chains.inflow[order] + supply[period])
        carrying = price - later + chains.holding_cost[pair]
        for segment in range(chains.segment_start[order], chains.segment_start[order + 1]):
            value += chains.segment_length[segment] * min(chains.segment_slope[segment], carrying)
        later = price
    return value
