"""The demand side of every (product, customer), with its penalty lines turned into convex segments."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, starts
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.orders.penalties import penalty_segments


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
    inflow = instance.received.astype(float)
    inflow[:, :1] += pairs.initial_inventory[:, None]
    order, length, slope = penalty_segments(instance)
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
