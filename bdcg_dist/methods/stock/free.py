"""Move the holding cost out of a chain, so that its stock keeps for free and may be discarded.

Let H be the cost of holding a roll from an order's period to the end. The chain's holding cost is then the sum over its
orders of H * (inflow + delivered + lost - quantity). So a delivered roll pays H on its route, a lost sale costs H more,
and every price is H higher. A roll that is discarded has paid for being held to the end, as it must.
"""

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, owners
from bdcg_dist.model.orders.book import Orders


def holding_to_end(orders: Orders) -> Floats:
    """H, by order."""
    return -orders.least_price


def with_free_stock(orders: Orders) -> tuple[Orders, Floats]:
    """The same orders with no holding cost; and by order, the constant that every plan pays on top."""
    holding = holding_to_end(orders)
    tier_cost = orders.tier_cost + holding[owners(orders.tier_start)]
    free = orders._replace(holding_cost=np.zeros_like(orders.holding_cost), tier_cost=tier_cost)
    return free, holding * (orders.firm_inflow - orders.quantity)


def chain_grid(orders: Orders) -> Ints:
    """[MTS pair, period]: the orders of the chains."""
    pairs = np.flatnonzero(orders.is_mts)
    return orders.of(pairs).reshape(len(pairs), -1 if len(pairs) else 1)


def most_stock(orders: Orders) -> Floats:
    """By order: a closing stock beyond which no roll saves a later sale or a penalty."""
    chain, most = chain_grid(orders), np.zeros(orders.size)
    sold = np.cumsum(orders.quantity[chain], axis=1)
    most[chain] = np.maximum.accumulate((sold + orders.safety_stock[chain])[:, ::-1], axis=1)[:, ::-1] - sold
    return most
