"""The list of orders, and which of them a roll may serve."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, spans, sums


class Choices(NamedTuple):
    """The orders that some arrivals may count toward, sorted by arrival and order."""

    arrival: Ints
    order: Ints
    cost: Floats
    """Of each roll, for being early or late."""


class Allotment(NamedTuple):
    """The orders that some arrivals do count toward, sorted by arrival and order."""

    arrival: Ints
    order: Ints
    rolls: Ints
    cost: Floats
    """Of each roll."""


class Orders(NamedTuple):
    """Sorted by pair and due day. Arrays are by order unless they say otherwise, and days count from 0.

    An MTS pair has one order for each period, tied into a chain by their stock. So has an MTO pair of an undated
    instance, without the tie; an order's number is then `pair * periods + period`. An MTO pair of a dated instance has
    one for each due day, and last its *surplus* order, of quantity 0, for the rolls that count toward no other.
    """

    start: Ints
    """By pair, as are the next five."""
    is_mts: Flags
    lost_sale_cost: Floats
    """That of `terms`. An MTO order's own costs are its tiers."""
    holding_cost: Floats
    early_cost: Floats
    late_cost: Floats

    pair: Ints
    period: Ints
    due_day: Ints
    opens: Ints
    """The first day on which it takes rolls; `closes` is the last. For a surplus order, the day after the horizon."""
    closes: Ints
    is_surplus: Flags
    quantity: Floats
    limit: Floats
    """The most rolls that may count toward it, inflow included; infinite without `overrun`."""

    tier_start: Ints
    """An order's tiers add up to its quantity, by rising cost of a lost roll. An MTS order has one at most."""
    tier_rolls: Floats
    tier_cost: Floats

    safety_stock: Floats
    segment_start: Ints
    """An order's segments cover shortfalls of closing stock from 0 to its safety stock, by rising penalty per roll."""
    segment_length: Floats
    segment_slope: Floats

    inflow: Floats
    """The rolls that need no planning: opening stock, receipts and fixed runs, in one good allotment."""
    firm_inflow: Floats
    """Those of them that can count nowhere else. A bound takes these, and lets the `loose` ones go where they like."""
    loose_rolls: Ints
    """By arrival of `loose`."""
    loose: Choices
    commitments: Allotment
    """Of the rows of that table, in a way that fits the limits beside `inflow`."""

    @property
    def size(self) -> int:
        return len(self.pair)

    @property
    def most(self) -> Floats:
        """The most rolls that a plan may deliver on top of `inflow`."""
        return np.maximum(self.limit - self.inflow, 0.0)

    @property
    def committed(self) -> Floats:
        return sums(self.commitments.order, self.commitments.rolls, self.size)

    @property
    def least_price(self) -> Floats:
        """No roll is worth less: one that is never sold is held in every period that is left."""
        return 0.0 - self.holding_cost[self.pair] * (self.start[self.pair + 1] - np.arange(self.size))

    def of(self, pairs: Ints) -> Ints:
        """These pairs' orders, end to end. For a `Part`, `whole.orders.of(part.pairs)` numbers its orders."""
        return spans(self.start[pairs], np.diff(self.start)[pairs])

    def choices(self, pair: Ints, day: Ints) -> Choices:
        """For rolls of each pair that arrive on a day of the horizon.

        Without an overrun limit, a roll needs the surplus order only if no other takes it at no cost.
        """
        days = max(int(self.closes.max(initial=0)), int(day.max(initial=0))) + 1
        first = np.searchsorted(self.pair * days + self.closes, pair * days + day, side="left")
        sizes = np.searchsorted(self.pair * days + self.opens, pair * days + day, side="right") - first
        arrival, order = np.repeat(np.arange(len(pair)), sizes), spans(first, sizes)
        late = day[arrival] - self.due_day[order]
        cost = np.where(late > 0, self.late_cost[pair[arrival]], self.early_cost[pair[arrival]]) * np.abs(late)
        last = self.start[pair + 1] - 1
        has_free_place = np.zeros(len(pair), dtype=bool)
        has_free_place[arrival[(cost == 0) & np.isinf(self.limit[order])]] = True
        spare = np.flatnonzero(self.is_surplus[last] & (self.limit[last] > 0) & ~has_free_place)
        at = np.cumsum(sizes)[spare]
        return Choices(np.insert(arrival, at, spare), np.insert(order, at, last[spare]), np.insert(cost, at, 0.0))


def useful_supply(orders: Orders) -> Floats:
    """By order: a supply beyond which no further roll lowers any cost, wherever the loose receipts go."""
    useful = orders.quantity - orders.firm_inflow
    if orders.is_mts.any():
        chain = orders.of(np.flatnonzero(orders.is_mts)).reshape(int(orders.is_mts.sum()), -1)
        net = np.cumsum(useful[chain], axis=1)
        need = np.maximum.accumulate((net + orders.safety_stock[chain])[:, ::-1], axis=1)[:, ::-1]
        # Earlier sales that the inflow could not cover are lost whatever arrives now.
        need[:, 1:] -= np.maximum.accumulate(np.maximum(net, 0.0), axis=1)[:, :-1]
        useful[chain] = need
    return np.maximum(useful, 0.0)
