import numpy as np
import pytest

from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.baselines.item_model import solve_item_model
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.exact.finish import finish_exactly, is_small
from bdcg_dist.methods.exact.patterns import with_fewer_patterns
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import Plan, bundles_from
from bdcg_dist.solvers.interface import Limits
from tests.support import make_instance, random_instance


def job_of(instance, solver="highs", work=60):
    job = Job(instance, Settings(solver=solver), InlinePool(), Budget(work, counts_work=True))
    job.offer(cover_commitments(job))
    return job


def finished(instance, solver="highs", work=60):
    job = job_of(instance, solver, work)
    assert is_small(job)
    finish_exactly(job, work)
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


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("listed_at_once", [True, False])
def test_reaches_and_proves_the_optimum_of_the_item_model(seed, listed_at_once, monkeypatch):
    if not listed_at_once:
        monkeypatch.setattr("bdcg_dist.methods.exact.finish._FEW_COLUMNS", 0)
    instance = random_instance(seed)
    job = finished(instance, "gurobi" if seed % 2 else "highs")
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


def test_many_links_are_not_small():
    assert not is_small(job_of(random_instance(0, periods=8, customers=10)))


def test_patterns_are_merged_where_the_rolls_allow():
    instance = make_instance(products=[("P", "G", 30, 10, 1), ("Q", "G", 20, 10, 1)])
    cuts = bundles_from([((0,), 1, {0: 3}), ((0,), 1, {0: 1, 1: 2})], 1)
    fewer = with_fewer_patterns(instance, Plan(cuts, bundles_from((), 3))).cuts
    assert (fewer.count.tolist(), fewer.rolls.tolist()) == ([2], [2, 1])
