from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.files.instance.diagnosis import dimensions, warnings_of
from bdcg_dist.model import network
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.report.shortages import explain_shortages
from tests.sample_plans import plan_of, prices_of, random_plan
from tests.support import make_instance, random_instance

TWO_PERIODS = [("PM", 1, 10), ("PM", 2, 10)]
STOCK_ONLY = dict(customers=[("C", "MTS")], demand=[("P", "C", 1, 0, 2)], penalties=[("P", "C", None, 500, 0)])


def explained(instance, plan):
    shortages = explain_shortages(instance, plan, check_plan(instance, plan), None)
    return [(shortages.reasons[reason].name, run) for reason, run in zip(shortages.reason, shortages.run, strict=True)]


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({}, "Poor fit in jumbos or vehicles"),
        (dict(capacity=[("PM", 1, 1.5)]), "Machines are full"),
        (dict(runs=[("R", "mill", "PM", 1, "G", 100, 1, 1.5, 100)]), "Runs are at max_hours"),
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
        shortages = explain_shortages(instance, plan, check_plan(instance, plan), prices_of(instance))
        return shortages.reason.tolist(), shortages.run.tolist(), dimensions(instance), warnings_of(instance)

    whole = findings(instance)
    monkeypatch.setattr(network, "ROUTES_AT_ONCE", 7)
    assert len(list(network.network_slices(instance))) > 5 and findings(replace(instance)) == whole


def test_a_warehouse_may_be_served_by_an_earlier_run():
    instance = make_instance(**dict(STOCK_ONLY, capacity=TWO_PERIODS, demand=[("P", "C", 2, 0, 2)]))
    assert explained(instance, empty_plan()) == [("Poor fit in jumbos or vehicles", 0)]


def test_the_costliest_order_comes_first_and_a_met_one_not_at_all():
    instance = make_instance(capacity=[("PM", 3, 1)], demand=[("P", "C", 1, 1), ("P", "C", 3, 5)])
    assert explain_shortages(instance, empty_plan(), check_plan(instance, empty_plan()), None).order.tolist() == [2, 0]
