"""The commands of the two guides, with little work and without Ray or MLflow."""

import csv
import re
import shlex
import subprocess
from pathlib import Path

from bdcg_dist.files.instance.reading import EXAMPLE, read_instance
from bdcg_dist.files.plan.folder import read_summary
from bdcg_dist.planning.scenarios import apply_scenario, read_scenarios
from tests.app.commands import QUICK, command

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def follow(page):
    for block in blocks(page, "sh"):
        shell, _, arguments = block.partition("python -m bdcg_dist")
        subprocess.run(["bash", "-ec", shell], check=True)
        assert not arguments or command(*shlex.split(arguments), *QUICK, "work_limit=0.3") == 0


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def lines_of(path, *runs):
    return [line for line in Path(path).read_text().splitlines() if line.startswith(runs)]


def test_the_order_export_becomes_a_plan_as_written():
    Path("bdcg_dist").symlink_to(EXAMPLE.parent)
    follow("first-plan.md")
    lines = {(row["order"], row["line"]): row["quantity"] for row in rows_of("plan/order_status.csv") if row["order"]}
    assert {("4711", "10"): "12", ("4711", "20"): "12", ("4712", "10"): "14"}.items() <= lines.items()
    assert ("4713", "10") not in lines


def test_the_planners_week_runs_as_written():
    follow("planners-week.md")
    assert [row["rolls"] for row in rows_of("quote/quote.csv")][::2] == ["0", "20"]
    costs = {row["scenario"]: float(row["cost"]) for row in rows_of("tuesday/whatif.csv")}
    assert costs["base"] <= read_summary("quote/periods/3")["objective"] and {"maintenance", "more liner"} < set(costs)
    for table in ("cuts.csv", "loads.csv"):
        assert lines_of(f"wednesday/{table}", "W1-", "W2-R2") == lines_of(f"monday/{table}", "W1-", "W2-R2") != []
    assert lines_of("wednesday/cuts.csv", "W2-P1") == []
    changes = read_summary("wednesday")["changes"]
    assert changes["change_cost"] == 3000 and 0 < changes["changed_runs"] < changes["runs"] / 2


def test_the_sample_scenarios_apply_to_the_example():
    Path("sample.yaml").write_text(*blocks("replanning.md", "yaml"))
    example = read_instance(EXAMPLE)
    changed = [apply_scenario(example, scenario) for scenario in read_scenarios("sample.yaml")]
    assert [instance.fingerprint == example.fingerprint for instance in changed[::-1]] == [True] + [False] * (
        len(changed) - 1
    )
