"""Demand cut into layers of rolls, each of which is bought once, from any order's period that is early enough.

Number a chain's rolls in the order in which they arrive, with a lost sale as a roll that arrives in its period. The
chain's cost is then a sum over those numbers: roll k must be there by the first period whose cumulative need reaches k,
and pays the marginal penalty of every earlier period in which it would have been safety stock. Consecutive rolls with
the same costs form a layer. An MTO order has a layer for each tier.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.stock.free import chain_grid
from bdcg_dist.model.arrays import Floats, Ints, owners, spans, starts, sums
from bdcg_dist.model.orders.book import Orders


class Layers(NamedTuple):
    pair: Ints
    rolls: Floats
    fallback: Floats
    """For each roll that no run delivers."""
    use_start: Ints
    """By order: the layers that its rolls may join."""
    use_layer: Ints
    use_cost: Floats
    """For each roll: the penalties of the periods before the order's."""
    constant: Floats
    """By pair. A chain costs at least this plus its layers."""


def list_layers(orders: Orders, prices: Floats) -> Layers:
    """For orders with free stock. MTO layers count on `orders.inflow`, so only those of chains serve a bound.

    No more than a period's demand can be lost. That limit is priced, at what the order's price exceeds a lost sale by.
    """
    of_tier, running = owners(orders.tier_start), np.cumsum(orders.tier_rolls)
    short = (orders.quantity - orders.inflow)[of_tier] - (running - orders.tier_rolls)
    short += np.append(0.0, running)[orders.tier_start[of_tier]]
    tier = np.flatnonzero((short > 0) & ~orders.is_mts[orders.pair[of_tier]])
    pair, rolls, fallback, (order, layer, cost), constant = _chain_layers(orders, prices)
    order, layer = np.concatenate((order, of_tier[tier])), np.concatenate((layer, len(pair) + np.arange(len(tier))))
    ranked = np.argsort(order, kind="stable")
    return Layers(
        np.concatenate((pair, orders.pair[of_tier[tier]])),
        np.concatenate((rolls, np.minimum(short, orders.tier_rolls)[tier])),
        np.concatenate((fallback, orders.tier_cost[tier])),
        starts(np.bincount(order, minlength=orders.size)),
        layer[ranked],
        np.pad(cost, (0, len(tier)))[ranked],
        constant,
    )


def _chain_layers(orders: Orders, prices: Floats) -> tuple[Ints, Floats, Floats, tuple[Ints, Ints, Floats], Floats]:
    chain, of_segment, need = chain_grid(orders), owners(orders.segment_start), np.zeros(orders.size)
    need[chain] = np.cumsum((orders.quantity - orders.firm_inflow)[chain], axis=1)
    covered = np.cumsum(orders.segment_length)
    covered -= np.append(0.0, covered)[orders.segment_start[of_segment]]
    bottom = (need + orders.safety_stock)[of_segment] - covered
    listed = chain[:, 0], chain.ravel(), of_segment, of_segment
    levels = np.zeros(len(chain)), need[chain].ravel(), bottom, bottom + orders.segment_length
    pair, level, point = _distinct(orders.pair[np.concatenate(listed)], np.maximum(np.concatenate(levels), 0.0))

    # A layer lies between each point and the next, and is numbered as the first of the two.
    low, high = point[len(point) - 2 * len(of_segment) :].reshape(2, -1)
    penalty, periods = np.zeros((len(pair), chain.shape[1] + 1)), chain.shape[1]
    penalty[spans(low, high - low), np.repeat(orders.period[of_segment] + 1, high - low)] = np.repeat(
        orders.segment_slope, high - low
    )
    layer = np.flatnonzero(np.diff(pair) == 0)
    order, waited = orders.start[pair[layer], None] + np.arange(periods), np.cumsum(penalty[layer], axis=1)
    is_needed = np.maximum.accumulate(need[order], axis=1) >= level[layer + 1, None]
    cost = np.where(np.pad(is_needed, ((0, 0), (1, 0))), np.inf, waited)

    lost = np.full(orders.size, np.inf)
    lost[owners(orders.tier_start)] = orders.tier_cost
    is_penalised = np.bincount(orders.pair[of_segment], orders.segment_slope, len(orders.is_mts)) > 0
    premium = np.maximum(prices - lost, 0.0) * is_penalised[orders.pair]
    fallback = np.minimum(((lost + premium)[order] + cost[:, :-1]).min(axis=1, initial=np.inf), cost[:, -1])
    row, period = np.nonzero(cost[:, :-1] < fallback[:, None])
    constant = -sums(orders.pair, premium * orders.quantity, len(orders.is_mts))
    return pair[layer], np.diff(level)[layer], fallback, (order[row, period], row, cost[row, period]), constant


def _distinct(pair: Ints, level: Floats) -> tuple[Ints, Floats, Ints]:
    """The distinct points in rising order, and where each given one is among them."""
    ranked, point = np.lexsort((level, pair)), np.empty(len(pair), dtype=np.int64)
    is_new = (np.diff(pair[ranked], prepend=-1) != 0) | (np.diff(level[ranked], prepend=-1.0) != 0)
    point[ranked] = np.cumsum(is_new) - 1
    return pair[ranked][is_new], level[ranked][is_new], point
