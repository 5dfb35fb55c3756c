from collections import Counter

import numpy as np
import pytest

from bdcg_dist.files.csv_text import arrow_table
from bdcg_dist.files.plan.cutting_list import cutting_list, cutting_table
from bdcg_dist.files.plan.folder import read_prices, write_plan
from bdcg_dist.files.plan.pegging import peg
from bdcg_dist.files.plan.tables import plan_tables
from bdcg_dist.model.checker import check_plan
from tests.sample_plans import SUMMARY, dated_case, plan_of, prices_of, random_plan
from tests.support import extended_instance, make_instance


def rows_of(folder, name):
    return (folder / f"{name}.csv").read_text().splitlines()


def test_the_files_say_which_rolls_serve_which_line(tmp_path):
    instance, plan, costing = dated_case()
    write_plan(tmp_path, instance, plan, costing, SUMMARY, prices_of(instance))
    assert rows_of(tmp_path, "order_status") == [
        "order,line,product,customer,due,quantity,on_time,early,late,short",
        "A,10,P,C,2027-01-07,3,2,1,0,0",
        "<b>B,10,P,C,2027-01-10,3,0,0,1,2",
        "<b>B,20,P,C,2027-01-10,3,0,0,3,0",
    ]
    assert rows_of(tmp_path, "pegging") == [
        "order,line,product,customer,run,vehicle,arrival,rolls,due",
        "A,10,P,C,,,2027-01-05,1,2027-01-07",
        "A,10,P,C,R,truck,2027-01-07,2,2027-01-07",
        "<b>B,10,P,C,R,rail,2027-01-12,1,2027-01-10",
        "<b>B,20,P,C,R,rail,2027-01-12,3,2027-01-10",
    ]
    assert rows_of(tmp_path, "production")[1].startswith("R,2,8,")
    assert rows_of(tmp_path, "fulfillment")[1:] == ["P,C,2027-W01,9,2,2,0,0,340,1", "P,C,2027-W02,0,4,0,0,0,0,0"]
    assert read_prices(tmp_path, instance).rolls.tolist() == [1.5, 2.5, 0]
    listed = arrow_table(cutting_table(instance, plan, cutting_list(instance, plan)))
    assert [tuple(row.values()) for row in listed.select(["position", "order", "line", "rolls"]).to_pylist()] == [
        *((1, "A", "10", 2), (2, "<b>B", "10", 1), (2, "<b>B", "20", 1), (3, "<b>B", "20", 2))
    ]
    assert set(listed["diameter"].to_pylist()) == {2000} and set(listed["core"].to_pylist()) == {"76"}


def test_an_undated_plan_counts_an_overrun_and_leaves_other_rolls_without_an_order(tmp_path):
    instance = make_instance(
        capacity=[("PM", 1, 10), ("PM", 2, 10)],
        runs=[(run, "mill", "PM", period, "G", 100, 1, 10, 100) for run, period in (("R", 1), ("S", 2))],
        demand=[("P", "C", 1, 2)],
    )
    plan = plan_of(instance, [(x, 1, {"P": 3}) for x in "RS"], [(x, "C", "truck", 1, {"P": 3}) for x in "RS"])
    write_plan(tmp_path, instance, plan, check_plan(instance, plan), SUMMARY)
    assert rows_of(tmp_path, "order_status")[1:] == [",,P,C,1,2,3,0,0,0"]
    assert rows_of(tmp_path, "pegging")[1:] == [",,P,C,R,truck,1,3,1", ",,P,C,S,truck,2,3,"]


@pytest.mark.parametrize("seed", range(30))
def test_the_lines_add_up_to_the_plans_loads_and_to_the_checkers_costs(seed):
    instance = extended_instance(seed, customers=3, jumbos=9)
    plan = random_plan(instance, seed)
    costing, pegging, pairs = check_plan(instance, plan), peg(instance, plan), instance.pairs
    lines, pegs = pegging.lines, pegging.pegs
    assert pegging.shortage_cost.sum() == pytest.approx(costing.costs["mto_lost_sales"])
    assert pegging.short.sum() == costing.lost[~instance.is_mts[pairs.customer]].sum()
    late = (pegs.day - np.append(instance.day(lines.period, lines.due_day), 0)[pegs.line]) * (pegs.line >= 0)
    assert (pegs.rolls * late.clip(0)) @ pairs.late_cost[pegs.pair] == pytest.approx(costing.costs["late"])
    assert (pegs.rolls * (-late).clip(0)) @ pairs.early_cost[pegs.pair] == pytest.approx(costing.costs["early"])
    got = pegging.on_time + pegging.early + pegging.late
    assert np.array_equal(pegging.short, (lines.quantity - got).clip(0))
    assert np.array_equal(lines.pair[pegs.line[pegs.line >= 0]], pegs.pair[pegs.line >= 0])

    tables, loaded, pegged = plan_tables(instance, plan, costing, None), Counter(), Counter()
    for name, rolls in (("loads", loaded), ("pegging", pegged)):
        for row in arrow_table(tables[name]).to_pylist():
            if row["run"] and row["customer"] in instance.ids.customer[~instance.is_mts]:
                rolls[row["run"], row["vehicle"], row["product"], row["customer"]] += row["rolls"] * row.get(
                    "vehicles", 1
                )
    assert pegged == loaded
