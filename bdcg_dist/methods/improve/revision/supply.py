"""What some pairs' orders get and pay, if their runs carry given rolls. The other pairs need not be looked at."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model.arrays import Floats, Ints, find, spans, starts, take, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network
from bdcg_dist.model.orders.allotment import allot


class Served(NamedTuple):
    pairs: Ints
    cost: Floats
    """By pair, with that of early and late rolls; infinite if an overrun limit is passed."""
    routes: Ints
    rolls: Ints
    """By route of `routes`."""
    orders: Ints
    supply: Ints
    """By order of `orders`, as is `inflow`."""
    inflow: Floats


class Supply:
    """It holds the figures of `Served` for all pairs, routes and orders."""

    def __init__(self, instance: Instance, network: Network, carried: Ints) -> None:
        """`carried` is by route, as `routes.carried` gives it."""
        self._instance, self._network, orders = instance, network, instance.orders
        pairs = np.arange(len(orders.is_mts))
        self._by_pair = np.argsort(network.route_pair, kind="stable")
        self._start = starts(np.bincount(network.route_pair, minlength=len(pairs)))
        self.cost, self.rolls = np.zeros(len(pairs)), np.zeros_like(carried)
        self.supply, self.inflow = np.zeros(orders.size, dtype=np.int64), orders.inflow.copy()
        self.update(self.serve(pairs, carried))

    def serve(self, pairs: Ints, carried: Ints) -> Served:
        """The cheapest way to serve these pairs, which come in rising order."""
        instance, network, orders = self._instance, self._network, self._instance.orders
        routes, own = self._by_pair[spans(self._start[pairs], np.diff(self._start)[pairs])], orders.of(pairs)
        rolls: Ints | None
        rolls, inflow, timing = carried[routes], orders.inflow[own], np.zeros(len(pairs))
        if instance.is_dated:
            rolls, inflow, timing = self._allot(pairs, routes, rolls, own)
        if rolls is None:
            return Served(pairs, timing + np.inf, routes, carried[routes], own, self.supply[own], inflow)
        supply = total(np.searchsorted(own, network.route_order[routes]), rolls, len(own))
        cost = evaluate_chains(orders, pairs, supply + inflow - orders.inflow[own])[0] + timing
        cost[np.searchsorted(pairs, orders.pair[own[supply + inflow > orders.limit[own]]])] = np.inf
        return Served(pairs, cost, routes, rolls, own, supply, inflow)

    def update(self, served: Served) -> None:
        self.cost[served.pairs], self.rolls[served.routes] = served.cost, served.rolls
        self.supply[served.orders], self.inflow[served.orders] = served.supply, served.inflow

    def _allot(self, pairs: Ints, routes: Ints, carried: Ints, own: Ints) -> tuple[Ints | None, Floats, Floats]:
        """Rolls by route, or None if some have no order; inflow by order; and by pair, what timing costs."""
        instance, network, orders = self._instance, self._network, self._instance.orders
        given, sent = take(instance.arrivals, np.isin(instance.arrivals.pair, pairs)), routes[carried > 0]
        link = network.route_link[sent]
        pair = np.concatenate((network.route_pair[sent], given.pair))
        day = np.concatenate((network.link_day[link], instance.day(given.period, given.arrival_day)))
        split = allot(orders, pair, day, np.concatenate((carried[carried > 0], given.quantity)))
        timing = np.bincount(np.searchsorted(pairs, pair[split.arrival]), split.rolls * split.cost, len(pairs))
        loaded, received = take(split, split.arrival < len(sent)), take(split, split.arrival >= len(sent))
        inflow = total(np.searchsorted(own, received.order), received.rolls, len(own)).astype(float)
        inflow[np.searchsorted(own, orders.start[pairs])] += instance.pairs.initial_inventory[pairs]
        keys = network.route_link[routes] * orders.size + network.route_order[routes]
        at = find(keys, link[loaded.arrival] * orders.size + loaded.order)
        return None if (at < 0).any() else total(at, loaded.rolls, len(routes)), inflow, timing.astype(float)
