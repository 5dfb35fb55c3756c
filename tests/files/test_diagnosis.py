import pytest

from bdcg_dist.files.instance.diagnosis import dimensions, unservable, warnings_of
from bdcg_dist.files.instance.reading import DATED_EXAMPLE, EXAMPLE, read_instance
from tests.support import COLUMNS, ONE_ORDER, make_instance

TWO_WEEKS = [("PM", 1, 10), ("PM", 2, 10)]


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"runs": []}, "no run makes its grade"),
        ({"products": [("P", "H", 30, 10, 1)]}, "no run makes its grade"),
        ({"runs": [("R", "mill", "PM", 1, "G", 31, 1, 10, 100, 1.5)]}, "too wide"),
        ({"freight": []}, "no lane"),
        ({"freight": [], "vehicles": []}, "no lane"),
        ({"products": [("P", "G", 30, 60.1, 1)]}, "too heavy"),
        ({"run_products": [("R", "P", 61)]}, "too heavy"),
        ({"products": [("P", "G", 30, 10, 7)]}, "too many positions"),
        ({"capacity": TWO_WEEKS, "demand": [("P", "C", 2, 6)]}, "in time"),
        ({"capacity": [("PM", 1, 0.5)]}, "too few hours"),
    ],
)
def test_demand_that_nothing_can_serve_is_a_warning_with_its_reason(tables, reason):
    instance = make_instance(**tables)
    (found,) = unservable(instance).reason
    assert reason in found
    assert warnings_of(instance)[0].startswith(f"Demand for 6 rolls in 1 order will be lost, because {found}: 'P'")


@pytest.mark.parametrize(
    "tables",
    [
        {"products": [("P", "G", 100, 60, 6)]},
        {"products": [("P", "H", 30, 10, 1)], "run_products": [("R", "P")]},
        {"freight": [], "run_freight": [("R", "C", "truck", 5)]},
        {"capacity": TWO_WEEKS, "demand": [("P", "C", 2, 6)], "customers": [("C", "MTS")]},
        {"demand": []},
        {"runs": [], "freight": [], "products": [], "customers": [], "vehicles": [], "terms": [], "demand": []},
    ],
)
def test_demand_that_can_just_be_served_gets_no_warning(tables):
    assert warnings_of(make_instance(**tables)) == []


def test_stock_serves_a_warehouse_that_no_run_reaches_until_it_is_gone():
    instance = make_instance(
        capacity=TWO_WEEKS,
        runs=[],
        customers=[("C", "MTS")],
        terms=[("P", "C", 200, 7)],
        demand=[("P", "C", 1, 6), ("P", "C", 2, 6)],
    )
    assert list(unservable(instance).period) == [1]
    assert "5 rolls" in warnings_of(instance)[0]


def test_a_mistyped_mill_or_grade_is_pointed_out():
    warnings = warnings_of(make_instance(runs=[("R", "MILL", "PM", 1, "g", 100, 1, 10, 100)]))
    assert "The mill 'MILL' has runs but no lane in freight. Did you mean 'mill'?" in warnings
    assert "The grade 'G' has products but no run. Did you mean 'g'?" in warnings


def test_safety_stock_without_a_penalty_is_pointed_out():
    (warning,) = warnings_of(make_instance(customers=[("C", "MTS")], demand=[("P", "C", 1, 6, 2)]))
    assert "a shortfall costs nothing: 'P' at 'C'" in warning


@pytest.mark.parametrize("third", [0.666667, 0.6667, 0.667])
def test_a_fit_that_rounding_spoils_is_pointed_out(third):
    hours, load = warnings_of(
        make_instance(runs=[("R", "mill", "PM", 1, "G", 100, third, 10, 100)], products=[("P", "G", 30, 1, third)])
    )
    assert hours.startswith("15 jumbos would fit the hours of the run 'R'") and f"rounded to {third}" in hours
    assert load.startswith("9 rolls of 'P' would fit the vehicle 'truck'")


def test_an_order_that_no_roll_reaches_by_its_day_is_lost_unless_a_receipt_serves_it():
    tables = {
        "freight": [("mill", "C", "truck", 50, 3)],
        "runs": [dict(zip(COLUMNS["runs"].split(), ONE_ORDER["runs"][0], strict=False), ready_day=2)],
        "demand": [{"product": "P", "customer": "C", "period": 1, "quantity": day, "due_day": day} for day in (4, 5)],
    }
    assert warnings_of(make_instance(**tables))[0].startswith("Demand for 4 rolls in 1 order will be lost")
    assert warnings_of(make_instance(**tables, receipts=[("P", "C", 1, 4, 1)])) == []
    assert "in time" in warnings_of(make_instance(**tables | {"freight": [("mill", "C", "truck", 50, 9)]}))[0]


def test_the_examples_have_nothing_to_warn_of():
    dated = read_instance(DATED_EXAMPLE, lambda notice: None)
    assert warnings_of(read_instance(EXAMPLE)) == warnings_of(dated) == []
    assert {"runs.ready_day", "demand.due_day", "products.diameter", "receipts"} <= set(dated.extensions)


def test_demand_far_beyond_the_machines_may_be_a_weight():
    assert "If the quantities are weights" in warnings_of(make_instance(demand=[("P", "C", 1, 3000)]))[0]


def test_combinations_count_the_runs_and_vehicles_that_can_deliver_each_order():
    instance = make_instance(
        capacity=TWO_WEEKS,
        runs=[(name, "mill", "PM", period, "G", 100, 1, 10, 100) for name, period in (("A", 1), ("B", 1), ("C", 2))],
        vehicles=[("truck", 60, 6), ("van", 9, 6), ("train", 600, 60)],
        freight=[("mill", "C", "truck", 50), ("mill", "C", "van", 5)],
        run_freight=[("B", "C", "train", 90)],
    )
    size = dimensions(instance)
    assert (size["runs"], size["orders"], size["rolls"], size["combinations"]) == (3, 1, 6, 3)
