"""A shard's LP as its worker holds it: the fixed rows and arcs, and the state that passes from round to round."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.boost import Boost
from bdcg_dist.methods.blocks.lp.master import Point, Receipts
from bdcg_dist.methods.blocks.lp.transfers import shard_orders
from bdcg_dist.methods.shards.market import Arcs
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.methods.shards.workspace import RelaxedWorkspace
from bdcg_dist.methods.stock.proximal import OrderRows, order_rows
from bdcg_dist.model.arrays import Flags, Floats, Ints, take
from bdcg_dist.model.plan import Bundles
from bdcg_dist.model.rules import Rules


class LpState(NamedTuple):
    """All that the LP carries from one round to the next."""

    patterns: Bundles
    """Their `product` holds arcs and their `count` a hash. A fluid column has one arc and 0 `rolls`."""
    point: Point
    markup: Floats
    """By arc, the cost that consolidation adds to a roll; empty before it."""
    earlier_flow: Floats
    """By arc, the rolls of the start plan; empty without one."""
    boost: Boost
    """By row."""


class ShardLp(NamedTuple):
    """What stays on a worker."""

    shard: Shard
    transferred: Ints
    """The positions, among the orders of its pairs, of those for which it is a party to transfers."""
    sampled: Ints
    """The positions, among its own orders, of those whose prices each round reports."""
    state: LpState | Floats
    """Before the first round, the prices to begin at, for the orders of its pairs."""


class LpModel(NamedTuple):
    """The rows are the shard's own orders and its ghosts, then its commitments, its fillers and its loose receipts."""

    space: RelaxedWorkspace
    rules: Rules
    rows: OrderRows
    arcs: Arcs
    receipts: Receipts
    constant: float
    order: Ints
    """By order row: its number in the workspace."""
    is_owned: Flags
    """By order row."""
    transfer_rows: Ints
    whole_rolls: Ints
    """By arc: how many of its roll fit a jumbo."""


def model_of(worker: Worker, lp: ShardLp) -> LpModel:
    """Built when the worker first meets the shard."""
    shard = lp.shard
    key = "lp", shard.first, shard.end, hash(shard.runs.tobytes()), hash(shard.pairs.tobytes())
    if key not in worker.cache:
        worker.cache[key] = _build_model(RelaxedWorkspace(worker, shard), lp)
    model: LpModel = worker.cache[key]
    return model


def _build_model(space: RelaxedWorkspace, lp: ShardLp) -> LpModel:
    market, orders, rules = space.market, space.market.orders, space.instance.rules
    is_owned, is_ghost = shard_orders(lp.shard, orders, np.arange(orders.size))
    order = np.flatnonzero(is_owned | is_ghost)
    kept = np.concatenate((order, np.arange(orders.size, market.filler_row + 1)))
    needs = np.concatenate((market.committed, [0.0], -orders.loose_rolls))
    rows = order_rows(orders, market.spare, order, is_owned[order], needs)
    arcs = market.arcs._replace(row=np.searchsorted(kept, market.arcs.row))

    loose = take(orders.loose, is_owned[orders.loose.order])
    most = np.minimum(orders.loose_rolls[loose.arrival], market.wanted[loose.order])
    return LpModel(
        space,
        rules,
        rows,
        arcs,
        Receipts(len(kept) + loose.arrival, np.searchsorted(order, loose.order), loose.cost, most),
        float(market.constant[is_owned].sum()),
        order,
        is_owned[order],
        np.searchsorted(order, lp.transferred),
        rules.whole_rolls_per_jumbo(arcs.run, arcs.width),
    )
