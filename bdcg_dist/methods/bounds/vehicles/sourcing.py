"""Sourcing: one customer in one period buys rolls at the mills' gates and pays for whole vehicles.

A best-first search on the number of each link's vehicles. Whenever it is stopped, its best open node is a bound.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import called_kernel, inner_kernel, leaf_kernel
from bdcg_dist.methods.bounds.vehicles.transport import DONE, LIMIT, Flow, Group, make_flow, most_surplus
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.subproblems.knapsacks import position_of_largest

_MOST_CELLS = 2**21
_FAIR_SHARES = 10.0
"""Most groups end early, so one may take this many times its share of the work that is left."""
_SPENT, _BOUND, _LINK = range(3)


class Sourcing(NamedTuple):
    """Groups of orders, each with the links that can serve it. Amounts are sizes, and money is per size."""

    order_start: Ints
    """By group; likewise `link_start` and `cell_start`."""
    link_start: Ints
    cell_start: Ints
    room: Floats
    """[group, vehicle]: the most size that a vehicle carries."""
    vehicle_cost: Floats
    """[link, vehicle]; may be infinite."""
    spare: Floats
    """By link: room in vehicles that go anyway."""
    price: Floats
    """By cell, which is a link and an order of one group, link after link; infinite where there is no route."""
    piece_start: Ints
    """By order: its pieces of demand, by falling gain."""
    gain: Floats
    length: Floats


class _Tree(NamedTuple):
    """Scratch arrays for one group. A node has paid for some vehicles, and closed each link's best types to more."""

    paid: Floats
    """[node, link]: room."""
    vehicle: Ints
    """[node, link]: the open type with the least rate, or -1."""
    figures: Floats
    """[node, 3]: what its vehicles cost, its bound on the surplus, and the link to branch on or -1."""
    heap: Ints
    """The open nodes."""
    room: Floats
    """[link, vehicle]: no more than the link would ever carry."""
    rates: Floats
    """[link, vehicle]: cost per room."""
    rate: Floats
    """By link, at the node being solved."""


def bound_sourcing(problems: Sourcing, branchings: int, work: float = np.inf) -> tuple[Floats, Floats, float]:
    """A bound on each group's gains less prices and vehicles, which is exact if `branchings` and `work` suffice; by
    cell, what is bought at that bound; and the operations that all groups took.
    """
    starts = (problems.link_start, problems.order_start, problems.cell_start)
    links, orders, cells = (int(np.diff(start).max(initial=1)) for start in starts)
    nodes = min(branchings, _MOST_CELLS // links) + 1
    room, rates = np.empty((2, links, problems.room.shape[1]))
    paid, vehicle = np.empty((nodes, links)), np.empty((nodes, links), dtype=np.int64)
    tree = _Tree(paid, vehicle, np.empty((nodes, 3)), np.empty(nodes, dtype=np.int64), room, rates, np.empty(links))
    surplus, bought = np.empty(len(problems.room)), np.empty(len(problems.price))
    flow = make_flow(links, orders, cells)
    _bound_all(problems, tree, flow, float(work), surplus, bought)
    return surplus, bought, float(flow.work[DONE])


@leaf_kernel
def _bound_all(problems: Sourcing, tree: _Tree, flow: Flow, work: float, surplus: Floats, bought: Floats) -> None:
    for number in range(len(surplus)):
        share = (problems.order_start[number + 1] - problems.order_start[number]) / (
            problems.order_start[-1] - problems.order_start[number]
        )
        allowed = max(work - flow.work[DONE], 0.0) * share * _FAIR_SHARES / (1 + share * (_FAIR_SHARES - 1))
        flow.work[LIMIT] = flow.work[DONE] + allowed
        links = problems.link_start[number + 1] - problems.link_start[number]
        group = Group(
            problems.price[problems.cell_start[number] : problems.cell_start[number + 1]],
            problems.piece_start[problems.order_start[number] : problems.order_start[number + 1] + 1],
            problems.gain,
            problems.length,
            tree.paid[0, :links],
            tree.rate[:links],
        )
        _plant(problems, number, group, tree)
        _solve_node(group, tree, flow, 0)
        for child in range(1, len(tree.heap)):
            node = tree.heap[0]
            if tree.figures[node, _LINK] < 0 or flow.work[DONE] >= flow.work[LIMIT]:
                break
            before = tree.figures[node, _BOUND]
            _split(tree, links, node, child)
            _solve_node(group, tree, flow, node)
            _solve_node(group, tree, flow, child)
            for half in (node, child):  # A solve that ran out of work may prove less than its parent did.
                tree.figures[half, _BOUND] = min(tree.figures[half, _BOUND], before)
            _sink_top(tree, child)
            _push(tree, child)
        surplus[number] = tree.figures[tree.heap[0], _BOUND]
        _solve_node(group, tree, flow, tree.heap[0])
        for cell in range(len(group.price)):
            bought[problems.cell_start[number] + cell] = flow.amount[cell]


@inner_kernel
def _plant(problems: Sourcing, number: int, group: Group, tree: _Tree) -> None:
    """Set up the root. No link carries a piece that gains less than its price there."""
    orders, first = len(group.piece_start) - 1, problems.link_start[number]
    for link in range(len(group.paid)):
        wanted = 0.0
        for order in range(orders):
            for piece in range(group.piece_start[order], group.piece_start[order + 1]):
                if group.gain[piece] > group.price[link * orders + order]:
                    wanted += group.length[piece]
        for vehicle in range(tree.room.shape[1]):
            room = tree.room[link, vehicle] = min(problems.room[number, vehicle], wanted)
            tree.rates[link, vehicle] = problems.vehicle_cost[first + link, vehicle] / room if room > 0 else np.inf
        tree.paid[0, link] = problems.spare[first + link]
        tree.vehicle[0, link] = _next_vehicle(tree.rates[link], -1)
    tree.figures[0, _SPENT], tree.heap[0] = 0.0, 0


@inner_kernel
def _next_vehicle(rates: Floats, closed: int) -> int:
    """The type after `closed` by rising rate and number, or -1."""
    passed, following, least = rates[closed] if closed >= 0 else -1.0, -1, np.inf
    for vehicle in range(len(rates)):
        if rates[vehicle] < least and (rates[vehicle] > passed or (rates[vehicle] == passed and vehicle > closed)):
            following, least = vehicle, rates[vehicle]
    return following


@inner_kernel
def _split(tree: _Tree, links: int, node: int, child: int) -> None:
    """The child pays for one more of the vehicle to branch on, and the node takes no more of it."""
    for link in range(links):
        tree.paid[child, link], tree.vehicle[child, link] = tree.paid[node, link], tree.vehicle[node, link]
    link = int(tree.figures[node, _LINK])
    vehicle = tree.vehicle[node, link]
    tree.paid[child, link] += tree.room[link, vehicle]
    tree.figures[child, _SPENT] = tree.figures[node, _SPENT] + tree.room[link, vehicle] * tree.rates[link, vehicle]
    tree.vehicle[node, link] = _next_vehicle(tree.rates[link], vehicle)


@called_kernel
def _solve_node(group: Group, tree: _Tree, flow: Flow, node: int) -> None:
    links = len(group.paid)
    for link in range(links):
        vehicle = tree.vehicle[node, link]
        group.rate[link] = tree.rates[link, vehicle] if vehicle >= 0 else np.inf
    paid = tree.paid[node, :links]
    surplus = most_surplus(Group(group.price, group.piece_start, group.gain, group.length, paid, group.rate), flow)
    for link in range(links):
        if group.rate[link] == 0 or flow.excess[link] < 1e-9 * paid[link]:
            flow.excess[link] = 0.0
    fullest = position_of_largest(flow.excess, links)
    tree.figures[node, _BOUND] = surplus - tree.figures[node, _SPENT]
    tree.figures[node, _LINK] = fullest if flow.excess[fullest] > 0 else -1


@inner_kernel
def _sink_top(tree: _Tree, size: int) -> None:
    heap, node, at = tree.heap, tree.heap[0], 0
    while 2 * at + 1 < size:
        below = 2 * at + 1
        if below + 1 < size and tree.figures[heap[below + 1], _BOUND] > tree.figures[heap[below], _BOUND]:
            below += 1
        if tree.figures[heap[below], _BOUND] <= tree.figures[node, _BOUND]:
            break
        heap[at], at = heap[below], below
    heap[at] = node


@inner_kernel
def _push(tree: _Tree, node: int) -> None:
    """Nodes are numbered as they come and none leaves, so the heap has `node` entries."""
    heap, at = tree.heap, node
    while at > 0 and tree.figures[heap[(at - 1) // 2], _BOUND] <= tree.figures[node, _BOUND]:
        heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
    heap[at] = node
