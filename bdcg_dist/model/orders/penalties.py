"""Penalty lines turned into convex segments."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, join, spans
from bdcg_dist.model.tables import EVERY_PERIOD

if TYPE_CHECKING:
    from bdcg_dist.model.instance import Instance


def penalty_segments(instance: Instance) -> tuple[Ints, Floats, Floats]:
    """Each segment's position in `safety_stock.ravel()`, its length and its slope.

    The penalty is read at the whole rolls beside every crossing of two lines, and the readings are joined.
    """
    order, slope, offset = _lines(instance)
    target = instance.pairs.safety_stock.ravel()
    first, second = join(order, order)
    crosses = slope[second] > slope[first]
    first, second = first[crosses], second[crosses]
    crossing = (offset[second] - offset[first]) / (slope[second] - slope[first])
    stocked = np.flatnonzero(target > 0)
    at = np.concatenate((order[first], order[first], stocked, stocked))
    rolls = np.concatenate((np.floor(crossing), np.ceil(crossing), np.zeros(len(stocked)), target[stocked]))
    rolls = np.clip(rolls, 0, target[at])
    ranked = np.lexsort((rolls, at))
    at, rolls = at[ranked], rolls[ranked]
    fresh = (np.diff(at, prepend=-1) != 0) | (np.diff(rolls, prepend=-1) != 0)
    at, rolls = at[fresh], rolls[fresh]

    point, line = join(at, order)
    penalty = np.zeros(len(at))
    np.maximum.at(penalty, point, slope[line] * rolls[point] - offset[line])
    inside = np.flatnonzero(at[1:] == at[:-1])
    at, length, rise = at[inside], np.diff(rolls)[inside], np.diff(penalty)[inside]
    bends = np.ones(len(at), dtype=bool)
    bends[1:] = (at[1:] != at[:-1]) | ~np.isclose((rise / length)[1:], (rise / length)[:-1], rtol=1e-12, atol=0)
    merged = np.cumsum(bends) - 1
    length = np.bincount(merged, length).astype(float)
    return at[bends], length, np.bincount(merged, rise) / length


def _lines(instance: Instance) -> tuple[Ints, Floats, Floats]:
    """The penalty lines of each order that has a safety stock, with the zero line."""
    lines, periods = instance.penalties, instance.periods
    always = lines.period == EVERY_PERIOD
    sizes = np.where(always, periods, 1)
    order = spans(lines.pair * periods + np.where(always, 0, lines.period), sizes)
    stocked = instance.pairs.safety_stock.ravel() > 0
    keep, zero = stocked[order], np.zeros(int(stocked.sum()))
    return (
        np.concatenate((order[keep], np.flatnonzero(stocked))),
        np.concatenate((np.repeat(lines.slope, sizes)[keep], zero)),
        np.concatenate((np.repeat(lines.offset, sizes)[keep], zero)),
    )
