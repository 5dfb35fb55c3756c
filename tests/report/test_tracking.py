import math
import socket
from pathlib import Path

import pytest

from bdcg_dist.report.tracking import Tracker
from bdcg_dist.report.tracking.redaction import public_address, redacted


def test_nested_runs_odd_keys_and_files_reach_a_new_local_store():
    import mlflow

    warnings = []
    Path("note.txt").write_text("hello")
    tracker = Tracker("trial", warnings.append)
    parent = tracker.start("all", {"horizon": 2})
    child = tracker.start("one", {}, parent)
    child.log_params({"method": {"name": "bdcg_dp"}, "+experiment": "t1", "options": {"CSPassword": "hush"}})
    child.log_metrics({"objective": math.inf, "lower_bound": 1, "root_lp": None, "dive [a]": {"columns": 7}})
    child.log_files([Path("note.txt")])
    child.end("FINISHED")
    again = tracker.start("one", {}, parent, key=child.key)
    again.log_params({"method": {"name": "cg_dp"}})
    again.log_metrics({"lower_bound": 2})
    again.end("FINISHED")
    parent.log_child_metrics(child.key, {"common_gap": 0.5})
    parent.log_child_metrics("untracked", {"common_gap": 0.5})
    tracker.start("warm-up", {"warm_up": True}, parent).end("FINISHED")
    tracker.close(300)

    client = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    runs = client.search_runs([client.get_experiment_by_name("trial").experiment_id])
    whole, one = sorted(runs, key=lambda run: run.info.run_name)
    assert not warnings and tracker.recorded
    assert (whole.info.status, whole.data.tags["horizon"]) == ("KILLED", "2")
    assert one.data.tags["mlflow.parentRunId"] == whole.info.run_id
    assert one.data.params == {"method.name": "bdcg_dp", "_experiment": "t1", "options.CSPassword": "***"}
    assert one.data.tags["resumed.method.name"] == "cg_dp"
    assert one.data.metrics == {"lower_bound": 2, "dive _a_.columns": 7, "common_gap": 0.5}
    assert [(m.step, m.value) for m in client.get_metric_history(one.info.run_id, "lower_bound")] == [(0, 1), (1, 2)]
    assert [file.path for file in client.list_artifacts(one.info.run_id)] == ["note.txt"]


def test_an_unreachable_server_costs_one_warning_without_the_password(monkeypatch):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{refusing.getsockname()[1]}"
        (warning,) = warnings_at(f"http://planner:secret@{address}", monkeypatch)
    assert address in warning and "refused" in warning and "secret" not in warning
    assert not list(Path().iterdir())


def test_an_unreachable_database_is_named_with_its_cause_and_not_waited_for(monkeypatch):
    """MLflow would try for 101 s, and then raise: that would be a second warning."""
    Path("a folder").mkdir()
    (warning,) = warnings_at("sqlite:///a folder", monkeypatch)
    assert "cannot be reached" in warning and "unable to open database file" in warning


def test_an_http_address_that_would_send_its_password_elsewhere_is_refused(monkeypatch):
    (warning,) = warnings_at("http://127.0.0.1:12/hush#quiet@127.0.0.1:9", monkeypatch)
    assert "%2F" in warning and "hush" not in warning and "quiet" not in warning


@pytest.mark.parametrize("password", ["hush/quiet", "hush#quiet", "hush?quiet", "hush@quiet", "Hush%2Fquiet:x"])
def test_no_piece_of_a_password_is_shown(password):
    uri = f"postgresql://planner:{password}@db:5432/runs?sslpassword=whisper"
    said = redacted(f"cannot parse {uri}; no host 'quiet@db', port hush, key whisper", uri).lower()
    assert not any(piece in said for piece in ("hush", "quiet", "whisper")) and "db:5432" in said
    assert public_address(uri) == "postgresql://db:5432/runs"


def warnings_at(uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    warnings = []
    tracker = Tracker("trial", warnings.append)
    run = tracker.start("one", {})
    for step in range(5000):
        run.log_metrics({"gap": 0.1}, step)
    tracker.close(300)
    assert not tracker.recorded
    return warnings
