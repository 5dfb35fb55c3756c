"""The LP at a node of the sourcing search: orders draw on paid room in vehicles, or pay freight by size."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel
from bdcg_dist.model.arrays import Floats, Ints

_TINY = 1e-10
DONE, LIMIT = range(2)
_OVERTIME = 1e5
"""Operations past the limit, so that a small group's last solve is whole."""


class Group(NamedTuple):
    """One group of orders and links. Amounts are sizes, such as weights, and money is per size."""

    price: Floats
    """[link * orders + order], at the mill's gate; infinite where there is no route."""
    piece_start: Ints
    """By order: its pieces of demand, by falling gain."""
    gain: Floats
    length: Floats
    paid: Floats
    """By link: the room that costs nothing more."""
    rate: Floats
    """By link: the freight beyond that; may be infinite."""


class Flow(NamedTuple):
    """Scratch arrays, which hold the solution afterwards."""

    amount: Floats
    """Like `Group.price`: what goes in paid room, and in the end what goes in all."""
    free: Floats
    """By link: paid room that is unused."""
    excess: Floats
    """By link: what it carries beyond its paid room."""
    toll: Floats
    """By link: the dual price of its paid room."""
    toll_order: Ints
    """By link: the order that would pay the toll, or -1."""
    outside: Floats
    """By order: its least price with freight, which is on `outside_link`."""
    outside_link: Ints
    piece: Ints
    """By order: the piece that paid room is filling, which still lacks `lacking`."""
    lacking: Floats
    bid: Floats
    """By order: what one more unit is worth to it."""
    bid_link: Ints
    """By order: the link on which it would then give up a unit, or -1."""
    work: Floats
    """The operations that are `DONE` so far, and their `LIMIT`."""


def make_flow(links: int, orders: int, cells: int) -> Flow:
    free, excess, toll = np.empty((3, links))
    outside, lacking, bid = np.empty((3, orders))
    outside_link, piece, bid_link = np.empty((3, orders), dtype=np.int64)
    toll_order = np.empty(links, dtype=np.int64)
    by_order = outside, outside_link, piece, lacking, bid, bid_link
    return Flow(np.empty(cells), free, excess, toll, toll_order, *by_order, np.zeros(2))


@inner_kernel
def most_surplus(group: Group, flow: Flow) -> float:
    """The most that gains can exceed prices and freight, by successive best paths.

    The value is read from the tolls, so it is an upper bound even if rounding errors or the limit end the paths early.
    """
    links, orders = len(group.paid), len(group.piece_start) - 1
    _start_empty(group, flow)
    flow.work[DONE] += 2 * (links + 2) * (orders + 2)
    for _ in range(8 + 4 * (links * orders + group.piece_start[orders] - group.piece_start[0])):
        source = _find_tolls(group, flow)
        if source < 0 or flow.work[DONE] > flow.work[LIMIT] + _OVERTIME or not _augment(group, flow, source):
            break
    surplus = 0.0
    for link in range(links):
        surplus += flow.toll[link] * group.paid[link]
    for order in range(orders):
        price, wanted = flow.outside[order], 0.0
        for link in range(links):
            if group.paid[link] > 0:
                price = min(price, group.price[link * orders + order] + flow.toll[link])
        for piece in range(group.piece_start[order], group.piece_start[order + 1]):
            if group.gain[piece] <= price:
                break
            surplus += (group.gain[piece] - price) * group.length[piece]
            if piece >= flow.piece[order] and group.gain[piece] > flow.outside[order]:
                wanted += flow.lacking[order] if piece == flow.piece[order] else group.length[piece]
        flow.excess[flow.outside_link[order]] += wanted
        flow.amount[flow.outside_link[order] * orders + order] += wanted
    return surplus


@inner_kernel
def _start_empty(group: Group, flow: Flow) -> None:
    links, orders = len(group.paid), len(group.piece_start) - 1
    for link in range(links):
        flow.free[link], flow.excess[link], flow.toll[link] = group.paid[link], 0.0, 0.0
    for order in range(orders):
        outside, outside_link = np.inf, 0
        for link in range(links):
            flow.amount[link * orders + order] = 0.0
            if group.price[link * orders + order] + group.rate[link] < outside:
                outside, outside_link = group.price[link * orders + order] + group.rate[link], link
        flow.outside[order], flow.outside_link[order] = outside, outside_link
        _open_piece(group, flow, order, group.piece_start[order])


@inner_kernel
def _open_piece(group: Group, flow: Flow, order: int, piece: int) -> None:
    flow.piece[order] = piece
    flow.lacking[order] = group.length[piece] if piece < group.piece_start[order + 1] else 0.0


@inner_kernel
def _find_tolls(group: Group, flow: Flow) -> int:
    """Price each link's paid room by its best use. Return the link whose free room is worth most, or -1."""
    links, orders = len(group.paid), len(group.piece_start) - 1
    for order in range(orders):
        flow.bid[order] = min(group.gain[flow.piece[order]], flow.outside[order]) if flow.lacking[order] else 0.0
        flow.bid_link[order] = -1
    for link in range(links):
        flow.toll[link], flow.toll_order[link] = 0.0, -1
    source, highest = -1, 0.0
    for _ in range(links + 1):
        changed = False
        flow.work[DONE] += links + orders
        for link in range(links):
            if group.paid[link] <= 0:
                continue
            flow.work[DONE] += 2 * orders
            for order in range(orders):
                toll = flow.bid[order] - group.price[link * orders + order]
                if toll > flow.toll[link] + _TINY * flow.bid[order]:
                    flow.toll[link], flow.toll_order[link] = toll, order
            if flow.free[link] > 0 and flow.toll[link] > highest:
                source, highest = link, flow.toll[link]
            for order in range(orders):
                bid = flow.toll[link] + group.price[link * orders + order]
                if flow.amount[link * orders + order] > 0 and bid > flow.bid[order] * (1 + _TINY):
                    flow.bid[order], flow.bid_link[order], changed = bid, link, True
        if not changed:
            break
    return source


@inner_kernel
def _augment(group: Group, flow: Flow, source: int) -> bool:
    """Send as much as goes along the path from the source's free room. False if rounding has made it a cycle."""
    orders, amount, link = len(group.piece_start) - 1, flow.free[source], source
    for _ in range(len(group.paid) + 1):
        if link >= 0:
            order = flow.toll_order[link]
            link = flow.bid_link[order] if order >= 0 else -1
            if order >= 0:
                amount = min(amount, flow.amount[link * orders + order] if link >= 0 else flow.lacking[order])
    if link >= 0:
        return False
    link = source
    while link >= 0:
        order = flow.toll_order[link]
        if order < 0:
            flow.free[link] += amount
            break
        flow.amount[link * orders + order] += amount
        link = flow.bid_link[order]
        if link >= 0:
            flow.amount[link * orders + order] -= amount
        elif amount < flow.lacking[order]:
            flow.lacking[order] -= amount
        else:
            _open_piece(group, flow, order, flow.piece[order] + 1)
    flow.free[source] -= amount
    return True
