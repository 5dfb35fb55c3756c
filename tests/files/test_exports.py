"""The layouts in which order systems and spreadsheets export demand, and the mill-rule columns."""

import numpy as np
import pytest

from bdcg_dist.files.instance.diagnosis import warnings_of
from bdcg_dist.files.instance.reading import EXAMPLE
from tests.saved import example_rows, put, read, refusal, relabelled, save
from tests.support import COLUMNS, ONE_ORDER, make_instance

WEEKS = ("Week 52", "Week 53", "Week 1", "Week 2")


@pytest.fixture(scope="module")
def clean():
    return read(EXAMPLE)[0].fingerprint


@pytest.fixture
def tables():
    return example_rows()


def one_order(folder, **added):
    """`ONE_ORDER`, with further columns by table."""
    tables = {}
    for name, (row,) in ONE_ORDER.items():
        cells = dict(zip(COLUMNS[name].split(), row, strict=False)) | added.get(name, {})
        tables[name] = [list(cells), list(cells.values())]
    return save(folder, tables)


def across(demand, labels):
    rows = {}
    for product, customer, period, quantity, stock in demand[1:]:
        for figure, value in (("", quantity), ("Safety stock", stock)):
            rows.setdefault((product, customer, figure), [""] * len(labels))[int(period) - 1] = value
    return [["product", "customer", "figure", *labels, "Total"], *([*key, *row, 99] for key, row in rows.items())]


def test_order_lines_add_up_and_the_largest_safety_stock_holds(tmp_path, tables, clean):
    header, *rows = tables["demand"]
    firsts = [[*row[:3], int(row[3]) // 2, row[4], "SO-1"] for row in rows]
    rests = [[*row[:3], int(row[3]) - int(row[3]) // 2, row[4] and 1, "SO-2"] for row in rows]
    tables["demand"] = [[*header, "order"], *firsts, *rests]
    instance, warnings = read(save(tmp_path, tables))
    assert (instance.fingerprint, warnings) == (clean, "")
    tables["demand"].append(firsts[0])
    assert "as in row 2, expected no duplicate. Order lines must differ" in refusal(save(tmp_path, tables))
    tables["demand"] = [row[:-1] for row in tables["demand"]]
    (said,) = refusal(save(tmp_path, tables)).splitlines()[1:]
    assert f"add a column order that tells them apart (likewise in {len(rows)} more rows" in said


def test_orders_that_are_due_on_different_days_of_a_period_add_up(tmp_path):
    one_order(tmp_path, **{name: {"period": "2027-01-04"} for name in ("capacity", "runs")})
    save(tmp_path, {"demand": [COLUMNS["demand"].split(), ("P", "C", "2027-01-05", 2), ("P", "C", "2027-01-10", 4)]})
    assert read(tmp_path)[0].fingerprint == make_instance().fingerprint


@pytest.mark.parametrize("labels", [(1, 2, 3, 4), WEEKS, ("2027-01-04", "2027-01-11", "2027-01-18", "2027-01-25")])
def test_periods_may_go_across_the_columns(tmp_path, tables, clean, labels):
    hours = {}
    for machine, _, value in tables["capacity"][1:]:
        hours.setdefault(machine, [machine]).append(value)
    wide = {"demand": across(tables["demand"], labels), "capacity": [["machine", *labels], *hours.values()]}
    instance, warnings = read(save(tmp_path, relabelled(tables, labels) | wide))
    assert (instance.fingerprint, warnings) == (clean, "demand.csv: columns that are not read: 'Total'")


def test_faults_in_a_cross_table_are_named_by_its_own_rows_and_columns(tmp_path, tables):
    tables = relabelled(tables, WEEKS) | {"demand": across(tables["demand"], (*WEEKS[:3], "Wek 2"))}
    put(tables, "demand", 2, "Week 53", "2.5")
    put(tables, "demand", 4, "figure", "backlog")
    put(tables, "demand", 6, "customer", "Nobody")
    message = refusal(save(tmp_path, tables))
    assert "has 4 faults" in message
    assert "demand.csv, row 2, column 'Week 53': found '2.5'" in message
    assert "row 4, column figure: found 'backlog', expected quantity or safety_stock" in message
    assert "demand.csv, header: found 'Wek 2', expected a period" in message


def test_a_dash_is_zero_and_gets_a_warning_where_it_could_mean_none(tmp_path):
    zeros = {"demand": {"quantity": " - ", "safety_stock": "\u2013"}, "freight": {"cost": "$ -"}}
    instance, warnings = read(one_order(tmp_path, **zeros))
    assert (instance.pairs.demand.sum(), instance.freight.cost[0], warnings) == (0, 0, "")
    assert "column cost: a dash is read as 0 in 1 row" in read(one_order(tmp_path, freight={"cost": "-"}))[1]
    assert "column width: found '-'" in refusal(one_order(tmp_path, products={"width": "-"}))


def test_usual_other_headers_are_read_aloud_unless_two_compete(tmp_path, tables, clean):
    tables["demand"][0] = ["SKU", "Customer No.", "Week", "Qty", "SS"]
    put(tables, "penalties", 1, "period", "Week")
    instance, warnings = read(save(tmp_path, tables))
    assert instance.fingerprint == clean and warnings.count(" as ") == 6
    tables["demand"] = [[*row, "1" if number else "Rolls"] for number, row in enumerate(tables["demand"])]
    assert "'Qty' and 'Rolls' could each be the column quantity" in refusal(save(tmp_path, tables))


def test_a_table_that_needs_no_other_header_keeps_its_own_columns_apart(tmp_path):
    folder = one_order(tmp_path, customers={"channel": "MTS"}, terms={"Stock": 5}, demand={"Qty": 9, "Week": 7})
    instance, warnings = read(folder)
    assert instance.fingerprint == make_instance(customers=[("C", "MTS")]).fingerprint
    assert "terms.csv: column 'Stock' is ignored. Did you mean initial_inventory?" in warnings


@pytest.mark.parametrize(("written", "share"), [("0.1", 0.1), ("10%", 0.1), ("12,5 %", 0.125), ("", np.inf), ("0", 0)])
def test_an_overrun_is_a_share_or_a_percentage(tmp_path, written, share):
    instance, warnings = read(one_order(tmp_path, terms={"overrun": written}))
    assert (instance.pairs.overrun[0], warnings) == (share, "")


def test_an_overrun_that_is_ignored_or_looks_like_a_percentage_gets_a_warning(tmp_path):
    assert "by 1,000%. For a tenth, write 0.1 or 10%" in read(one_order(tmp_path, terms={"overrun": 10}))[1]
    instance, warnings = read(one_order(tmp_path, terms={"overrun": 0}, customers={"channel": "MTS"}))
    assert instance.mill_rules == () and "column overrun: it is ignored in 1 row" in warnings


def test_wrong_mill_rules_are_faults(tmp_path):
    wrong = {"pattern_cost": -1, "min_pattern_jumbos": 1.5, "min_width": "90%", "setup_cost": "x", "min_hours": "inf"}
    message = refusal(one_order(tmp_path, runs=wrong, terms={"overrun": "-5%"}))
    assert all(f"column {name}: found" in message for name in (*wrong, "overrun"))


@pytest.mark.parametrize(
    ("runs", "cause"),
    [
        ({"min_width": 99, "edge_trim": 2}, "above deckle_width less edge_trim: 'R' (99 against 98)"),
        ({"min_width": 91}, "the widest rolls add up to, in the number that a jumbo can give: 'R' (91 against 90)"),
        ({"min_width": 61, "max_rolls": 2}, "(61 against 60)"),
        ({"min_hours": 11}, "min_hours is above max_hours: 'R' (11 against 10)"),
        ({"min_hours": 11, "max_hours": 20}, "above the machine's hours in capacity"),
        ({"min_pattern_jumbos": 11}, "min_pattern_jumbos is more than the run has the hours for"),
        ({"min_hours": 9.5, "hours_per_jumbo": 3}, "(at least 4, at most 3)"),
    ],
)
def test_rules_that_close_a_run_are_diagnosed_with_their_figures(tmp_path, runs, cause):
    lost, closed = warnings_of(read(one_order(tmp_path, runs=runs))[0])
    assert "cannot keep their mill rules" in lost
    assert closed.startswith("1 run can make nothing, because") and cause in closed


def test_rules_that_can_just_be_kept_get_no_warning(tmp_path):
    runs = {"min_width": 90, "min_hours": 10, "min_pattern_jumbos": 10}
    assert warnings_of(read(one_order(tmp_path, runs=runs))[0]) == []
