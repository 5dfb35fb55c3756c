"""What each shard's search starts from: its part of a plan or its rounded LP, and its surroundings."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.improve.passes.rounding import RoundingTask, round_lp
from bdcg_dist.methods.improve.passes.surroundings import Surroundings
from bdcg_dist.methods.improve.passes.task import start_supply
from bdcg_dist.methods.shards.partition import Block, Shard
from bdcg_dist.methods.shards.plans import merge_runs, split_plan
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.fulfillment import fulfill
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan, concatenate
from bdcg_dist.model.subset import supply_of


class Start(NamedTuple):
    shard: Shard
    start: Plan | Bundles
    surroundings: Surroundings | None
    """None if the shard is a whole block."""


def starts_from_lp(
    relaxation: Relaxation, cover: Plan, jumbos: Ints, most_jumbos: Ints, allowance: float
) -> list[Start]:
    """Round every shard's LP to these jumbos by run. Stock passes between shards as it does in the LPs."""
    job, shards, instance = relaxation.job, relaxation.shards, relaxation.job.instance
    seconds, tasks = job.budget.clock_limit(allowance) * min(job.pool.size / len(shards), 1.0), []
    targets = relaxation.transfers.by_shard(relaxation.transfers.target)
    for number, (shard, own) in enumerate(
        zip(shards, split_plan(cover, [shard.runs for shard in shards]), strict=True)
    ):
        transfers, seed = targets[number], hash((job.settings.seed, number)) % 2**63
        tasks.append(RoundingTask(jumbos[shard.runs], most_jumbos[shard.runs], own, transfers, seconds, seed))
    rounded = relaxation.lps.map(round_lp, tasks, job.budget.is_over)

    is_cut = np.bincount([shard.block for shard in shards]) > 1
    stock, starts = np.zeros_like(instance.pairs.demand), []
    for shard, (start, closing_stock) in zip(shards, rounded, strict=True):
        if is_cut[shard.block]:
            stock[shard.pairs[shard.owns], shard.end - 1] = closing_stock[shard.owns]
            starts.append(start)
    supply = supply_of(instance, merge_runs([start for start in starts if isinstance(start, Plan)]))
    if drafts := [start for start in starts if isinstance(start, Bundles)]:
        supply += start_supply(instance, concatenate(drafts))
    return [
        Start(shard, start, Surroundings(supply[shard.pairs], stock[shard.pairs]) if is_cut[shard.block] else None)
        for shard, (start, _) in zip(shards, rounded, strict=True)
    ]


def starts_from_plans(
    instance: Instance, blocks: list[Block], shards: list[Shard], plans: list[Plan], costings: Sequence[Costing] = ()
) -> list[Start]:
    """Cut each block's plan up among its shards. The plans' costings, if there are any, save working out the stock."""
    if len(shards) > len(blocks) and not costings:
        whole_supply = supply_of(instance, merge_runs(plans))
        whole_stock = fulfill(instance, whole_supply).inventory
    starts = []
    for number, group in itertools.groupby(shards, lambda shard: shard.block):
        own, pairs = list(group), blocks[number].pairs
        if len(own) == 1:
            starts.append(Start(own[0], plans[number], None))
            continue
        supply = costings[number].shipped if costings else whole_supply[pairs]
        stock = costings[number].inventory if costings else whole_stock[pairs]
        for shard, plan in zip(own, split_plan(plans[number], [shard.runs for shard in own]), strict=True):
            rows = np.searchsorted(pairs, shard.pairs)
            starts.append(Start(shard, plan, Surroundings(supply[rows], stock[rows])))
    return starts
