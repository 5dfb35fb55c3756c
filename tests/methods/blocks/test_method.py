import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods import engine
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.blocks import method
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.events import BetterPlan, Checkpoint, Round
from bdcg_dist.methods.improve.neighbourhoods.params import RefineParams
from bdcg_dist.methods.improve.neighbourhoods.schedule import can_refine
from bdcg_dist.methods.improve.passes.task import trade_prices
from bdcg_dist.methods.improve.polish import without_useless_rolls
from bdcg_dist.methods.shards.partition import find_blocks
from bdcg_dist.methods.shards.workspace import Workspace, share_instance
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.subset import jumbos_of, restrict
from tests.methods.blocks.support import NOT_SMALL, blocks_job, solved
from tests.methods.paper_support import full_lp
from tests.support import make_instance, random_instance, random_tables


@pytest.fixture(scope="module")
def company():
    return generate(GeneratorSettings(periods=2, scale=0.04))


@pytest.fixture(scope="module")
def finished(company):
    events = []
    job, _ = solved(company, 2.0, emit=events.append)
    return job, events


@pytest.mark.parametrize("seed", range(12))
def test_bound_and_plan_bracket_the_item_models_optimum(seed):
    instance = random_instance(seed)
    job, _ = solved(instance, 0.3, NOT_SMALL)
    optimum = solve_item_model(instance).objective
    assert 0.95 * full_lp(instance) <= job.lower_bound <= optimum + 1e-6
    assert optimum - 1e-6 <= job.objective <= 1.1 * optimum


@pytest.mark.parametrize(
    "tables",
    [{"demand": [], "commitments": []}, {"freight": [], "run_freight": [], "commitments": []}, {"penalties": []}],
)
def test_instances_with_little_to_decide_are_solved(tables):
    job, _ = solved(make_instance(**random_tables(1) | tables), 0.2, NOT_SMALL)
    assert job.lower_bound <= job.objective + 1e-6
    assert job.gap < 0.25


@pytest.mark.parametrize("family", ["standard", "fine", "linked", "slack"])
def test_each_family_ends_near_its_bound_with_no_useless_roll(family):
    job, _ = solved(generate(GeneratorSettings(periods=2, scale=0.04, family=family, seed=1)), 1.5)
    assert 0 <= job.gap < 0.04
    kept = without_useless_rolls(job.instance, job.network, job.plan)
    assert (check_plan(job.instance, kept).shipped == job.costing.shipped).all()


def test_blocks_share_no_route(company):
    job = blocks_job(company)
    blocks = find_blocks(company)
    assert len(blocks) > 1
    assert sorted(np.concatenate([block.runs for block in blocks])) == list(range(len(company.ids.run)))
    for runs, pairs in blocks:
        assert (np.isin(job.network.route_run, runs) == np.isin(job.network.route_pair, pairs)).all()


def test_plans_only_improve_and_bounds_only_rise(finished):
    _, events = finished
    costs = [event.costing.objective for event in events if isinstance(event, BetterPlan)]
    bounds = [event.lower_bound for event in events if isinstance(event, Round)]
    assert len(costs) > 2
    assert costs == sorted(costs, reverse=True)
    assert bounds == sorted(bounds)


def test_a_seed_gives_one_plan_and_another_seed_another(company, finished):
    assert solved(company, 2.0)[0].objective == finished[0].objective != solved(company, 2.0, seed=1)[0].objective


def test_a_loose_gap_target_ends_the_solve_early(company):
    job, status = solved(company, 100.0, gap=0.1)
    assert status == "gap_reached"
    assert job.budget.spent < 5


@pytest.mark.parametrize("gap", [0.0, 0.1, 100.0])
def test_the_prices_that_a_solve_leaves_prove_a_bound_near_its_lps(company, gap):
    rounds = []
    job, _ = solved(company, 2.0, gap=gap, emit=lambda event: isinstance(event, Round) and rounds.append(event))
    relaxation = Relaxation(again := blocks_job(company, prices=job.prices), find_blocks(company), np.inf)
    share_instance(again)
    relaxation.prove_at_prices()
    assert again.lower_bound > 0.99 * max(event.lower_bound for event in rounds if event.step in ("fluid", "patterns"))


def test_the_search_stalls_long_before_a_long_limit():
    instance = random_instance(0, periods=3, products=12, warehouses=3, customers=5, jumbos=6)
    job, status = solved(instance, 1e4, BlocksParams(neighbourhoods=False))
    assert status == "stalled"
    assert job.budget.spent < 10


def test_a_resumed_solve_repeats_no_step_that_was_done(company):
    states, events = [], []
    first, _ = solved(company, emit=lambda event: isinstance(event, Checkpoint) and states.append(event.state()))
    again, _ = solved(company, start=first.plan, saved=states[-1], emit=events.append)
    assert not {"fluid", "patterns"} & {event.step for event in events if isinstance(event, Round)}
    assert again.objective <= first.objective
    assert again.lower_bound == first.lower_bound


def test_hours_that_are_added_to_a_start_plan_get_used(company, finished):
    runs = company.runs._replace(max_hours=company.runs.max_hours * 1.1)
    larger = replace(company, capacity=company.capacity * 1.1, runs=runs)
    job, _ = solved(larger, start=finished[0].plan, prices=finished[0].prices)
    assert jumbos_of(larger, job.plan).sum() > 1.05 * jumbos_of(company, finished[0].plan).sum()
    assert job.gap < 0.04


def test_saved_prices_prove_a_close_bound_before_the_first_round(company, finished):
    first, events = finished[0], []
    solved(company, 0.1, start=first.plan, prices=first.prices, emit=events.append)
    opening = next(event for event in events if isinstance(event, Round))
    assert opening.step == "start"
    assert 0.97 * first.lower_bound < opening.lower_bound <= first.objective


def test_orders_in_the_millions_are_rounded_without_the_search(company):
    pairs = company.pairs
    pairs = pairs._replace(**{name: getattr(pairs, name) * 10**5 for name in ("demand", "initial_inventory")})
    runs = company.runs._replace(hours_per_jumbo=company.runs.hours_per_jumbo / 10**5)
    job, _ = solved(replace(company, pairs=pairs, runs=runs), 3.0)
    assert jumbos_of(company, job.plan).sum() > 10**7
    assert 0 <= job.gap < 0.1


def test_a_start_plan_may_pack_its_commitments_into_fewer_jumbos_than_the_cover():
    widths = {"A": 50, "B": 40, "C": 30, "D": 20, "other": 100}
    rolls = {"A": 1, "B": 1, "C": 3, "D": 1}
    instance = make_instance(
        capacity=[("M", 1, 5)],
        runs=[("R", "mill", "M", 1, "G", 100, 1, 5, 1), ("S", "mill", "M", 1, "H", 100, 1, 5, 1)],
        products=[(name, "G" if name in rolls else "H", width, 1, 1) for name, width in widths.items()],
        customers=[("C", "MTO")],
        vehicles=[("truck", 100, 100)],
        freight=[("mill", "C", "truck", 1)],
        terms=[(name, "C", 100) for name in widths],
        demand=[(name, "C", 1, rolls.get(name, 9)) for name in widths],
        commitments=[("R", name, "C", "truck", count) for name, count in rolls.items()],
    )
    best = solve_item_model(instance)
    assert solved(instance, 0.2, NOT_SMALL, start=best.plan)[0].objective == pytest.approx(best.objective)


def test_an_order_that_its_commitment_fills_does_not_trade_at_the_lps_price():
    instance = make_instance(
        products=[("P", "G", 30, 10, 1), ("Q", "G", 30, 10, 1)],
        terms=[("P", "C", 200), ("Q", "C", 200)],
        demand=[("P", "C", 1, 6), ("Q", "C", 1, 6)],
        commitments=[("R", "P", "C", "truck", 6)],
    )
    space = Workspace(restrict(instance, np.arange(1), np.arange(2)))
    np.testing.assert_equal(trade_prices(space.network, instance.orders, np.full(2, 90.0)), [np.nan, 90.0])


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_instance_gets_a_real_plan_even_if_starting_up_took_the_whole_limit(seed):
    job = blocks_job(random_instance(seed))
    job.budget = Budget(5.0, began=time.monotonic() - 6.0)
    engine.run(job)
    assert job.objective < check_plan(job.instance, job.cover).objective
    assert job.budget.limit > 6.0


def test_the_neighbourhoods_use_the_time_that_a_stalled_search_leaves(monkeypatch):
    monkeypatch.setattr(method, "can_refine", partial(can_refine, params=RefineParams(routes_per_effort=1e-3)))
    job, _ = solved(random_instance(0, periods=3, products=6, jumbos=6), 6.0, NOT_SMALL, gap=0.004)
    assert job.steps.index("search") < job.steps.index("neighbourhoods")
    assert "neighbourhoods" not in job.skipped
