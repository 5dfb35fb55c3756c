"""A bound that is too high cannot pass for a gap of 0."""

import pytest

from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.guard import STRICT, WrongBound
from tests.methods.blocks.support import blocks_job
from tests.support import random_instance


@pytest.fixture(scope="module")
def best():
    instance = random_instance(0)
    return instance, solve_item_model(instance)


@pytest.mark.parametrize("bound_comes_first", [False, True])
@pytest.mark.parametrize("is_strict", [False, True])
def test_a_wrong_bound_fails_a_test_and_costs_a_user_only_the_bound(best, bound_comes_first, is_strict, monkeypatch):
    (instance, optimum), events = best, []
    monkeypatch.setenv(STRICT, "1" if is_strict else "")
    job = blocks_job(instance, emit=events.append)
    first, second = lambda: job.offer(optimum.plan), lambda: job.prove(1.001 * optimum.objective)
    if bound_comes_first:
        first, second = second, first
    first()
    if is_strict:
        with pytest.raises(WrongBound):
            second()
        return
    second()
    assert job.lower_bound == 0 and job.objective == pytest.approx(optimum.objective)
    assert ["is wrong" in event.message for event in events if isinstance(event, Notice)] == [True]


def test_a_bound_that_passes_the_cost_by_rounding_closes_the_gap(best):
    job = blocks_job(best[0])
    job.offer(best[1].plan)
    job.prove(job.objective * (1 + 1e-9))
    assert job.gap == 0
