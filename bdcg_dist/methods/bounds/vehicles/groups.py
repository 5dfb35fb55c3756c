"""The orders that can share vehicles, and the links that serve them, laid out for the sourcing search."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdcg_dist.methods.bounds.vehicles.sourcing import Sourcing
from bdcg_dist.methods.shards.market import Market
from bdcg_dist.methods.stock.by_period import Uses
from bdcg_dist.model.arrays import Floats, Ints, owners, spans, starts, sums
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.tables import SLACK
from bdcg_dist.subproblems.loading import Loading, price_loads

_MOST_PRODUCTS, _MOST_ROLLS = 4, 64
"""Beyond these a vehicle can be filled almost to its limit, and its fullest load is not worth a search."""


class Groups(NamedTuple):
    """A group is the orders of one customer that links tie together. It is measured by weight or by positions.

    A *feed* lets a link serve an order. A loose receipt is a link that has room but no vehicles.
    """

    problems: Sourcing
    """Without prices and demand."""
    order: Ints
    """The market's number for each order of the problems."""
    size: Floats
    """By order of the problems: the least that one roll measures."""
    feed_arc: Ints
    """The feeds are the arcs to orders; again those that can serve the next period's order; and then the receipts."""
    receipt_cost: Floats
    feed_order: Ints
    feed_cell: Ints
    committed_freight: Floats
    """By customer, for the fewest vehicles that hold its commitments."""


def build_groups(market: Market, uses: Uses) -> Groups:
    """The uses are on top of the committed rolls."""
    instance, network, arcs, orders = market.instance, market.network, market.arcs, market.orders
    loose = orders.loose
    direct = np.flatnonzero((arcs.row < orders.size) & (instance.rules.possible_jumbos[arcs.run] > 0))
    early = direct[(uses.leads & (np.roll(uses.useful, -1) > 0))[arcs.row[direct]]]
    owed = np.flatnonzero((arcs.row >= orders.size) & (arcs.row < market.filler_row))
    row = arcs.row[owed] - orders.size
    quantity, vehicle = market.committed[row], market.committed_vehicle[row]
    # A commitment is no feed, but it puts its link into its order's group.
    arc, links = np.concatenate((direct, early)), len(network.link_run)
    served = np.concatenate((arcs.row[direct], arcs.row[early] + 1, loose.order, network.route_order[arcs.route[owed]]))
    serving = np.concatenate(
        (network.route_link[arcs.route[arc]], links + loose.arrival, network.route_link[arcs.route[owed]])
    )
    (order, of_order, order_start), (link, of_link, link_start) = _components(served, serving)
    count, group, feeds = np.diff(order_start), owners(order_start)[of_order], len(served) - len(owed)
    cell_start = starts(count * np.diff(link_start))
    cell = cell_start[group] + (of_link - link_start[group]) * count[group] + of_order - order_start[group]

    rolls = uses.useful[order] + np.bincount(of_order[feeds:], quantity, len(order))
    size, room = _measure(market, order, order_start, rolls)
    cost = np.pad(network.link_cost, ((0, len(orders.loose_rolls)), (0, 0)), constant_values=np.inf)[link]
    load, link_room = np.zeros(cost.shape), room[owners(link_start)]
    np.add.at(load, (of_link[feeds:], vehicle), quantity * size[of_order[feeds:]])
    vehicles = np.ceil(np.divide(load, link_room, out=np.zeros(cost.shape), where=link_room > 0) * (1 - 1e-12))
    spare, received = np.maximum(vehicles * link_room - load, 0.0).sum(axis=1), slice(len(arc), feeds)
    spare[of_link[received]] = orders.loose_rolls[loose.arrival] * size[of_order[received]]

    none, (paying, paid) = np.zeros(0), np.nonzero(vehicles)
    freight = sums(
        network.link_customer[link[paying]], vehicles[paying, paid] * cost[paying, paid], len(instance.is_mts)
    )
    problems = Sourcing(order_start, link_start, cell_start, room, cost, spare, none, starts(count[:0]), none, none)
    return Groups(problems, order, size, arc, loose.cost, of_order[:feeds], cell[:feeds], freight)


def _components(order: Ints, link: Ints) -> list[tuple[Ints, Ints, Ints]]:
    """For the orders and the links of these feeds: all by group, each feed's among them, and each group's first."""
    (orders, of_order), (links, of_link) = (np.unique(side, return_inverse=True) for side in (order, link))
    nodes = len(orders) + len(links)
    edges = coo_array((np.ones(len(order), dtype=bool), (of_order, len(orders) + of_link)), shape=(nodes, nodes))
    count, group = connected_components(edges, directed=False)
    sides = []
    for members, of_feed, own in ((orders, of_order, group[: len(orders)]), (links, of_link, group[len(orders) :])):
        ranked = np.argsort(own, kind="stable")
        sides.append((members[ranked], np.argsort(ranked)[of_feed], starts(np.bincount(own, minlength=count))))
    return sides


def _measure(market: Market, order: Ints, order_start: Ints, rolls: Floats) -> tuple[Floats, Floats]:
    """Each order's size and each [group, vehicle]'s room. A group's orders of one product count as one item."""
    instance, network, pairs = market.instance, market.network, len(market.orders.is_mts)
    key, item = np.unique(owners(order_start) * pairs + market.orders.pair[order], return_inverse=True)
    weight = instance.products.weight[instance.pairs.product].astype(float)
    np.minimum.at(weight, network.route_pair, network.route_weight)
    sizes = np.column_stack((weight, instance.products.positions[instance.pairs.product]))[key % pairs]
    start = starts(np.bincount(key // pairs, minlength=len(order_start) - 1))
    size, room = _rooms(instance, start, sizes, sums(item, rolls, len(key)))
    return size[item], room


def _rooms(instance: Instance, start: Ints, sizes: Floats, rolls: Floats) -> tuple[Floats, Floats]:
    """From each item's [weight, positions]. A group is measured by the one of which it fills more vehicles."""
    limits = np.column_stack(instance.vehicles) + 10 * SLACK
    group, items = owners(start), np.diff(start)
    fleets = rolls[:, None] * sizes * (1 / limits).sum(axis=0)
    side = (np.bincount(group, fleets[:, 1] - fleets[:, 0], len(items)) > 0).astype(np.int64)
    size, room = sizes[np.arange(len(group)), side[group]], np.ascontiguousarray(limits.T[side])
    for vehicle, limit in enumerate(limits):
        crowded = np.bincount(group, (limit / sizes).min(axis=1) > _MOST_ROLLS, len(items)) > 0
        few = np.flatnonzero((items == 1) | ((items <= _MOST_PRODUCTS) & ~crowded))
        item, each = spans(start[few], items[few]), np.ones(len(few))
        (weight, positions), (most_weight, most_positions) = sizes[item].T, np.outer(limit, each)
        loading = Loading(starts(items[few]), weight, positions, size[item], most_weight, most_positions, np.inf * each)
        room[few, vehicle] = price_loads(loading, limit=rolls[item].astype(np.int64)).best * (1 + 1e-11)
    return size, room
