"""Which run can send which product to which customer, and at what freight, as sparse arrays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, find, join, starts
from bdcg_dist.model.instance import SLACK, Instance


class Network(NamedTuple):
    """A route is a (run, pair) whose roll fits the deckle and some vehicle; a link is a (run, customer) with routes.

    Routes are sorted by run, product and pair, links by run and customer. The paper's lane is a link and a vehicle
    type with a finite `link_cost`.
    """

    route_start: Ints
    """By run."""
    route_run: Ints
    route_pair: Ints
    route_link: Ints
    route_weight: Floats
    """g, the weight of the roll from this run."""
    link_start: Ints
    """By run."""
    link_run: Ints
    link_customer: Ints
    link_cost: Floats
    """[link, vehicle]; infinite where there is no such lane."""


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
    run, weight = run[made], weight[made]
    customers = max(len(instance.ids.customer), 1)
    key, link = np.unique(run * customers + instance.pairs.customer[pair], return_inverse=True)
    cost = lane_costs(instance, key // customers, key % customers)

    positions = instance.products.positions[instance.pairs.product[pair]]
    carried = np.zeros(len(run), dtype=bool)
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        fits = (weight <= max_weight + SLACK) & (positions <= max_positions + SLACK)
        carried |= fits & np.isfinite(cost[link, vehicle])
    used = np.bincount(link[carried], minlength=len(key)) > 0
    run, key = run[carried], key[used]
    return Network(
        route_start=starts(np.bincount(run, minlength=len(instance.ids.run))),
        route_run=run,
        route_pair=pair[carried],
        route_link=(np.cumsum(used) - 1)[link[carried]],
        route_weight=weight[carried],
        link_start=starts(np.bincount(key // customers, minlength=len(instance.ids.run))),
        link_run=key // customers,
        link_customer=key % customers,
        link_cost=cost[used],
    )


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
    customers = len(instance.ids.customer)
    cost = np.full((len(run), len(instance.ids.vehicle)), np.inf)
    by_mill, by_run = instance.freight, instance.run_freight
    for origin, listed, table in ((instance.runs.mill[run], by_mill.mill, by_mill), (run, by_run.run, by_run)):
        link, row = join(origin * customers + customer, listed * customers + table.customer)
        cost[link, table.vehicle[row]] = table.cost[row]
    return cost


def route_of(network: Network, run: Ints, pair: Ints) -> Ints:
    """The route of each run and pair, or -1."""
    size = int(max(network.route_pair.max(initial=0), pair.max(initial=0))) + 1
    return np.where(pair < 0, -1, find(network.route_run * size + network.route_pair, run * size + pair))
