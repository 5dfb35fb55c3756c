"""The columns for days, lines and diameters, and headers that name different units."""

import numpy as np
import pytest

from bdcg_dist.files.instance.writing import write_instance
from tests.files.test_exports import one_order
from tests.saved import labelled, read, refusal, save
from tests.support import extended_instance, make_instance

MONDAY = {"period": "2027-03-01"}


@pytest.mark.parametrize("seed", range(6))
def test_every_new_column_is_written_and_reads_back(tmp_path, seed):
    instance = extended_instance(seed, mill_rules=seed % 2)
    assert (
        read(write_instance(instance, tmp_path, ("csv", "parquet", "xlsx")[seed % 3]))[0].fingerprint
        == instance.fingerprint
    )


def test_a_date_gives_the_day_only_beside_a_ready_column(tmp_path):
    tables = {"capacity": MONDAY, "demand": {"period": "2027-03-05"}, "freight": {"transit_days": 2}}
    one_order(tmp_path, runs=MONDAY | {"ready_date": "2027-03-02"}, **tables)
    save(
        tmp_path,
        {"receipts": [["product", "customer", "ETA", "Qty"], ["P", "C", "2027-02-27", 2], ["P", "C", "2027-03-08", 1]]},
    )
    instance = read(tmp_path)[0]
    days = instance.runs.ready_day, instance.lines.due_day, instance.receipts.arrival_day
    assert [day.tolist() for day in days] == [[2], [5], [1]]
    assert read(write_instance(instance, tmp_path / "again"))[0].fingerprint == instance.fingerprint
    off = {"runs": {"ready_date": "none"}, "freight": {"transit_days": None}, "receipts": "none"}
    assert read(tmp_path, columns=off)[0].fingerprint == make_instance().fingerprint


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"runs": {"ready_day": 8}}, "expected a day of the period, from 1 to 7"),
        ({"demand": {"due_day": 0}}, "expected a day of the period, from 1"),
        ({"freight": {"transit_days": 1.5}}, "a whole number of days"),
        ({"terms": {"underrun": 5}}, "column underrun: found '5'"),
        ({"products": {"diameter": 0}}, "a diameter above 0"),
        ({"capacity": MONDAY, "demand": MONDAY, "runs": MONDAY | {"ready_date": "2027-03-08"}}, "column ready_date"),
        (
            {"capacity": MONDAY, "demand": MONDAY, "runs": MONDAY | {"ready_date": "2027-03-02", "ready_day": 3}},
            "expected 2",
        ),
    ],
)
def test_wrong_days_and_shares_are_faults(tmp_path, tables, cause):
    assert cause in refusal(one_order(tmp_path, **tables))


def test_a_commitment_that_arrives_after_the_horizon_is_bad_input(tmp_path):
    one_order(tmp_path, runs={"ready_day": 6}, freight={"transit_days": 2})
    save(
        tmp_path, {"commitments": [["run", "product", "customer", "vehicle", "quantity"], ["R", "P", "C", "truck", 1]]}
    )
    assert "These come 1 day after it" in refusal(tmp_path)


def retitled(folder, **titles):
    for path in folder.glob("*.csv"):
        header, rest = path.read_text().split("\n", 1)
        path.write_text(",".join(titles.get(title, title) for title in header.split(",")) + "\n" + rest)
    return folder


def test_numbers_that_are_compared_are_brought_to_one_unit(tmp_path):
    one_order(tmp_path, runs={"deckle_width": 1, "hours_per_jumbo": 60}, vehicles={"max_weight": 0.06})
    titles = {
        "width": "width_cm",
        "deckle_width": "Deckle (m)",
        "weight": "Weight [kg]",
        "max_weight": "max weight in t",
    }
    instance, warnings = read(retitled(tmp_path, **titles, hours_per_jumbo="hours_per_jumbo (min)"))
    assert (instance.fingerprint, warnings.count("is converted from")) == (make_instance().fingerprint, 3)
    assert "a cost for each roll" in refusal(retitled(tmp_path, lost_sale_cost="lost_sale_cost (EUR/t)"))


def test_an_inch_mark_among_millimetres_is_converted_or_refused(tmp_path):
    one_order(tmp_path, products={"width": '30"'}, runs={"deckle_width": 2500})
    assert "Write 762 if it is 30 inches" in refusal(tmp_path)
    assert read(retitled(tmp_path, deckle_width="deckle_width (mm)"))[0].products.width[0] == 762_000_000


def test_a_time_with_an_offset_gets_its_date_in_that_of_the_periods(tmp_path):
    labelled(tmp_path, ["2027-03-01T00:00:00-05:00", "2027-03-08T00:00:00-05:00"])
    demand = {
        "demand": [
            ["product", "customer", "period", "quantity"],
            ["P", "C", "2027-03-08T04:59:00Z", 1],
            ["P", "C", "2027-03-08T06:00+01:00", 2],
        ]
    }
    assert read(save(tmp_path, demand))[0].pairs.demand.tolist() == [[1, 2]]
    labelled(tmp_path, ["2027-03-01", "2027-03-08"])
    instance, warnings = read(save(tmp_path, demand))
    assert instance.pairs.demand.tolist() == [[0, 3]] and "the periods have no offset" in warnings


def test_months_are_periods_of_their_own_length(tmp_path):
    assert np.diff(labelled(tmp_path, ["Feb 2027", "März 2027"]).period_start).tolist() == [28, 31]
    rows = [["product", "customer", "period", "quantity"], ["P", "C", "2027-03-31", 1], ["P", "C", "2027-02", 2]]
    assert read(save(tmp_path, {"demand": rows}))[0].pairs.demand.tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("labels", "due", "cause"),
    [
        (["W52 2026", "W53 2026", "W1 2026"], "W52 2026", "'W1 2026' (2025-12-29) comes 357 days before"),
        (["27-03-15", "27-03-22"], "27-03-15", "write 2015-03-27 or 2027-03-15"),
        (["2027-P01", "2027-P02"], "2027-01-05", "could be a week, a month or four weeks"),
        (["2027-01", "2027-02"], "2027-02-10", "write 2027-W01 for a week, or Jan 2027 for a month"),
    ],
)
def test_periods_that_read_in_two_ways_are_refused_with_both(tmp_path, labels, due, cause):
    one_order(tmp_path, runs={"period": labels[0]}, demand={"period": due})
    assert cause in refusal(save(tmp_path, {"capacity": [["machine", *labels], ["PM", *[10] * len(labels)]]}))
