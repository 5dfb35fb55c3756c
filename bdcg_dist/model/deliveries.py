"""What a plan delivers, by order and by route, for the methods."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, take, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.lanes import arrival_days
from bdcg_dist.model.network import Network, find_links, find_routes
from bdcg_dist.model.orders.allotment import allot
from bdcg_dist.model.orders.book import Allotment
from bdcg_dist.model.plan import Bundles, Plan


class Deliveries(NamedTuple):
    """The cheapest way to count a plan's rolls, and the instance's receipts beside them, toward orders."""

    loaded: Allotment
    """An arrival is an entry of the plan's loads, with the rolls of all vehicles of that load."""
    received: Allotment
    """An arrival is a row of `instance.arrivals`."""
    supply: Ints
    """By order: the plan's own rolls."""
    inflow: Floats
    """By order: what `Orders.inflow` is beside this plan. To go on from the plan, use `orders._replace(inflow=...)`."""


class Shipped(NamedTuple):
    """Rolls of a load's entry or of a commitment, split over its routes."""

    row: Ints
    route: Ints
    """-1 for rolls that have none: their lane is closed, or they break an overrun limit."""
    vehicle: Ints
    rolls: Ints


def deliveries(instance: Instance, plan: Plan) -> Deliveries:
    """Every product must have terms with its customer. Rolls that arrive after the horizon count for nothing."""
    orders, given, (pair, day, rolls) = instance.orders, instance.arrivals, load_arrivals(instance, plan.loads)
    count = len(pair)
    pair, rolls = np.concatenate((pair, given.pair)), np.concatenate((rolls, given.quantity))
    day = np.concatenate((day, instance.day(given.period, given.arrival_day)))
    if instance.is_dated:
        last = instance.period_start[-1] - 1
        both = allot(orders, pair, np.minimum(day, last), rolls * (day <= last))
    else:
        both = Allotment(np.arange(len(pair)), orders.start[pair] + instance.period_of(day), rolls, np.zeros(len(pair)))
    loaded, received = take(both, both.arrival < count), take(both, both.arrival >= count)
    inflow = total(received.order, received.rolls, orders.size).astype(float)
    inflow[orders.start[:-1]] += instance.pairs.initial_inventory
    received = received._replace(arrival=received.arrival - count)
    return Deliveries(loaded, received, total(loaded.order, loaded.rolls, orders.size), inflow)


def supply_by_order(instance: Instance, plan: Plan) -> Ints:
    return deliveries(instance, plan).supply


def shipped_by_route(instance: Instance, network: Network, plan: Plan, loaded: Allotment | None = None) -> Shipped:
    """`row` is the entry of the plan's loads. `loaded` is that of `deliveries`, if the caller has it already."""
    loaded = deliveries(instance, plan).loaded if loaded is None else loaded
    run, customer, vehicle = plan.loads.key[plan.loads.owner[loaded.arrival]].T
    route = find_routes(network, find_links(network, run, customer, vehicle), loaded.order)
    return Shipped(loaded.arrival, route, vehicle, loaded.rolls)


def rolls_by_route(instance: Instance, network: Network, plan: Plan) -> Ints:
    """For a plan that keeps the rules."""
    shipped = shipped_by_route(instance, network, plan)
    return total(shipped.route, shipped.rolls, len(network.route_run))


def committed_by_route(instance: Instance, network: Network) -> Shipped:
    """One way to route the commitments that fits the limits beside `Orders.inflow`; `row` is that of the table.

    A commitment is met by any routes of its link and pair, so a bound must use `network.routes_of_pair` instead.
    """
    owed, split = instance.commitments, instance.orders.commitments
    link = find_links(network, owed.run, instance.pairs.customer[owed.pair], owed.vehicle)[split.arrival]
    return Shipped(split.arrival, find_routes(network, link, split.order), owed.vehicle[split.arrival], split.rolls)


def load_arrivals(instance: Instance, loads: Bundles) -> tuple[Ints, Ints, Ints]:
    """The pair, day and rolls of each entry."""
    owner = loads.owner
    pair = instance.pair_of(loads.product, loads.key[owner, 1])
    return pair, arrival_days(instance, *loads.key.T)[owner], loads.rolls * loads.count[owner]
