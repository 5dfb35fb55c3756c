from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist._errors import InfeasibleError
from bdcg_dist.model.checker import check_plan
from bdcg_dist.planning.freeze import freeze_runs
from tests.planning.support import plan_of, random_plan, same_plan
from tests.support import ONE_ORDER, as_dicts, extended_instance, make_instance, random_instance


@pytest.mark.parametrize("seed", range(15))
def test_a_plan_of_the_rest_costs_what_the_whole_plan_does_less_the_frozen_cost(seed):
    instance = extended_instance(seed, None if seed % 3 else [], periods=3, machines=1, jumbos=3)
    plan = random_plan(instance, seed)
    runs = np.random.default_rng(seed).random(len(instance.ids.run)) < 0.5
    frozen = freeze_runs(instance, plan, runs)
    assert same_plan(frozen.complete(frozen.rest.lower(plan)), plan)

    other = random_plan(frozen.instance, seed + 1)
    whole = frozen.complete(other)
    assert same_plan(whole.of_runs(runs), plan.of_runs(runs))
    expected = check_plan(instance, whole).objective
    assert check_plan(frozen.instance, other).objective + frozen.cost == pytest.approx(expected)


def test_frozen_runs_that_lost_their_hours_are_named():
    instance = random_instance(0)
    plan = random_plan(instance, 0)
    with pytest.raises(InfeasibleError, match=r"(?s)frozen part.*machine PM.*taken by .*R0-1"):
        freeze_runs(replace(instance, capacity=0 * instance.capacity), plan, instance.runs.period == 0)


def test_frozen_rolls_must_leave_an_order_room_for_another_runs_commitment():
    (run,) = as_dicts(ONE_ORDER, "runs")
    instance = make_instance(
        runs=[run | {"ready_day": 2}, run | {"run": "S", "ready_day": 5}],
        terms=[{"product": "P", "customer": "C", "lost_sale_cost": 200, "overrun": 0}],
        commitments=[("S", "P", "C", "truck", 1)],
    )
    plan = plan_of(instance, [("R", 2, {"P": 3})], [("R", "C", "truck", 1, {"P": 6})])
    with pytest.raises(InfeasibleError, match="product P to C: with the other runs' commitments"):
        freeze_runs(instance, plan, np.array([True, False]))
