"""`start.change_cost` in each task. The search behind it is tested in tests/methods/improve/revision."""

import csv
from dataclasses import replace

import pytest

import bdcg_dist
from bdcg_dist.app import roll, whatif
from bdcg_dist.app.runner import Session
from bdcg_dist.files.plan.folder import read_plan, read_summary, write_plan
from bdcg_dist.model.checker import check_plan
from bdcg_dist.planning.options import FreezeSettings, RollSettings, StartSettings, WhatifSettings
from tests.planning.support import SETTINGS, plan_of, same_plan
from tests.support import make_instance

AMPLE = replace(SETTINGS, work_limit=50.0)
# A jumbo of three rolls costs 100 and saves 600, so one more saves 500 in the first week and 100 in the second.
TABLES = {
    "capacity": [("PM", 1, 10), ("PM", 2, 10)],
    "runs": [(run, "mill", "PM", week, "G", 100, 1, 10, 100) for run, week in (("A", 1), ("B", 2))],
    "demand": [("P", "C", 1, 6), ("P", "C", 2, 4)],
}
INSTANCE = make_instance(**TABLES)
PLAN = plan_of(INSTANCE, [(run, 1, {"P": 3}) for run in "AB"], [(run, "C", "truck", 1, {"P": 3}) for run in "AB"])
COST = check_plan(INSTANCE, PLAN).objective


@pytest.fixture
def start(tmp_path):
    (folder := tmp_path / "start").mkdir()
    write_plan(folder, INSTANCE, PLAN, check_plan(INSTANCE, PLAN), {})
    return str(folder)


def solved(start, amount, instance=INSTANCE, **keys):
    return bdcg_dist.solve(
        instance, start={"plan": start, "change_cost": amount}, cluster="inline", work_limit=50, **keys
    )


@pytest.mark.parametrize(
    ("amount", "saved", "method"), [(0, 600, None), (99, 600, None), (101, 500, "cg_dp"), (501, 0, None)]
)
def test_a_run_changes_only_if_that_saves_more_and_the_cost_and_bound_stay_true(start, amount, saved, method):
    result = solved(start, amount, method=method)
    assert result.objective == COST - saved and result.lower_bound <= COST - 600


def test_a_frozen_run_stays_and_a_repaired_one_changes_for_nothing(start):
    assert solved(start, 99, freeze={"runs": ["A"]}).objective == COST - 100
    heavier = make_instance(**TABLES, run_products=[("B", "P", 21)])
    jumbos = solved(start, 1e9, heavier, freeze={"periods": 1}).table("production")["jumbos"].to_pylist()
    assert jumbos == [1, 2]


def test_a_resumed_solve_measures_changes_from_the_start_plan(start, tmp_path):
    solved(start, 101, output=tmp_path / "out")
    resumed = solved(start, 101, output=tmp_path / "out", resume=True)
    assert (resumed.objective, resumed.summary["changes"]["changed_runs"]) == (COST - 500, 1)


def test_a_solve_needs_a_plan_to_keep():
    with pytest.raises(bdcg_dist.InputError, match=r"start\.change_cost needs start\.plan"):
        solved(None, 5)


@pytest.mark.parametrize(("has_start", "saved"), [(True, 500), (False, 600)])
def test_a_roll_keeps_planned_runs_and_plans_new_periods_freely(start, tmp_path, has_start, saved):
    options = StartSettings(start, change_cost=101) if has_start else StartSettings(change_cost=1e9)
    with Session(AMPLE.cluster, quiet=True) as session:
        roll.run(session, INSTANCE, AMPLE, tmp_path / "out", RollSettings(1), options, FreezeSettings())
    assert read_summary(tmp_path / "out")["objective"] == COST - saved


def test_an_empty_scenario_shows_no_difference_and_another_only_its_own(start, tmp_path):
    (tmp_path / "scenarios.yaml").write_text("nothing: []\nmore: [demand: {period: 2, scale: 1.5}]")
    options, out = WhatifSettings(str(tmp_path / "scenarios.yaml"), controls=0), tmp_path / "out"
    with Session(AMPLE.cluster, quiet=True) as session:
        whatif.run(session, INSTANCE, AMPLE, out, options, StartSettings(start, change_cost=101), FreezeSettings())
    with (out / "whatif.csv").open() as file:
        costs = {row["scenario"]: float(row["cost"]) for row in csv.DictReader(file)}
    assert costs == {"base": COST - 500, "nothing": COST - 500, "more": COST - 600}
    assert same_plan(*(read_plan(out / name, INSTANCE) for name in ("base", "scenarios/nothing")))
