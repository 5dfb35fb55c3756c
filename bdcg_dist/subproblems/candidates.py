"""One knapsack made ready for branch and bound: its useful items, scaled and in the order of the search."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.subproblems.knapsacks import Knapsacks, greatest_divisor

BLEND = 2
"""After the two sizes comes a weighted mean of them, whose capacity is 1."""


class Candidates(NamedTuple):
    """Scratch arrays, by falling value per blended size. Size 0 has the finer grid; a size that cannot bind is 0."""

    item: Ints
    size: Floats
    """[candidate, 3]."""
    value: Floats
    limit: Floats
    """No more than fit."""
    rate: Floats
    """[candidate, 3]: the best value per size of this candidate and the later ones."""
    capacity: Floats
    """[3]."""


def make_candidates(items: int) -> Candidates:
    size, rate = np.empty((2, items + 1, 3))
    return Candidates(np.empty(items, dtype=np.int64), size, np.empty(items), np.empty(items), rate, np.ones(3))


@called_kernel
def list_candidates(problems: Knapsacks, problem: int, into: Candidates) -> int:
    """Fill `into`, and return the number of candidates."""
    count = 0
    for side in range(2):
        into.capacity[side] = problems.capacity[problem, side]
    for item in range(problems.start[problem], problems.start[problem + 1]):
        if problems.value[item] > 0:
            into.size[count, 0], into.size[count, 1] = problems.size[item, 0], problems.size[item, 1]
            into.item[count], into.value[count] = item, problems.value[item]
            into.limit[count] = min(problems.limit[item], _fitting(into, count))
            count += into.limit[count] >= 1
    if count == 0:
        return 0
    for side in range(2):
        _scale(into, count, side)
    _arrange_sides(into, count)
    _blend(into, count)
    _sort(into, count)
    count = _drop_dominated(into, count)
    for side in range(3):
        into.rate[count, side] = 0.0
        for at in range(count - 1, -1, -1):
            into.rate[at, side] = max(into.rate[at + 1, side], into.value[at] / into.size[at, side])
    return count


@inner_kernel
def _fitting(listed: Candidates, at: int) -> float:
    return np.floor(min(listed.capacity[0] / listed.size[at, 0], listed.capacity[1] / listed.size[at, 1]))


@called_kernel
def _scale(listed: Candidates, count: int, side: int) -> None:
    """Count whole sizes in steps of their greatest common divisor."""
    step = 0
    for at in range(count):
        size = listed.size[at, side]
        if size != np.floor(size) or size > 2.0**53:
            return
        step = greatest_divisor(int(size), step)
    for at in range(count):
        listed.size[at, side] /= step
    listed.capacity[side] = np.floor(listed.capacity[side] / step)


@called_kernel
def _arrange_sides(listed: Candidates, count: int) -> None:
    size, capacity = listed.size, listed.capacity
    for side in range(2):
        everything, densest = 0.0, 0.0
        for at in range(count):
            everything += listed.limit[at] * size[at, side]
            densest = max(densest, size[at, side] / size[at, 1 - side])
        if min(everything, densest * capacity[1 - side] * (1 + 1e-12)) <= capacity[side]:
            capacity[side] = 0.5
            for at in range(count):
                size[at, side] = 0.0
            break
    if capacity[1] > capacity[0] or size[0, 0] == 0:
        capacity[0], capacity[1] = capacity[1], capacity[0]
        for at in range(count):
            size[at, 0], size[at, 1] = size[at, 1], size[at, 0]


@called_kernel
def _blend(listed: Candidates, count: int) -> None:
    """Weigh the two sizes so that the best value per blended size is least, as the LP's duals do."""
    size, low, high = listed.size, 0.0, 1.0
    both_bind = size[0, 1] > 0
    for _ in range(24 if both_bind else 1):
        share = (low + high) / 2 if both_bind else 1.0
        first, second = share / listed.capacity[0], (1 - share) / listed.capacity[1]
        leader = 0
        for at in range(count):
            size[at, BLEND] = first * size[at, 0] + second * size[at, 1]
            if listed.value[at] * size[leader, BLEND] > listed.value[leader] * size[at, BLEND]:
                leader = at
        if size[leader, 0] * listed.capacity[1] > size[leader, 1] * listed.capacity[0]:
            low = share
        else:
            high = share


@called_kernel
def _sort(listed: Candidates, count: int) -> None:
    for at in range(count - 1):
        leader, lead = at, 0.0
        for other in range(at, count):
            if listed.value[other] > lead * listed.size[other, BLEND]:
                leader, lead = other, listed.value[other] / listed.size[other, BLEND]
        _swap(listed, at, leader)


@called_kernel
def _drop_dominated(listed: Candidates, count: int) -> int:
    """Drop each candidate for which another is no larger, is worth as much and is limited only by what fits."""
    size, kept = listed.size, 0
    for at in range(count):
        dominated = False
        for other in range(kept):
            smaller = (size[other, 0] <= size[at, 0]) & (size[other, 1] <= size[at, 1])
            if smaller & (listed.value[other] >= listed.value[at]) and listed.limit[other] >= _fitting(listed, other):
                dominated = True
                break
        if not dominated:
            _swap(listed, kept, at)
            kept += 1
    return kept


@inner_kernel
def _swap(listed: Candidates, first: int, second: int) -> None:
    listed.item[first], listed.item[second] = listed.item[second], listed.item[first]
    listed.value[first], listed.value[second] = listed.value[second], listed.value[first]
    listed.limit[first], listed.limit[second] = listed.limit[second], listed.limit[first]
    for side in range(3):
        listed.size[first, side], listed.size[second, side] = listed.size[second, side], listed.size[first, side]
