"""Orders with free stock as rows of a first-order method: the proximal points of their costs, and their dual value."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel
from bdcg_dist.methods.stock.free import most_stock
from bdcg_dist.model.arrays import Flags, Floats, Ints, owners, spans, starts
from bdcg_dist.model.orders.book import Orders


class OrderRows(NamedTuple):
    """need <= supply + lost + stock carried in - stock carried out <= need + spare. Stock goes to the next row."""

    need: Floats
    spare: Floats
    """Mostly infinite, and then the row's price is at least 0."""
    lost_limit: Floats
    holds_stock: Flags
    passes_stock: Flags
    safety_stock: Floats
    most_stock: Floats
    """No optimum needs more. Only `cost_with_purchases` reads it."""
    tier_start: Ints
    tier_rolls: Floats
    tier_cost: Floats
    segment_start: Ints
    segment_length: Floats
    segment_slope: Floats


def order_rows(orders: Orders, spare: Floats, order: Ints, is_owned: Flags, other_needs: Floats) -> OrderRows:
    """Rows for these orders, and then plain rows with `other_needs`. An order that is not owned wants nothing."""

    def by_row(values: Floats | Flags | Ints) -> np.ndarray:
        return np.pad(values[order] * is_owned, (0, len(other_needs)))

    holds = orders.is_mts[orders.pair]
    tiers, segments = by_row(np.diff(orders.tier_start)), by_row(np.diff(orders.segment_start))
    tier = spans(orders.tier_start[order], tiers[: len(order)])
    segment = spans(orders.segment_start[order], segments[: len(order)])
    own_spare = np.where(is_owned | np.isinf(spare[order]), spare[order], 0.0)
    return OrderRows(
        need=np.concatenate(((orders.quantity - orders.firm_inflow)[order] * is_owned, other_needs)),
        spare=np.concatenate((own_spare, np.full(len(other_needs), np.inf))),
        lost_limit=by_row(orders.quantity),
        holds_stock=by_row(holds),
        passes_stock=by_row(holds & (np.diff(orders.pair, append=-1) == 0)),
        safety_stock=by_row(orders.safety_stock),
        most_stock=by_row(most_stock(orders)),
        tier_start=starts(tiers),
        tier_rolls=orders.tier_rolls[tier],
        tier_cost=orders.tier_cost[tier],
        segment_start=starts(segments),
        segment_length=orders.segment_length[segment],
        segment_slope=orders.segment_slope[segment],
    )


def cost_with_purchases(rows: OrderRows, price: Floats) -> float:
    """The least that lost sales and shortfalls can cost, if each row may buy or sell rolls at its price."""
    holding = (price - np.roll(price, -1) * rows.passes_stock) * rows.holds_stock
    lost = np.minimum(rows.tier_cost - price[owners(rows.tier_start)], 0.0) @ rows.tier_rolls
    short = np.minimum(rows.segment_slope - holding[owners(rows.segment_start)], 0.0) @ rows.segment_length
    hoarded = np.minimum(holding, 0.0) @ (rows.most_stock - rows.safety_stock)
    dumped = price[price < 0] @ rows.spare[price < 0]
    return float(price @ rows.need + holding @ rows.safety_stock + lost + short + hoarded + dumped)


@inner_kernel
def nearest_lost(rows: OrderRows, row: int, wanted: float, size: float) -> float:
    """The proximal point of the cost of lost sales."""
    lower = 0.0
    for tier in range(rows.tier_start[row], rows.tier_start[row + 1]):
        lost, upper = wanted - size * rows.tier_cost[tier], lower + rows.tier_rolls[tier]
        if lost <= upper:
            return max(lost, lower)
        lower = upper
    return lower


@inner_kernel
def nearest_stock(rows: OrderRows, row: int, wanted: float, size: float) -> float:
    """The proximal point of the safety-stock penalty."""
    upper = rows.safety_stock[row]
    if wanted >= upper:
        return wanted
    for segment in range(rows.segment_start[row], rows.segment_start[row + 1]):
        stock = wanted + size * rows.segment_slope[segment]
        lower = upper - rows.segment_length[segment]
        if stock >= lower:
            return min(stock, upper)
        upper = lower
    return 0.0
