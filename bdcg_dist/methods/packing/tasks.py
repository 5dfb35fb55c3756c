"""Shipments as packing problems, one per winding and one per link, and their quick packing into patterns and loads."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.bins import ANY_KIND, Bin, Packing, pack_greedily
from bdcg_dist.model.arrays import Ints, find, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, find_links
from bdcg_dist.model.plan import CUT_KEY, LOAD_KEY, Bundles, bundles_from, tidy


class Task(NamedTuple):
    """The packing of one winding's jumbos, or of one link's vehicles, where a bin's kind is its vehicle type."""

    number: int
    """Of the winding or the link."""
    key: tuple[int, ...]
    """The run, or the run and the customer."""
    product: Ints
    """By item."""
    packing: Packing


def load_routes(instance: Instance, network: Network, route: Ints, rolls: Ints) -> Bundles:
    """Tidy loads, each on its route's link. Committed rolls among them go by their commitment's vehicle."""
    return as_loads((task, pack_greedily(task.packing)) for task in link_tasks(instance, network, route, rolls))


def run_tasks(instance: Instance, run: Ints, product: Ints, rolls: Ints) -> Iterator[Task]:
    """One for each winding with rolls. A jumbo costs 1 here."""
    rules, products = instance.rules, len(instance.ids.product)
    key, rolls = _summed(rules.winding_of(run, product) * products + product, rolls)
    rooms = rules.room.astype(float)
    for winding, rows in _groups(key // products):
        made, maker = key[rows] % products, int(rules.windings.run[winding])
        size = np.column_stack((instance.products.width[made], np.ones(len(made)))).astype(float)
        room = rooms[maker : maker + 1]
        packing = Packing(size, rolls[rows], np.full(len(made), ANY_KIND), room, np.ones(1), is_jumbo=True)
        yield Task(winding, (maker,), made, packing)


def link_tasks(instance: Instance, network: Network, route: Ints, rolls: Ints) -> Iterator[Task]:
    """One for each link with rolls. Its routes to one pair carry the same rolls, so they are one item."""
    route, rolls, products = route[rolls > 0], rolls[rolls > 0], len(instance.ids.product)
    if (route < 0).any():
        raise ValueError("A shipment has no route.")
    keys = network.route_link[route] * products + instance.pairs.product[network.route_pair[route]]
    key, first, position = np.unique(keys, return_index=True, return_inverse=True)
    route, free, owed = route[first], total(position, rolls, len(key)), instance.commitments
    owed_link = find_links(network, owed.run, instance.pairs.customer[owed.pair], owed.vehicle)
    item = find(key, owed_link * products + instance.pairs.product[owed.pair])
    room = np.column_stack(instance.vehicles).astype(float)
    need = np.zeros((len(route), len(room) + 1), dtype=np.int64)
    np.maximum.at(need, (item[item >= 0], owed.vehicle[item >= 0]), owed.quantity[item >= 0])
    for vehicle in range(len(room)):
        need[:, vehicle] = np.minimum(need[:, vehicle], free)
        free = free - need[:, vehicle]
    need[:, -1] = free

    row, only = np.nonzero(need)
    route, rolls, only = route[row], need[row, only], np.where(only < len(room), only, ANY_KIND)
    product = instance.pairs.product[network.route_pair[route]]
    size = np.column_stack((network.route_weight[route], instance.products.positions[product]))
    for link, rows in _groups(network.route_link[route]):
        packing = Packing(size[rows], rolls[rows], only[rows], room, network.link_cost[link], is_jumbo=False)
        yield Task(link, (int(network.link_run[link]), int(network.link_customer[link])), product[rows], packing)


def as_cuts(packed: Iterable[tuple[Task, list[Bin]]]) -> Bundles:
    rows = ((task.key, held.copies, _by_product(task, held)) for task, bins in packed for held in bins)
    return tidy(bundles_from(rows, CUT_KEY))


def as_loads(packed: Iterable[tuple[Task, list[Bin]]]) -> Bundles:
    rows = (((*task.key, held.kind), held.copies, _by_product(task, held)) for task, bins in packed for held in bins)
    return tidy(bundles_from(rows, LOAD_KEY))


def _by_product(task: Task, held: Bin) -> dict[int, int]:
    content: dict[int, int] = {}
    for item, rolls in held.rolls.items():
        product = int(task.product[item])
        content[product] = content.get(product, 0) + rolls
    return content


def _summed(key: Ints, rolls: Ints) -> tuple[Ints, Ints]:
    """The keys that have rolls, in rising order, and their rolls."""
    keys, position = np.unique(key[rolls > 0], return_inverse=True)
    return keys, total(position, rolls[rolls > 0], len(keys))


def _groups(key: Ints) -> Iterator[tuple[int, Ints]]:
    order = np.argsort(key, kind="stable")
    keys, first = np.unique(key[order], return_index=True)
    return zip(keys.tolist(), np.split(order, first[1:]), strict=False)
