"""The cheapest way to meet demand from given deliveries, as the checker works it out.

A warehouse pays the same for a lost sale in every period and nothing for stock, so the sales that it loses are best
lost first. Its cost is then convex in one whole number, the rolls lost in all, which bisection finds. Penalties are
only ever read at whole rolls, which is the format's rule for lines that cross between them.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, spans, take
from bdcg_dist.model.instance import EVERY_PERIOD, Instance

TIE = 1e-9
"""The relative saving below which a sale is made and not given up."""


class Fulfillment(NamedTuple):
    """All [pair, period]."""

    lost: Ints
    inventory: Ints
    shortfall: Ints
    penalty: Floats


class _Lines(NamedTuple):
    order: Ints
    """A position in a raveled [pair, period] array."""
    slope: Floats
    offset: Floats


class _Stock(NamedTuple):
    """Some MTS pairs, as [pair, period]."""

    demanded: Ints
    """Demand so far."""
    balance: Ints
    """The inventory if every sale were made; negative where that cannot be."""
    safety_stock: Ints

    def inventory(self, lost: Ints) -> Ints:
        return self.balance + np.minimum(lost[:, None], self.demanded)

    def shortfall(self, lost: Ints) -> Ints:
        return np.maximum(self.safety_stock - self.inventory(lost), 0)


def fulfill(instance: Instance, shipped: Ints) -> Fulfillment:
    """Of the cheapest ways to use the rolls shipped and the instance's receipts, the one that loses fewest sales."""
    pairs = instance.pairs
    supply, mts = shipped + instance.received, instance.is_mts[pairs.customer]
    demanded = np.cumsum(pairs.demand[mts], axis=1)
    balance = pairs.initial_inventory[mts, None] + np.cumsum(supply[mts], axis=1) - demanded
    stock = _Stock(demanded, balance, pairs.safety_stock[mts])
    fewest = (-balance).max(axis=1, initial=0)
    lines = _lines(instance, mts, stock.shortfall(fewest) > 0)
    given_up = _rolls_to_lose(stock, lines, pairs.lost_sale_cost[mts], fewest)

    lost = np.maximum(pairs.demand - supply, 0)
    result = Fulfillment(lost, np.zeros_like(lost), np.zeros_like(lost), np.zeros(lost.shape))
    result.lost[mts] = np.diff(np.minimum(given_up[:, None], demanded), axis=1, prepend=0)
    result.inventory[mts] = stock.inventory(given_up)
    result.shortfall[mts] = stock.shortfall(given_up)
    result.penalty[mts] = _penalties(lines, result.shortfall[mts])
    return result


def _rolls_to_lose(stock: _Stock, lines: _Lines, lost_sale_cost: Floats, fewest: Ints) -> Ints:
    """By pair, the least number of lost sales from which one more saves no more than it costs."""
    periods = stock.demanded.shape[1]
    low = fewest.copy()
    high = np.minimum(low + stock.shortfall(low).max(axis=1, initial=0), stock.demanded.max(axis=1, initial=0))
    middle = low.copy()  # Most warehouses give up no sale, which a first probe at the low end settles.
    while (unsettled := low < high).any():
        pair = np.flatnonzero(unsettled)
        part, lines = take(stock, pair), take(lines, unsettled[lines.order // periods])
        order = (np.cumsum(unsettled) - 1)[lines.order // periods] * periods + lines.order % periods
        now, after = (_penalties(lines._replace(order=order), part.shortfall(middle[pair] + more)) for more in (0, 1))
        pays = (now - after).sum(axis=1) > lost_sale_cost[pair] * (1 + TIE)
        low[pair] = np.where(pays, middle[pair] + 1, low[pair])
        high[pair] = np.where(pays, high[pair], middle[pair])
        middle = (low + high) // 2
    return low


def _penalties(lines: _Lines, shortfall: Ints) -> Floats:
    penalty = np.zeros(shortfall.size)
    np.maximum.at(penalty, lines.order, lines.slope * shortfall.ravel()[lines.order] - lines.offset)
    return penalty.reshape(shortfall.shape)


def _lines(instance: Instance, mts: Flags, short: Flags) -> _Lines:
    """The penalty lines of the MTS orders that can fall short, with pairs numbered among the MTS ones."""
    table, periods = take(instance.penalties, mts[instance.penalties.pair]), instance.periods
    always = table.period == EVERY_PERIOD
    sizes = np.where(always, periods, 1)
    order = spans((np.cumsum(mts) - 1)[table.pair] * periods + np.where(always, 0, table.period), sizes)
    return take(_Lines(order, np.repeat(table.slope, sizes), np.repeat(table.offset, sizes)), short.ravel()[order])
