import numpy as np
import pytest

from bdcg_dist.methods.improve.mending import mend
from bdcg_dist.methods.improve.passes.bulk.planner import BulkPlanner
from bdcg_dist.methods.improve.passes.limits import with_idle_hours
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from tests.methods.improve.annealer.support import feasible
from tests.methods.paper_support import paper_job
from tests.support import extended_instance, make_instance


def test_narrow_rolls_are_all_cut_and_fill_vehicles_by_weight_and_positions():
    rng = np.random.default_rng(0)
    widths, rolls = rng.integers(8, 32, 30) / 16, rng.integers(2000, 6000, 30)
    instance = make_instance(
        capacity=[("PM", 1, 5000)],
        runs=[("R", "mill", "PM", 1, "G", 250, 1, 5000, 100)],
        products=[(f"P{number}", "G", width, width, 1) for number, width in enumerate(widths)],
        vehicles=[("truck", 500, 400)],
        freight=[("mill", "C", "truck", 90)],
        terms=[(f"P{number}", "C", 50) for number in range(30)],
        demand=[(f"P{number}", "C", 1, count) for number, count in enumerate(rolls)],
    )
    planner = BulkPlanner(instance, paper_job(instance).network, instance.orders)
    plan = planner.plan(empty_plan(), empty_plan(), np.array([5000]), np.inf)
    assert check_plan(instance, plan).lost.sum() == 0
    assert plan.cuts.count.sum() < 1.01 * (widths @ rolls) / 250
    assert plan.loads.count.sum() < 1.03 * max(widths @ rolls / 500, rolls.sum() / 400)
    hurried = planner.plan(plan, empty_plan(), np.array([5000]), 0.0)
    assert check_plan(instance, hurried).lost.sum() == 0


@pytest.mark.parametrize("seed", range(16))
def test_a_bulk_plan_keeps_any_mix_of_rules_once_mended(seed):
    instance = feasible(extended_instance(seed, mill_rules=seed % 2, products=8, jumbos=400, quantity=300))
    job = paper_job(instance)
    cover = cover_commitments(job)
    most = with_idle_hours(instance, instance.rules.winding_jumbos(cover.cuts))
    plan = BulkPlanner(instance, job.network, instance.orders).plan(cover, cover, most, np.inf)
    plan = mend(instance, plan, cover, most) if seed % 2 else plan
    assert check_plan(instance, plan).objective < check_plan(instance, cover).objective
    assert (instance.rules.winding_jumbos(plan.cuts) <= most).all()
