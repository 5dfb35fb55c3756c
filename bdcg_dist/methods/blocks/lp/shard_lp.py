"""A shard's LP as its worker holds it: the fixed rows and arcs, and the state that passes from round to round."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.compact import Arcs, build_compact, keep_orders
from bdcg_dist.methods.blocks.lp.transfers import ghost_orders, owned_orders
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.methods.shards.workspace import Workspace, relaxed_workspace
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.plan import Bundles
from bdcg_dist.model.rules import Rules
from bdcg_dist.solvers.first_order import OrderRows, Point


class LpState(NamedTuple):
    """All that the LP carries from one round to the next."""

    patterns: Bundles
    """Their `product` holds arcs and their `count` a hash. A fluid column has one arc and 0 `rolls`."""
    point: Point
    markup: Floats
    """By arc, the cost that consolidation adds to a roll; empty before it."""
    earlier_flow: Floats
    """By arc, the rolls of the start plan; empty without one."""
    weight_boost: float = 1.0
    """A factor on the primal weight, which rises while prices drift and quantities stand still."""


class ShardLp(NamedTuple):
    """What stays on a worker."""

    shard: Shard
    transferred: Ints
    """The orders of the whole instance for which it is a party to transfers."""
    sampled: Ints
    """The positions, among its own orders, of those whose prices each round reports."""
    state: LpState | Floats
    """Before the first round, the roll prices [position in the shard's pairs, period] to begin at."""


class LpModel(NamedTuple):
    """The rows are the shard's own orders and its ghosts, by pair and period, and then its commitments."""

    space: Workspace
    rules: Rules
    rows: OrderRows
    arcs: Arcs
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
        space = relaxed_workspace(worker, shard)
        periods = space.instance.periods
        owned = owned_orders(shard, periods).ravel()
        order = np.flatnonzero(owned | ghost_orders(shard, space.chains.is_mts, periods).ravel())
        rows, arcs = keep_orders(build_compact(space.instance, space.network, space.chains), order, owned[order])
        transfer_rows = np.searchsorted(shard.pairs[order // periods] * periods + order % periods, lp.transferred)
        rules = space.instance.rules
        whole_rolls = rules.whole_rolls_per_jumbo(arcs.run, arcs.width)
        worker.cache[key] = LpModel(space, rules, rows, arcs, order, owned[order], transfer_rows, whole_rolls)
    model: LpModel = worker.cache[key]
    return model
