"""Chains cut into single periods: each sells its closing stock to the next at a price, and they share its penalty."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.lp import compact
from bdcg_dist.model.arrays import Floats, Ints, owners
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
    """By order: the inflow, and the most opening stock that could matter, which the period is taken to have bought."""
    most_stock: Floats
    """By order."""
    useful: Floats
    """By order."""
    unmet: float
    """The cost of every sale lost and every closing stock empty."""


class Demand(NamedTuple):
    """Uses at given prices of stock, sorted by order and falling gain."""

    order: Ints
    gain: Floats
    length: Floats
    before: Floats
    """The supply at which the use begins; negative where held rolls reach it."""


def list_uses(chains: Chains) -> Uses:
    periods = chains.demand.shape[1]
    order = np.arange(chains.demand.size)
    passes = np.repeat(chains.is_mts, periods) & (order % periods < periods - 1)
    most_stock = compact.most_stock(chains).ravel() * passes
    of_segment, keeps = owners(chains.segment_start), np.flatnonzero(passes)
    stock = np.concatenate((of_segment, keeps))
    length = np.concatenate((chains.segment_length, (most_stock - chains.safety_stock.ravel())[keeps]))
    penalty = np.concatenate((chains.segment_slope * np.where(passes[of_segment], 0.5, 1.0), np.zeros(len(keeps))))
    opens, lost_sale_cost = passes[stock], np.repeat(chains.lost_sale_cost, periods)
    return Uses(
        order=np.concatenate((order, stock, stock[opens] + 1)),
        length=np.concatenate((chains.demand.ravel(), length, length[opens])),
        gain=np.concatenate((lost_sale_cost, penalty, -penalty[opens])),
        stock=np.concatenate((np.full(len(order), -1), np.where(opens, stock, -1), stock[opens])),
        held=chains.inflow.ravel() + np.roll(most_stock, 1),
        most_stock=most_stock,
        useful=useful_supply(chains).ravel(),
        unmet=float(lost_sale_cost @ chains.demand.ravel() + penalty @ length),
    )


def rank_uses(uses: Uses, stock_price: Floats) -> Demand:
    gain = uses.gain + np.where(uses.stock < 0, 0.0, stock_price[uses.stock])
    kept = np.flatnonzero((gain > 0) & (uses.length > 0))
    kept = kept[np.lexsort((-gain[kept], uses.order[kept]))]
    order, length = uses.order[kept], uses.length[kept]
    totals = np.bincount(order, length, len(uses.held))
    before = np.cumsum(length) - length - (np.cumsum(totals) - totals + uses.held)[order]
    return Demand(order, gain[kept], length, before)


def filled(demand: Demand, supply: Floats) -> Floats:
    """The rolls that go to each use, given the supply by order."""
    return np.clip(supply[demand.order] - demand.before, 0.0, demand.length)
