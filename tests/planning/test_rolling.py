from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.planning.forecasts import Forecast, actual_demand
from bdcg_dist.planning.rolling import Roll
from bdcg_dist.planning.start import side_job
from tests.planning.support import SETTINGS, plan_of
from tests.support import extended_instance, make_instance

PLAIN = make_instance(
    capacity=[("PM", period, 10) for period in (1, 2)],
    runs=[(run, "mill", "PM", period, "G", 100, 1, 10, 100) for run, period in (("A", 1), ("B", 2))],
    terms=[{"product": "P", "customer": "C", "lost_sale_cost": 200, "overrun": 0.1}],
    demand=[("P", "C", period, 3) for period in (1, 2)],
)
INSTANCE = replace(PLAIN, runs=PLAIN.runs._replace(setup_cost=np.array([7.0, 9.0])))


def delivering(instance, **jumbos):
    cuts = [(run, count, {"P": 3}) for run, count in jumbos.items()]
    return plan_of(instance, cuts, [(run, "C", "truck", count, rolls) for run, count, rolls in cuts])


def expecting(rolls):
    return [Forecast(np.full((1, 2), rolls), np.zeros((1, 2), dtype=np.int64))] * 2


def test_a_roll_keeps_the_real_overrun_whatever_was_forecast():
    roll = Roll(INSTANCE, 2, expecting(6), empty_plan(), None)
    step = roll.step()
    assert step.instance.orders.most.tolist() == [3, 6]
    roll.commit(step, delivering(step.instance, A=1, B=2), None)
    assert broken_rules(INSTANCE, roll.plan) == []
    assert (roll.plan.cuts.count.tolist(), roll.draft.cuts.count.tolist()) == ([1], [1, 2])
    step = roll.step()
    assert (step.instance.orders.most.tolist(), step.instance.runs.setup_cost.tolist()) == ([3], [9])


def test_a_low_forecast_does_not_make_a_frozen_delivery_an_overrun():
    plan = delivering(INSTANCE, B=1)
    step = Roll(INSTANCE, 2, expecting(0), plan, None, frozen_runs=np.array([False, True])).step()
    assert broken_rules(step.instance, step.lower(plan)) == []


def rolled(instance, window, forecast=None):
    """The roll, with each step solved exactly, and the steps' instances."""
    forecasts = [forecast or actual_demand(instance)] * instance.periods
    roll, steps = Roll(instance, window, forecasts, cover_commitments(side_job(instance, SETTINGS)), None), []
    while roll.first < instance.periods:
        steps.append((step := roll.step()).instance)
        roll.commit(step, solve_item_model(step.instance).plan, None)
        assert broken_rules(instance, roll.plan) == []
    return roll, steps


def weekly(hours, transit_days, demand, **terms):
    """A run each week that makes 3 rolls an hour for 100, and whose rolls leave on day 2."""
    run = {"mill": "mill", "machine": "PM", "grade": "G", "deckle_width": 100, "hours_per_jumbo": 1, "max_hours": 10}
    weeks = range(1, len(hours) + 1)
    return make_instance(
        capacity=[("PM", week, hours[week - 1]) for week in weeks],
        runs=[run | {"run": f"R{week}", "period": week, "cost_per_hour": 100, "ready_day": 2} for week in weeks],
        freight=[("mill", "C", "truck", 0, transit_days)],
        terms=[{"product": "P", "customer": "C", "lost_sale_cost": 200} | terms],
        demand=[{"product": "P", "customer": "C", "period": p, "quantity": q, "due_day": d} for p, d, q in demand],
    )


def test_rolls_in_transit_are_carried_and_not_made_again():
    instance = weekly([10, 10, 10], 9, [(2, 5, 6), (3, 5, 3)])
    roll, steps = rolled(instance, 1)
    assert check_plan(instance, roll.plan).objective == 300
    assert (steps[1].receipts.quantity.tolist(), steps[1].receipts.arrival_day.tolist()) == ([6], [4])


@pytest.mark.parametrize(("late_days", "cost"), [(6, 200 + 3 * 6 * 5), (5, 100 + 3 * 200)])
def test_a_late_order_stays_open_for_just_as_long_as_its_window(late_days, cost):
    instance = weekly([1, 10], 0, [(1, 3, 6)], late_days=late_days, late_cost=5, overrun=0)
    assert check_plan(instance, rolled(instance, 1)[0].plan).objective == cost


@pytest.mark.parametrize("seed", range(4))
def test_a_dated_roll_that_sees_all_keeps_the_optimum_and_any_other_keeps_the_rules(seed):
    kinds = ["days", "windows", "priorities", "underruns", "overruns", "receipts", "holding"]
    instance = extended_instance(seed, kinds, periods=3, machines=1, grades=1, products=2)
    roll, _ = rolled(instance, 3)
    assert check_plan(instance, roll.plan).objective == pytest.approx(solve_item_model(instance).objective, rel=1e-4)
    rolled(instance, 1 + seed % 2, Forecast(2 * instance.pairs.demand, instance.pairs.safety_stock))
