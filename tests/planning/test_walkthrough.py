"""The commands of docs/replanning.md, with little work and without Ray or MLflow."""

import csv
import re
import subprocess
import sys
from pathlib import Path

from bdcg_dist.files.instance.reading import EXAMPLE, read_instance
from bdcg_dist.files.plan.folder import read_plan, read_summary
from bdcg_dist.model.checker import check_plan
from bdcg_dist.planning.scenario_file import read_scenarios
from bdcg_dist.planning.scenarios import apply_scenario

PAGE = (Path(__file__).parents[2] / "docs/replanning.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def rows_of(path, *runs):
    return [line for line in Path(path).read_text().splitlines() if line.startswith(runs)]


def test_the_planners_week_runs_as_written():
    quick = f'python() {{ "{sys.executable}" "$@" cluster=inline tracking.enabled=false work_limit=0.3; }}\n'
    done = subprocess.run(["bash", "-ec", quick + "".join(blocks("sh"))], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with open("tuesday/whatif.csv") as file:
        costs = {row["scenario"]: float(row["cost"]) for row in csv.DictReader(file)}
    assert costs["base"] <= read_summary("monday")["objective"] and {"maintenance", "more liner"} < set(costs)
    for table in ("cuts.csv", "loads.csv"):
        assert rows_of(f"wednesday/{table}", "W1-", "W2-R2") == rows_of(f"monday/{table}", "W1-", "W2-R2") != []
    assert rows_of("wednesday/cuts.csv", "W2-P1") == []
    changes = read_summary("wednesday")["changes"]
    assert changes["change_cost"] == 3000 and 0 < changes["changed_runs"] < changes["runs"] / 2
    for plan, tables in (("thursday", EXAMPLE), ("next", "thursday/steps/2/instance")):
        instance = read_instance(tables)
        assert check_plan(instance, read_plan(plan, instance)).objective == read_summary(plan)["objective"]


def test_the_sample_scenarios_apply_to_the_example():
    Path("sample.yaml").write_text(*blocks("yaml"))
    example = read_instance(EXAMPLE)
    changed = [apply_scenario(example, scenario) for scenario in read_scenarios("sample.yaml")]
    assert [instance.fingerprint == example.fingerprint for instance in changed] == [False, False, False, True]
