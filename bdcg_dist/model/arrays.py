"""Array types, and the few operations on ragged and keyed arrays that every layer needs."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]

Table = TypeVar("Table", bound=NamedTuple)


def take(table: Table, rows: Ints | Flags) -> Table:
    """The chosen rows of a named tuple of equally long arrays. An omitted column stays so."""
    return type(table)._make(None if column is None else column[rows] for column in table)


def stack(tables: Sequence[Table]) -> Table:
    """The rows of several such tuples, end to end."""
    return type(tables[0])._make(np.concatenate(columns) for columns in zip(*tables, strict=True))


def starts(sizes: Ints) -> Ints:
    """Where each group begins, and where the last ends, when groups of these sizes lie end to end."""
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)


def owners(start: Ints) -> Ints:
    """The group of each entry of a ragged array."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def spans(first: Ints, sizes: Ints) -> Ints:
    """The ranges `first[i] .. first[i] + sizes[i]`, end to end."""
    return np.repeat(first - starts(sizes)[:-1], sizes) + np.arange(int(sizes.sum()))


def find(keys: Ints, wanted: Ints) -> Ints:
    """The position of each wanted key among distinct keys in any order, or -1."""
    if len(keys) == 0:
        return np.full(np.shape(wanted), -1, dtype=np.int64)
    order = np.argsort(keys, kind="stable")
    position = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[position] == wanted, position, -1)


def join(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions with equal keys, ordered by left position and then right position."""
    order = np.argsort(right, kind="stable")
    first = np.searchsorted(right[order], left, side="left")
    sizes = np.searchsorted(right[order], left, side="right") - first
    return np.repeat(np.arange(len(left)), sizes), order[spans(first, sizes)]


def total(group: Ints, amounts: Ints, size: int) -> Ints:
    """Exact sums of whole amounts by group."""
    sums = np.zeros(size, dtype=np.int64)
    np.add.at(sums, group, amounts)
    return sums


def sums(group: Ints, amounts: Floats | Ints, size: int) -> Floats:
    """Sums by group, as floats even if there are no amounts."""
    return np.bincount(group, amounts, size).astype(float)


def apportion(group: Ints, weights: Floats, totals: Ints, offsets: Floats) -> Ints:
    """Share each group's total among its entries by systematic sampling, so that every count is next to its share.

    Entries are sorted by group. A group's offset, from 0 up to 1, decides which of them are rounded up.
    """
    first = np.searchsorted(group, group)
    share = weights * totals[group] / np.bincount(group, weights, len(totals))[group]
    reached = np.cumsum(share)
    reached = np.minimum(np.floor(reached - (reached - share)[first] + offsets[group]), totals[group])
    return np.where(first == np.arange(len(group)), reached, np.diff(reached, prepend=0)).astype(np.int64)


def usual_mean(values: Floats, weights: Floats) -> float:
    """The weighted mean, in which no value counts for more than ten times the median of those above 0.

    Planners write "never" as a huge cost, and a few such values must not set the scale for all the others.
    """
    ranked = np.flatnonzero((values > 0) & (weights > 0))
    if len(ranked) == 0:
        return 0.0
    ranked = ranked[np.argsort(values[ranked])]
    reached = np.cumsum(weights[ranked])
    median = values[ranked[np.searchsorted(reached, reached[-1] / 2)]]
    return float(np.minimum(values[ranked], 10 * median) @ weights[ranked] / weights.sum())
