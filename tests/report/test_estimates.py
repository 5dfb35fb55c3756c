from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.files.plan.pegging import peg
from bdcg_dist.model.arrays import stack
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import Prices
from bdcg_dist.model.tables import Receipts, with_blanks
from bdcg_dist.report.estimates import estimate
from bdcg_dist.report.marginals import costs_of_more_demand, savings_of_a_roll
from tests.sample_plans import plan_of, random_plan
from tests.support import extended_instance, make_instance

WIDTHS, LOST, HOURS = (50, 25, 20), (900.0, 300.0, 100.0), 60


def plain_lp(hours, demand):
    """One machine cuts a jumbo of 100 an hour at a cost of 100, and a truck of 10 rolls costs 50."""
    saving = [lost - width - 5 for lost, width in zip(LOST, WIDTHS, strict=True)]
    solved = linprog(np.negative(saving), [np.divide(WIDTHS, 100)], [hours], bounds=[(0, most) for most in demand])
    return np.dot(LOST, demand) + solved.fun


def three_orders(demand):
    return make_instance(
        capacity=[("PM", 1, HOURS)],
        runs=[("R", "mill", "PM", 1, "G", 100, 1, 200, 100)],
        products=[(f"P{width}", "G", width, 1, 1) for width in WIDTHS],
        vehicles=[("truck", 100, 10)],
        terms=[(f"P{width}", "C", lost) for width, lost in zip(WIDTHS, LOST, strict=True)],
        demand=[(f"P{width}", "C", 1, rolls) for width, rolls in zip(WIDTHS, demand, strict=True)],
    )


@pytest.mark.parametrize("demand", [(40, 200, 50), (160, 40, 50), (40, 40, 50)])
def test_estimates_are_the_slopes_of_a_plain_lp_though_the_solve_has_no_prices(demand):
    instance, settings = three_orders(demand), Settings(cluster=ClusterSettings("inline"), solver="highs", work_limit=2)
    with Session(settings.cluster, quiet=True) as session:
        result = session.solve(Request(instance, settings, None))
    found, cost = estimate(instance, result.plan, result.costing, None), plain_lp(HOURS, demand)
    assert found.hours[0, 0] == pytest.approx(cost - plain_lp(HOURS + 1, demand), rel=0.01, abs=0.01)
    assert found.rolls.ravel() == pytest.approx([plain_lp(HOURS, demand + more) - cost for more in np.eye(3)], rel=0.01)


def estimates_of(hour=0.0, roll=40.0, jumbos=2, frozen=None, lent=False, most_routes=10, **tables):
    """Of the plan that cuts and sends rolls of P by threes, at these prices."""
    instance = make_instance(**tables)
    plan = plan_of(instance, [("R", jumbos, {"P": 3})], [("R", "C", "truck", jumbos // 2, {"P": 6})])
    prices = Prices(np.full(instance.capacity.shape, hour), np.full(instance.pairs.demand.shape, roll))
    return estimate(instance, plan, check_plan(instance, plan), prices, frozen, lent, most_routes)


def test_a_roll_is_never_dearer_than_its_lost_sale_and_is_free_if_it_is_there_already():
    assert estimates_of().rolls[0] == 40
    assert estimates_of(roll=1e6).rolls[0] == 200
    assert estimates_of(demand=[("P", "C", 1, 5)]).rolls[0] == 0


def test_an_order_that_no_run_can_serve_costs_its_lost_sale():
    tables = {"capacity": [("PM", 1, 10), ("PM", 2, 0), ("PM", 3, 1)], "demand": [("P", "C", 1, 6), ("P", "C", 2, 1)]}
    found = estimates_of(**tables)
    assert found.rolls[1] == 200 and np.isnan(found.rolls[2]) and np.isnan(found.hours[0, 1])
    assert estimates_of(frozen=np.array([True])).rolls[0] == 200


def test_an_order_that_is_all_committed_is_costed_by_its_route():
    found = estimates_of(hour=20.0, roll=0.0, commitments=[("R", "P", "C", "truck", 6)])
    assert found.rolls[0] == pytest.approx((100 + 20) * 0.3 + 50 / 6)


def test_a_run_that_fills_its_machine_gives_the_hour_its_worth():
    tables = {"capacity": [("PM", 1, 2)], "demand": [("P", "C", 1, 30)]}
    assert estimates_of(roll=200.0, **tables).hours[0, 0] == pytest.approx(3 * 200 - 100 - 50 / 2)
    at_max_hours = [("R", "mill", "PM", 1, "G", 100, 1, 2, 100)]
    assert estimates_of(roll=200.0, runs=at_max_hours, **tables).hours[0, 0] == 0


def test_a_start_plans_prices_are_renewed_or_else_marked():
    renewed = estimates_of(hour=999.0, lent=True)
    assert renewed.hours[0, 0] == 0 and not renewed.are_inherited
    assert estimates_of(hour=999.0, lent=True, most_routes=0).are_inherited


def test_a_dated_roll_pays_for_its_diameter_and_for_being_late():
    run = {"run": "R", "mill": "mill", "machine": "PM", "period": 1, "grade": "G", "deckle_width": 90}
    run |= {"hours_per_jumbo": 1, "max_hours": 10, "cost_per_hour": 30, "ready_day": 3, "diameter": 1000}
    found = estimates_of(
        lent=True,
        runs=[run],
        products=[("P", "G", 30, 10, 1, 2000)],
        freight=[("mill", "C", "truck", 60, 2)],
        terms=[{"product": "P", "customer": "C", "lost_sale_cost": 200, "late_days": 3, "late_cost": 7}],
        demand=[{"product": "P", "customer": "C", "period": 1, "due_day": day, "quantity": 6} for day in (1, 3)],
    )
    assert found.rolls[:2] == pytest.approx([200, 4 * 30 / 3 + 60 / 6 + 2 * 7])


@pytest.mark.parametrize("seed", range(12))
def test_a_warehouses_marginals_are_what_the_checker_finds_for_one_more_roll(seed):
    instance = extended_instance(seed, kinds=["holding", "receipts"][seed % 2 :], periods=4)
    plan = random_plan(instance, seed)
    costing, pegging, pairs = check_plan(instance, plan), peg(instance, plan), instance.pairs
    savings, costs = savings_of_a_roll(instance, costing, pegging), costs_of_more_demand(instance, costing, pegging)
    for order in np.flatnonzero(instance.orders.is_mts[instance.orders.pair]):
        roll = with_blanks(Receipts(*np.array([[*divmod(order, 4), 1]]).T))
        received = replace(instance, receipts=stack([instance.receipts, roll]))
        more = pairs.demand + (np.arange(pairs.demand.size) == order).reshape(-1, 4)
        ordered = replace(instance, pairs=pairs._replace(demand=more))
        assert costing.objective - check_plan(received, plan).objective == pytest.approx(savings[order], abs=1e-6)
        assert check_plan(ordered, plan).objective - costing.objective == pytest.approx(costs[order], abs=1e-6)
