"""A shard's orders while the other runs of its block stand still.

The shards of a block are searched at the same time. So that their gains add up, each keeps what the others count on:
the stock that it carries past its last period, and the rolls that it sends to orders that another shard owns.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.improve.routing import with_inflow
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.model.arrays import Floats, owners, starts
from bdcg_dist.model.orders.book import Orders


class FixedRuns(NamedTuple):
    """The rest of the block, as a shard sees it. Arrays are by order of the shard's pairs."""

    inflow: Floats
    """Opening stock, receipts and the rolls of the fixed runs."""
    own: Floats
    """The rolls that the shard's own runs deliver at the start."""
    stock: Floats
    """What a warehouse has at the end of the order's period."""


def beside_fixed_runs(orders: Orders, shard: Shard, fixed: FixedRuns) -> Orders:
    """An order that the shard does not own asks for just what the shard gives it at the start."""
    is_owned = shard.owns[orders.pair] & (shard.first <= orders.period) & (orders.period < shard.end)
    is_tied = orders.is_mts[orders.pair[1:]] & (orders.pair[1:] == orders.pair[:-1])
    brought = np.append(0.0, fixed.stock[:-1] * (is_tied & is_owned[1:] & ~is_owned[:-1]))
    carried = np.append(fixed.stock[:-1] * (is_tied & is_owned[:-1] & ~is_owned[1:]), 0.0)
    inflow = (fixed.inflow + brought) * is_owned
    quantity = np.where(is_owned, orders.quantity + carried, fixed.own * ~orders.is_surplus)
    limit = np.where(is_owned | np.isinf(orders.limit), orders.limit, fixed.own)
    return _with_quantity(with_inflow(orders, inflow), quantity)._replace(
        safety_stock=np.maximum(orders.safety_stock - carried, 0.0) * is_owned,
        limit=np.maximum(limit, inflow + orders.committed),
    )


def _with_quantity(orders: Orders, quantity: Floats) -> Orders:
    """An order whose quantity changes gets a single tier, at the cost of its dearest."""
    tier_order, changes = owners(orders.tier_start), quantity != orders.quantity
    dearest = orders.lost_sale_cost[orders.pair]
    np.maximum.at(dearest, tier_order, orders.tier_cost)
    kept, fresh = ~changes[tier_order], np.flatnonzero(changes & (quantity > 0))
    order = np.append(tier_order[kept], fresh)
    ranked = np.argsort(order, kind="stable")
    return orders._replace(
        quantity=quantity,
        tier_start=starts(np.bincount(order, minlength=orders.size)),
        tier_rolls=np.append(orders.tier_rolls[kept], quantity[fresh])[ranked],
        tier_cost=np.append(orders.tier_cost[kept], dearest[fresh])[ranked],
    )
