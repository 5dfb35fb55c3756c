import numpy as np
import pytest

from bdcg_dist._errors import InfeasibleError
from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.exact.finish import finish_exactly
from bdcg_dist.methods.exact.params import ExactParams
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import check_plan
from bdcg_dist.solvers.interface import Limits
from tests.methods.packing.support import planted_run
from tests.support import (
    extended_instance,
    make_instance,
    random_instance,
    random_tables,
    with_extensions,
    with_random_rules,
)


def job_of(instance, solver="highs", work=60):
    job = Job(instance, Settings(solver=solver), InlinePool(), Budget(work, counts_work=True))
    job.offer(cover_commitments(job))
    return job


def finished(instance, solver="highs", work=60, **params):
    job = job_of(instance, solver, work)
    finish_exactly(job, work, ExactParams(**params))
    return job


def planted(bins, copies, side):
    """Rolls that exactly fill `bins` x `copies` jumbos or vehicles, which cost 1 each; nothing else costs."""
    rng = np.random.default_rng(1)
    first = rng.integers(380, 490, bins)
    second = rng.integers(250, (1000 - first) // 2)
    sizes, cut, hours = [*first, *second, *(1000 - first - second)], side == "jumbos", 3 * bins * copies
    return make_instance(
        capacity=[("PM", 1, hours)],
        runs=[("R", "mill", "PM", 1, "G", 1000, 1, hours, int(cut))],
        products=[(f"P{n}", "G", size if cut else 1, 1 if cut else size, 1) for n, size in enumerate(sizes)],
        vehicles=[("truck", 1000, 50)],
        freight=[("mill", "C", "truck", int(not cut))],
        terms=[(f"P{n}", "C", 10) for n in range(len(sizes))],
        demand=[(f"P{n}", "C", 1, copies) for n in range(len(sizes))],
    )


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("listed_at_once", [True, False])
def test_reaches_and_proves_the_optimum_of_the_item_model(seed, listed_at_once):
    instance = random_instance(seed) if seed < 3 else extended_instance(seed)
    job = finished(instance, "gurobi" if seed % 2 else "highs", few_columns=2000 * listed_at_once)
    optimum = check_plan(instance, solve_item_model(instance, "highs", Limits()).plan).objective
    assert job.lower_bound == job.objective == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize("side", ["jumbos", "vehicles"])
@pytest.mark.parametrize("copies", [1, 3_000_001])
def test_finds_a_planted_packing_to_the_last_bin(side, copies):
    job = finished(planted(16, copies, side))
    assert job.lower_bound == job.objective == 16 * copies


def test_counted_work_gives_one_plan_and_a_valid_bound_when_cut_short():
    first, second = (finished(planted(30, 1, "jumbos"), work=0.15) for _ in range(2))
    assert first.lower_bound <= 30 <= first.objective
    assert all(np.array_equal(one, other) for one, other in zip(first.plan.cuts, second.plan.cuts, strict=True))


@pytest.mark.parametrize("tables", [{"demand": []}, {"runs": []}, {"freight": []}, {"capacity": [("PM", 1, 0)]}])
def test_with_nothing_to_ship_the_empty_plan_is_proven(tables):
    job = finished(make_instance(**tables))
    assert (len(job.plan.cuts.count), job.gap) == (0, 0)


def test_an_interrupt_leaves_the_plan_as_it_was():
    job = job_of(random_instance(0))
    plan = job.plan
    job.budget.interrupt.set()
    finish_exactly(job, 60)
    assert job.plan is plan


@pytest.mark.parametrize("seed", range(12))
def test_under_random_rules_plans_and_bounds_agree_with_the_item_model(seed):
    tables = with_random_rules(random_tables(seed, periods=1 + seed % 2, jumbos=4 - 2 * (seed % 2)), seed)
    instance = make_instance(**tables if seed < 4 else with_extensions(tables, seed))
    try:
        oracle = solve_item_model(instance)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            job_of(instance)
        return
    assert check_plan(instance, oracle.plan).objective == pytest.approx(oracle.objective)
    job = finished(instance)
    assert job.lower_bound == job.objective == pytest.approx(oracle.objective)

    job = finished(instance, most_ruled_columns=0)
    assert job.lower_bound - 1e-6 <= oracle.objective <= job.objective + 1e-6
    assert job.objective <= 1.15 * oracle.objective


def test_a_run_with_too_many_patterns_to_list_meets_exact_orders_under_its_rules():
    instance, jumbos, patterns = planted_run(1, patterns=10, rolls=4, min_width=990, min_pattern_jumbos=2)
    job = finished(instance, work=2, most_ruled_columns=100)
    assert job.lower_bound >= 1000 * jumbos and job.objective <= 1000 * jumbos + 1.3 * patterns
