"""The cheapest way for warehouses to meet demand from given deliveries, as the checker works it out.

Without a holding cost, it costs nothing to lose sales as early as can be. The cost is then convex in one whole number,
the rolls lost in all, which bisection finds; afterwards each loss is put off for as long as that adds no penalty.
Penalties are only ever read at whole rolls, which is the format's rule for lines that cross between them.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, spans, starts, take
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

    def shortfall(self, lost: Ints) -> Ints:
        """If each pair's first `lost` sales are lost."""
        return np.maximum(self.safety_stock - self.balance - np.minimum(lost[:, None], self.demanded), 0)


def fulfill(instance: Instance, shipped: Ints) -> Fulfillment:
    """Of the cheapest ways to use the rolls that arrive in each period and the receipts, the one that sells soonest.

    An MTO pair's `lost` is here by period alone; `service.py` knows of windows.
    """
    pairs, supply = instance.pairs, shipped + instance.received
    mts, lost = instance.is_mts[pairs.customer], np.maximum(pairs.demand - supply, 0)
    supply[:, :1] += pairs.initial_inventory[:, None]
    demanded = np.cumsum(pairs.demand[mts], axis=1)
    stock = _Stock(demanded, np.cumsum(supply[mts], axis=1) - demanded, pairs.safety_stock[mts])
    lost_so_far = np.maximum.accumulate(np.maximum(-stock.balance, 0), axis=1)
    lines = _lines(instance, mts, stock.balance + lost_so_far < stock.safety_stock)
    is_penalised = _penalties(lines, stock.safety_stock - stock.balance - lost_so_far).any(axis=1)

    if (free := is_penalised & (pairs.holding_cost[mts] == 0)).any():
        part, own = take(stock, free), _of_pairs(lines, free, instance.periods)
        given_up = _rolls_to_lose(part, own, pairs.lost_sale_cost[mts][free], lost_so_far[free, -1])
        lost_so_far[free] = _as_late_as_is_free(part, own, given_up, lost_so_far[free])
    if (paying := is_penalised & ~free).any():
        pair, own = np.flatnonzero(mts)[paying], _of_pairs(lines, paying, instance.periods)
        lost_so_far[paying] = _stock_under_holding(instance, pair, supply[pair], own) - stock.balance[paying]

    result = Fulfillment(lost, np.zeros_like(lost), np.zeros_like(lost), np.zeros(lost.shape))
    result.lost[mts] = np.diff(lost_so_far, axis=1, prepend=0)
    result.inventory[mts] = stock.balance + lost_so_far
    result.shortfall[mts] = np.maximum(stock.safety_stock - result.inventory[mts], 0)
    result.penalty[mts] = _penalties(lines, result.shortfall[mts])
    return result


def _stock_under_holding(instance: Instance, pair: Ints, supply: Ints, lines: _Lines) -> Ints:
    # Imported here, because numba takes a second to load and most instances never need it to be checked.
    from bdcg_dist.model.checker.holding import closing_stock

    pairs, lines = instance.pairs, take(lines, np.argsort(lines.order, kind="stable"))
    costs = np.column_stack((pairs.lost_sale_cost[pair], pairs.holding_cost[pair])).astype(float)
    start = starts(np.bincount(lines.order, minlength=supply.size))
    supply, demand, target = (
        np.ascontiguousarray(amount) for amount in (supply, pairs.demand[pair], pairs.safety_stock[pair])
    )
    return closing_stock(supply, demand, target, costs, start, np.column_stack((lines.slope, lines.offset)), TIE)


def _as_late_as_is_free(stock: _Stock, lines: _Lines, given_up: Ints, unavoidable: Ints) -> Ints:
    """The fewest sales lost up to each period with which no penalty is above that of losing the first `given_up`."""
    earliest, priced = np.minimum(given_up[:, None], stock.demanded), take(lines, lines.slope > 0)
    free = stock.safety_stock.astype(float).ravel()
    np.minimum.at(free, priced.order, np.floor(priced.offset / priced.slope * (1 + TIE)))
    without_penalty = stock.safety_stock - free.reshape(earliest.shape).astype(np.int64) - stock.balance
    needed = np.maximum.accumulate(np.clip(without_penalty, unavoidable, earliest), axis=1)
    # A period can lose no more than its demand, so a later need may have to begin sooner.
    return stock.demanded + np.maximum.accumulate((needed - stock.demanded)[:, ::-1], axis=1)[:, ::-1]


def _of_pairs(lines: _Lines, chosen: Flags, periods: int) -> _Lines:
    """With the chosen pairs numbered from 0."""
    lines = take(lines, chosen[lines.order // periods])
    return lines._replace(order=(np.cumsum(chosen) - 1)[lines.order // periods] * periods + lines.order % periods)


def _rolls_to_lose(stock: _Stock, lines: _Lines, lost_sale_cost: Floats, fewest: Ints) -> Ints:
    """By pair, the least number of lost sales from which one more saves no more than it costs."""
    periods = stock.demanded.shape[1]
    low = fewest.copy()
    high = np.minimum(low + stock.shortfall(low).max(axis=1, initial=0), stock.demanded.max(axis=1, initial=0))
    middle = low.copy()  # Most warehouses give up no sale, which a first probe at the low end settles.
    while (unsettled := low < high).any():
        pair = np.flatnonzero(unsettled)
        part, own = take(stock, pair), _of_pairs(lines, unsettled, periods)
        now, after = (_penalties(own, part.shortfall(middle[pair] + more)) for more in (0, 1))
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
