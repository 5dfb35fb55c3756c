"""Regroup the rolls of pairs of jumbos, at no cost, so that a run needs fewer knife settings."""

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.search.layout import Jumbos
from bdcg_dist.model.arrays import Ints, take
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network

_WINDOW = 64
"""A run's jumbos are regrouped this many at a time."""
_BITS, _HASH, _COPIES = range(3)
"""What is known of each jumbo: a bit for each product, a hash of its pattern, and the jumbos with that hash."""


def with_fewer_patterns(instance: Instance, network: Network, jumbos: Jumbos) -> Jumbos:
    """The same products from the same runs. Each roll gets its run's first route for the product."""
    product = instance.pairs.product[network.route_pair]
    fresh = (np.diff(product, prepend=-1) != 0) | (np.diff(network.route_run, prepend=-1) != 0)
    first = np.append(np.flatnonzero(fresh)[np.cumsum(fresh) - 1], -1)
    jumbos = jumbos._replace(routes=-np.sort(-first[jumbos.routes], axis=1))
    run, routes = take(jumbos, np.lexsort((*jumbos.routes.T[::-1], jumbos.run)))
    routes = np.ascontiguousarray(routes)
    rank = np.arange(len(run)) - np.searchsorted(run, run)
    start = np.append(np.flatnonzero(rank % _WINDOW == 0), len(run))
    limits = instance.rules.room[run[start[:-1]]]
    marks, rest = np.zeros((len(run), 3), dtype=np.int64), np.zeros(2 * routes.shape[1], dtype=np.int64)
    _regroup(start, routes, instance.products.width[product], limits, marks, rest)
    return Jumbos(run, routes)


@leaf_kernel
def _regroup(start: Ints, routes: Ints, width: Ints, limits: Ints, marks: Ints, rest: Ints) -> None:
    """Where two jumbos are each the only one of their pattern, make one of them a copy of a third."""
    for window in range(len(limits)):
        first, end, has_changed = start[window], start[window + 1], True
        while has_changed:
            has_changed = False
            _mark(routes, marks, first, end)
            for one in range(first, end):
                for other in range(one + 1, end):
                    if has_changed or marks[one, _COPIES] > 1 or marks[other, _COPIES] > 1:
                        continue
                    absent = ~(marks[one, _BITS] | marks[other, _BITS])
                    for model in range(first, end):
                        if marks[model, _BITS] & absent == 0 and model != one and model != other and not has_changed:
                            has_changed = _copy(routes, width, limits, window, rest, (one, other, model))


@inner_kernel
def _mark(routes: Ints, marks: Ints, first: int, end: int) -> None:
    for jumbo in range(first, end):
        marks[jumbo, _BITS] = marks[jumbo, _HASH] = marks[jumbo, _COPIES] = 0
        for slot in range(routes.shape[1]):
            if routes[jumbo, slot] >= 0:
                mixed = (routes[jumbo, slot] + 1) * 0x1E3779B97F4A7C15
                mixed = (mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9
                marks[jumbo, _BITS] |= 1 << ((mixed >> 40) & 63)
                marks[jumbo, _HASH] += mixed ^ (mixed >> 32)
    for jumbo in range(first, end):
        for other in range(first, end):
            marks[jumbo, _COPIES] += marks[jumbo, _HASH] == marks[other, _HASH]


@inner_kernel
def _copy(routes: Ints, width: Ints, limits: Ints, window: int, rest: Ints, trio: tuple[int, int, int]) -> bool:
    """Cut the model from the rolls of the two, if it is among them and the rest make a jumbo."""
    (one, other, model), slots, count = trio, routes.shape[1], 0
    for slot in range(2 * slots):
        rest[count] = routes[one, slot] if slot < slots else routes[other, slot - slots]
        count += rest[count] >= 0
    for slot in range(slots):
        if routes[model, slot] >= 0:
            at = 0
            while at < count and rest[at] != routes[model, slot]:
                at += 1
            if at == count:
                return False
            count -= 1
            rest[at] = rest[count]
    room = limits[window, 0]
    for at in range(count):
        room -= width[rest[at]]
    if room < 0 or count > min(limits[window, 1], slots):
        return False
    for slot in range(slots):
        routes[one, slot], routes[other, slot] = routes[model, slot], rest[slot] if slot < count else -1
    return True
