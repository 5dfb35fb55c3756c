"""Whole passes over blocks and over their shards, from the plan that ships the commitments."""

import itertools

import numpy as np
import pytest

from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS
from bdcg_dist.methods.improve.annealer.anneal import SearchPass
from bdcg_dist.methods.improve.passes.limits import with_idle_hours
from bdcg_dist.methods.improve.passes.starts import starts_from_plans
from bdcg_dist.methods.improve.passes.task import SearchTask, allowed_seconds, join_shards, search_shard
from bdcg_dist.methods.improve.passes.windings import windings_of
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.shards.partition import Block, Shard
from bdcg_dist.methods.shards.workspace import share_instance
from bdcg_dist.model.checker import check_plan
from tests.methods.improve.annealer.support import feasible
from tests.methods.paper_support import paper_job
from tests.support import extended_instance


def after_pass(job, plan, cover, edges):
    """The checked plan after a pass over the shards that lie between these periods."""
    instance, pairs = job.instance, np.arange(len(job.instance.pairs.product))
    block, period = Block(np.arange(len(instance.ids.run)), pairs), instance.runs.period
    shards = [
        Shard(0, np.flatnonzero((first <= period) & (period < end)), pairs, pairs >= 0, first, end)
        for first, end in itertools.pairwise(edges)
    ]
    jumbos = instance.rules.winding_jumbos(plan.cuts)
    most, prices, tasks = with_idle_hours(instance, jumbos), np.full(instance.orders.size, np.nan), []
    for shard, start, fixed in starts_from_plans(instance, [block], shards, [plan]):
        own, cooling = windings_of(instance, shard.runs), SearchPass(40, np.inf, 0.9, 0)
        tasks.append(SearchTask(shard, start, cover, jumbos[own], most[own], prices, fixed, cooling, DEFAULT_PARAMS))
    plans = [searched.plan for searched in job.pool.map(search_shard, tasks)]
    return job.pool.map(join_shards, [(block, plans, cover, most)])[0].plan


@pytest.mark.parametrize(
    ("saved", "until_due", "allowed"), [(0, np.inf, 10), (2, 20, 12), (2, 11, 11), (-9, 20, 5), (0, 3, 3), (0, -5, 0.5)]
)
def test_a_task_that_begins_late_ends_with_its_pass(saved, until_due, allowed):
    assert allowed_seconds(10.0, saved, until_due) == pytest.approx(allowed)


@pytest.mark.parametrize("seed", range(16))
def test_shards_that_are_searched_side_by_side_better_their_block_under_any_mix_of_rules(seed):
    sizes = {"periods": 3, "products": 8, "warehouses": 2, "customers": 2, "jumbos": 8, "quantity": 6}
    job = paper_job(feasible(extended_instance(seed, mill_rules=seed % 2, **sizes)))
    share_instance(job)
    plans = [cover := cover_commitments(job)]
    for edges in ((0, 1, 3), (0, 3), (0, 2, 3), (0, 1, 2, 3)):
        plans.append(after_pass(job, plans[-1], cover, edges))
    costs = [check_plan(job.instance, plan).objective for plan in plans]
    assert costs[1] < costs[0]
    assert costs[2] <= costs[1]
    # A shard prices what the others count on only roughly, so the driver keeps a block's better plan.
    assert max(costs[3:]) < 1.02 * costs[2]
