"""What users of MLflow expect to hold. The store is used in this process, as the helper process uses it."""

import shutil
from pathlib import Path

import pytest

from bdcg_dist.report.tracking.destination import PARENT_RUN, find_destination, nest_under_the_given_run
from bdcg_dist.report.tracking.local_store import viewing_command
from bdcg_dist.report.tracking.store import Store


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture
def client(folder):
    import mlflow

    mlflow.set_tracking_uri(f"sqlite:///{folder / 'mlflow.db'}")
    yield mlflow.MlflowClient()
    mlflow.set_tracking_uri(None)


def record(client, key, experiment=""):
    """A run with a file, as a command leaves it."""
    Path("note.txt").write_text("hello")
    store = Store(find_destination(experiment))
    store.take({"action": "start", "key": key, "name": key, "tags": {}, "parent": None, "resumed": False, "at": 1})
    store.take({"action": "file", "key": key, "path": "note.txt"})
    store.take({"action": "end", "key": key, "status": "FINISHED"})
    experiment = client.get_experiment_by_name(store.experiment_name)
    (run,) = client.search_runs([experiment.experiment_id], f"tags.run_key = '{key}'")
    return run, experiment.name


def test_the_experiment_is_the_keys_else_mlflows_variables_else_the_default(client, monkeypatch):
    assert record(client, "a")[1] == "bdcg_dist"
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "by name")
    assert record(client, "b")[1] == "by name"
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", client.create_experiment("by id"))
    assert record(client, "c")[1] == "by id"
    assert record(client, "d", "bdcg_dist")[1] == "bdcg_dist"


def test_a_given_run_is_logged_into_and_is_the_parent_of_a_sweep(client, monkeypatch):
    given = client.create_run(client.create_experiment("given"), run_name="mine").info.run_id
    monkeypatch.setenv("MLFLOW_RUN_ID", given)
    monkeypatch.setenv(PARENT_RUN, "")
    run, _ = record(client, "e")
    assert (run.info.run_id, run.info.run_name, run.info.status) == (given, "mine", "FINISHED")
    nest_under_the_given_run()
    run, experiment = record(client, "f")
    assert (run.data.tags["mlflow.parentRunId"], experiment) == (given, "given")


def test_a_callers_active_run_is_the_parent_and_stays_active(client):
    import mlflow

    with mlflow.start_run(experiment_id=client.create_experiment("caller's")) as active:
        run, experiment = record(client, "g")
        assert client.get_run(active.info.run_id).info.status == "RUNNING"
    assert (run.data.tags["mlflow.parentRunId"], experiment) == (active.info.run_id, "caller's")


def test_an_experiment_that_was_made_in_the_ui_gets_its_files_where_the_ui_serves_them(client, folder):
    client.create_experiment("from the ui", artifact_location="mlflow-artifacts:/77")
    run, _ = record(client, "h", "from the ui")
    assert (folder / "mlartifacts/77" / run.info.run_id / "artifacts/note.txt").read_text() == "hello"


def test_the_advised_command_names_the_database_beside_an_old_file_store():
    Path("mlruns/0").mkdir(parents=True)
    Path("mlruns/0/meta.yaml").touch()
    assert viewing_command(Path()) == "mlflow ui --backend-store-uri sqlite:///mlflow.db"
    shutil.rmtree("mlruns/0")
    assert viewing_command(Path()) == "mlflow ui"
