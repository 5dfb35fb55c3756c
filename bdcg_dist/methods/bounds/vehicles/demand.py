"""Chains cut into single periods: each sells its closing stock to the next at a price, and they share its penalty."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.lp import compact
from bdcg_dist.model.arrays import Flags, Floats, Ints, owners
from bdcg_dist.model.chains import Chains, useful_supply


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


def list_uses(chains: Chains, periods: range) -> Uses:
    """A chain with no penalties is cut only after every second one of these periods."""
    order = np.arange(chains.demand.size)
    period, horizon = order % chains.demand.shape[1], chains.demand.shape[1]
    is_penalised = np.bincount(owners(chains.segment_start) // horizon, chains.segment_slope, len(chains.demand)) > 0
    leads = np.outer(chains.is_mts & ~is_penalised, np.isin(np.arange(horizon), periods[:-1:2])).ravel()
    sells = np.repeat(chains.is_mts, horizon) & (period < horizon - 1) & ~leads
    most_stock = compact.most_stock(chains).ravel()
    of_segment, keeps = owners(chains.segment_start), np.flatnonzero(sells)
    stock = np.concatenate((of_segment, keeps))
    length = np.concatenate((chains.segment_length, (most_stock - chains.safety_stock.ravel())[keeps]))
    penalty = np.concatenate((chains.segment_slope * np.where(sells[of_segment], 0.5, 1.0), np.zeros(len(keeps))))
    opens, lost_sale_cost = sells[stock], np.repeat(chains.lost_sale_cost, horizon)

    # The order after a leading one gets the inflow that this cannot sell, and buys opening stock where this does.
    passed_on = np.maximum(chains.inflow - chains.demand, 0.0).ravel() * leads
    follower = np.flatnonzero(leads & (period > 0)) + 1
    opening, seller = np.roll(most_stock * sells, 1), order - 1
    opening[follower], seller[follower] = most_stock[follower - 1], follower - 2
    return Uses(
        order=np.concatenate((order, stock, stock[opens] + 1, follower)),
        length=np.concatenate((chains.demand.ravel(), length, length[opens], opening[follower])),
        gain=np.concatenate((lost_sale_cost, penalty, -penalty[opens], np.zeros(len(follower)))),
        stock=np.concatenate((np.full(len(order), -1), np.where(opens, stock, -1), stock[opens], seller[follower])),
        held=chains.inflow.ravel() - passed_on + np.roll(passed_on, 1) + opening,
        opening=opening,
        seller=seller,
        leads=leads,
        is_penalised=np.repeat(is_penalised, horizon),
        useful=useful_supply(chains).ravel(),
        unmet=lost_sale_cost * chains.demand.ravel() + np.bincount(stock, penalty * length, len(order)),
        usual_order=max(float(chains.demand.sum()) / max(int(np.count_nonzero(chains.demand)), 1), 1.0),
    )


def rank_uses(uses: Uses, stock_price: Floats) -> Demand:
    gain = uses.gain + np.where(uses.stock < 0, 0.0, stock_price[uses.stock])
    kept = np.flatnonzero((gain > 0) & (uses.length > 0))
    kept = kept[np.lexsort((-gain[kept], uses.order[kept]))]
    order, length = uses.order[kept], uses.length[kept]
    totals = np.bincount(order, length, len(uses.held))
    before = np.cumsum(length) - length - (np.cumsum(totals) - totals + uses.held)[order]
    return Demand(order, gain[kept], length, uses.stock[kept], before)


def filled(demand: Demand, supply: Floats) -> Floats:
    """The rolls that go to each use, given the supply by order."""
    return np.clip(supply[demand.order] - demand.before, 0.0, demand.length)
