"""Several commands into one folder: nothing is lost, and nothing is mixed."""

import csv
import errno
import random
import shutil
import threading
import time
from dataclasses import replace
from pathlib import Path

import pytest

import bdcg_dist
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.app.config import Config, InstanceSettings, TrackingSettings
from bdcg_dist.app.folder import PLAN_FILES
from bdcg_dist.app.tasks import run_task
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.files.plan.folder import write_plan
from bdcg_dist.model.checker import check_plan
from bdcg_dist.planning.options import FreezeSettings, QuoteSettings, RollSettings, StartSettings, WhatifSettings
from tests.app.commands import summary_of
from tests.planning.support import plan_of
from tests.support import make_instance

OUT = Path("out")
SCENARIOS = {"more": "[demand: {scale: 2}]", "down": "[down: {}]", "dear": "[freight: {add: 5}]"}


def company(periods=2, rolls=6, committed=False):
    weeks = range(1, periods + 1)
    return make_instance(
        capacity=[("PM", week, 10) for week in weeks],
        runs=[(f"R{week}", "mill", "PM", week, "G", 100, 1, 10, 100) for week in weeks],
        demand=[("P", "C", week, rolls) for week in weeks],
        commitments=[("R1", "P", "C", "truck", 1)] * committed,
    )


def tables(name="tables", first_week=1, **keys):
    instance = company(**keys)
    labels = tuple(f"W{first_week + period}" for period in range(instance.periods))
    weeks = tuple(range(first_week, first_week + instance.periods))
    return write_instance(replace(instance, calendar=instance.calendar._replace(labels=labels, weeks=weeks)), name)


def start_plan(name, *trucks):
    """Each run cuts one jumbo of three rolls. Those of the first go in these trucks, which cost the same in pairs."""
    instance = company()
    loads = [("R1", "C", "truck", 1, {"P": rolls}) for rolls in trucks] + [("R2", "C", "truck", 1, {"P": 3})]
    plan = plan_of(instance, [("R1", 1, {"P": sum(trucks)}), ("R2", 1, {"P": 3})], loads)
    Path(name).mkdir(exist_ok=True)
    write_plan(name, instance, plan, check_plan(instance, plan), {})
    return name


def run(task="solve", path="tables", start=None, change_cost=0.0, frozen=0, scenarios=("more",), **keys):
    Path("scenarios.yaml").write_text("".join(f"{name}: {SCENARIOS[name]}\n" for name in scenarios))
    config = Config(
        task=task,
        instance=InstanceSettings(path=str(path)),
        output=str(OUT),
        start=StartSettings(start and str(start), change_cost=change_cost),
        freeze=FreezeSettings(periods=frozen),
        cluster=ClusterSettings("inline"),
        tracking=TrackingSettings(enabled=False),
        roll=RollSettings(1) if task == "roll" else RollSettings(),
        whatif=WhatifSettings("scenarios.yaml", 0) if task == "whatif" else WhatifSettings(),
        quote=QuoteSettings("P", "C", "2") if task == "quote" else QuoteSettings(),
        **{"solver": "highs", "work_limit": 20.0, **keys},
    )
    run_task(config, time.monotonic(), threading.Event())


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and ".bdcg_dist" not in path.parts}


def rows_of(path, **wanted):
    with Path(path).open(encoding="utf-8-sig") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def first_loads(plan):
    return sorted((row["vehicles"], row["rolls"]) for row in rows_of(Path(plan, "loads.csv"), run="R1"))


def names_in(folder):
    return sorted(path.parent.name for path in (OUT / folder).glob("*/summary.json"))


def test_a_resume_with_nothing_to_resume_keeps_its_input_and_the_users_file(capsys):
    write_instance(company(), OUT, "xlsx").rename(OUT / "plan.xlsx")
    (OUT / "history.csv").write_text("mine")
    before = files_in(OUT)
    run(path=OUT / "plan.xlsx", resume=True)
    (kept,) = OUT.glob("earlier/*")
    assert all((kept / path.name).read_bytes() == content for path, content in before.items())
    assert f"It is kept as {kept / 'plan.xlsx'}" in capsys.readouterr().err


@pytest.mark.parametrize(("task", "part"), [("whatif", "scenarios/more"), ("roll", "steps/2")])
def test_a_task_keeps_the_input_that_it_wrote_before_and_leaves_no_old_step(task, part):
    run(task, tables(periods=3))
    before = files_in(OUT / part / "instance")
    run(task, OUT / part / "instance")
    (kept,) = OUT.glob(f"earlier/*/{part}/instance")
    assert all((kept / path.name).read_bytes() == content for path, content in before.items())
    assert task != "roll" or names_in("steps") == ["1"]


@pytest.mark.parametrize("resume", [False, True])
def test_a_scenario_that_has_become_infeasible_leaves_no_plan_or_tables_but_the_users_notes(resume):
    run("whatif", tables(), scenarios=["down"])
    (OUT / "scenarios/down/notes.txt").write_text("mine")
    run("whatif", tables(committed=True), scenarios=["down"], resume=resume)
    assert [path.name for path in (OUT / "scenarios/down").iterdir()] == ["notes.txt"]
    assert list(OUT.glob("earlier/*/scenarios/down/instance/demand.csv"))


def test_a_replan_in_place_on_a_full_disk_leaves_the_plan_and_can_be_run_again(monkeypatch, capsys):
    def no_room(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    run(path=tables())
    before = files_in(OUT)
    with monkeypatch.context() as patch, pytest.raises(bdcg_dist.PlannerError, match="No space left"):
        patch.setattr("os.fsync", no_room)
        run(start=OUT)
    assert files_in(OUT) == before and "still the earlier ones" in capsys.readouterr().err
    run(start=OUT)


@pytest.mark.parametrize(("task", "part"), [("whatif", "scenarios/more"), ("roll", ".")])
def test_a_resumed_task_heeds_other_loads_in_a_frozen_run_and_another_change_cost(task, part, capsys):
    tables()
    run(task, start=start_plan("start", 1, 2), frozen=1)
    cost = summary_of(OUT / part)["objective"]
    run(task, start=start_plan("start", 3), frozen=1, resume=True)
    assert first_loads(OUT / part) == first_loads("start") and "another start plan" in capsys.readouterr().out
    assert summary_of(OUT / part)["objective"] == cost - 50
    run(task, start="start", frozen=1, change_cost=1e6, resume=True)
    assert summary_of(OUT / part)["changes"]["changed_runs"] == 0
    assert summary_of(OUT / part)["objective"] > cost and "start.change_cost=0.0" in capsys.readouterr().out


def test_a_resumed_study_follows_labels_that_have_moved():
    run("whatif", tables())
    run("whatif", tables(first_week=2), resume=True)
    for part in ("base", "scenarios/more"):
        assert {row["period"] for row in rows_of(OUT / part / "fulfillment.csv")} == {"W2", "W3"}


def test_a_resumed_replan_in_place_counts_its_changes_from_the_plan_that_it_replaced():
    tables()
    run(start=start_plan(OUT, 3))
    changes = (OUT / "changes.csv").read_bytes()
    for _ in range(2):
        run(start=OUT, resume=True)
        assert (OUT / "changes.csv").read_bytes() == changes and summary_of(OUT)["changes"]["changed_runs"] == 2
    shutil.rmtree(OUT / "earlier")
    with pytest.raises(bdcg_dist.InputError, match="is gone"):
        run(start=OUT, resume=True)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"start": "start", "change_cost": 1e6}, "start.change_cost=0.0, not 1000000.0"),
        ({"start": "other"}, "another start plan"),
        ({}, "a start plan"),
        ({"start": "start", "frozen": 1}, "no frozen runs"),
        ({"start": "start", "path": "later"}, "other labels"),
    ],
)
def test_a_resume_under_other_conditions_names_them_and_leaves_the_plan(keys, cause):
    tables(), tables("later", first_week=2), start_plan("other", 1, 2)
    run(start=start_plan("start", 3))
    before = files_in(OUT)
    with pytest.raises(bdcg_dist.InputError, match=cause):
        run(resume=True, **keys)
    assert files_in(OUT) == before


def test_a_resume_is_never_dearer_than_its_start_plan():
    tables(), start_plan(OUT, 1, 2)
    run(start=start_plan("start", 3), resume=True, work_limit=None, time_limit=1e-3)
    assert summary_of(OUT)["objective"] <= summary_of("start")["objective"]


class Planner:
    """Gives random commands, edits files between them, and holds the folder to the rules after each."""

    def __init__(self, seed):
        self.rng, self.notes, self.edits, self.known = random.Random(seed), {}, set(), {}
        self.keys = {"path": tables()}
        start_plan("start", 3)

    def edit(self):
        rng, folders = self.rng, [path.parent for path in OUT.rglob("cuts.csv") if "earlier" not in path.parts]
        folder, text = rng.choice([OUT, *folders]), f"mine {rng.random()}".encode()
        folder.mkdir(exist_ok=True)
        match rng.choice(["note", "file", "tables", "start"]):
            case "note":
                (folder / "notes.txt").write_bytes(self.notes.setdefault(folder / "notes.txt", text))
            case "file":
                (folder / rng.choice(["plan.xlsx", "history.csv", "changes.csv"])).write_bytes(text)
                self.edits.add(text)
            case "tables":
                tables(first_week=rng.randint(1, 2), rolls=rng.choice([3, 6]), committed=rng.random() < 0.5)
            case "start":
                start_plan("start", *rng.choice([(3,), (1, 2)]))

    def choose(self):
        rng = self.rng
        if "task" in self.keys and rng.random() < 0.4:
            return self.keys | {"resume": True}
        plans = [path.parent for path in sorted(OUT.rglob("cuts.csv")) if "earlier" not in path.parts]
        own_tables = sorted([*OUT.glob("scenarios/*/instance"), *OUT.glob("periods/*/instance")])
        start = rng.choice([None, "start", *rng.sample(plans, min(len(plans), 1))])
        return {
            "task": rng.choice(["solve", "roll", "whatif", *["quote"] * bool(start)]),
            "path": rng.choice(["tables", "tables", *own_tables[:1]]),
            "scenarios": rng.sample(sorted(SCENARIOS), rng.randint(1, 2)),
            "resume": rng.random() < 0.4,
            **({"start": start, "frozen": rng.randint(0, 1), "change_cost": rng.choice([0.0, 1e3])} if start else {}),
        }

    def command(self):
        keys = self.keys = self.choose()
        before = files_in(OUT)
        if not Path(keys["path"]).exists():
            return
        instance = bdcg_dist.read_instance(keys["path"])
        self.known[instance.fingerprint] = instance
        try:
            run(**keys)
        except (bdcg_dist.InputError, bdcg_dist.InfeasibleError):
            assert all(path.read_bytes() == content for path, content in before.items() if path.parent == OUT)
        else:
            self.check_result(keys, instance)
        must_stay = {content for path, content in before.items() if not keys["resume"] or content in self.edits}
        must_stay |= {content for path, content in before.items() if path.is_relative_to(keys["path"])}
        assert must_stay <= set(files_in(OUT).values()), keys
        assert all(path.read_bytes() == content for path, content in self.notes.items())
        for path in OUT.rglob("summary.json"):
            if "earlier" not in path.parts:
                self.check_plan(path.parent)

    def check_result(self, keys, instance):
        if keys["task"] == "quote":
            assert [row["period"] for row in rows_of(OUT / "quote.csv")] == list(instance.calendar.labels)
            assert names_in("periods") == ["1", "2"]
            return
        top = OUT / "base" if keys["task"] == "whatif" else OUT
        conditions = summary_of(top)["conditions"]
        assert (conditions["tables"], conditions["change_cost"]) == (instance.fingerprint, keys.get("change_cost", 0))
        assert {row["period"] for row in rows_of(top / "fulfillment.csv")} <= set(instance.calendar.labels)
        assert {path.name for path in top.iterdir() if path.is_file()} <= {*PLAN_FILES, *OTHER_FILES}
        if keys.get("frozen") and keys["start"] == "start":
            assert first_loads(top) == first_loads("start")
        if keys["task"] == "whatif":
            solved = [row["scenario"] for row in rows_of(OUT / "whatif.csv") if row["cost"]]
            assert sorted(set(solved) & set(SCENARIOS)) == names_in("scenarios")
        if keys["task"] == "roll":
            assert names_in("steps") == [str(step["step"]) for step in summary_of(OUT)["roll"]["steps"]]

    def check_plan(self, folder):
        summary, own = summary_of(folder), folder / "instance"
        instance = bdcg_dist.read_instance(own) if own.exists() else self.known[summary["instance_fingerprint"]]
        assert instance.fingerprint == summary["instance_fingerprint"]
        assert bdcg_dist.check(instance, folder).objective == summary["objective"]
        if own.exists():
            assert {row["period"] for row in rows_of(folder / "fulfillment.csv")} <= set(instance.calendar.labels)


OTHER_FILES = ("checkpoint.arrow", "notes.txt", "whatif.html", "whatif.csv", "quote.html", "quote.csv")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(3))
def test_random_sequences_of_tasks_edits_and_resumes_lose_and_mix_nothing(seed):
    planner = Planner(seed)
    for _ in range(8):
        planner.edit()
        planner.command()
