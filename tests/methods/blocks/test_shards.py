"""Blocks that are cut into shards, by grade and by period, far smaller than they ever are at size."""

from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.blocks.lp.transfers import shard_orders
from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS, BlocksParams
from bdcg_dist.methods.bounds.vehicles.bound import BoundTask, bound_shard
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.events import Checkpoint, Round
from bdcg_dist.methods.improve.passes.passes import BlockPlans
from bdcg_dist.methods.improve.passes.schedule import Pass, PassParams
from bdcg_dist.methods.improve.passes.starts import starts_from_plans, with_whole_blocks
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.shards.partition import cut_shards, find_blocks
from bdcg_dist.methods.shards.plans import merge_runs, split_plan
from bdcg_dist.methods.shards.workspace import share_instance
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.network import build_network
from tests.methods.blocks.support import ALL_CUT, blocks_job, solved
from tests.support import random_instance


@pytest.fixture(scope="module")
def linked():
    return generate(GeneratorSettings(periods=3, scale=0.025, family="linked"))


@pytest.fixture(scope="module")
def uncut(linked):
    return solved(linked, 1.2)[0]


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("limit", [1, 500, 3000, np.inf])
def test_each_run_and_order_has_one_shard_which_knows_all_that_its_runs_serve(linked, limit, shifted):
    shards, network = cut_shards(linked, find_blocks(linked), limit, shifted=shifted), build_network(linked)
    assert sorted(np.concatenate([shard.runs for shard in shards])) == list(range(len(linked.ids.run)))
    owners = np.zeros(linked.orders.size, dtype=int)
    for shard in shards:
        listed = linked.orders.of(shard.pairs)
        owners[listed] += shard_orders(shard, linked.orders, listed)[0]
        assert np.isin(network.route_pair[np.isin(network.route_run, shard.runs)], shard.pairs).all()
    assert (owners == 1).all()


@pytest.mark.parametrize("seed", range(12))
def test_bound_and_plan_still_bracket_the_item_models_optimum(seed):
    instance = random_instance(seed, periods=2 + seed % 2)
    job, _ = solved(instance, 0.6, ALL_CUT)
    optimum = solve_item_model(instance).objective
    assert 0.6 * optimum <= job.lower_bound <= optimum + 1e-6 <= job.objective + 2e-6
    assert job.objective == pytest.approx(check_plan(instance, job.plan).objective)


def test_cutting_costs_little_of_the_plan_or_the_bound(linked, uncut):
    job, _ = solved(linked, 1.8, ALL_CUT)
    assert job.objective < 1.015 * uncut.objective
    assert 0.995 * uncut.lower_bound < job.lower_bound <= uncut.objective
    whole = check_plan(linked, job.plan)
    assert (job.costing.inventory == whole.inventory).all()
    assert job.costing.costs == pytest.approx(whole.costs)


def test_the_vehicle_bounds_of_a_blocks_periods_add_up_to_its_own(linked, uncut):
    job, blocks, constants = blocks_job(linked), find_blocks(linked), []
    share_instance(job)
    for limit in (1, np.inf):
        shards = cut_shards(linked, blocks, limit, by_grade=False)
        tasks = [
            BoundTask(shard, uncut.prices.rolls[shard.pairs].ravel(), np.zeros(len(shard.runs))) for shard in shards
        ]
        constants.append(sum(bound.constant for bound in job.pool.map(bound_shard, tasks)))
    assert 0.998 * constants[1] <= constants[0] <= constants[1] * (1 + 1e-6)


def test_a_checkpoint_keeps_its_shards_whatever_the_next_solve_would_cut(linked):
    states, events = [], []
    first, _ = solved(
        linked, 0.5, ALL_CUT, emit=lambda event: isinstance(event, Checkpoint) and states.append(event.state())
    )
    again, _ = solved(linked, 0.5, start=first.plan, saved=states[-3], emit=events.append)
    assert "patterns" not in {event.step for event in events if isinstance(event, Round)}
    assert again.objective < first.objective


def test_a_plan_that_is_split_and_merged_is_the_same(linked, uncut):
    runs = np.random.default_rng(0).permutation(len(linked.ids.run))
    parts = split_plan(uncut.plan, [np.sort(group) for group in np.split(runs, [0, 5, 20])])
    assert set(parts[1].cuts.run) <= set(runs[:5])
    for side, again in zip(uncut.plan, merge_runs(parts), strict=True):
        assert all(np.array_equal(*arrays) for arrays in zip(side, again, strict=True))


def test_the_starts_of_a_blocks_shards_join_to_the_start_of_the_whole_block(linked, uncut):
    blocks = find_blocks(linked)
    plans, is_whole = split_plan(uncut.plan, [block.runs for block in blocks]), np.ones(len(blocks), dtype=bool)
    whole, cut = (starts_from_plans(linked, blocks, cut_shards(linked, blocks, limit), plans) for limit in (np.inf, 1))
    assert len(with_whole_blocks(linked, blocks, cut, ~is_whole)) == len(cut) > len(whole)
    np.testing.assert_equal(with_whole_blocks(linked, blocks, cut, is_whole), whole)


def test_a_second_cooling_of_the_drafts_betters_the_first(linked):
    events = []
    job, _ = solved(linked, 0.8, BlocksParams(passes=PassParams(single_pass_sweeps=0)), emit=events.append)
    rounds = [event for event in events if isinstance(event, Round) and event.step in ("rounding", "search")]
    assert [event.step for event in rounds] == ["rounding", "search"]
    assert check_plan(linked, job.plan).objective <= rounds[1].objective + 1e-3 < rounds[0].objective


def test_workers_without_a_shard_buy_a_cheaper_plan(linked, uncut):
    costs = []
    for workers in (1, 24 * len(find_blocks(linked))):
        job = replace(blocks_job(linked), budget=Budget(1e6))
        job.pool.size = workers
        share_instance(job)
        job.offer(cover := cover_commitments(job))
        BlockPlans(job, find_blocks(linked), uncut.prices.rolls, DEFAULT_PARAMS).start_from(cover, Pass("", 10, 1e5))
        assert job.pool.usage.tasks >= workers
        costs.append(job.objective)
    assert costs[1] < costs[0]
