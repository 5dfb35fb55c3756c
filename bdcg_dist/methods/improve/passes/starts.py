"""What each shard's search starts from: its part of a plan or its rounded LP, and the other runs of its block."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.improve.passes.fixed_runs import FixedRuns
from bdcg_dist.methods.improve.passes.rounding import lp_jumbos, round_lp
from bdcg_dist.methods.improve.passes.windings import windings_of
from bdcg_dist.methods.improve.routing import Draft
from bdcg_dist.methods.shards.partition import Block, Shard, members, whole_shard
from bdcg_dist.methods.shards.plans import merge_runs, split_plan
from bdcg_dist.methods.stock.incremental.records import sell_first
from bdcg_dist.model.arrays import Flags, Floats, Ints, sums
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.deliveries import deliveries
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan


class Start(NamedTuple):
    shard: Shard
    plan: Plan
    """Or a `Draft`."""
    fixed: FixedRuns | None = None
    """None if the shard is a whole block."""


def mix_of(relaxation: Relaxation) -> Floats:
    """By winding: how the LPs divide each run's jumbos."""
    rules = relaxation.job.instance.rules
    if not rules.has_windings:
        return np.ones(len(rules.windings.run))
    used = relaxation.lps.map(lp_jumbos, [None] * len(relaxation.shards), relaxation.job.budget.is_over)
    winding, jumbos = (np.concatenate(column) for column in zip(*used, strict=True))
    return sums(winding, jumbos, len(rules.windings.run))


def starts_from_lp(relaxation: Relaxation, jumbos: Ints) -> list[Start]:
    """Round every shard's LP to these jumbos by winding. Stock passes between shards as it does in the LPs."""
    job, shards, instance = relaxation.job, relaxation.shards, relaxation.job.instance
    windings = [windings_of(instance, shard.runs) for shard in shards]
    tasks = [(own, jumbos[own], hash((job.settings.seed, number)) % 2**63) for number, own in enumerate(windings)]
    rounded = relaxation.lps.map(round_lp, tasks, job.budget.is_over)
    starts = [Start(shard, draft) for shard, (draft, _) in zip(shards, rounded, strict=True)]
    if len(shards) == len(relaxation.blocks):
        return starts
    stock = np.zeros(instance.orders.size)
    for shard, (_, own) in zip(shards, rounded, strict=True):
        stock[instance.orders.of(shard.pairs)] += own
    return _with_fixed_runs(instance, starts, stock)


def starts_from_plans(
    instance: Instance, blocks: list[Block], shards: list[Shard], plans: list[Plan], costings: Sequence[Costing] = ()
) -> list[Start]:
    """Cut each block's plan up among its shards. Without costings, its warehouses are taken to refuse no sale."""
    if len(shards) == len(blocks):
        return [Start(shard, plans[shard.block]) for shard in shards]
    starts, orders = [], instance.orders
    for number, group in itertools.groupby(shards, lambda shard: shard.block):
        own = list(group)
        parts = split_plan(plans[number], [shard.runs for shard in own]) if len(own) > 1 else [plans[number]]
        starts += [Start(shard, plan) for shard, plan in zip(own, parts, strict=True)]
    if not costings:
        return _with_fixed_runs(instance, starts, None)
    inventory = np.zeros(instance.pairs.demand.shape)
    for block, costing in zip(blocks, costings, strict=True):
        inventory[block.pairs] = costing.inventory
    return _with_fixed_runs(instance, starts, inventory[orders.pair, orders.period])


def with_whole_blocks(instance: Instance, blocks: list[Block], starts: list[Start], is_whole: Flags) -> list[Start]:
    """The starts, with one in place of several for each of these blocks."""
    joined = []
    for number, group in itertools.groupby(starts, lambda start: start.shard.block):
        own, (runs, pairs) = list(group), blocks[number]
        if is_whole[number] and len(own) > 1:
            shard = whole_shard(instance, runs, pairs, number)
            plan = merge_runs([start.plan for start in own])
            own = [Start(shard, Draft(*plan) if isinstance(own[0].plan, Draft) else plan)]
        joined += own
    return joined


def _with_fixed_runs(instance: Instance, starts: list[Start], stock: Floats | None) -> list[Start]:
    """Tell each shard of a block that is cut what the others deliver."""
    is_cut = np.bincount([start.shard.block for start in starts]) > 1
    cut = [number for number, start in enumerate(starts) if is_cut[start.shard.block]]
    orders, plan = instance.orders, merge_runs([starts[number].plan for number in cut])
    loaded, _, supply, inflow = deliveries(instance, plan)
    stock = sell_first(orders, inflow + supply - orders.quantity)[1] if stock is None else stock
    holder = np.zeros(len(instance.ids.run), dtype=np.int64)
    for number in cut:
        holder[starts[number].shard.runs] = number
    rows, starts = members(holder[plan.loads.run[plan.loads.owner[loaded.arrival]]], len(starts)), list(starts)
    for number in cut:
        order, row = orders.of(starts[number].shard.pairs), rows[number]
        own = sums(np.searchsorted(order, loaded.order[row]), loaded.rolls[row], len(order))
        starts[number] = starts[number]._replace(
            fixed=FixedRuns(inflow[order] + supply[order] - own, own, stock[order])
        )
    return starts
