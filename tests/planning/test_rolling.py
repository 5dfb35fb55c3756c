from dataclasses import replace

import numpy as np

from bdcg_dist.model.checker import broken_rules
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.planning.rolling import Forecast, Roll
from tests.planning.support import plan_of
from tests.support import make_instance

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
    assert step.instance.most_delivered.tolist() == [[3, 6]]
    roll.commit(step, delivering(step.instance, A=1, B=2), None)
    assert broken_rules(INSTANCE, roll.plan) == []
    assert (roll.plan.cuts.count.tolist(), roll.draft.cuts.count.tolist()) == ([1], [1, 2])
    step = roll.step()
    assert (step.instance.most_delivered.tolist(), step.instance.runs.setup_cost.tolist()) == ([[3]], [9])


def test_a_low_forecast_does_not_make_a_frozen_delivery_an_overrun():
    plan = delivering(INSTANCE, B=1)
    step = Roll(INSTANCE, 2, expecting(0), plan, None, frozen_runs=np.array([False, True])).step()
    assert broken_rules(step.instance, step.lower(plan)) == []
