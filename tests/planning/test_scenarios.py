from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.model.plan import Prices
from bdcg_dist.planning.order_book import all_lines, prices_for
from bdcg_dist.planning.scenarios.file import read_scenarios
from bdcg_dist.planning.scenarios.kinds import apply_scenario
from tests.saved import read
from tests.support import make_instance

TABLES = {
    "capacity": [("PM", 1, 10), ("PM", 2, 10), ("NO", 1, 8), ("NO", 2, 8)],
    "runs": [("R", "north", "PM", 1, "G", 100, 1, 10, 100), ("S", "south", "NO", 2, "H", 100, 1, 10, 100)],
    "products": [("P", "G", 30, 10, 1), ("Q", "H", 30, 10, 1)],
    "customers": [("007", "MTO"), ("7", "MTS")],
    "vehicles": [("truck", 60, 6), ("rail", 90, 9)],
    "freight": [("north", "007", "truck", 50), ("north", "007", "rail", 60), ("south", "7", "truck", 70)],
    "run_freight": [("S", "7", "rail", 80)],
    "terms": [("P", "007", 200), ("Q", "7", 300)],
    "demand": [("P", "007", 1, 6), ("P", "007", 2, 4), ("Q", "7", 2, 10, 5)],
    "penalties": [("Q", "7", None, 10, 4)],
    "commitments": [("R", "P", "007", "truck", 1), ("S", "Q", "7", "truck", 1)],
}


@pytest.fixture
def changed(tmp_path):
    def apply(text, instance=None):
        (tmp_path / "s.yaml").write_text(text)
        (scenario,) = read_scenarios(tmp_path / "s.yaml")
        return apply_scenario(instance or make_instance(**TABLES), scenario)

    return apply


@pytest.mark.parametrize(
    ("change", "tables"),
    [
        ("demand: {grade: H, scale: 1.5}", {"demand": [*TABLES["demand"][:2], ("Q", "7", 2, 15, 5)]}),
        ("demand: {customer: 007, period: [2], scale: 0}", {"demand": TABLES["demand"][::2]}),
        ("down: {machine: NO, period: 2}", {"capacity": [*TABLES["capacity"][:3], ("NO", 2, 0)]}),
        ("hours: {mill: north, add: -12}", {"capacity": [("PM", 1, 0), ("PM", 2, 0), *TABLES["capacity"][2:]]}),
        ("hours: {period: 1, set: 3}", {"capacity": [("PM", 1, 3), ("PM", 2, 10), ("NO", 1, 3), ("NO", 2, 8)]}),
        ("close: {vehicle: rail}", {"freight": TABLES["freight"][::2], "run_freight": []}),
        ("close: {mill: north, customer: 007, vehicle: truck}", {"freight": TABLES["freight"][1:]}),
        (
            "freight: {mill: south, scale: 2}",
            {
                "freight": [*TABLES["freight"][:2], ("south", "7", "truck", 140)],
                "run_freight": [("S", "7", "rail", 160)],
            },
        ),
        ("lost_sale_cost: {channel: MTO, add: 5}", {"terms": [("P", "007", 205), ("Q", "7", 300)]}),
        ("penalties: {customer: 7, scale: 3}", {"penalties": [("Q", "7", None, 30, 12)]}),
        ("release: {machine: PM}", {"commitments": TABLES["commitments"][1:]}),
    ],
)
def test_a_change_equals_editing_the_tables(changed, change, tables):
    assert changed(f"x:\n  - {change}").fingerprint == make_instance(**TABLES | tables).fingerprint


@pytest.mark.parametrize(
    ("changes", "column", "values"),
    [
        ("pattern_cost: {mill: north, set: 40}, pattern_cost: {scale: 2}", "pattern_cost", [80, 0]),
        ("setup_cost: {set: 5}, setup_cost: {grade: H, set: none}", "setup_cost", [5, 0]),
        ("min_hours: {period: 2, add: 1.5}", "min_hours", [0, 1.5]),
        ("min_pattern_jumbos: {run: R, set: 3}, min_pattern_jumbos: {scale: 0.5}", "min_pattern_jumbos", [2, 1]),
        ("min_width: {set: 90%}, min_width: {machine: NO, add: -2.5}", "min_width", [90_000_000, 87_500_000]),
        ("overrun: {set: 10%}, overrun: {scale: 2}", "overrun", [0.2, np.inf]),
        ("overrun: {set: 0}, overrun: {customer: 007, set: none}", "overrun", [np.inf, np.inf]),
    ],
)
def test_a_scenario_changes_a_mill_rule_and_its_tables_read_back(changed, tmp_path, changes, column, values):
    instance = changed(f"x: [{changes}]")
    assert (instance.runs._asdict() | instance.pairs._asdict())[column].tolist() == values
    assert read(write_instance(instance, tmp_path / "tables"))[0].fingerprint == instance.fingerprint


def test_an_empty_scenario_changes_nothing_and_no_scenario_touches_the_base(changed):
    base = make_instance(**TABLES)
    changed("x: [demand: {scale: 2}, down: {}, freight: {set: 1}, penalties: {scale: 0}]", base)
    assert changed("x: []", base).fingerprint == make_instance(**TABLES).fingerprint


def test_small_orders_are_scaled_in_total(changed):
    periods = range(1, 41)
    instance = make_instance(capacity=[("PM", t, 1) for t in periods], demand=[("P", "C", t, 2) for t in periods])
    demand = changed("x: [demand: {scale: 1.1}]", instance).pairs.demand
    assert demand.sum() == 88 and set(np.unique(demand)) == {2, 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no scenario"),
        ("x: [", "not valid YAML"),
        ("- down: {}", "line 1: expected scenario names"),
        ("x:", "expected a list of changes"),
        ("x: []\nx: []", "line 2: 'x' appears twice"),
        ("Base: []", "is taken"),
        ("../x: []", "cannot name a scenario"),
        ("x:\n- demnd: {scale: 2}", "line 2: unknown key 'demnd' (did you mean demand?)"),
        ("x:\n- demand: {machine: PM, scale: 2}", "unknown key 'machine'"),
        ("x:\n- down: {}\n  close: {}", "its own dash"),
        ("x:\n- hours: {scale: 2, add: 1}", "exactly one of: scale, set, add"),
        ("x:\n- demand: {grade: G}", "exactly one of: scale"),
        ("x:\n- demand: {scale: 10%}", "expected a number from 0"),
        ("x:\n- demand: {scale: -1}", "expected a number from 0"),
        ("x:\n- demand: {scale: 1e9}", "reaches the limit"),
        ("x:\n- down: {machine: []}", "expected a value or a list"),
        (
            "x:\n- down: {machine: [PM, PM2]}",
            "line 2: scenario 'x', down: there is no machine 'PM2' (did you mean 'PM'?)",
        ),
        ("x:\n- overrun: {channel: MTS, set: 0}", "no row of terms for an MTO customer"),
        ("x:\n- overrun: {scale: 2}", "no row of terms with an overrun"),
        ("x:\n- setup_cost: {set: 10%}", "expected a number from 0"),
        ("x:\n- down: {period: 3}", "no period '3'"),
        ("x:\n- demand: {grade: H, period: 1, scale: 2}", "no row of demand matches"),
        ("x:\n- close: {mill: south, customer: 007}", "no row of freight"),
        ("x:\n- penalties: {grade: G, scale: 2}", "no row of penalties"),
    ],
)
def test_a_faulty_scenario_is_refused_with_its_place_and_cause(changed, text, message):
    with pytest.raises(InputError) as error:
        changed(text)
    assert message in str(error.value) and "s.yaml" in str(error.value)


def lines_of(instance):
    lines = all_lines(instance)
    return sorted(zip(lines.order, lines.pair, lines.period, lines.due_day, lines.quantity, strict=True))


def dated():
    lines = (("S1", 1, 2, 6), ("S2", 1, 5, 2), ("S3", 2, 1, 4))
    demand = [dict(product="P", customer="007", order=o, period=p, due_day=d, quantity=q) for o, p, d, q in lines]
    return replace(make_instance(**TABLES | {"demand": demand}), weight_unit="kg")


@pytest.mark.parametrize(
    ("change", "gone", "new"),
    [
        ("cancel_order: {order: S2}", ["S2"], []),
        ("cancel_order: {order: S1, quantity: 20 kg}", ["S1"], [("S1", 0, 0, 2, 4)]),
        ("move_order: {order: [S1, S2], to: 2, due_day: 3}", ["S1", "S2"], [("S1", 0, 1, 3, 6), ("S2", 0, 1, 3, 2)]),
        ("move_order: {period: 2, quantity: 1, to: 1}", ["S3"], [("S3", 0, 0, 0, 1), ("S3", 0, 1, 1, 3)]),
        ("add_order: {product: Q, customer: 007, period: 2, quantity: 0.045t, order: N}", [], [("N", 2, 1, 0, 5)]),
        ("add_order: {product: Q, customer: 7, period: 1, quantity: 3}", [], [("", 1, 0, 0, 3)]),
        ("demand: {period: 1, scale: 1.5}", ["S1", "S2"], [("S1", 0, 0, 2, 9), ("S2", 0, 0, 5, 3)]),
    ],
)
def test_orders_can_be_added_moved_cancelled_and_scaled(changed, tmp_path, change, gone, new):
    instance = changed(f"s:\n  - {change}", dated())
    assert lines_of(instance) == sorted([line for line in lines_of(dated()) if line[0] not in gone] + new)
    assert lines_of(read(write_instance(instance, tmp_path / "tables"))[0]) == lines_of(instance)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("cancel_order: {order: S22}", "no open MTO line has the order 'S22' .did you mean 'S2'"),
        ("cancel_order: {}", "say which order"),
        ("cancel_order: {order: S2, quantity: 3}", "the lines have 2"),
        ("move_order: {order: S1}", "move_order needs to"),
        ("move_order: {order: S1, to: 3}", "there is no period '3'"),
        ("add_order: {product: P, customer: 007, period: 1, quantity: 2.5}", "a whole number of rolls"),
        ("add_order: {product: P, customer: 007, period: 1, quantity: 2, due_day: 8}", "from 1 to 7"),
    ],
)
def test_a_wrong_change_to_an_order_is_refused(changed, change, cause):
    with pytest.raises(InputError, match=cause):
        changed(f"s:\n  - {change}", dated())


def test_days_and_terms_change_and_prices_follow_their_orders(changed):
    text = "s:\n  - transit_days: {vehicle: rail, add: 1.5}\n  - late_days: {set: 3}\n  - cancel_order: {order: S1}"
    instance = changed(text, dated())
    assert (instance.freight.transit_days.tolist(), instance.pairs.late_days.tolist()) == ([0, 2, 0], [3, 0])
    prices = prices_for(instance, Prices(instance.capacity, np.arange(6.0)), dated())
    assert prices.rolls.tolist() == [1, 2, 3, 4, 5]
