"""The calls to MLflow that each kind of message from the planner stands for. Runs in the helper process."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from bdcg_dist.report.tracking.local_store import open_local_store

KEY_TAG = "run_key"
BATCH = 1000
"""The most metrics that MLflow takes in one call."""

Message = dict[str, Any]


class Store:
    """One experiment in one tracking store, with a method for each kind of message."""

    def __init__(self, experiment: str) -> None:
        import mlflow

        self._client = mlflow.MlflowClient(os.environ.get("MLFLOW_TRACKING_URI") or open_local_store())
        self._experiment = self._find_or_create(experiment)
        self._ids: dict[str, str] = {}
        self._first_steps: dict[str, int] = {}
        self._metrics: dict[str, list[Any]] = {}
        self.running: set[str] = set()

    def take(self, message: Message) -> None:
        """What is said of a run whose start was refused has nowhere to go."""
        if message["action"] == "start" or message["key"] in self._ids:
            getattr(self, message["action"])(message)

    def start(self, message: Message) -> None:
        key, tags = message["key"], message["tags"] | {"mlflow.source.name": "bdcg_dist"}
        query = f"tags.{KEY_TAG} = '{key}'"
        if message["resumed"] and (found := self._client.search_runs([self._experiment], query, max_results=1)):
            self._ids[key] = found[0].info.run_id
            self._client.update_run(self._ids[key], status="RUNNING")
            steps = [metric.step for metric in self._client.get_metric_history(self._ids[key], "lower_bound")]
            self._first_steps[key] = max(steps, default=-1) + 1
        else:
            if message["parent"] in self._ids:
                tags["mlflow.parentRunId"] = self._ids[message["parent"]]
            run = self._client.create_run(self._experiment, message["at"], tags | {KEY_TAG: key}, message["name"])
            self._ids[key] = run.info.run_id
        self.running.add(key)

    def params(self, message: Message) -> None:
        from mlflow.entities import Param

        run, params = self._ids[message["key"]], message["params"]
        logged = self._client.get_run(run).data.params
        self._client.log_batch(run, params=[Param(key, params[key]) for key in params.keys() - logged.keys()])
        changed = {f"resumed.{key}": value for key, value in params.items() if logged.get(key, value) != value}
        self.tags(message | {"tags": changed})

    def tags(self, message: Message) -> None:
        from mlflow.entities import RunTag

        self._client.log_batch(self._ids[message["key"]], tags=[RunTag(*tag) for tag in message["tags"].items()])

    def metrics(self, message: Message) -> None:
        from mlflow.entities import Metric

        step = self._first_steps.get(message["key"], 0) + message["step"]
        metrics = [Metric(key, value, message["at"], step) for key, value in message["metrics"].items()]
        self._metrics.setdefault(self._ids[message["key"]], []).extend(metrics)

    def file(self, message: Message) -> None:
        run, path = self._ids[message["key"]], Path(message["path"])
        if path.is_dir():
            self._client.log_artifacts(run, str(path), path.name)
        elif path.is_file():
            self._client.log_artifact(run, str(path))

    def end(self, message: Message) -> None:
        self._flush_run(self._ids[message["key"]])
        self._client.set_terminated(self._ids[message["key"]], message["status"], message.get("at"))
        self.running.discard(message["key"])

    def flush(self) -> None:
        """Send the metrics that have gathered. After a refusal, the next call goes on with the other runs."""
        for run in list(self._metrics):
            self._flush_run(run)

    def _flush_run(self, run: str) -> None:
        metrics = self._metrics.get(run, [])
        try:
            while metrics:
                self._client.log_batch(run, metrics=metrics[:BATCH])
                del metrics[:BATCH]
        except Exception as error:
            if is_refusal(error):
                metrics.clear()
            raise

    def _find_or_create(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        if self._client.get_experiment_by_name(name) is None:
            with suppress(MlflowException):  # Another run was quicker.
                self._client.create_experiment(name, tags={"mlflow.experimentKind": "custom_model_development"})
        experiment = self._client.get_experiment_by_name(name)
        if experiment is None or experiment.lifecycle_stage != "active":
            raise LookupError(f"the experiment {name} is deleted or cannot be made; set another tracking.experiment")
        return str(experiment.experiment_id)


def is_refusal(error: Exception) -> bool:
    """Whether the store has answered, and would answer the same again: of a deleted run, for instance."""
    return getattr(error, "error_code", None) in ("INVALID_PARAMETER_VALUE", "INVALID_STATE", "RESOURCE_DOES_NOT_EXIST")
