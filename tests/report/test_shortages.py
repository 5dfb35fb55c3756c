from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from bdcg_dist.files.instance.diagnosis import dimensions, warnings_of
from bdcg_dist.files.plan.pegging import peg
from bdcg_dist.model import network
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.report.shortages.explain import explain_shortages
from tests.sample_plans import plan_of, prices_of, random_plan
from tests.support import COLUMNS, ONE_ORDER, make_instance, random_instance

TWO_PERIODS = [("PM", 1, 10), ("PM", 2, 10)]
STOCK_ONLY = dict(customers=[("C", "MTS")], demand=[("P", "C", 1, 0, 2)], penalties=[("P", "C", None, 500, 0)])


def shortages_of(instance, plan, prices=None, frozen=None):
    return explain_shortages(instance, plan, check_plan(instance, plan), peg(instance, plan), prices, frozen)


def explained(instance, plan, frozen=None):
    found = shortages_of(instance, plan, frozen=frozen)
    return [(found.reasons[found.short.reason[order]].name, found.short.run[order]) for order in found.listed]


def run(**columns):
    return dict(zip(COLUMNS["runs"].split(), ONE_ORDER["runs"][0], strict=False)) | columns


def terms(**columns):
    return [{"product": "P", "customer": "C", "lost_sale_cost": 200} | columns]


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({}, "Poor fit in jumbos or vehicles"),
        (dict(capacity=[("PM", 1, 1.5)]), "Machines are full"),
        (dict(runs=[("R", "mill", "PM", 1, "G", 100, 1, 1.5, 100)]), "Runs are at max_hours"),
        (dict(runs=[run(max_hours=1.5)], capacity=[("PM", 1, 1.5)]), "Runs are at max_hours, on full machines"),
        (dict(runs=[run(setup_hours=8.5)]), "Machines are full"),
        (
            dict(runs=[run(diameter=1)], products=[("P", "G", 30, 10, 1, 2.2)], terms=terms(lost_sale_cost=150)),
            "Costs more than it saves",
        ),
        (dict(runs=[run(min_width=88)], demand=[("P", "C", 1, 5)]), "Too few rolls to reach min_width"),
        (dict(runs=[run(min_width=88)]), "Poor fit in jumbos or vehicles"),
        (dict(terms=terms(underrun=0.5, underrun_cost=1)), "Within the underrun"),
        (dict(terms=[("P", "C", 38)], capacity=[("PM", 1, 1.5)]), "Costs more than it saves"),
    ],
)
def test_a_shortage_is_put_down_to_what_holds_the_run_back(tables, reason):
    instance = make_instance(**tables)
    plan = plan_of(instance, [("R", 1, {"P": 3})], [("R", "C", "truck", 1, {"P": 3})])
    assert explained(instance, plan) == [(reason, 0)]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (dict(products=[("P", "G", 101, 10, 1)]), "too wide"),
        (dict(freight=[]), "no lane"),
        (dict(runs=[]), "No run"),
        (dict(capacity=TWO_PERIODS, demand=[("P", "C", 2, 6)]), "in time"),
        (dict(STOCK_ONLY, runs=[]), "No run can deliver"),
    ],
)
def test_an_order_that_no_run_can_serve_says_why(tables, words):
    [(reason, run)] = explained(make_instance(**tables), empty_plan())
    assert words in reason and run == -1


def test_an_idle_run_with_a_setup_cost_is_told_from_a_poor_fit():
    instance = make_instance()
    instance = replace(instance, runs=instance.runs._replace(setup_cost=np.array([5000.0])))
    assert explained(instance, empty_plan()) == [("Too little to start a run", 0)]


def test_slices_of_the_network_give_what_the_whole_does(monkeypatch):
    instance = random_instance(4, periods=4, grades=3, products=9, customers=3)
    plan = random_plan(instance, 4)

    def findings(instance):
        shortages = shortages_of(instance, plan, prices_of(instance))
        return (
            shortages.short.reason.tolist(),
            shortages.short.run.tolist(),
            dimensions(instance),
            warnings_of(instance),
        )

    whole = findings(instance)
    monkeypatch.setattr(network, "ROUTES_AT_ONCE", 7)
    assert len(list(network.network_slices(instance))) > 5 and findings(replace(instance)) == whole


def test_a_warehouse_may_be_served_by_an_earlier_run():
    instance = make_instance(**dict(STOCK_ONLY, capacity=TWO_PERIODS, demand=[("P", "C", 2, 0, 2)]))
    assert explained(instance, empty_plan()) == [("Poor fit in jumbos or vehicles", 0)]


def test_the_costliest_order_comes_first_and_a_met_one_not_at_all():
    instance = make_instance(capacity=[("PM", 3, 1)], demand=[("P", "C", 1, 1), ("P", "C", 3, 5)])
    assert shortages_of(instance, empty_plan()).listed.tolist() == [2, 0]


def test_a_lost_sale_that_a_run_is_too_late_for_does_not_make_its_roll_worth_cutting():
    instance = make_instance(
        capacity=TWO_PERIODS,
        runs=[run(period=2)],
        customers=[("C", "MTS")],
        demand=[("P", "C", 1, 1), ("P", "C", 2, 0, 3)],
        penalties=[("P", "C", None, 13, 0)],
    )
    assert explained(instance, empty_plan())[1] == ("Costs more than it saves", 0)


def test_max_hours_is_blamed_on_a_run_whose_machine_has_room_if_there_is_one():
    instance = make_instance(
        capacity=[("PM", 1, 1), ("other", 1, 10)],
        runs=[run(max_hours=1), run(run="S", machine="other", max_hours=1, cost_per_hour=120)],
        demand=[("P", "C", 1, 9)],
    )
    plan = plan_of(instance, [(x, 1, {"P": 3}) for x in "RS"], [(x, "C", "truck", 1, {"P": 3}) for x in "RS"])
    assert explained(instance, plan) == [("Runs are at max_hours", 1)]


def test_a_frozen_run_is_named_as_frozen():
    assert explained(make_instance(), empty_plan(), np.array([True])) == [("Runs are frozen", 0)]


@pytest.mark.parametrize("seed", range(10))
def test_min_width_is_blamed_just_where_no_pattern_can_hold_the_roll(seed):
    widths = np.random.default_rng(seed).choice(np.arange(41, 130) / 2, 4, replace=False).tolist()
    instance = make_instance(
        runs=[run(min_width=97, max_rolls=3)],
        products=[(str(width), "G", width, 10, 1) for width in widths],
        terms=[(str(width), "C", 900) for width in widths],
        demand=[(str(width), "C", 1, 6) for width in widths],
    )
    patterns = [rolls for rolls in combinations_with_replacement([0, *widths], 3) if 97 <= sum(rolls) <= 100]
    for width, (reason, _) in zip(widths, explained(instance, empty_plan()), strict=True):
        assert ("min_width" in reason) == (not any(width in rolls for rolls in patterns))


@pytest.mark.parametrize(
    ("truck_days", "hours", "reason"),
    [(1, 10, "Late is cheaper"), (1, 2, "Machines are full"), (3, 10, "No run can meet the due day")],
)
def test_a_late_order_says_what_keeps_it_from_being_on_time(truck_days, hours, reason):
    instance = make_instance(
        capacity=[("PM", 1, hours)],
        runs=[run(ready_day=2)],
        vehicles=[("truck", 60, 6), ("rail", 60, 6)],
        freight=[("mill", "C", "truck", 500, truck_days), ("mill", "C", "rail", 20, 4)],
        terms=terms(late_days=3, late_cost=1),
        demand=[{"product": "P", "customer": "C", "period": 1, "due_day": 3, "quantity": 6}],
    )
    found = shortages_of(instance, plan_of(instance, [("R", 2, {"P": 3})], [("R", "C", "rail", 1, {"P": 6})]))
    assert found.reasons[found.late.reason[0]].name == reason and not len(found.listed)
