import csv
import json
import signal
from pathlib import Path

import pytest

import bdcg_dist
from bdcg_dist.files.instance.writing import write_instance
from tests.app.commands import QUICK, command, launch, summary_of, wait_for
from tests.support import random_instance

# The real engine runs, and then does not return: as if its last step were stuck in a solver.
STUCK = """
import ctypes, pathlib
from bdcg_dist.app import supervision
from bdcg_dist.methods import engine

def run(job, run=engine.run):
    run(job)
    pathlib.Path("stuck").touch()
    while True:
        ctypes.CDLL(None).sleep(3600)

engine.run, supervision.INTERRUPT_GRACE = run, 0.2
"""
NO_FILE_ABOVE = (
    "import resource, sys; sys.dont_write_bytecode = True; resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))"
)


@pytest.fixture
def solve(tmp_path):
    """The arguments of a small solve into `plan`."""
    tables = write_instance(random_instance(1), tmp_path / "tables")
    return (f"instance.path={tables}", "output=plan", "method=bdcg_dp", "method.refill=false", *QUICK)


def history_of(folder):
    with Path(folder, "history.csv").open() as file:
        return [tuple(map(float, row)) for row in list(csv.reader(file))[1:]]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_ends_even_a_stuck_run_with_its_best_plan(solve, tmp_path, number):
    with launch(*solve, prelude=STUCK) as process:
        wait_for(process, Path("stuck").exists)
        process.send_signal(number)
        said = process.stdout.read()
    assert process.returncode == 0, said
    summary = summary_of("plan")
    assert summary["status"] == "interrupted" and Path("plan/report.html").is_file()
    assert bdcg_dist.check(tmp_path / "tables", "plan").objective == pytest.approx(summary["objective"])


def test_a_killed_run_leaves_a_valid_plan_and_resumes_no_worse(solve, tmp_path):
    with launch(*solve, prelude=STUCK) as process:
        wait_for(process, lambda: Path("plan/checkpoint.arrow").exists() and Path("plan/summary.json").exists())
        assert command(*solve) == 2
        process.kill()
    killed, history = summary_of("plan"), history_of("plan")
    assert killed["status"] == "interrupted" and not Path("plan/report.html").exists()
    assert bdcg_dist.check(tmp_path / "tables", "plan").objective == pytest.approx(killed["objective"])

    assert command(*solve, "resume=true") == 0
    resumed = summary_of("plan")
    assert resumed["objective"] <= killed["objective"] and resumed["lower_bound"] >= killed["lower_bound"]
    assert resumed["run_key"] == killed["run_key"] and resumed["status"] != "interrupted"
    times = [point[0] for point in history_of("plan")]
    assert history_of("plan")[: len(history)] == history and times == sorted(times)
    assert not Path("plan/earlier").exists()


@pytest.mark.parametrize("change", ["method=cg_dp", "method=bdcg_dp"])
@pytest.mark.parametrize("has_checkpoint", [True, False])
def test_a_resume_with_no_time_keeps_plan_and_bounds(solve, change, has_checkpoint):
    assert command(*solve, "resume=true") == 0
    before = summary_of("plan")
    if not has_checkpoint:
        Path("plan/checkpoint.arrow").unlink()
    assert command(*solve, change, "resume=true", "time_limit=0.001") == 0
    after = summary_of("plan")
    assert before["root_lp"] is not None
    assert [after[key] for key in ("objective", "lower_bound", "root_lp")] == pytest.approx(
        [before[key] for key in ("objective", "lower_bound", "root_lp")]
    )


def test_a_resume_refuses_another_instance_or_other_frozen_runs(solve, tmp_path, capsys):
    assert command(*solve) == 0
    assert command(*solve, "start.plan=plan", "freeze.periods=1") == 0
    frozen = summary_of("plan")
    other = write_instance(random_instance(2), tmp_path / "other")
    assert command(*solve, f"instance.path={other}", "resume=true") == 2
    assert "another instance" in capsys.readouterr().err
    assert command(*solve, "resume=true") == 2
    assert "frozen" in capsys.readouterr().err
    assert summary_of("plan") == frozen
    assert command(*solve, "resume=true", "start.plan=plan", "freeze.periods=1") == 0
    assert frozen["lower_bound"] <= summary_of("plan")["lower_bound"] <= frozen["objective"]


def test_a_new_run_may_start_from_the_plan_that_it_moves_aside(solve, capsys):
    assert command(*solve) == 0
    Path("plan/notes.txt").write_text("mine")
    first = summary_of("plan")
    assert command(*solve, "start.plan=plan", "time_limit=0.001") == 0
    (aside,) = Path("plan/earlier").iterdir()
    assert str(aside) in capsys.readouterr().out
    assert summary_of(aside) == first and (aside / "checkpoint.arrow").is_file()
    assert summary_of("plan")["objective"] <= first["objective"]
    assert Path("plan/notes.txt").read_text() == "mine"


def test_with_no_room_for_the_report_the_plan_is_written_and_no_old_report_stays(solve, tmp_path):
    assert command(*solve) == 0
    with launch(*solve, "resume=true", "time_limit=0.001", prelude=NO_FILE_ABOVE.format(8192)) as process:
        said = process.stdout.read()
    assert process.returncode == 0 and "but not its report" in said and "Traceback" not in said, said
    assert not Path("plan/report.html").exists() and not Path("plan/plan.xlsx").exists()
    assert bdcg_dist.check(tmp_path / "tables", "plan").objective == pytest.approx(summary_of("plan")["objective"])


def test_a_stored_bound_without_our_fingerprint_is_not_trusted(solve):
    assert command(*solve) == 0
    Path("plan/checkpoint.arrow").unlink()
    Path("plan/summary.json").write_text(json.dumps({"lower_bound": 1e12}))
    assert command(*solve, "resume=true") == 0
    assert summary_of("plan")["lower_bound"] <= summary_of("plan")["objective"]
