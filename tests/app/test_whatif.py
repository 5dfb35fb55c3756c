import csv
import threading
from dataclasses import replace

import pytest

from bdcg_dist._errors import InputError
from bdcg_dist._settings import METHODS, ClusterSettings
from bdcg_dist.app import whatif
from bdcg_dist.app.lanes import lane_count
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.files.plan.folder import read_plan, read_summary, write_plan
from bdcg_dist.methods import engine
from bdcg_dist.model.checker import check_plan
from bdcg_dist.planning.options import FreezeSettings, StartSettings, WhatifSettings
from bdcg_dist.planning.start import prepare_start
from tests.planning.support import SETTINGS, random_plan, same_plan
from tests.support import make_instance, random_instance

HURRIED = replace(SETTINGS, work_limit=1e-3)


def compared(instance, folder, scenarios, settings=SETTINGS, start=None, frozen_periods=0, resume=False):
    (folder / "scenarios.yaml").write_text(scenarios)
    options = WhatifSettings(str(folder / "scenarios.yaml"), controls=1)
    with Session(settings.cluster, quiet=True) as session:
        whatif.run(
            session,
            instance,
            settings,
            folder / "out",
            options,
            StartSettings(start),
            FreezeSettings([], frozen_periods),
            resume,
        )
    with (folder / "out/whatif.csv").open() as file:
        return {row["scenario"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("settings", [HURRIED, SETTINGS])
@pytest.mark.parametrize("seed", range(2))
def test_neither_an_empty_scenario_nor_added_capacity_raises_the_cost(seed, settings, tmp_path):
    rows = compared(random_instance(seed, jumbos=3), tmp_path, "same: []\nmore: [hours: {add: 2}]", settings)
    assert float(rows["same"]["cost"]) <= float(rows["base"]["cost"])
    assert float(rows["more"]["cost"]) <= float(rows["base"]["cost"])


@pytest.mark.parametrize("settings", [HURRIED, SETTINGS])
@pytest.mark.parametrize("frozen_periods", [0, 1, 2])
def test_a_solve_is_never_worse_than_a_feasible_start_and_keeps_frozen_rows(frozen_periods, settings, tmp_path):
    instance = random_instance(3, jumbos=3)
    earlier = random_plan(instance, 3)
    write_plan(tmp_path, instance, earlier, check_plan(instance, earlier), {})
    start = prepare_start(instance, StartSettings(str(tmp_path)), FreezeSettings([], frozen_periods), settings, print)
    with Session(settings.cluster, quiet=True) as session:
        result = session.solve(Request(instance, settings, None, start.plan, start.prices, frozen=start.frozen))
    kept = instance.runs.period < frozen_periods
    assert result.summary["lower_bound"] <= result.costing.objective <= check_plan(instance, earlier).objective
    assert same_plan(result.plan.of_runs(kept), earlier.of_runs(kept))


def test_the_table_gives_each_scenario_its_true_cost_and_an_impossible_one_its_reason(tmp_path):
    instance = make_instance(
        customers=[("<marquee>", "MTO")],
        freight=[("mill", "<marquee>", "truck", 50)],
        terms=[("P", "<marquee>", 200)],
        demand=[("P", "<marquee>", 1, 6)],
        commitments=[("R", "P", "<marquee>", "truck", 1)],
    )
    scenarios = "dear: [freight: {add: 25}]\nstuck: [down: {}]\nshut 100%: [down: {}, release: {}]"
    rows = compared(instance, tmp_path, scenarios)
    assert [float(rows[name]["cost"]) for name in ("base", "dear", "shut 100%")] == [250, 275, 1200]
    assert (float(rows["dear"]["transport"]), rows["dear"]["verdict"]) == (75, "dearer, proven")
    assert [float(rows["shut 100%"][key]) for key in ("fill_rate", "runs_changed", "noise")] == [0, 1, 0]
    assert rows["stuck"]["cost"] == "" and "machine PM" in rows["stuck"]["verdict"]
    folder = tmp_path / "out/scenarios/dear"
    changed = read_instance(folder / "instance")
    assert check_plan(changed, read_plan(folder, changed)).objective == 275
    page = (tmp_path / "out/whatif.html").read_text()
    assert (
        "&lt;marquee&gt;" in page and "<marquee>" not in page and 'href="scenarios/shut%20100%25/report.html"' in page
    )


def test_a_resumed_study_solves_only_the_scenarios_that_are_new_or_changed(tmp_path):
    def run_keys():
        return {
            path.parent.name: read_summary(path.parent)["run_key"]
            for path in tmp_path.rglob("history.csv")
            if "earlier" not in path.parts
        }

    instance = random_instance(0, jumbos=3)
    first = compared(instance, tmp_path, "dear: [freight: {add: 25}]\nmore: [hours: {add: 2}]", HURRIED)
    before = run_keys()
    scenarios = "dear: [freight: {add: 25}]\nmore: [hours: {add: 3}]\nnew: []"
    second = compared(instance, tmp_path, scenarios, HURRIED, resume=True)
    assert {name for name, key in run_keys().items() if key != before.get(name)} == {"more", "new"}
    assert second["dear"]["cost"] == first["dear"]["cost"]


def test_scenarios_run_side_by_side_on_two_workers_and_cost_what_they_do_in_turn(tmp_path, monkeypatch):
    instance, scenarios = random_instance(1), "dear: [freight: {add: 25}]\nmore: [hours: {add: 2}]\nsame: []"
    settings = replace(SETTINGS, method=replace(METHODS["bdcg_dp"], refill=False), work_limit=0.5)
    for name in ("in turn", "side by side"):
        (tmp_path / name).mkdir()
    in_turn = compared(instance, tmp_path / "in turn", scenarios, settings)

    meeting, solve, used = threading.Barrier(2), engine.run, []

    def solve_in_pairs(job):
        if job.start is not None:  # Not the base.
            meeting.wait(60)
        status = solve(job)
        used.append(job.pool.usage.tasks)
        return status

    monkeypatch.setattr(engine, "run", solve_in_pairs)
    settings = replace(settings, cluster=ClusterSettings(workers=2))
    assert compared(instance, tmp_path / "side by side", scenarios, settings) == in_turn
    assert len(used) == 5 and all(used)
    assert read_summary(tmp_path / "side by side/out/scenarios/dear")["workers"]["bytes_sent"] > 0


def test_the_base_has_its_share_of_the_time_after_the_start_up_that_only_it_waits_for(tmp_path, monkeypatch):
    limits, solve = [], Session.solve
    monkeypatch.setattr(
        Session,
        "solve",
        lambda session, request: (limits.append(request.settings.time_limit), solve(session, request))[1],
    )
    instance = make_instance()
    write_plan(tmp_path, instance, plan := random_plan(instance, 0), check_plan(instance, plan), {})
    settings = replace(SETTINGS, work_limit=None, time_limit=62.0)
    compared(instance, tmp_path, "\n".join(f"same {number}: []" for number in range(2)), settings, str(tmp_path))
    assert limits[0] > 60 / len(limits) + whatif.START_UP_SECONDS / 2


def test_there_are_no_more_lanes_than_shorten_the_study_or_fit_in_memory():
    assert [lane_count(5, workers, 1) for workers in (1, 2, 4, 5, 64)] == [1, 2, 3, 5, 5]
    assert lane_count(5, 64, 2**60) == lane_count(0, 64, 1) == 1


def test_a_scenario_that_matches_no_row_stops_the_command_before_any_solve(tmp_path):
    with pytest.raises(InputError, match="no row of penalties"):
        compared(make_instance(), tmp_path, "fine: []\nwrong: [penalties: {scale: 2}]")
    assert not (tmp_path / "out").exists()
