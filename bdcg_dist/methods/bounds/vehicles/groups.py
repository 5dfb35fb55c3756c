"""The orders that can share vehicles, and the links that serve them, laid out for the sourcing search."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdcg_dist.methods.bounds.vehicles.demand import Uses
from bdcg_dist.methods.bounds.vehicles.sourcing import Sourcing
from bdcg_dist.model.arrays import Floats, Ints, owners, spans, starts
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network, route_of
from bdcg_dist.subproblems.loading import Loading, price_loads

_MOST_ORDERS, _MOST_ROLLS = 4, 64
"""Beyond these a vehicle can be filled almost to its limit, and its fullest load is not worth a search."""


class Groups(NamedTuple):
    """A group is one customer in a period or two. It is measured by weight or positions, whichever fills more."""

    problems: Sourcing
    """Without prices and demand."""
    order: Ints
    """The instance's number for each order of the problems."""
    size: Floats
    """By order of the problems: the least that one roll measures."""
    route: Ints
    """The routes that have a use or a commitment; then, again, those that can serve the next period's order."""
    route_order: Ints
    route_cell: Ints
    committed: Floats
    """By position in `route`."""
    committed_freight: float
    """For the fewest vehicles that hold the commitments."""


def build_groups(instance: Instance, network: Network, uses: Uses) -> Groups:
    """The uses are on top of the committed rolls."""
    owed, useful = instance.commitments, uses.useful
    owed_route = route_of(network, owed.run, owed.pair)
    real = owed_route >= 0
    committed = np.bincount(owed_route[real], owed.quantity[real], len(network.route_run)).astype(float)
    ordered = network.route_pair * instance.periods + instance.runs.period[network.route_run]
    can_cut = instance.rules.max_jumbos[network.route_run] > 0
    direct = np.flatnonzero(((useful[ordered] > 0) & can_cut) | (committed > 0))
    early = np.flatnonzero((uses.leads & (np.roll(useful, -1) > 0))[ordered] & can_cut)
    route, served = np.concatenate((direct, early)), np.concatenate((ordered[direct], ordered[early] + 1))
    committed = np.concatenate((committed[direct], np.zeros(len(early))))
    (order, of_route, order_start), (link, link_of_route, link_start) = _components(served, network.route_link[route])
    orders, group = np.diff(order_start), owners(order_start)[of_route]
    cell_start = starts(orders * np.diff(link_start))
    cell = cell_start[group] + (link_of_route - link_start[group]) * orders[group] + of_route - order_start[group]

    weight = np.full(len(order), np.inf)
    np.minimum.at(weight, of_route, network.route_weight[route])
    positions = instance.products.positions[instance.pairs.product[order // instance.periods]]
    rolls = useful[order] + np.bincount(of_route, committed, len(order))
    size, room = _measure(instance, order_start, np.column_stack((weight, positions)), rolls)

    real &= owed.quantity > 0
    at, cost = np.searchsorted(direct, owed_route[real]), network.link_cost[link]
    load = np.zeros(cost.shape)
    np.add.at(load, (link_of_route[at], owed.vehicle[real]), owed.quantity[real] * size[of_route[at]])
    link_room = room[owners(link_start)]
    vehicles = np.ceil(np.divide(load, link_room, out=np.zeros(cost.shape), where=link_room > 0) * (1 - 1e-12))
    spare = np.maximum(vehicles * link_room - load, 0.0).sum(axis=1)
    none = np.zeros(0)
    problems = Sourcing(order_start, link_start, cell_start, room, cost, spare, none, starts(orders[:0]), none, none)
    freight = float(vehicles[vehicles > 0] @ cost[vehicles > 0])
    return Groups(problems, order, size, route, of_route, cell, committed, freight)


def _components(order: Ints, link: Ints) -> list[tuple[Ints, Ints, Ints]]:
    """For the orders and the links of these routes: all by group, each route's among them, and each group's first."""
    (orders, of_order), (links, of_link) = (np.unique(side, return_inverse=True) for side in (order, link))
    nodes = len(orders) + len(links)
    edges = coo_array((np.ones(len(order), dtype=bool), (of_order, len(orders) + of_link)), shape=(nodes, nodes))
    count, group = connected_components(edges, directed=False)
    sides = []
    for members, of_route, own in ((orders, of_order, group[: len(orders)]), (links, of_link, group[len(orders) :])):
        ranked = np.argsort(own, kind="stable")
        sides.append((members[ranked], np.argsort(ranked)[of_route], starts(np.bincount(own, minlength=count))))
    return sides


def _measure(instance: Instance, start: Ints, sizes: Floats, rolls: Floats) -> tuple[Floats, Floats]:
    """Each order's size and each [group, vehicle]'s room, from [order, 2] weights and positions."""
    limits = np.column_stack(instance.vehicles) + 10 * SLACK
    group, orders = owners(start), np.diff(start)
    fleets = rolls[:, None] * sizes * (1 / limits).sum(axis=0)
    side = (np.bincount(group, fleets[:, 1] - fleets[:, 0], len(orders)) > 0).astype(np.int64)
    size, room = sizes[np.arange(len(group)), side[group]], np.ascontiguousarray(limits.T[side])
    for vehicle, limit in enumerate(limits):
        crowded = np.bincount(group, (limit / sizes).min(axis=1) > _MOST_ROLLS, len(orders)) > 0
        few = np.flatnonzero((orders == 1) | ((orders <= _MOST_ORDERS) & ~crowded))
        item, each = spans(start[few], orders[few]), np.ones(len(few))
        (weight, positions), (most_weight, most_positions) = sizes[item].T, np.outer(limit, each)
        loading = Loading(
            starts(orders[few]), weight, positions, size[item], most_weight, most_positions, np.inf * each
        )
        room[few, vehicle] = price_loads(loading, limit=rolls[item].astype(np.int64)).best * (1 + 1e-11)
    return size, room
