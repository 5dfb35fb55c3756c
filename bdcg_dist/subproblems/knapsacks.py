"""What trimming and loading share: a batch of knapsacks goes in, and their best columns come out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel
from bdcg_dist.model.arrays import Floats, Ints

TOLERANCE = 1e-12
"""Values this close, relative to their size, count as equal."""

_FIRST, _ITEM, _ROLLS = range(3)
_BUFFER_ENTRIES = 2**16


class Columns(NamedTuple):
    """Patterns or loads, sorted by problem, with each problem's best first. None is empty."""

    best: Floats
    """By problem: the exact optimum, at least 0, whether or not it passes the threshold."""
    problem: Ints
    """By column."""
    start: Ints
    """Where each column's entries of `item` and `rolls` begin."""
    item: Ints
    """A position in the arrays of the batch."""
    rolls: Ints


class Knapsacks(NamedTuple):
    """Integer knapsacks with two capacities. Items lie end to end, and every size is above 0."""

    start: Ints
    size: Floats
    """[item, 2]."""
    value: Floats
    limit: Floats
    """The most rolls of each item; may be infinite."""
    capacity: Floats
    """[problem, 2]."""
    threshold: Floats


def ints(array: Ints) -> Ints:
    """In the one form that kernels are compiled for; likewise `floats`."""
    return np.require(array, np.int64, ["C", "W"])


def floats(array: Floats | Ints) -> Floats:
    return np.require(array, np.float64, ["C", "W"])


def limits_of(limit: Ints | None, items: int) -> Floats:
    return np.full(items, np.inf) if limit is None else np.floor(floats(limit))


def gather_entries(solve: Callable[[Ints, Ints], tuple[int, int]], start: Ints, chosen: Ints, most: int) -> Ints:
    """Call `solve(problems, buffer)`, which returns the problems done and entries written, until all are done."""
    largest = int(np.diff(start).max(initial=0))
    room = _BUFFER_ENTRIES + min(most, largest) * largest
    parts = [np.empty((0, 3), dtype=np.int64)]
    while len(chosen):
        buffer = np.empty((room, 3), dtype=np.int64)
        done, written = solve(chosen, buffer)
        parts.append(buffer[:written])
        chosen = chosen[done:]
    return np.concatenate(parts)


def columns_from(entries: Ints, start: Ints, best: Floats) -> Columns:
    """Sort the entries that `write_entry` made into columns."""
    problem = np.searchsorted(start, entries[:, _ITEM], side="right") - 1
    if (problem[1:] < problem[:-1]).any():
        order = np.argsort(problem, kind="stable")
        entries, problem = entries[order], problem[order]
    first = np.flatnonzero(entries[:, _FIRST])
    item, rolls = entries[:, _ITEM].copy(), entries[:, _ROLLS].copy()
    return Columns(best, problem[first], np.append(first, len(entries)), item, rolls)


@inner_kernel
def has_room(entries: Ints, written: int, items: int, most: int) -> bool:
    """Whether the columns of one more problem are sure to fit."""
    return written + min(most, items) * items <= len(entries)


@inner_kernel
def write_entry(entries: Ints, at: int, opens_column: bool, item: int, rolls: int) -> None:
    entries[at, _FIRST] = opens_column
    entries[at, _ITEM] = item
    entries[at, _ROLLS] = rolls


@inner_kernel
def greatest_divisor(first: int, second: int) -> int:
    while second > 0:
        first, second = second, first % second
    return first


@inner_kernel
def position_of_largest(values: Floats, count: int) -> int:
    largest, position = values[0], 0
    for other in range(1, count):
        if values[other] > largest:
            largest, position = values[other], other
    return position
