import numpy as np
import pytest

from bdcg_dist.methods.packing.bins import pack_greedily
from bdcg_dist.methods.packing.tasks import as_cuts, load_lanes, run_tasks
from bdcg_dist.methods.polish import drop_useless
from bdcg_dist.model.chains import build_chains
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.fulfillment import fulfill
from bdcg_dist.model.network import build_network, route_of
from bdcg_dist.model.plan import Plan, bundles_from, empty_plan
from tests.support import make_instance, random_tables


def polished(instance, plan):
    return drop_useless(instance, build_network(instance), build_chains(instance), plan)


@pytest.mark.parametrize("seed", range(12))
def test_every_roll_that_is_left_lowers_a_cost_or_meets_a_commitment(seed):
    instance = make_instance(**random_tables(seed, periods=3, jumbos=80, quantity=6))
    network, owed = build_network(instance), instance.commitments
    run, pair = network.route_run, network.route_pair
    rolls = np.random.default_rng(seed).integers(0, 7, len(run))
    rolls[route_of(network, owed.run, owed.pair)] += owed.quantity
    tasks = run_tasks(instance, run, instance.pairs.product[pair], rolls)
    cuts = as_cuts((task, pack_greedily(task.packing)) for task in tasks)
    plan = Plan(cuts, load_lanes(instance, network, run, pair, rolls))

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
