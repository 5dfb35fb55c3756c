"""Chains cut into single periods: each sells its closing stock to the next at a price, and they share its penalty."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.stock.free import most_stock
from bdcg_dist.model.arrays import Flags, Floats, Ints, owners, sums
from bdcg_dist.model.orders.book import Orders


class Uses(NamedTuple):
    """What a roll in each order's period can do: save a sale, be closing stock, or spare a roll of opening stock."""

    order: Ints
    length: Floats
    gain: Floats
    """Per roll, apart from the price of stock."""
    stock: Ints
    """The order whose closing stock is sold or spared, or -1."""
    held: Floats
    """By order, as are the rest: the inflow and `opening`."""
    opening: Floats
    """The most opening stock that could matter, which the order is taken to have bought from its `seller`."""
    seller: Ints
    leads: Flags
    """Whether the chain is not cut after this order, so that the links of its period serve the next order too."""
    is_penalised: Flags
    """Whether its chain has any penalty. Without one, the least change in the price of stock moves all of it."""
    useful: Floats
    unmet: Floats
    """The cost of the sale lost and the closing stock empty."""
    usual_order: float
    """In rolls."""


class Demand(NamedTuple):
    """Uses at given prices of stock, sorted by order and falling gain."""

    order: Ints
    gain: Floats
    length: Floats
    stock: Ints
    before: Floats
    """The supply at which the use begins; negative where held rolls reach it."""


def list_uses(orders: Orders, useful: Floats, periods: range) -> Uses:
    """For orders with free stock, each of which takes up to `useful` rolls on top of its firm inflow.

    A chain with no penalties is cut only after every second one of these periods.
    """
    order, is_mts, most = np.arange(orders.size), orders.is_mts[orders.pair], most_stock(orders)
    of_tier, of_segment = owners(orders.tier_start), owners(orders.segment_start)
    is_penalised = (np.bincount(orders.pair[of_segment], orders.segment_slope, len(orders.is_mts)) > 0)[orders.pair]
    leads = is_mts & ~is_penalised & np.isin(orders.period, periods[:-1:2])
    sells = is_mts & (np.diff(orders.pair, append=-1) == 0) & ~leads
    keeps = np.flatnonzero(sells)
    stock = np.concatenate((of_segment, keeps))
    length = np.concatenate((orders.segment_length, (most - orders.safety_stock)[keeps]))
    penalty = np.concatenate((orders.segment_slope * np.where(sells[of_segment], 0.5, 1.0), np.zeros(len(keeps))))
    opens = sells[stock]

    # The order after a leading one gets the inflow that this cannot sell, and buys opening stock where this does.
    passed_on = np.maximum(orders.firm_inflow - orders.quantity, 0.0) * leads
    follower = np.flatnonzero(leads & (orders.period > 0)) + 1
    opening, seller = np.roll(most * sells, 1), order - 1
    opening[follower], seller[follower] = most[follower - 1], follower - 2
    # Rolls beyond an MTO order's quantity gain nothing, but a price below 0 can pay for them.
    beyond = np.flatnonzero(~is_mts & (useful > np.maximum(orders.quantity - orders.firm_inflow, 0.0)))
    unpriced = np.concatenate((of_tier, beyond))
    return Uses(
        order=np.concatenate((unpriced, stock, stock[opens] + 1, follower)),
        length=np.concatenate(
            (orders.tier_rolls, (orders.limit - orders.quantity)[beyond], length, length[opens], opening[follower])
        ),
        gain=np.concatenate(
            (orders.tier_cost, np.zeros(len(beyond)), penalty, -penalty[opens], np.zeros(len(follower)))
        ),
        stock=np.concatenate((np.full(len(unpriced), -1), np.where(opens, stock, -1), stock[opens], seller[follower])),
        held=orders.firm_inflow - passed_on + np.roll(passed_on, 1) + opening,
        opening=opening,
        seller=seller,
        leads=leads,
        is_penalised=is_penalised,
        useful=useful,
        unmet=np.bincount(of_tier, orders.tier_cost * orders.tier_rolls, len(order))
        + sums(stock, penalty * length, len(order)),
        usual_order=max(float(orders.quantity.sum()) / max(int(np.count_nonzero(orders.quantity)), 1), 1.0),
    )


def rank_uses(uses: Uses, stock_price: Floats) -> Demand:
    gain = uses.gain + np.where(uses.stock < 0, 0.0, stock_price[uses.stock])
    kept = np.flatnonzero((gain >= 0) & (uses.length > 0))
    kept = kept[np.lexsort((-gain[kept], uses.order[kept]))]
    order, length = uses.order[kept], uses.length[kept]
    totals = np.bincount(order, length, len(uses.held))
    before = np.cumsum(length) - length - (np.cumsum(totals) - totals + uses.held)[order]
    return Demand(order, gain[kept], length, uses.stock[kept], before)


def filled(demand: Demand, supply: Floats) -> Floats:
    """The rolls that go to each use, given the supply by order."""
    return np.clip(supply[demand.order] - demand.before, 0.0, demand.length)
