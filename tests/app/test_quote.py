import csv
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import bdcg_dist
from bdcg_dist.files.instance.reading import EXAMPLE
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.model.calendar import Calendar
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.fixing import fix_runs
from bdcg_dist.planning.changes import changed_runs
from tests.app.commands import QUICK, command, summary_of
from tests.planning.support import plan_of
from tests.support import extended_instance, make_instance, random_instance

INLINE = {"cluster": "inline", "solver": "highs"}
# A jumbo of three rolls costs 100, and a truck for six 50. The machine is full in the second week.
TABLES = {
    "capacity": [("PM", 1, 10), ("PM", 2, 2)],
    "runs": [(run, "mill", "PM", week, "G", 100, 1, 10, 100) for run, week in (("A", 1), ("B", 2))],
    "customers": [("C", "MTO"), ("D", "MTO"), ("far", "MTO")],
    "products": [("P", "G", 30, 10, 1), ("Q", "G", 31, 10, 1)],
    "freight": [("mill", customer, "truck", 50) for customer in "CD"],
    "terms": [("P", "C", 200), ("Q", "D", 7), ("Q", "far", 9)],
    "demand": [("P", "C", 1, 6), ("P", "C", 2, 6)],
}


def solved(instance, **keys):
    return bdcg_dist.solve(instance, gap=0, work_limit=20, **INLINE, **keys)


def dated_instance(seed):
    return extended_instance(seed, ["days", "priorities", "receipts", "holding"])


def figures(answers):
    return [(each.rolls, each.extra_cost, each.changed_runs, each.displaced_rolls) for each in answers]


def test_an_order_is_served_as_far_as_it_can_be_even_at_a_loss_and_for_a_pair_without_terms():
    instance = make_instance(**TABLES)
    answers = bdcg_dist.quote(instance, solved(instance), "P", "D", 9, **INLINE)
    assert figures(answers) == [(9, 3 * 100 + 2 * 50, 1, 0), (6, 6 * 200, 1, 6)]
    assert answers[0].limit == "" and "hours" in answers[1].limit
    assert answers[0].instance.pairs.lost_sale_cost[-1] == 7


def test_a_customer_is_not_served_from_its_own_order_and_its_old_shortage_is_not_charged():
    instance = make_instance(
        **TABLES | {"terms": [("P", "C", 200), ("Q", "D", 7)], "demand": [("P", "C", 2, 6), ("Q", "D", 1, 9)]}
    )
    start = solved(instance)
    assert figures(bdcg_dist.quote(instance, start, "P", "C", 3, **INLINE))[1] == (0, 0, 0, 0)
    assert figures(bdcg_dist.quote(instance, start, "Q", "D", 3, **INLINE))[0] == (3, 150, 1, 0)


def test_a_warehouse_that_would_rather_keep_its_safety_stock_is_sent_the_rolls():
    stocked = {"terms": [("P", "C", 5, 3)], "demand": [("P", "C", 1, 0, 3)], "penalties": [("P", "C", None, 20, 0)]}
    instance = make_instance(customers=[("C", "MTS")], **stocked)
    assert figures(bdcg_dist.quote(instance, solved(instance), "P", "C", 3, **INLINE)) == [(3, 150, 1, 0)]


def test_a_run_that_the_enquiry_does_not_touch_stays_however_poor_it_is(tmp_path):
    instance = make_instance(**TABLES)
    poor = plan_of(instance, [("B", 2, {"P": 1})], [("B", "C", "truck", 2, {"P": 1})])
    start = bdcg_dist.Result(instance, poor, check_plan(instance, poor), {})
    first = bdcg_dist.quote(instance, start, "Q", "D", 3, **INLINE)[0]
    assert changed_runs(poor, first.plan._plan, 2).tolist() == [True, False]


@pytest.mark.parametrize(("make", "seed"), [*((random_instance, seed) for seed in range(3)), (dated_instance, 0)])
def test_the_extra_cost_is_the_difference_of_two_exact_solves_with_the_same_runs_fixed(make, seed):
    instance = make(seed)
    best = solve_item_model(instance).plan
    start = bdcg_dist.Result(instance, best, costing := check_plan(instance, best), {})
    pair = np.random.default_rng(seed).choice(np.flatnonzero(costing.lost.sum(axis=1) == 0))
    names = instance.ids.product[instance.pairs.product[pair]], instance.ids.customer[instance.pairs.customer[pair]]
    answers = bdcg_dist.quote(instance, start, *names, 2, **INLINE)
    assert any(answer.changed_runs for answer in answers)
    for answer in answers:
        is_changed = changed_runs(best, answer.plan._plan, len(instance.ids.run))
        assert answer.changed_runs == is_changed.sum() and not answer.plan._costing.lost[pair].any()
        without, with_it = (
            solve_item_model(fix_runs(tables, best, ~is_changed).instance).objective
            for tables in (instance, never_short(answer.instance, pair))
        )
        assert answer.extra_cost == pytest.approx(with_it - without, abs=1e-3)


def never_short(instance, pair):
    pairs, lines, is_other = instance.pairs, instance.lines, np.arange(len(instance.pairs.product)) != pair
    pairs = pairs._replace(
        lost_sale_cost=np.where(is_other, pairs.lost_sale_cost, 1e5),
        underrun=pairs.underrun * is_other,
    )
    lines = lines._replace(lost_sale_cost=np.where(lines.pair == pair, np.nan, lines.lost_sale_cost))
    return replace(instance, pairs=pairs, lines=lines)


def test_the_command_writes_a_plan_for_each_period_that_can_be_adopted_and_keeps_frozen_runs(capsys):
    def rows():
        with Path("quote/quote.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    assert command("output=plan", "work_limit=0.3", *QUICK) == 0
    example = bdcg_dist.read_instance(EXAMPLE)
    product, customer = example.ids.product[example.pairs.product[0]], example.ids.customer[example.pairs.customer[0]]
    enquiry = ("task=quote", f"quote.product={product}", f"quote.customer={customer}", "quote.quantity=20")
    assert command(*enquiry, "start.plan=plan", "freeze.periods=1", "output=quote", *QUICK) == 0
    assert [row["period"] for row in rows()] == list("1234") and rows()[0]["changed_runs"] == "0"
    assert "20" in [row["rolls"] for row in rows()]
    for row in rows():
        folder = Path("quote/periods", row["period"])
        cost = bdcg_dist.check(folder / "instance", folder).objective
        assert cost - summary_of("plan")["objective"] == pytest.approx(float(row["extra_cost"]), abs=1e-6)
        assert summary_of(folder)["changes"]["changed_runs"] == int(row["changed_runs"]) <= 5
        assert "W1-" not in (folder / "changes.csv").read_text(encoding="utf-8-sig")
    assert "Frozen runs" in Path("quote/quote.html").read_text(encoding="utf-8")
    adopted = ("instance.path=quote/periods/4/instance", "start.plan=quote/periods/4", "start.change_cost=1e9")
    assert command(*adopted, "output=next", "work_limit=0.1", *QUICK) == 0
    assert summary_of("next")["objective"] == cost and summary_of("next")["lower_bound"] > 0


def test_with_days_the_earliest_arrival_has_a_date_and_a_plan():
    monday = date(2027, 1, 4).toordinal()
    run = dict(
        zip(
            ("run", "mill", "machine", "period", "grade", "deckle_width"), ("R", "mill", "PM", 1, "G", 100), strict=True
        )
    )
    instance = make_instance(
        runs=[run | {"hours_per_jumbo": 1, "max_hours": 10, "cost_per_hour": 100, "ready_day": 2}],
        vehicles=[("truck", 60, 6), ("rail", 60, 6)],
        freight=[
            {"mill": "mill", "customer": "C", "vehicle": vehicle, "cost": cost, "transit_days": days}
            for vehicle, cost, days in (("truck", 50, 1), ("rail", 20, 4))
        ],
    )
    instance = replace(instance, calendar=Calendar(labels=("2027-01-04",), days=(monday, monday + 7)))
    (answer,) = bdcg_dist.quote(instance, solved(instance), "P", "C", 6, output="quote", **INLINE)
    assert (answer.extra_cost, answer.arrival, answer.earliest_arrival) == (220, "2027-01-09", "2027-01-06")
    assert bdcg_dist.check("quote/earliest/instance", "quote/earliest").objective == 220 + 250


def test_a_quantity_may_be_a_weight_and_a_customer_without_lanes_gets_the_reason():
    instance = replace(make_instance(**TABLES), weight_unit="kg")
    start = solved(instance)
    assert bdcg_dist.quote(instance, start, "P", "D", "0.055t", **INLINE)[0].rolls == 6
    assert "no run can" in bdcg_dist.quote(instance, start, "Q", "far", 1, **INLINE)[0].limit


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ("quote.product=PP", "Did you mean 'P'?"),
        ("quote.quantity=0", "whole number of rolls above 0"),
        ("quote.quantity=2.5", "whole number of rolls above 0"),
        ("quote.quantity=12t", "Set instance.weight_unit"),
        ("start.plan=null", "A quote needs start.plan"),
    ],
)
def test_a_wrong_enquiry_is_named(wrong, message, capsys):
    write_instance(make_instance(), "tables")
    enquiry = ("task=quote", "instance.path=tables", "start.plan=plan", "quote.product=P", "quote.customer=C")
    assert command(*enquiry, "quote.quantity=1", wrong, *QUICK) == 2
    assert message in capsys.readouterr().err
