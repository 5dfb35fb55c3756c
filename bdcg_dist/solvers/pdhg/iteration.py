"""The two halves of an iteration of reflected Halpern PDHG: move the columns, and then the duals of the rows.

Each half reads what the other wrote, and writes only to the lines that it is given. So any number of threads may
share the lines out, and the result is the same to the last bit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.model.arrays import Floats, Ints


class Side(NamedTuple):
    """The columns of an LP with their values, or its rows with their duals."""

    start: Ints
    """Where each line's entries begin."""
    crossing: NDArray[np.uint32]
    """By entry: its row in a column, or its column in a row."""
    entry: NDArray[np.float32]
    constant: Floats
    """A column's cost, or a row's lower bound."""
    step: Floats
    anchor: Floats
    """The point that this run of iterations began at."""
    point: Floats


class Envelopes(NamedTuple):
    """Convex costs on the LP's first rows, which are taken `prices.shape[1]` at a time.

    Such rows have no bounds. A group with activities `a` costs the largest `intercept - prices . a` of its cuts, so
    its duals are a mix of the cuts' prices. As rows of the LP, cuts are so nearly parallel that PDHG would crawl.
    """

    start: Ints
    """Where each group's cuts begin. It has at least one."""
    intercept: Floats
    prices: Floats
    """[cut, row of the group]."""
    share: Floats
    """Each cut's part in the mix, which is its dual. A group's add up to 1. Iterations update them in place."""


class Mixing(NamedTuple):
    """The state of the search for each envelope's mix. The arrays are by row."""

    price: Floats
    """The mix of the cuts' prices."""
    activity: Floats
    """The activity at which the mix is a subgradient, once it is optimal."""
    softness: Floats
    """One over the row's step size."""


@leaf_kernel
def move_columns(
    columns: Side, lower: Floats, upper: Floats, duals: Floats, reflected: Floats, first: int, last: int, pull: float
) -> None:
    """A projected gradient step for these columns. See `_next` for `pull`."""
    for column in range(np.uint64(first), np.uint64(last)):
        old = columns.point[column]
        reduced_cost = columns.constant[column] - _product(columns, column, duals)
        new = min(max(old - columns.step[column] * reduced_cost, lower[column]), upper[column])
        reflected[column] = 2.0 * new - old
        columns.point[column] = _next(old, new, columns.anchor[column], pull)


@leaf_kernel
def move_rows(rows: Side, reflected: Floats, first: int, last: int, pull: float) -> None:
    """A projected gradient step for the duals of these `>=` rows."""
    for row in range(np.uint64(first), np.uint64(last)):
        old = rows.point[row]
        new = max(old + rows.step[row] * (rows.constant[row] - _product(rows, row, reflected)), 0.0)
        rows.point[row] = _next(old, new, rows.anchor[row], pull)


@leaf_kernel
def move_envelopes(
    rows: Side,
    envelopes: Envelopes,
    mixing: Mixing,
    reflected: Floats,
    first: int,
    last: int,
    pull: float,
    swaps: int,
    precision: float,
) -> None:
    """A proximal step for the duals of these groups: a small QP over the shares, begun at the last one's solution."""
    size = envelopes.prices.shape[1]
    for group in range(first, last):
        for row in range(np.uint64(group * size), np.uint64(group * size + size)):
            moved = (mixing.price[row] - rows.point[row]) * mixing.softness[row]
            mixing.activity[row] = _product(rows, row, reflected) + moved
        for _ in range(swaps):
            if _swap_shares(envelopes, mixing, group) <= precision:
                break
        for row in range(np.uint64(group * size), np.uint64(group * size + size)):
            rows.point[row] = _next(rows.point[row], mixing.price[row], rows.anchor[row], pull)


@inner_kernel
def _swap_shares(envelopes: Envelopes, mixing: Mixing, group: int) -> float:
    """Move the best share from the lowest cut in the mix to the highest of all. Return how far the activity was off."""
    size = np.uint64(envelopes.prices.shape[1])
    first_row = np.uint64(group) * size
    highest = lowest = np.uint64(envelopes.start[group])
    top, bottom = -np.inf, np.inf
    for cut in range(np.uint64(envelopes.start[group]), np.uint64(envelopes.start[group + 1])):
        height = envelopes.intercept[cut]
        for at in range(size):
            height -= envelopes.prices[cut, at] * mixing.activity[first_row + at]
        if height > top:
            highest, top = np.uint64(cut), height
        if height < bottom and envelopes.share[cut] > 0:
            lowest, bottom = np.uint64(cut), height
    curvature, spread = 0.0, 0.0
    for at in range(size):
        difference = envelopes.prices[highest, at] - envelopes.prices[lowest, at]
        curvature += difference * difference * mixing.softness[first_row + at]
        spread = max(spread, abs(difference))
    if top <= bottom or curvature == 0:
        return 0.0
    share = min((top - bottom) / curvature, envelopes.share[lowest])
    envelopes.share[highest] += share
    envelopes.share[lowest] -= share
    for at in range(size):
        change = share * (envelopes.prices[highest, at] - envelopes.prices[lowest, at])
        mixing.price[first_row + at] += change
        mixing.activity[first_row + at] += change * mixing.softness[first_row + at]
    return (top - bottom) / spread


@inner_kernel
def _product(side: Side, line: int, other: Floats) -> float:
    total = 0.0
    for at in range(np.uint64(side.start[line]), np.uint64(side.start[line + np.uint64(1)])):
        total += side.entry[at] * other[side.crossing[at]]
    return total


@inner_kernel
def _next(old: float, new: float, anchor: float, pull: float) -> float:
    """Halpern's step: reflect the old point in the new, and go `pull` of the way back to the anchor.

    The last iteration has a `pull` of 0 and ends at the new point itself, which keeps to its bounds.
    """
    reflected = 2.0 * new - old
    return reflected + pull * (anchor - reflected) if pull > 0 else new
