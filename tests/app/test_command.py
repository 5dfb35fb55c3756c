import re
from pathlib import Path

import pytest

import bdcg_dist
from bdcg_dist._settings import METHODS
from bdcg_dist.app.config import defaults
from bdcg_dist.files.instance.writing import write_instance
from tests.app.commands import QUICK, command, launch, summary_of
from tests.support import make_instance


@pytest.fixture
def tables(tmp_path):
    """One order of six rolls: two jumbos at 100 and a truck at 50."""
    return write_instance(make_instance(), tmp_path / "Aufträge (März), v=2")


def test_by_default_the_example_is_solved_on_ray_and_tracked():
    import mlflow

    with launch("gap=0.25") as process:
        said = process.stdout.read()
    assert process.returncode == 0, said
    assert {path.name for path in Path().iterdir()} == {"outputs", "mlflow.db", "mlruns"}
    (output,) = Path("outputs").iterdir()
    summary = summary_of(output)
    assert 0 < summary["lower_bound"] <= summary["objective"]
    for text in ("lower bound", f"{summary['objective']:,.2f}", "Trim loss", str(output / "report.html"), "mlflow ui"):
        assert text in said
    assert "Warning" not in said and not any(path.is_symlink() for path in output.rglob("*"))

    client = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    (run,) = client.search_runs([client.get_experiment_by_name("bdcg_dist").experiment_id])
    assert (run.info.run_name, run.info.status) == ("example bdcg_blocks seed 0", "FINISHED")
    assert run.data.tags["instance_fingerprint"] == summary["instance_fingerprint"]
    assert run.data.tags["version"] == bdcg_dist.__version__ and run.data.params["cluster.name"] == "local"
    assert run.data.metrics["objective"] == summary["objective"]
    for figure in ("busy_share", "bytes_sent"):
        assert run.data.metrics[f"workers.{figure}"] == summary["workers"][figure]
    assert run.data.metrics["costs.transport"] == summary["costs"]["transport"]
    assert len(client.get_metric_history(run.info.run_id, "lower_bound")) > 2
    assert {"report.html", "plan.xlsx", "cuts.csv"} <= {file.path for file in client.list_artifacts(run.info.run_id)}


def test_help_shows_the_keys_and_leaves_nothing(capsys):
    with pytest.raises(SystemExit) as stop:
        command("--help")
    said = capsys.readouterr().out
    assert stop.value.code == 0 and not list(Path().iterdir())
    assert all(text in said for text in ("+experiment", "gap: 0.001", "Exit status", *METHODS))


@pytest.mark.parametrize(
    ("arguments", "limit"),
    [("seed=1", 60), ("time_limit=300", 300), ("instance.path=x", 300), ("instance.seed=0", 300)],
)
def test_only_the_example_has_a_short_time_limit_by_default(capsys, arguments, limit):
    assert command(arguments, "--cfg=job", "--resolve") == 0
    assert f"time_limit: {limit}.0" in capsys.readouterr().out


def test_the_manual_has_every_key(request):
    manual = (request.config.rootpath / "docs" / "usage.md").read_text(encoding="utf-8")
    assert set(defaults()) <= set(re.findall(r"^\| `([\w.]+)` ", manual, re.MULTILINE))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("time_limt=5", "Did you mean time_limit?"),
        ("+instance.pth=x", "Did you mean instance.path?"),
        ("method=simplex", "bdcg_blocks, bdcg_dp, bdcg_mip, cg_dp, cg_mip"),
        ("+experiment=t3", "t1, t2, t4, t8"),
        ("cluster=slurm", "attach, inline, local"),
        ("solver=cplex", "auto, highs, gurobi"),
        ("task=plan", "solve, check, generate"),
        ("time_limit=soon", "time_limit: Value 'soon'"),
        ("time_limit=nan seed=-1", "above 0.\nseed=-1 is out of range"),
        ("seed=1,2", "add -m"),
        ("tables", "expected key=value"),
        ("resume=true", "needs output"),
        ("instance.path=nowhere cluster=inline tracking.enabled=false", "nowhere"),
    ],
)
def test_a_bad_argument_is_named_and_leaves_nothing(capsys, arguments, message):
    assert command(*arguments.split()) == 2
    said = capsys.readouterr().err
    assert message in said and "Traceback" not in said and "executing job" not in said
    assert not list(Path().iterdir())


def test_paths_may_hold_any_character_and_the_plan_passes_the_check(tables, capsys):
    output = Path("l'été 007 [a]")
    assert command(f"instance.path={tables}", f"output={output}", *QUICK) == 0
    assert summary_of(output)["objective"] == 250
    assert command("task=check", f"instance.path={tables}", f"output={output}") == 0
    assert "is feasible" in capsys.readouterr().out

    cuts = output / "cuts.csv"
    cuts.write_text(cuts.read_text().rstrip().removesuffix("3") + "4\n")
    assert command("task=check", f"instance.path={tables}", f"check.plan={output}") == 1
    assert "breaks these rules" in capsys.readouterr().err


def test_check_without_a_plan_gives_the_dimensions(tables, capsys):
    assert command("task=check", f"instance.path={tables}") == 0
    said = capsys.readouterr().out
    assert "runs 1" in said and "is valid" in said and not list(Path().iterdir())


@pytest.mark.parametrize("task", ["solve", "check"])
def test_commitments_that_cannot_be_met_exit_with_3(tmp_path, capsys, task):
    tables = write_instance(make_instance(commitments=[("R", "P", "C", "truck", 31)]), tmp_path)
    assert command(f"task={task}", f"instance.path={tables}", *QUICK) == 3
    assert "cannot be met" in capsys.readouterr().err


def test_generated_tables_follow_their_seed_and_never_replace_others(capsys):
    small = ("task=generate", "+experiment=t2", "instance.scale=0.02")
    assert command(*small, "output=a") == command(*small, "output=a") == 0
    first = Path("a/demand.csv").read_text()
    assert command(*small, "output=a", "instance.seed=1") == 2
    assert "already holds other tables" in capsys.readouterr().err
    assert command(*small, "output=b", "instance.seed=1") == 0
    assert Path("a/demand.csv").read_text() == first != Path("b/demand.csv").read_text()
    assert "2 periods" in repr(bdcg_dist.read_instance("a"))


def test_each_job_of_a_multirun_has_its_own_folder_and_a_failure_stops_no_other(tmp_path):
    tables = write_instance(make_instance(), tmp_path / "tables é")
    assert command(f"instance.path={tables}", "seed=-1,4", "-m", "method=cg_dp,bdcg_dp", "output=sweep", *QUICK) == 2
    summaries = {folder.name: summary_of(folder) for folder in Path("sweep").iterdir()}
    assert {name: (summary["method"], summary["seed"]) for name, summary in summaries.items()} == {
        "2_seed-4_method-cg_dp": ("cg_dp", 4),
        "3_seed-4_method-bdcg_dp": ("bdcg_dp", 4),
    }
    assert [path.name for path in Path().iterdir()] == ["sweep"]


def test_keys_of_another_task_get_a_warning(tables, capsys):
    assert command("task=check", f"instance.path={tables}", "compare=paper") == 0
    assert "no effect without task=compare" in capsys.readouterr().err
