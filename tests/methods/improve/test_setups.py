"""The facility-location MIP, against dynamic programming and the item-based model."""

import numpy as np
import pytest

from bdcg_dist._errors import InfeasibleError
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.formulation.whole.counts import CountModel
from bdcg_dist.methods.improve.setups import SetupParams, plan_setups
from bdcg_dist.methods.packing.commitments import cover_commitments
from tests.methods.blocks.support import blocks_job
from tests.support import extended_instance, make_instance


def lot_sizing(demand, hours, setup_hours=0):
    """A jumbo is one roll and takes an hour. A setup costs 300, and holding a roll 2."""
    products, periods = range(len(demand)), range(1, len(demand[0]) + 1)
    run = {"mill": "mill", "machine": "PM", "deckle_width": 1, "hours_per_jumbo": 1, "max_hours": hours}
    run |= {"cost_per_hour": 0, "setup_cost": 300, "setup_hours": setup_hours}
    return make_instance(
        capacity=[("PM", period, hours) for period in periods],
        runs=[run | {"run": f"R{n}-{t}", "period": t, "grade": f"G{n}"} for n in products for t in periods],
        products=[(f"P{n}", f"G{n}", 1, 1, 1) for n in products],
        customers=[("C", "MTS")],
        vehicles=[("truck", 1e4, 1e4)],
        freight=[("mill", "C", "truck", 0)],
        terms=[{"product": f"P{n}", "customer": "C", "lost_sale_cost": 1e4, "holding_cost": 2} for n in products],
        demand=[(f"P{n}", "C", t, int(demand[n][t - 1])) for n in products for t in periods],
    )


def wagner_whitin(demand):
    best = [0]
    for end in range(1, len(demand) + 1):
        best.append(min(best[first] + 300 + 2 * np.arange(end - first) @ demand[first:end] for first in range(end)))
    return best[-1]


def planned(instance, work=30.0, **params):
    job = blocks_job(instance, work)
    job.offer(cover_commitments(job))
    plan_setups(job, job.stage(), SetupParams(**params))
    return job


def test_with_hours_to_spare_the_cuts_alone_give_the_optimum():
    demand = np.random.default_rng(0).integers(10, 90, (2, 10))
    job = blocks_job(lot_sizing(demand, 2000))
    counts = CountModel(job)
    for family, row in zip(counts.families(counts.item_rows), counts.count_rows, strict=True):
        counts.model.set_row_bounds(np.append(family.rows, row), -np.inf, np.inf)
    optimum = sum(map(wagner_whitin, demand))
    assert job.stage().solve_lp(counts.model, "dual").objective < 0.8 * optimum
    assert counts.lot_cuts.tighten(job.stage()).objective == pytest.approx(optimum, rel=1e-3)


def test_windows_and_then_the_whole_mip_settle_tight_hours():
    demand = np.random.default_rng(1).integers(10, 90, (3, 6))
    job = planned(lot_sizing(demand, 250, setup_hours=10), first_window=6)
    assert job.lower_bound == pytest.approx(job.objective) and job.costing.lost.sum() == 0
    assert sum(map(wagner_whitin, demand)) < job.objective < 300 * demand.size


@pytest.mark.parametrize("seed", range(8))
def test_plans_and_bounds_hold_under_random_rules(seed):
    instance = extended_instance(seed, mill_rules=True)
    try:
        optimum = solve_item_model(instance).objective
    except InfeasibleError:
        return
    job = planned(instance)
    assert 0.5 * optimum <= job.lower_bound <= optimum + 1e-6 <= job.objective + 2e-6 <= 1.3 * optimum


def test_too_many_patterns_are_named_as_the_reason_to_skip():
    assert "over 1" in planned(extended_instance(0, mill_rules=True), most_patterns=1).skipped["setup_mip"]
