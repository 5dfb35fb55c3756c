"""The plans, checkpoints and programs of commit d8bcd0c, which brought mill rules and a change cost."""

import tarfile
from pathlib import Path

import pyarrow.csv
import pytest

import bdcg_dist
from tests.app.commands import QUICK, command, summary_of

TABLES = {"bdcg_blocks": "instance", "bdcg_dp": "instance", "replanned": "changed"}


@pytest.fixture(autouse=True)
def _written_by_the_first_release(_own_working_folder):
    """In place of the first release's folders, those that d8bcd0c wrote. They must never be written again:

        python -m bdcg_dist task=generate instance.periods=2 instance.scale=0.025 instance.family=mill output=instance
        python -m bdcg_dist instance.path=instance method=M method.initial_patterns=200 work_limit=1.5 output=M
        python -m bdcg_dist instance.path=changed start.plan=bdcg_blocks start.change_cost=3000 work_limit=1.5 \\
            output=replanned

    In `changed`, every 40th order has 6 more rolls. The reports and workbooks are left out.
    """
    with tarfile.open(Path(__file__).with_name("written_by_d8bcd0c.tar.xz")) as archive:
        archive.extractall(filter="data")


@pytest.mark.parametrize("folder", TABLES)
def test_a_plan_costs_what_it_did(folder):
    stored, checked = summary_of(folder), bdcg_dist.check(TABLES[folder], folder)
    assert stored["costs"]["setups"] > 0
    assert {name: checked.costs[name] for name in stored["costs"]} == pytest.approx(stored["costs"], rel=1e-12)


@pytest.mark.parametrize("folder", TABLES)
def test_a_run_goes_on_from_where_it_stopped(folder, capsys):
    before = summary_of(folder)
    keys = ["start.plan=bdcg_blocks", "start.change_cost=3000"] if folder == "replanned" else [f"method={folder}"]
    arguments = f"instance.path={TABLES[folder]}", f"output={folder}", "work_limit=0.1", "progress.details=true"
    assert command(*arguments, *keys, "resume=true", *QUICK) == 0

    after, said = summary_of(folder), capsys.readouterr().out
    assert "Resuming from" in said and "carry over" not in said
    assert after["run_key"] == before["run_key"] and after["instance_fingerprint"] == before["instance_fingerprint"]
    assert before["lower_bound"] <= after["lower_bound"] <= after["objective"]
    if folder != "replanned":
        assert after["objective"] <= before["objective"] * (1 + 1e-12)
    if folder == "bdcg_blocks":
        assert not {"fluid", "patterns"} & set(after["steps"])


def test_a_program_with_tables_in_memory_and_a_change_cost_runs():
    tables = {path.stem: pyarrow.csv.read_csv(path) for path in Path("changed").glob("*.csv")}
    start = {"plan": "replanned", "change_cost": 1e9}
    result = bdcg_dist.solve(tables, start=start, cluster="inline", solver="highs", work_limit=0.1)
    assert result.summary["changes"]["changed_runs"] == 0
    assert result.objective == pytest.approx(summary_of("replanned")["objective"])
    assert bdcg_dist.check(tables, {name: result.table(name) for name in ("cuts", "loads")}).costs == result.costs
    released = Path("replanned/cutting_list.csv").read_text(encoding="utf-8-sig").splitlines()[0].split(",")
    assert set(released) <= set(result.table("cutting_list").column_names)
    for group in ("costs", "seconds", "quality", "workers", "changes"):
        assert set(summary_of("replanned")[group]) <= set(result.summary[group])
