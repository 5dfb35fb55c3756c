import csv
import json
from pathlib import Path

import pytest
import yaml

from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.generator.company import GeneratorSettings, generate
from tests.app.commands import QUICK, command, summary_of
from tests.support import make_instance, random_instance

PRESETS = Path(__file__).parents[2] / "conf/compare"


def runs_of(folder):
    with Path(folder, "runs.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_second_command_runs_only_what_has_not_finished_under_the_same_conditions():
    write_instance(random_instance(0), "tables")

    def compare(*more):
        assert command("task=compare", "instance.path=tables", "output=out", "work_limit=1", *QUICK, *more) == 0
        return {folder.name: summary_of(folder)["run_key"] for folder in Path("out/runs/t2-1").iterdir()}

    first = compare("compare.methods=[cg_dp,bdcg_dp]")
    Path("out/runs/t2-1/bdcg_dp-seed0/trial.json").write_text("{")
    second = compare("compare.methods=[cg_dp,bdcg_dp]", "compare.seeds=2")
    assert [second[name] == first[name] for name in ("cg_dp-seed0", "bdcg_dp-seed0")] == [True, False]
    rows = runs_of("out")
    assert len(rows) == 4
    for row in rows:
        summary = summary_of(f"out/runs/t2-1/{row['method']}-seed{row['seed']}")
        assert (summary["method"], summary["objective"]) == (row["method"], float(row["objective"]))
    assert compare("compare.methods=[cg_dp]", "method.refill=false")["cg_dp-seed0"] != first["cg_dp-seed0"]


def test_a_method_that_joins_a_finished_comparison_gets_the_limit_that_the_others_had():
    write_instance(make_instance(), "tables")

    def compare(methods, limit):
        keys = (
            f"compare.methods=[{methods}]",
            f"time_limit={limit}",
            "method.protocol=paper",
            "method.phase1_share=0.7",
        )
        assert command("task=compare", "instance.path=tables", "output=out", *keys, *QUICK) == 0
        records = {path.parent.name: json.loads(path.read_text()) for path in Path("out/runs").glob("*/*/trial.json")}
        assert {record["conditions"]["method"]["phase1_share"] for record in records.values()} == {0.7}
        return {name: (r["trial"]["summary"]["run_key"], r["conditions"]["time_limit"]) for name, r in records.items()}

    first, second = compare("cg_dp", 60), compare("cg_dp,bdcg_dp", 60)
    assert second["cg_dp-seed0"] == first["cg_dp-seed0"] and second["bdcg_dp-seed0"][1] == 60
    assert {(row["protocol"], row["solver"]) for row in runs_of("out")} == {("paper", "highs")}
    assert "integer_master: the gap target was reached" in runs_of("out")[0]["skipped"]
    assert "The instance tables" in Path("out/comparison.html").read_text()
    assert compare("cg_dp", 90)["cg_dp-seed0"][1] == 90


def test_a_preset_generates_each_horizon_and_nests_its_runs_in_mlflow(tmp_path, monkeypatch):
    from mlflow import MlflowClient

    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := f"sqlite:///{tmp_path}/mlflow.db")
    small = ("compare.scale=0.01", "compare.horizons=[{periods:1,instances:2},{periods:2}]", "work_limit=0.01")
    small += ("instance.family=plain", "instance.seed=3")
    assert (
        command(
            "task=compare", "compare=ablation", "compare.methods=[bdcg_blocks]", "output=out", "cluster=inline", *small
        )
        == 0
    )
    assert [(row["periods"], row["instance"]) for row in runs_of("out")] == [("1", "1"), ("1", "2"), ("2", "1")]
    client = MlflowClient(uri)
    runs = client.search_runs([client.get_experiment_by_name("bdcg_dist").experiment_id])
    (parent,) = (run.info.run_id for run in runs if run.info.run_name == "compare: ablation")
    nested = [run.data.tags for run in runs if run.data.tags.get("mlflow.parentRunId") == parent]
    assert len({tags["instance_fingerprint"] for tags in nested}) == 3
    expected = generate(GeneratorSettings(periods=1, seed=4, scale=0.01, family="plain")).fingerprint
    assert summary_of("out/runs/t1-2/bdcg_blocks-seed0")["instance_fingerprint"] == expected
    assert sum("common_bound" in run.data.metrics for run in runs) == 3
    assert "comparison.html" in [artifact.path for artifact in client.list_artifacts(parent)]


def test_the_presets_have_the_sizes_that_the_docs_promise():
    paper, ablation = (yaml.safe_load((PRESETS / f"{name}.yaml").read_text()) for name in ("paper", "ablation"))
    assert [(h["instances"], h["time_limit"] / 3600) for h in paper["compare"]["horizons"]] == [
        (20, 8),
        (18, 8),
        (14, 8),
        (6, 8),
    ]
    assert paper["method"]["protocol"] == "paper"
    by_mip = yaml.safe_load((PRESETS / "ablation_mip.yaml").read_text())
    assert len({*ablation["methods"], *by_mip["methods"]}) == 5 and ablation["scale"] == by_mip["scale"] == 1
    assert 3 * ablation["seeds"] * sum(h["instances"] * h["time_limit"] for h in ablation["horizons"]) < 3600


@pytest.mark.parametrize("wrong", ["compare.methods=[simplex]", "compare.seeds=0", "compare.horizons=[{periods:0}]"])
def test_a_wrong_setting_is_named(wrong, capsys):
    assert command("task=compare", wrong, *QUICK) == 2
    assert wrong.split("=")[0] in capsys.readouterr().err
