"""Orders as an array of records, each with its part of a flow along its chain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdcg_dist._jit import record_dtype
from bdcg_dist.model.arrays import Flags, Floats
from bdcg_dist.model.orders.book import Orders

Records = NDArray[Any]

FORBIDDEN = 1e30
"""A finite stand-in for an infinite cost, so that sums of costs are never NaN."""
NO_TRADE = 1e12
"""The `margin` of an order that has no price."""


def record(floats: str, ints: str) -> np.dtype[Any]:
    """A record type with fields of these names."""
    return record_dtype([(name, np.float64) for name in floats.split()] + [(name, np.int32) for name in ints.split()])


ORDER = record(
    "up down more less lost_cost holding_cost price margin margin_growth "
    "demand safety_stock most_stock lost stock bought",
    "pair first end first_segment end_segment up_at down_at",
)
"""`up` and `down` cost one roll more and less supplied, `more` and `less` one roll more and less kept in stock.

`first` and `end` span the chain, which for MTO is the order alone. An MTO order's stock is its surplus, of which its
overrun allows `most_stock`. The first roll traded pays `margin` times the trade margin, and each further one
`margin_growth` times more.
"""


def order_records(orders: Orders, supply: Floats, has_route: Flags) -> tuple[Records, Floats]:
    """The records with a feasible flow, and the segments that they name. No order trades until it is given a price.

    An MTO order with several tiers is held as a warehouse that sells nothing: its quantity is the safety stock, and its
    tiers are the segments of the penalty.
    """
    rows, is_tiered = np.zeros(orders.size, ORDER), np.diff(orders.tier_start) > 1
    rows["pair"], rows["holding_cost"], rows["margin"] = orders.pair, orders.holding_cost[orders.pair], NO_TRADE
    rows["lost_cost"] = np.append(orders.tier_cost, 0.0)[orders.tier_start[:-1]] * (orders.quantity > 0)
    rows["demand"] = demand = np.where(is_tiered, 0.0, orders.quantity)
    rows["safety_stock"] = np.where(is_tiered, orders.quantity, orders.safety_stock)
    edges = orders.segment_start, len(orders.segment_slope) + orders.tier_start
    rows["first_segment"] = np.where(is_tiered, edges[1][:-1], edges[0][:-1])
    rows["end_segment"] = np.where(is_tiered, edges[1][1:], edges[0][1:])
    lengths, slopes = (
        np.append(orders.segment_length, orders.tier_rolls),
        np.append(orders.segment_slope, orders.tier_cost),
    )

    rows["lost"], stock = sell_first(orders, orders.inflow + supply - demand)
    rows["most_stock"] = np.maximum(np.maximum(orders.limit, orders.inflow) - demand, 0.0)
    rows["bought"] = np.minimum(rows["most_stock"] - stock, 0.0)  # What passes an overrun counts as sold.
    rows["stock"] = stock + rows["bought"]
    _tie_chains(rows, orders, has_route)
    return rows, np.column_stack((lengths, slopes))


def sell_first(orders: Orders, net: Floats) -> tuple[Floats, Floats]:
    """By order, the rolls lost and those left over, if `net` more arrive than are asked for and no sale is refused."""
    net, order = net.copy(), orders.start[:-1][orders.is_mts]
    while len(order := order[order + 1 < orders.start[orders.pair[order] + 1]]):
        net[order + 1] += np.maximum(net[order], 0.0)
        order = order + 1
    return np.maximum(-net, 0.0), np.maximum(net, 0.0)


def _tie_chains(rows: Records, orders: Orders, has_route: Flags) -> None:
    """A warehouse's chain leaves out the orders at its ends where nothing happens, as a move's work grows with it."""
    number = np.arange(orders.size)
    matters = has_route | (orders.quantity + orders.safety_stock + orders.inflow + rows["holding_cost"] > 0)
    live = np.flatnonzero(matters & orders.is_mts[orders.pair])
    first, end = np.full(len(orders.is_mts), orders.size), np.zeros(len(orders.is_mts), dtype=np.int64)
    np.minimum.at(first, orders.pair[live], live)
    np.maximum.at(end, orders.pair[live], live + 1)
    is_tied = (first[orders.pair] <= number) & (number < end[orders.pair])
    rows["first"] = np.where(is_tied, first[orders.pair], number)
    rows["end"] = np.where(is_tied, end[orders.pair], number + 1)
