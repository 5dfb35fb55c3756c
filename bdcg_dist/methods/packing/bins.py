"""Packing given rolls into bins, which are jumbos or vehicles: the problem, a quick answer and a quick bound.

Equal bins are held once with their count, so no work here grows with the number of rolls.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import SLACK

ANY_KIND = -1


class Packing(NamedTuple):
    """Every item fits some kind of bin that it may use."""

    size: Floats
    """[item, 2]: width in millionths and 1 for jumbos; weight and positions for vehicles."""
    need: Ints
    only: Ints
    """By item, the kind of bin that it must go in, or `ANY_KIND`."""
    room: Floats
    """[kind, 2]."""
    cost: Floats
    """By kind; infinite for a kind that is not to be had."""
    is_jumbo: bool


class Bin(NamedTuple):
    kind: int
    copies: int
    rolls: dict[int, int]
    """By item."""


def cost_of(packing: Packing, bins: Iterable[Bin]) -> float:
    return float(sum(packing.cost[kind] * copies for kind, copies, _ in bins))


def most_rolls(size: Floats, room: Floats) -> Ints:
    """How many rolls of each size fit an empty bin."""
    return np.minimum(((room + SLACK) // size).min(axis=-1), 2.0**53).astype(np.int64)


def pack_greedily(packing: Packing) -> list[Bin]:
    """Fill a bin of each kind, largest rolls first, and repeat the one that is cheapest for what it takes."""
    kinds = np.flatnonzero(np.isfinite(packing.cost)).tolist()
    bulk = (packing.size / packing.room[kinds].max(axis=0)).max(axis=1).tolist()
    size, only, room, cost = (part.tolist() for part in (packing.size, packing.only, packing.room, packing.cost))
    order = sorted(np.flatnonzero(packing.need).tolist(), key=lambda item: (only[item] == ANY_KIND, -bulk[item]))
    left = {item: int(packing.need[item]) for item in order}
    bins: list[Bin] = []
    spent, shortcut, shortcut_cost = 0.0, bins, math.inf
    while left:
        forced = only[next(iter(left))]
        fills = {}
        for kind in kinds if forced == ANY_KIND else [forced]:
            allowed = ((item, rolls) for item, rolls in left.items() if only[item] in (ANY_KIND, kind))
            fills[kind] = fill = _first_fit(allowed, size, room[kind])
            if fill == left and spent + cost[kind] < shortcut_cost:
                shortcut, shortcut_cost = [*bins, Bin(kind, 1, fill)], spent + cost[kind]
        taken = {kind: sum(bulk[item] * rolls for item, rolls in fill.items()) for kind, fill in fills.items() if fill}
        kind = min(taken, key=lambda kind: (cost[kind] / taken[kind], -taken[kind]))
        copies = min(left[item] // rolls for item, rolls in fills[kind].items())
        bins.append(Bin(kind, copies, fills[kind]))
        spent += copies * cost[kind]
        for item, rolls in fills[kind].items():
            left[item] -= copies * rolls
            if left[item] == 0:
                del left[item]
    return shortcut if shortcut_cost <= spent else bins


def _first_fit(items: Iterable[tuple[int, int]], size: list[list[float]], room: list[float]) -> dict[int, int]:
    first, second = room
    fill = {}
    for item, rolls in items:
        along, across = size[item]
        if along <= first + SLACK and across <= second + SLACK:
            fill[item] = rolls = min(rolls, int((first + SLACK) // along), int((second + SLACK) // across))
            first, second = first - rolls * along, second - rolls * across
    return fill


def quick_bound(packing: Packing) -> float:
    """A cost that no packing beats: from each measure taken as a fluid, and from rolls too large to share a bin."""
    kinds = np.isfinite(packing.cost)
    room, cost = packing.room[kinds] + SLACK, packing.cost[kinds]
    fluid = packing.need @ packing.size
    loners = packing.need @ (2 * packing.size > room.max(axis=0))
    fewest = math.ceil(max((fluid / room.max(axis=0)).max() * (1 - 1e-14), loners.max()))
    return round_up(max(fewest * cost.min(), (fluid * (cost[:, None] / room).min(axis=0)).max()), common_step(cost))


def common_step(costs: Floats) -> float:
    """The largest number, of at most six decimals, of which every finite cost is a multiple; 0 if there is none."""
    scaled = costs[np.isfinite(costs)] * 1e6
    whole = np.round(scaled)
    if whole.max(initial=0) > 2**53 or not np.allclose(scaled, whole, rtol=1e-14, atol=0):
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / 1e6


def round_up(bound: float, step: float) -> float:
    """The next multiple of the step, unless the bound passes the last by no more than a solver's noise."""
    if step == 0 or not math.isfinite(bound):
        return bound
    return math.ceil((bound - noise(bound)) / step) * step


def noise(cost: float) -> float:
    """The difference below which two costs of this size count as equal."""
    return 1e-6 + 1e-10 * abs(cost)


def hand_out(bins: Sequence[Bin], group: Ints, need: Ints) -> list[Bin]:
    """Put each item's rolls in the places that bins hold for its group. Places and bins left empty are dropped."""
    slots = [(Bin(kind, copies, {}), dict(places)) for kind, copies, places in bins if copies]
    for item, (wanted, rolls) in enumerate(zip(group.tolist(), need.tolist(), strict=True)):
        position = 0
        while rolls:
            held, free = slots[position]
            if each := min(free.get(wanted, 0), rolls):
                copies = min(held.copies, rolls // each)
                filled = Bin(held.kind, copies, {**held.rolls, item: each})
                slots[position] = (filled, {**free, wanted: free[wanted] - each})
                if copies < held.copies:
                    slots.insert(position + 1, (held._replace(copies=held.copies - copies), free))
                rolls -= copies * each
            position += 1
    return [held for held, _ in slots if held.rolls]
