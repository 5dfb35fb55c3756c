import numpy as np
import pytest

from bdcg_dist.methods.improve.polish import without_useless_rolls
from bdcg_dist.methods.packing.bins import pack_greedily
from bdcg_dist.methods.packing.cover.fillers import Shipments, delivered, with_fillers
from bdcg_dist.methods.packing.rolls import faulty_runs
from bdcg_dist.methods.packing.tasks import as_cuts, load_routes, run_tasks
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.fulfillment import fulfill
from bdcg_dist.model.network import build_network, route_of
from bdcg_dist.model.plan import Plan, bundles_from, empty_plan
from tests.support import make_instance, random_tables, with_random_rules


def polished(instance, plan):
    return without_useless_rolls(instance, build_network(instance), plan)


@pytest.mark.parametrize("seed", range(12))
def test_every_roll_that_is_left_lowers_a_cost_or_meets_a_commitment(seed):
    instance = make_instance(**random_tables(seed, periods=3, jumbos=80, quantity=6))
    network, owed = build_network(instance), instance.commitments
    run, pair = network.route_run, network.route_pair
    rolls = np.random.default_rng(seed).integers(0, 7, len(run))
    rolls[route_of(network, owed.run, owed.pair)] += owed.quantity
    tasks = run_tasks(instance, run, instance.pairs.product[pair], rolls)
    cuts = as_cuts((task, pack_greedily(task.packing)) for task in tasks)
    plan = Plan(cuts, load_routes(instance, network, np.arange(len(run)), rolls))

    before, after = check_plan(instance, plan), check_plan(instance, polished(instance, plan))
    assert after.cost.sum() == pytest.approx(before.cost.sum())
    assert after.objective <= before.objective and after.shipped.sum() < before.shipped.sum()
    free = after.shipped.copy()
    free[owed.pair, instance.runs.period[owed.run]] -= owed.quantity
    for order in zip(*np.nonzero(free), strict=True):
        fewer = after.shipped.copy()
        fewer[order] -= 1
        outcome = fulfill(instance, fewer)
        assert outcome.lost.sum(axis=1) @ instance.pairs.lost_sale_cost + outcome.penalty.sum() > after.cost.sum()


def test_whole_jumbos_and_vehicles_go_however_many_there_are():
    instance = make_instance(
        capacity=[("PM", 1, 1e7)],
        runs=[("R", "mill", "PM", 1, "G", 100, 1, 1e7, 100)],
        demand=[("P", "C", 1, 3_000_001)],
    )
    plan = Plan(bundles_from([((0,), 4_000_000, {0: 3})], 1), bundles_from([((0, 0, 0), 2_000_000, {0: 6})], 3))
    cuts, loads = polished(instance, plan)
    assert (cuts.rolls.tolist(), cuts.count.tolist()) == ([1, 3], [1, 1_000_000])
    assert (loads.rolls.tolist(), loads.count.tolist()) == ([1, 6], [1, 500_000])


def test_an_empty_plan_stays_empty():
    assert len(polished(make_instance(), empty_plan()).cuts.count) == 0


@pytest.mark.parametrize("seed", range(25))
def test_a_plan_keeps_its_mill_rules_and_costs_less(seed):
    tables = with_random_rules(random_tables(seed, periods=3, jumbos=200, quantity=6), seed)
    instance = make_instance(**tables | {"commitments": []})
    network = build_network(instance)
    run, pair = network.route_run, network.route_pair
    rolls = np.random.default_rng(seed).integers(0, 12, len(run)) * np.isinf(instance.pairs.overrun[pair])
    wanted = Shipments(run, np.arange(len(run)), rolls)
    tasks = run_tasks(instance, run, instance.pairs.product[pair], rolls)
    cuts = as_cuts((task, pack_greedily(task.packing)) for task in tasks)
    cover = with_fillers(instance, network, cuts, instance.orders.most - delivered(instance, network, wanted))
    plan = cover.plan(instance, network, wanted).of_runs(~faulty_runs(instance, cover.cuts))

    before, after = check_plan(instance, plan), check_plan(instance, polished(instance, plan))
    assert after.cost.sum() == pytest.approx(before.cost.sum())
    assert after.costs["setups"] <= before.costs["setups"] and after.objective < before.objective


@pytest.mark.parametrize(
    ("rules", "ordered", "patterns"),
    [
        ({"pattern_cost": 5}, 11, {3: 4}),
        ({"pattern_cost": 5}, 9, {3: 3}),
        ({"min_width": 60}, 11, {2: 1, 3: 3}),
        ({"min_width": 61}, 11, {3: 4}),
        ({"min_pattern_jumbos": 2}, 11, {3: 4}),
        ({"min_pattern_jumbos": 2}, 10, {2: 2, 3: 2}),
        ({"min_hours": 4, "pattern_cost": 5}, 2, {1: 4}),
        ({"min_hours": 4, "min_width": 90}, 0, {}),
    ],
)
def test_rolls_go_only_where_no_rule_breaks_and_no_pattern_is_paid(rules, ordered, patterns):
    run = {"run": "R", "mill": "mill", "machine": "PM", "period": 1, "grade": "G", "deckle_width": 100}
    run |= {"hours_per_jumbo": 1, "max_hours": 10, "cost_per_hour": 100}
    instance = make_instance(runs=[run | rules], demand=[("P", "C", 1, ordered)])
    plan = polished(instance, Plan(bundles_from([((0,), 4, {0: 3})], 1), bundles_from([((0, 0, 0), 2, {0: 6})], 3)))
    check_plan(instance, plan)
    assert dict(zip(plan.cuts.rolls.tolist(), plan.cuts.count.tolist(), strict=True)) == patterns
