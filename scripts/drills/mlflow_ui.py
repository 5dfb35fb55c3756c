"""The `mlflow ui` that a run advises must start beside an old `mlruns/`, and show the files of its own experiments.

python scripts/drills/mlflow_ui.py
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path
from urllib.request import urlopen

from faults import wait_for

from bdcg_dist.cluster.node import free_port
from bdcg_dist.report.tracking.tracker import NO_OUTSIDE_CALLS


def solve(*keys: str) -> str:
    command = [sys.executable, "-m", "bdcg_dist", "cluster=inline", "work_limit=0.01", *keys]
    said = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=True).stdout
    if "MLflow cannot" in said:
        sys.exit(f"{said}FAILED: a warning")
    return said


def answers(address: str) -> bool:
    with suppress(OSError), urlopen(f"{address}/health"):
        return True
    return False


def main() -> None:
    os.environ.update(NO_OUTSIDE_CALLS, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false")
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    Path("mlruns/0").mkdir(parents=True)
    Path("mlruns/0/meta.yaml").write_text("experiment_id: '0'\n")
    (advised,) = re.findall(r"`(mlflow ui.*)`", solve())
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", *advised.split(), f"--port={port}", "--workers=1"]
    ui = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)
    try:
        wait_for(lambda: answers(address) or ui.poll() is not None, advised)
        if ui.poll() is not None:
            sys.exit(f"FAILED: `{advised}` has exited")
        import mlflow

        mlflow.set_tracking_uri(address)
        experiment = mlflow.create_experiment("made in the ui")
        os.environ.pop("MLFLOW_TRACKING_URI")
        solve("tracking.experiment=made in the ui")
        client = mlflow.MlflowClient()
        (run,) = client.search_runs([experiment])
        if "report.html" not in [file.path for file in client.list_artifacts(run.info.run_id)]:
            sys.exit("FAILED: the ui shows no report")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(ui.pid, signal.SIGKILL)
    print(f"Passed, with `{advised}`.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        main()
