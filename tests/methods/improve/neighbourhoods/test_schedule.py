"""The steps that follow the search, from a poor plan."""

import numpy as np
import pytest

from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.events import Round
from bdcg_dist.methods.improve.neighbourhoods import schedule
from bdcg_dist.methods.improve.neighbourhoods.params import RefineParams
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import check_plan
from tests.methods.blocks.support import NOT_SMALL, blocks_job, solved
from tests.methods.blocks.test_rules import ruled
from tests.support import extended_instance, make_instance, random_instance, random_tables

SHORT = RefineParams(task_effort=0.02, first_cycle=0.1, routes_per_effort=1e4, sweeps=60, second_chances=1)


def refined(job):
    cover = cover_commitments(job)
    job.offer(cover)
    schedule.refine(job, cover, np.full(job.instance.orders.size, 40.0), DEFAULT_PARAMS, job.stage(), SHORT)
    assert check_plan(job.instance, job.plan).objective == pytest.approx(job.objective)
    return job


@pytest.mark.parametrize("seed", range(6))
def test_plan_and_bound_close_in_on_the_item_models_optimum_and_the_steps_then_end(seed):
    instance = extended_instance(seed) if seed > 2 else ruled(seed) if seed % 2 else random_instance(seed)
    job, optimum = refined(blocks_job(instance, 1e4, gap=0.02)), solve_item_model(instance).objective
    assert (0.7 if seed % 2 else 0.95) * optimum <= job.lower_bound <= optimum + 1e-6
    assert optimum - 1e-6 <= job.objective <= (1.2 if seed % 2 else 1.02) * optimum
    assert job.budget.spent < 20


def test_counted_work_gives_one_plan_on_any_number_of_workers():
    instance = random_instance(0, periods=3, products=12, warehouses=3, customers=5, jumbos=6)
    one, many = blocks_job(instance, 0.5), blocks_job(instance, 0.5)
    many.pool = type("Wide", (InlinePool,), {"size": 7})()
    assert refined(one).lower_bound == refined(many).lower_bound
    np.testing.assert_equal(one.plan, many.plan)


def test_on_the_clock_an_interrupt_ends_the_neighbourhoods_and_the_bound_beside_them():
    def interrupt_at_a_bound(event):
        if isinstance(event, Round) and event.step == "jumbo_bound":
            job.budget.interrupt.set()

    job = blocks_job(generate(GeneratorSettings(periods=1, scale=0.007)), emit=interrupt_at_a_bound)
    job.budget = Budget(1e6)
    assert 0 < refined(job).lower_bound < job.objective
    assert job.budget.interrupt.is_set()


@pytest.mark.parametrize("tables", [{"demand": [], "commitments": []}, {"penalties": []}])
def test_instances_with_little_to_decide_are_refined(tables):
    job = refined(blocks_job(make_instance(**random_tables(1) | tables), 5.0, gap=0.05))
    assert job.gap <= 0.05


def test_without_the_exact_finish_a_small_instance_is_refined_to_a_narrow_gap():
    instance, events = random_instance(0, periods=4, products=6, warehouses=2, customers=4, jumbos=6), []
    job, status = solved(instance, 8.0, NOT_SMALL, gap=0.008, emit=events.append)
    assert "exact" not in job.steps
    assert status in ("gap_reached", "converged")
    assert "jumbo_bound" in {event.step for event in events if isinstance(event, Round)}


def test_too_little_time_or_a_change_cost_leaves_the_plan_to_the_search():
    instance = random_instance(0)
    assert schedule.can_refine(blocks_job(instance, 10.0))
    assert not schedule.can_refine(blocks_job(instance, 1.0))
    assert not schedule.can_refine(blocks_job(instance, 10.0, change_cost=5.0))
