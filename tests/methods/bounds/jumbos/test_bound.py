"""The bound with whole jumbos, against the item-based model."""

from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist._errors import InfeasibleError
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.bounds.jumbos.bound import JumboBound
from bdcg_dist.methods.bounds.jumbos.params import JumboBoundParams
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.arrays import take
from tests.methods.blocks.support import blocks_job
from tests.methods.blocks.test_rules import ruled
from tests.methods.paper_support import full_lp
from tests.support import extended_instance, make_instance, random_instance


def bound_of(instance, solver="highs", **params):
    """Its job has a poor plan, so that no bound is capped at the optimum."""
    job = blocks_job(instance, 30.0)
    job.settings.solver = solver
    job.offer(cover_commitments(job))
    return JumboBound(job, JumboBoundParams(**params)), job.stage()


def proven(instance, solver="highs", **params):
    bound, stage = bound_of(instance, solver, **params)
    bound.prove(stage)
    assert bound.failure is None
    return bound.value


@pytest.mark.parametrize("seed", range(6))
def test_it_lies_between_the_papers_lp_and_the_optimum_and_near_the_latter(seed):
    instance = random_instance(seed)
    optimum = solve_item_model(instance).objective
    bound = proven(instance, "gurobi" if seed % 4 == 3 else "highs")
    assert max(full_lp(instance), 0.95 * optimum) - 1e-6 <= bound <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_it_holds_under_mill_rules_days_and_diameters_and_is_tighter_with_listed_patterns(seed):
    sizes = {"periods": 1 + seed % 2, "jumbos": 4 - 2 * (seed % 2)}
    instance = ruled(seed, **sizes) if seed < 3 else extended_instance(seed, mill_rules=seed > 5, **sizes)
    try:
        optimum = solve_item_model(instance).objective
    except InfeasibleError:
        return
    assert 0.5 * optimum <= proven(instance, most_patterns=0) <= optimum + 1e-6
    assert 0.93 * optimum <= proven(instance) <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_grades_that_are_bounded_apart_hold_at_any_prices_of_hours(seed):
    instance = ruled(seed, products=6, periods=1) if seed % 2 else extended_instance(seed, products=6, periods=1)
    instance = replace(instance, run_products=take(instance.run_products, np.arange(0)))
    optimum, rng = solve_item_model(instance).objective, np.random.default_rng(seed)
    for most in (0.0, 80.0):
        bound, stage = bound_of(instance)
        bound.prove_by_grade(rng.uniform(0, most, instance.capacity.shape), stage)
        assert -np.inf < bound.value <= optimum + 1e-6


def test_a_part_of_a_jumbo_and_of_a_truck_are_paid_in_full():
    """Seven rolls need three jumbos at 100 and two trucks at 50."""
    assert proven(make_instance(demand=[("P", "C", 1, 7)])) == pytest.approx(400)
