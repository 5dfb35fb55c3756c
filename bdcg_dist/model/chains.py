"""The demand side of every (product, customer), with its penalty lines turned into convex segments."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, join, spans, starts
from bdcg_dist.model.instance import EVERY_PERIOD, Instance


class Chains(NamedTuple):
    """One chain per pair, MTO included. An order is a (pair, period), numbered `pair * periods + period`.

    An order's segments cover shortfalls from 0 to its safety stock, in whole rolls and by rising slope.
    """

    is_mts: Flags
    lost_sale_cost: Floats
    demand: Floats
    """[pair, period]."""
    inflow: Floats
    """[pair, period]: the rolls that need no planning, which are receipts and, in period 0, initial inventory."""
    safety_stock: Floats
    """[pair, period]."""
    segment_start: Ints
    """By order."""
    segment_length: Floats
    segment_slope: Floats


def build_chains(instance: Instance) -> Chains:
    pairs = instance.pairs
    inflow = pairs.receipts.astype(float)
    inflow[:, :1] += pairs.initial_inventory[:, None]
    order, length, slope = _segments(instance)
    return Chains(
        is_mts=instance.is_mts[pairs.customer],
        lost_sale_cost=pairs.lost_sale_cost.astype(float),
        demand=np.ascontiguousarray(pairs.demand, dtype=float),
        inflow=np.ascontiguousarray(inflow),
        safety_stock=np.ascontiguousarray(pairs.safety_stock, dtype=float),
        segment_start=starts(np.bincount(order, minlength=pairs.demand.size)),
        segment_length=length,
        segment_slope=slope,
    )


def useful_supply(chains: Chains) -> Floats:
    """[pair, period]: a supply in that period beyond which no further roll lowers any cost."""
    net = np.cumsum(chains.demand - chains.inflow, axis=1)
    before = np.cumsum(chains.demand, axis=1) - chains.demand
    # The stock that enters a period is at least what is left had every earlier sale been made.
    kept = np.maximum.accumulate(np.maximum(net, 0.0), axis=1)
    deficit = np.concatenate((np.zeros_like(before[:, :1]), kept[:, :-1]), axis=1)
    need = np.maximum.accumulate((net + chains.safety_stock)[:, ::-1], axis=1)[:, ::-1]
    # Earlier sales that stock could not cover are lost whatever arrives now.
    stocked = need - deficit
    return np.maximum(np.where(chains.is_mts[:, None], stocked, chains.demand - chains.inflow), 0.0)


def _segments(instance: Instance) -> tuple[Ints, Floats, Floats]:
    """Read each order's penalty at the whole rolls beside every crossing of two lines, and join the readings."""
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
