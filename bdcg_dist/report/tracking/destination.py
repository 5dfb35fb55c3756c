"""Where a command's runs go, by our own key, MLflow's variables and the caller's active run."""

import os
import sys
from typing import NamedTuple

DEFAULT_EXPERIMENT = "bdcg_dist"
PARENT_RUN = "BDCG_DIST_PARENT_RUN"
"""Set for the jobs of a sweep, which cannot all be the one run that MLFLOW_RUN_ID names."""


class Destination(NamedTuple):
    uri: str | None
    """None for the local store."""
    experiment: str | None
    """A name. With None, the experiment is that of `run` or `parent`, or else `experiment_id`."""
    experiment_id: str | None
    run: str | None
    """The id of a run that exists, to log into."""
    parent: str | None
    """The id of a run to nest under."""


def find_destination(experiment: str) -> Destination:
    """Call it on the caller's thread, as MLflow's active run belongs to a thread. `experiment` may be empty."""
    names = ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_ID", "MLFLOW_RUN_ID", PARENT_RUN)
    uri, experiment_id, run, parent = (os.environ.get(name) or None for name in names)
    mlflow = sys.modules.get("mlflow")  # A caller who has not imported it has no active run.
    if mlflow is not None and (active := mlflow.active_run()) is not None:
        uri, run, parent = mlflow.get_tracking_uri(), None, active.info.run_id
    if not (experiment or experiment_id or run or parent):
        experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME") or DEFAULT_EXPERIMENT
    return Destination(uri, experiment or None, experiment_id, run, parent)


def nest_under_the_given_run() -> None:
    if run := os.environ.pop("MLFLOW_RUN_ID", None):
        os.environ[PARENT_RUN] = run
