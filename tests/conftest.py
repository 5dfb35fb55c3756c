"""What every test may count on: an empty working folder, and none of the user's own MLflow or Ray."""

import os

import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""
os.environ["BDCG_DIST_STRICT_BOUNDS"] = "1"  # A bound above a checked plan's cost then raises.
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "MLFLOW_EXPERIMENT_ID", "MLFLOW_RUN_ID", "RAY_ADDRESS"):
    os.environ.pop(name, None)


@pytest.fixture(autouse=True)
def _own_working_folder(tmp_path_factory, monkeypatch, request):
    """Default outputs and `mlflow.db` stay out of the checkout, and child processes still import the checkout."""
    monkeypatch.chdir(tmp_path_factory.mktemp("cwd"))
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath), prepend=os.pathsep)
