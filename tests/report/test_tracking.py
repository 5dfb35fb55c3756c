import math
import socket
from pathlib import Path

from bdcg_dist.report.tracking import Tracker


def test_nested_runs_odd_keys_and_files_reach_a_new_local_store():
    import mlflow

    warnings = []
    Path("note.txt").write_text("hello")
    tracker = Tracker("trial", warnings.append)
    parent = tracker.start("all", {"horizon": 2})
    child = tracker.start("one", {}, parent)
    child.log_params({"method": {"name": "bdcg_dp"}, "+experiment": "t1"})
    child.log_metrics({"objective": math.inf, "lower_bound": 1, "root_lp": None, "dive [a]": {"columns": 7}})
    child.log_files([Path("note.txt")])
    child.end("FINISHED")
    again = tracker.start("one", {}, parent, key=child.key)
    again.log_params({"method": {"name": "cg_dp"}})
    again.log_metrics({"lower_bound": 2})
    again.end("FINISHED")
    tracker.close(300)

    client = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    runs = client.search_runs([client.get_experiment_by_name("trial").experiment_id])
    whole, one = sorted(runs, key=lambda run: run.info.run_name)
    assert not warnings and tracker.recorded
    assert (whole.info.status, whole.data.tags["horizon"]) == ("KILLED", "2")
    assert one.data.tags["mlflow.parentRunId"] == whole.info.run_id
    assert one.data.params == {"method.name": "bdcg_dp", "_experiment": "t1"}
    assert one.data.tags["resumed.method.name"] == "cg_dp"
    assert one.data.metrics == {"lower_bound": 2, "dive _a_.columns": 7}
    assert [(m.step, m.value) for m in client.get_metric_history(one.info.run_id, "lower_bound")] == [(0, 1), (1, 2)]
    assert [file.path for file in client.list_artifacts(one.info.run_id)] == ["note.txt"]


def test_an_unreachable_server_costs_one_warning_without_the_password(monkeypatch):
    warnings = []
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{refusing.getsockname()[1]}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://planner:secret@{address}")
        tracker = Tracker("trial", warnings.append)
        run = tracker.start("one", {})
        for step in range(5000):
            run.log_metrics({"gap": 0.1}, step)
        tracker.close(300)
    assert len(warnings) == 1 and address in warnings[0] and "secret" not in warnings[0]
    assert not tracker.recorded and not list(Path().iterdir())
