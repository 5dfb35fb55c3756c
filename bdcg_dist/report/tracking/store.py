"""The calls to MLflow that each kind of record from the planner stands for. Runs in the helper process."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from bdcg_dist.report.tracking.destination import Destination
from bdcg_dist.report.tracking.local_store import open_local_store, served_folder
from bdcg_dist.report.tracking.redaction import has_raw_password

KEY_TAG = "run_key"
BATCH = 1000
"""The most metrics that MLflow takes in one call."""

Record = dict[str, Any]


class Store:
    """One experiment in one tracking store, with a method for each kind of record."""

    def __init__(self, destination: Destination) -> None:
        import mlflow

        self._uri = destination.uri or open_local_store()
        if has_raw_password(self._uri):
            raise ValueError("in an http address, write a password's /, # and ? as %2F, %23 and %3F")
        self._client = mlflow.MlflowClient(self._uri)
        experiment = self._find_experiment(destination)
        self._experiment, self.experiment_name = experiment.experiment_id, experiment.name
        self._given_run, self._given_parent = destination.run, destination.parent
        self._ids: dict[str, str] = {}
        self._first_steps: dict[str, int] = {}
        self._metrics: dict[str, list[Any]] = {}
        self.running: set[str] = set()

    @property
    def has_metrics(self) -> bool:
        return bool(self._metrics)

    def take(self, record: Record) -> None:
        """What is said of a run whose start was refused has nowhere to go."""
        if record["action"] in ("start", "late_metrics") or record["key"] in self._ids:
            getattr(self, record["action"])(record)

    def start(self, record: Record) -> None:
        key = record["key"]
        tags = record["tags"] | {KEY_TAG: key}
        given, self._given_run = self._given_run, None
        if run := given or (record["resumed"] and self._find_run(key)):
            self._client.update_run(run, status="RUNNING")
            steps = [metric.step for metric in self._client.get_metric_history(run, "lower_bound")]
            self._ids[key], self._first_steps[key] = run, max(steps, default=-1) + 1
            self.tags(record | {"tags": tags})
        else:
            tags["mlflow.source.name"] = "bdcg_dist"
            if parent := self._ids.get(record["parent"], self._given_parent):
                tags["mlflow.parentRunId"] = parent
            self._ids[key] = self._client.create_run(self._experiment, record["at"], tags, record["name"]).info.run_id
        self.running.add(key)

    def params(self, record: Record) -> None:
        from mlflow.entities import Param

        run, params = self._ids[record["key"]], record["params"]
        logged = self._client.get_run(run).data.params
        self._client.log_batch(run, params=[Param(key, params[key]) for key in params.keys() - logged.keys()])
        changed = {f"resumed.{key}": value for key, value in params.items() if logged.get(key, value) != value}
        self.tags(record | {"tags": changed})

    def tags(self, record: Record) -> None:
        from mlflow.entities import RunTag

        self._client.log_batch(self._ids[record["key"]], tags=[RunTag(*tag) for tag in record["tags"].items()])

    def metrics(self, record: Record) -> None:
        from mlflow.entities import Metric

        step = self._first_steps.get(record["key"], 0) + record["step"]
        metrics = [Metric(key, value, record["at"], step) for key, value in record["metrics"].items()]
        self._metrics.setdefault(self._ids[record["key"]], []).extend(metrics)

    def late_metrics(self, record: Record) -> None:
        """For a run that has ended, perhaps in an earlier command. One that was not tracked gets none."""
        if run := self._ids.get(record["key"]) or self._find_run(record["key"]):
            self._ids[record["key"]] = run
            self.metrics(record)

    def file(self, record: Record) -> None:
        run, path = self._ids[record["key"]], Path(record["path"])
        if not path.exists():
            return
        if (folder := served_folder(self._uri, self._client.get_run(run).info.artifact_uri)) is not None:
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copytree(path, folder / path.name, dirs_exist_ok=True) if path.is_dir() else shutil.copy(
                path, folder
            )
        elif path.is_dir():
            self._client.log_artifacts(run, str(path), path.name)
        else:
            self._client.log_artifact(run, str(path))

    def end(self, record: Record) -> None:
        self.running.discard(record["key"])
        self._flush_run(self._ids[record["key"]])
        self._client.set_terminated(self._ids[record["key"]], record["status"], record.get("at"))

    def flush(self) -> None:
        """Send the metrics that have gathered. After a failure, the next call goes on with the other runs."""
        for run in list(self._metrics):
            self._flush_run(run)

    def _flush_run(self, run: str) -> None:
        metrics = self._metrics.pop(run, [])
        for first in range(0, len(metrics), BATCH):
            self._client.log_batch(run, metrics=metrics[first : first + BATCH])

    def _find_run(self, key: str) -> str | None:
        found = self._client.search_runs([self._experiment], f"tags.{KEY_TAG} = '{key}'", max_results=1)
        return found[0].info.run_id if found else None

    def _find_experiment(self, destination: Destination) -> Any:
        from mlflow.exceptions import MlflowException

        name = destination.experiment
        experiment: Any
        if run := destination.run or (name is None and destination.parent):
            experiment = self._client.get_experiment(self._client.get_run(run).info.experiment_id)
        elif name is None:
            experiment = self._client.get_experiment(str(destination.experiment_id))
        elif (experiment := self._client.get_experiment_by_name(name)) is None:
            with suppress(MlflowException):  # Another run was quicker.
                self._client.create_experiment(name, tags={"mlflow.experimentKind": "custom_model_development"})
            experiment = self._client.get_experiment_by_name(name)
        if experiment is None or experiment.lifecycle_stage != "active":
            name = name or experiment.name
            raise LookupError(f"the experiment {name} is deleted or cannot be made; set another tracking.experiment")
        return experiment
