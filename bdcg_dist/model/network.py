"""Which run can send which product to which order, on which day and at what cost, as sparse arrays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, find, join, spans, starts
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.lanes import lanes


class Network(NamedTuple):
    """A link is a (run, customer, arrival day). A route is a (link, order) whose roll fits the deckle and a vehicle.

    Links are sorted by run, customer and day; routes by run, product, pair, link and order. A link has at least one
    route. The paper's lane is a link and a vehicle type with a finite `link_cost`. In an undated instance, a run has
    at most one link to a customer and one route to a pair.
    """

    route_start: Ints
    """By run."""
    route_run: Ints
    route_pair: Ints
    route_link: Ints
    route_weight: Floats
    """g, the weight of the roll from this run."""
    route_order: Ints
    route_cost: Floats
    """Of each roll, for being early or late."""
    route_winding: Ints
    link_start: Ints
    """By run."""
    link_run: Ints
    link_customer: Ints
    link_cost: Floats
    """[link, vehicle]; infinite where there is no such lane, or the vehicle arrives on another day."""
    link_day: Ints
    """From 0. For a warehouse, the last day of the period in which the rolls arrive."""


ROUTES_AT_ONCE = 500_000
"""In one slice of a network, which then takes about 60 MB to build."""


def build_network(instance: Instance) -> Network:
    return _network(instance, *cuttable(instance))


def network_slices(instance: Instance) -> Iterator[Network]:
    """The network, some runs at a time, for those who only sum over it. Runs and pairs keep their numbers."""
    run, product, weight = cuttable(instance)
    routes = np.bincount(instance.pairs.product, minlength=len(instance.ids.product))[product]
    part = (np.cumsum(np.bincount(run, routes, len(instance.ids.run))) // ROUTES_AT_ONCE)[run]
    cuts = np.flatnonzero(np.diff(part)) + 1
    for columns in zip(*(np.split(column, cuts) for column in (run, product, weight)), strict=True):
        yield _network(instance, *columns)


def _network(instance: Instance, run: Ints, product: Ints, weight: Floats) -> Network:
    made, pair = join(product, instance.pairs.product)
    customers = max(len(instance.ids.customer), 1)
    key, link = np.unique(run[made] * customers + instance.pairs.customer[pair], return_inverse=True)
    cost, days = lanes(instance, key // customers, key % customers)
    if instance.is_dated:
        origin, day, cost = _split_by_day(instance, instance.is_mts[key % customers], cost, days)
        row, link = join(link, origin)
        key, made, pair = key[origin], made[row], pair[row]
    else:
        day = instance.period_start[instance.runs.period[key // customers] + 1] - 1

    positions, route_weight = instance.products.positions[instance.pairs.product[pair]], weight[made]
    carried = np.zeros(len(made), dtype=bool)
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        fits = (route_weight <= max_weight + SLACK) & (positions <= max_positions + SLACK)
        carried |= fits & np.isfinite(cost[link, vehicle])
    made, pair, link = made[carried], pair[carried], link[carried]
    if instance.is_dated:
        row, order, route_cost = instance.orders.choices(pair, day[link])
        made, pair, link = made[row], pair[row], link[row]
    else:
        order, route_cost = pair * instance.periods + instance.runs.period[run][made], np.zeros(len(made))

    used, route_run = np.bincount(link, minlength=len(key)) > 0, run[made]
    key, rules = key[used], instance.rules
    return Network(
        route_start=starts(np.bincount(route_run, minlength=len(instance.ids.run))),
        route_run=route_run,
        route_pair=pair,
        route_link=(np.cumsum(used) - 1)[link],
        route_weight=weight[made],
        route_order=order,
        route_cost=route_cost,
        route_winding=rules.winding_of(run, product)[made] if rules.has_windings else route_run,
        link_start=starts(np.bincount(key // customers, minlength=len(instance.ids.run))),
        link_run=key // customers,
        link_customer=key % customers,
        link_cost=cost[used],
        link_day=day[used],
    )


def _split_by_day(instance: Instance, is_mts: Flags, cost: Floats, day: Ints) -> tuple[Ints, Ints, Floats]:
    """One link for each row of [row, vehicle] arrays and each day on which it delivers: its row, day and costs."""
    row, vehicle = np.nonzero(np.isfinite(cost))
    day, days = day[row, vehicle], int(instance.period_start[-1])
    day = np.where(is_mts[row], instance.period_start[instance.period_of(day) + 1] - 1, day)
    key, link = np.unique(row * days + day, return_inverse=True)
    link_cost = np.full((len(key), cost.shape[1]), np.inf)
    link_cost[link, vehicle] = cost[row, vehicle]
    return key // days, key % days, link_cost


def cuttable(instance: Instance) -> tuple[Ints, Ints, Floats]:
    """Every (run, product) that the run may make and that fits its deckle, sorted, with the roll's weight."""
    extra, products = instance.run_products, max(len(instance.ids.product), 1)
    run, product = join(instance.runs.grade, instance.products.grade)
    keys = np.concatenate((extra.run * products + extra.product, run * products + product))
    key, first = np.unique(keys, return_index=True)
    weight = np.concatenate((extra.weight, instance.products.weight[product]))[first]
    run, product = key // products, key % products
    fits = instance.rules.whole_rolls_per_jumbo(run, instance.products.width[product]) > 0
    return run[fits], product[fits], weight[fits]


def lane_costs(instance: Instance, run: Ints, customer: Ints) -> Floats:
    """The cost of each vehicle type from each run to its customer; infinite where there is no lane."""
    return lanes(instance, run, customer)[0]


def find_links(network: Network, run: Ints, customer: Ints, vehicle: Ints) -> Ints:
    """The link of each lane, or -1."""
    size = int(max(network.link_customer.max(initial=0), customer.max(initial=0))) + 1
    keys, wanted = network.link_run * size + network.link_customer, run * size + customer
    first = np.searchsorted(keys, wanted)
    sizes = np.searchsorted(keys, wanted, side="right") - first
    lane, link = np.repeat(np.arange(len(run)), sizes), spans(first, sizes)
    is_open, found = np.isfinite(network.link_cost[link, vehicle[lane]]), np.full(len(run), -1, dtype=np.int64)
    found[lane[is_open]] = link[is_open]
    return found


def find_routes(network: Network, link: Ints, order: Ints) -> Ints:
    """The route of each link and order, or -1."""
    size = int(max(network.route_order.max(initial=0), order.max(initial=0))) + 1
    return find(network.route_link * size + network.route_order, link * size + order)


def routes_of_pair(network: Network, link: Ints, pair: Ints) -> tuple[Ints, Ints]:
    """Every route on which each link serves its pair: the position in the arguments, and the route."""
    size = int(max(network.route_pair.max(initial=0), pair.max(initial=0))) + 1
    return join(link * size + pair, network.route_link * size + network.route_pair)


def route_of(network: Network, run: Ints, pair: Ints) -> Ints:
    """The route of each run and pair, or -1. In a dated instance, the first of them."""
    size = int(max(network.route_pair.max(initial=0), pair.max(initial=0))) + 1
    return np.where(pair < 0, -1, find(network.route_run * size + network.route_pair, run * size + pair))
