"""Loading: the most valuable ways to fill a vehicle, within its weight and its positions."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import SLACK
from bdcg_dist.subproblems.branching import search_knapsacks
from bdcg_dist.subproblems.knapsacks import Columns, Knapsacks, columns_from, floats, ints, limits_of

_SCALE = 1e6


class Loading(NamedTuple):
    """One problem per lane, with its items end to end."""

    start: Ints
    weight: Floats
    positions: Floats
    value: Floats
    max_weight: Floats
    """By problem."""
    max_positions: Floats
    threshold: Floats


def price_loads(problems: Loading, most: int = 1, limit: Ints | None = None) -> Columns:
    """Up to `most` loads per problem that are worth more than its threshold, with at most `limit` rolls of an item.

    The first is optimal. Each other is the best that a short search finds through an item that no earlier one has.
    """
    best = np.zeros(len(problems.threshold))
    entries = search_knapsacks(as_knapsacks(problems, limit), np.arange(len(best)), most, best)
    return columns_from(entries, problems.start, best)


def as_knapsacks(problems: Loading, limit: Ints | None = None) -> Knapsacks:
    """In millionths, so that sizes with up to six decimals are whole. No other size is rounded."""
    size = np.column_stack((problems.weight, problems.positions)) * _SCALE
    whole = np.rint(size)
    return Knapsacks(
        start=ints(problems.start),
        size=floats(np.where(np.abs(size - whole) <= 1e-15 * size, whole, size)),
        value=floats(problems.value),
        limit=limits_of(limit, len(size)),
        capacity=floats((np.column_stack((problems.max_weight, problems.max_positions)) + SLACK) * _SCALE),
        threshold=floats(problems.threshold),
    )
