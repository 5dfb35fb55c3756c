"""The least that a pair can cost if it may buy rolls at given prices: the demand side of a Lagrangian bound."""

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.stock.curve import (
    Chains,
    Offers,
    chains_of,
    insert,
    keep_stock,
    meet_demand,
    scratch_size,
    shortage,
)
from bdcg_dist.model.arrays import Floats, owners
from bdcg_dist.model.orders.allotment import cheapest_flow
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.subproblems.knapsacks import floats


def chain_bounds(orders: Orders, prices: Floats) -> Floats:
    """By pair: the least of cost(S) + prices . S over S >= 0, with the loose receipts wherever they save most.

    Prices are by order, in any shape. They are at least `orders.least_price`, and may be infinite.
    """
    prices, room, loose = floats(prices).ravel(), scratch_size(orders), orders.loose
    value, inflow = np.zeros(len(orders.is_mts)), orders.firm_inflow
    if len(loose.order):
        buying = orders._replace(tier_cost=np.minimum(orders.tier_cost, prices[owners(orders.tier_start)]))
        rolls = cheapest_flow(buying, loose, orders.loose_rolls, inflow, np.zeros_like(loose.order))
        value += np.bincount(orders.pair[loose.order], rolls * loose.cost, len(value))
        inflow = inflow + np.bincount(loose.order, rolls, orders.size)
    _bound(chains_of(orders._replace(inflow=inflow)), prices, Offers(np.empty(room), np.empty(room)), value)
    return value


@leaf_kernel
def _bound(chains: Chains, prices: Floats, offers: Offers, value: Floats) -> None:
    for pair in range(len(value)):
        if chains.is_mts[pair]:
            value[pair] += _bound_stock(chains, pair, prices, offers)
            continue
        for order in range(chains.start[pair], chains.start[pair + 1]):
            value[pair] += shortage(chains, order, chains.quantity[order] - chains.inflow[order], prices[order])[0]


@inner_kernel
def _bound_stock(chains: Chains, pair: int, prices: Floats, offers: Offers) -> float:
    """Carry the curve forward: `value` is its height at `held`, the stock that the inflow leaves if all is sold."""
    count, held, value = 0, 0.0, 0.0
    for order in range(chains.start[pair], chains.start[pair + 1]):
        held += chains.inflow[order] - chains.quantity[order]
        count = insert(offers, count, chains.lost_sale_cost[pair], chains.quantity[order])
        if prices[order] < np.inf:
            count = insert(offers, count, prices[order], np.inf)
        count, cost = meet_demand(offers, count, max(-held, 0.0))
        held = max(held, 0.0)
        least = -chains.holding_cost[pair] * (chains.start[pair + 1] - order)
        count, penalty = keep_stock(chains, order, offers, count, held, least)
        value += cost + penalty + chains.holding_cost[pair] * held
        for at in range(count):
            offers.cost[at] += chains.holding_cost[pair]
    return value
