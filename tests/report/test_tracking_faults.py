"""MLflow's real stores and server, with the faults that a long run meets."""

import shutil
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

from bdcg_dist.report.tracking import Tracker
from tests.cluster.tasks import wait_until


@pytest.fixture(scope="module")
def empty_database(tmp_path_factory):
    import mlflow

    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    mlflow.MlflowClient(f"sqlite:///{path}").search_experiments()
    return path


def client_of(folder):
    import mlflow

    return mlflow.MlflowClient(f"sqlite:///{Path(folder, 'mlflow.db').absolute()}")


def runs_of(client):
    experiment = client.get_experiment_by_name("trial")
    return {run.info.run_name: run for run in client.search_runs([experiment.experiment_id])} if experiment else {}


def finish(run):
    Path("note.txt").write_text("hello")
    run.log_metrics({"objective": 1})
    run.log_files([Path("note.txt")])
    run.end("FINISHED")


class Server:
    """MLflow's own web application on loopback. For three seconds from the first upload, it answers 503."""

    def __init__(self):
        from werkzeug.serving import make_server

        self.refusals, self._outage_ends = 0, None
        self._server = make_server("127.0.0.1", 0, self._answer)
        self.uri = f"http://127.0.0.1:{self._server.port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def _answer(self, request, start_response):
        from mlflow.server import app

        if request["REQUEST_METHOD"] == "PUT" and self._outage_ends is None:
            self._outage_ends = time.monotonic() + 3
        if self._outage_ends is not None and time.monotonic() < self._outage_ends:
            self.refusals += 1
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            start_response("503 Service Unavailable", [("Content-Length", "0")])
            return []
        return app(request, start_response)

    def close(self):
        self._server.shutdown()


def test_three_seconds_of_503_at_the_end_of_a_run_lose_nothing(empty_database, monkeypatch):
    shutil.copy(empty_database, "mlflow.db")
    monkeypatch.setenv("_MLFLOW_SERVER_FILE_STORE", f"sqlite:///{Path('mlflow.db').absolute()}")
    monkeypatch.setenv("_MLFLOW_SERVER_ARTIFACT_ROOT", "mlflow-artifacts:/")
    monkeypatch.setenv("_MLFLOW_SERVER_SERVE_ARTIFACTS", "true")
    monkeypatch.setenv("_MLFLOW_SERVER_ARTIFACT_DESTINATION", str(Path("served").absolute()))
    import mlflow.server  # noqa: F401  # Before the first request, which has only a few seconds.

    warnings = []
    with closing(Server()) as server:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", server.uri)
        tracker = Tracker("trial", warnings.append)
        finish(tracker.start("one", {}))
        tracker.close(300)
    assert server.refusals and not warnings
    assert [path.read_text() for path in Path("served").rglob("note.txt")] == ["hello"]
    assert runs_of(client_of("."))["one"].info.status == "FINISHED"


def test_a_run_that_is_deleted_while_it_runs_holds_up_no_other(empty_database):
    shutil.copy(empty_database, "mlflow.db")
    warnings, client = [], client_of(".")
    tracker = Tracker("trial", warnings.append)
    doomed = tracker.start("doomed", {})
    wait_until(lambda: "doomed" in runs_of(client))
    client.delete_run(runs_of(client)["doomed"].info.run_id)
    finish(doomed)
    finish(tracker.start("later", {}))
    tracker.close(300)
    later = runs_of(client)["later"]
    assert (later.info.status, later.data.metrics, len(warnings)) == ("FINISHED", {"objective": 1}, 1)


def test_artifacts_follow_the_working_folder_to_its_new_name(empty_database, tmp_path, monkeypatch):
    def record(name):
        tracker = Tracker("trial", pytest.fail)
        finish(tracker.start(name, {}))
        tracker.close(300)

    old, new = tmp_path / "old", tmp_path / "new name"
    old.mkdir()
    shutil.copy(empty_database, old / "mlflow.db")
    monkeypatch.chdir(old)
    record("before")
    monkeypatch.chdir(old.rename(new))
    record("after")
    client = client_of(new)
    assert not old.exists() and len(list(new.glob("mlruns/**/note.txt"))) == 2
    for run in runs_of(client).values():
        assert [file.path for file in client.list_artifacts(run.info.run_id)] == ["note.txt"]
