"""The (run, product, customer, vehicle) combinations that patterns and loads are made of."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, find, starts
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network, route_of
from bdcg_dist.model.orders.book import useful_supply


class Shipments(NamedTuple):
    """Every combination whose roll fits the vehicle, and can lower a cost or is committed. Sorted by lane.

    A lane is a (run, customer, vehicle), and lanes are sorted in that order.
    """

    run: Ints
    lane: Ints
    product: Ints
    order: Ints
    weight: Floats
    alone: Ints
    """q^max: how many of the roll fill a vehicle."""
    rate: Floats
    """The roll's share of a full vehicle's cost. At these rates no load is worth more than its vehicle costs."""
    sibling: Ints
    """The first shipment of the same run and order. The others differ from it only in their vehicle."""
    run_start: Ints
    lane_start: Ints
    lane_key: Ints
    """[lane, 3]: run, customer and vehicle."""
    lane_cost: Floats
    owed: Ints
    """The shipment of each commitment."""
    owed_rolls: Ints


def build_shipments(instance: Instance, network: Network) -> Shipments:
    """For an undated instance, whose commitments can be met."""
    vehicles, owed = instance.vehicles, instance.commitments
    order = network.route_order
    product = instance.pairs.product[network.route_pair]
    by_weight = network.route_weight[:, None] / (vehicles.max_weight + SLACK)
    by_positions = instance.products.positions[product][:, None] / (vehicles.max_positions + SLACK)
    share = np.maximum(by_weight, by_positions)

    committed = np.zeros(share.shape, dtype=np.int64)
    binds = owed.quantity > 0
    committed[route_of(network, owed.run[binds], owed.pair[binds]), owed.vehicle[binds]] = owed.quantity[binds]
    wanted = (useful_supply(instance.orders)[order] > 0)[:, None] | (committed > 0)
    route, vehicle = np.nonzero(wanted & (share <= 1) & np.isfinite(network.link_cost[network.route_link]))
    key = network.route_link[route] * share.shape[1] + vehicle
    ranked = np.argsort(key, kind="stable")
    route, vehicle = route[ranked], vehicle[ranked]
    fresh = np.diff(key[ranked], prepend=-1) > 0
    lane, link = np.cumsum(fresh) - 1, network.route_link[route[fresh]]
    cost = network.link_cost[link, vehicle[fresh]]

    # Either limit gives valid rates. Each lane takes the one that its rolls reach sooner.
    by_weight, by_positions = by_weight[route, vehicle], by_positions[route, vehicle]
    heavy = np.bincount(lane, by_weight - by_positions) >= 0
    minimum = committed[route, vehicle]
    first_of_route = np.full(len(order), len(route))
    np.minimum.at(first_of_route, route, np.arange(len(route)))
    return Shipments(
        run=network.route_run[route],
        lane=lane,
        product=product[route],
        order=order[route],
        weight=network.route_weight[route],
        alone=np.floor(np.minimum(1 / share[route, vehicle], 2.0**53)).astype(np.int64),
        rate=cost[lane] * np.where(heavy[lane], by_weight, by_positions),
        sibling=first_of_route[route],
        run_start=starts(np.bincount(network.route_run[route], minlength=len(instance.ids.run))),
        lane_start=starts(np.bincount(lane)),
        lane_key=np.column_stack((network.link_run[link], network.link_customer[link], vehicle[fresh])),
        lane_cost=cost,
        owed=np.flatnonzero(minimum),
        owed_rolls=minimum[minimum > 0],
    )


def shipment_of(instance: Instance, shipments: Shipments, lane_key: Ints, product: Ints) -> Ints:
    """The shipment of each (run, customer, vehicle) and product, or -1."""
    strides = np.array([len(instance.ids.customer) * len(instance.ids.vehicle), len(instance.ids.vehicle), 1])
    lane = find(shipments.lane_key @ strides, lane_key @ strides)
    products = len(instance.ids.product)
    return find(shipments.lane * products + shipments.product, lane * products + product)


def shipment_keys(shipments: Shipments, chosen: Ints) -> dict[str, Ints]:
    run, customer, vehicle = shipments.lane_key[shipments.lane[chosen]].T
    return {"run": run, "product": shipments.product[chosen], "customer": customer, "vehicle": vehicle}


def best_of(group: Ints, value: Floats, groups: int) -> Ints:
    """The position of the highest value in each of the groups that occur, by rising group. It needs no sorting."""
    highest, position = np.full(groups, -np.inf), np.full(groups, -1)
    np.maximum.at(highest, group, value)
    best = np.flatnonzero(value == highest[group])
    np.maximum.at(position, group[best], best)
    return position[position >= 0]


def cheapest_of(group: Ints, cost: Floats) -> Ints:
    """The position of the lowest cost in each group, by rising group."""
    ranked = np.lexsort((cost, group))
    return ranked[np.diff(group[ranked], prepend=-1) != 0]
