"""The helper process behind `tracking.py`: it reads messages from standard input and delivers them to MLflow.

It is run by its path, and imports nothing of this package.
"""

import json
import os
import queue
import signal
import sys
import tempfile
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO
from urllib.parse import urlsplit

DATABASE = Path("mlflow.db")
KEY_TAG = "run_key"
FIRST_CONTACT_SECONDS = 3
RETRY_SECONDS = 20.0
ORPHAN_SECONDS = 5.0
BATCH = 1000

Message = dict[str, Any]


class Store:
    """One experiment in one tracking store, with a method for each kind of message."""

    def __init__(self, experiment: str) -> None:
        import mlflow

        self._client = mlflow.MlflowClient(os.environ.get("MLFLOW_TRACKING_URI") or _local_store())
        self._experiment = self._find_or_create(experiment)
        self._ids: dict[str, str] = {}
        self._first_steps: dict[str, int] = {}
        self._metrics: dict[str, list[Any]] = {}
        self.running: set[str] = set()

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
        self.flush()
        self._client.set_terminated(self._ids[message["key"]], message["status"], message.get("at"))
        self.running.discard(message["key"])

    def flush(self) -> None:
        for run, metrics in self._metrics.items():
            while metrics:
                self._client.log_batch(run, metrics=metrics[:BATCH])
                del metrics[:BATCH]

    def _find_or_create(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        if self._client.get_experiment_by_name(name) is None:
            with suppress(MlflowException):  # Another run was quicker.
                self._client.create_experiment(name, tags={"mlflow.experimentKind": "custom_model_development"})
        experiment = self._client.get_experiment_by_name(name)
        if experiment is None or experiment.lifecycle_stage != "active":
            raise LookupError(f"the experiment {name} is deleted or cannot be made; set another tracking.experiment")
        return str(experiment.experiment_id)


class Courier:
    """Delivers messages in order, and keeps them while the store is out of reach."""

    def __init__(self, experiment: str, replies: TextIO) -> None:
        self.waiting: deque[Message] = deque()
        self.store: Store | None = None
        self.retry_at = 0.0
        self._experiment, self._replies = experiment, replies
        self._warned = False

    def finish(self) -> None:
        """One last try, unless the store has never answered. A run that was not ended has been killed."""
        if self.store is None and self._warned:
            return
        if self.deliver() and self.store is not None:
            self.waiting.extend({"action": "end", "key": key, "status": "KILLED"} for key in self.store.running)
            self.deliver()

    def deliver(self) -> bool:
        try:
            self.store = self.store or self._connect()
            while self.waiting:
                self._deliver_first(self.store)
            self.store.flush()
        except Exception as error:  # Each kind of store fails in its own way.
            self.retry_at = time.monotonic() + RETRY_SECONDS
            self._reply(connected=False, error=error)
            return False
        self._reply(connected=True)
        return True

    def _deliver_first(self, store: Store) -> None:
        from mlflow.exceptions import MlflowException

        message = self.waiting[0]
        try:
            getattr(store, message["action"])(message)
        except Exception as error:
            refused = isinstance(error, MlflowException) and error.error_code == "INVALID_PARAMETER_VALUE"
            if not refused and message["action"] != "file":
                raise
            self._reply(connected=True, error=error)
        self.waiting.popleft()

    def _connect(self) -> Store:
        """A server that does not answer at all is given up on sooner than one that is slow with a file."""
        usual = os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"]
        os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] = usual if self._warned else str(FIRST_CONTACT_SECONDS)
        try:
            return Store(self._experiment)
        finally:
            os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] = usual

    def _reply(self, connected: bool, error: Exception | None = None) -> None:
        warning = None
        if error is not None and not self._warned:
            self._warned = True
            warning = f"MLflow cannot record this run in full: {_reason(error)}. The plan is not affected."
        with suppress(OSError):
            print(json.dumps({"connected": connected, "warning": warning}), file=self._replies, flush=True)


def _reason(error: BaseException) -> str:
    """The first cause, with the store's address but not its password."""
    while (cause := error.__cause__ or error.__context__) is not None:
        error = cause
    uri = os.environ.get("MLFLOW_TRACKING_URI") or str(DATABASE)
    text = f"{uri}: {(str(error).strip() or type(error).__name__).splitlines()[0][:300].rstrip('.')}"
    password = urlsplit(uri).password
    return text.replace(password, "***") if password else text


def _local_store() -> str:
    """A new database is built under another name, so that no run finds one that is half made."""
    import mlflow

    if not DATABASE.exists():
        with tempfile.TemporaryDirectory(prefix="bdcg_dist_mlflow_") as scratch:
            built = Path(scratch, DATABASE)
            mlflow.MlflowClient(f"sqlite:///{built}").search_experiments(max_results=1)
            staged = DATABASE.with_name(f"{DATABASE}.{os.getpid()}")
            try:
                staged.write_bytes(built.read_bytes())
                os.link(staged, DATABASE)
            except OSError:
                pass  # Another run was quicker, or there are no hard links here and MLflow builds it in place.
            finally:
                staged.unlink(missing_ok=True)
    return f"sqlite:///{DATABASE}"


def _read(inbox: "queue.SimpleQueue[Message | None]", planner: int) -> None:
    with suppress(ValueError):  # The planner was killed in the middle of a line.
        for line in sys.stdin:
            inbox.put(json.loads(line))
    inbox.put(None)
    while os.getppid() == planner:
        time.sleep(0.2)
    time.sleep(ORPHAN_SECONDS)
    os._exit(1)


def main(experiment: str) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGUSR1"):  # A scheduler signals every process; the planner ends this one.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    courier = Courier(experiment, replies=sys.stdout)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(inbox, os.getppid()), daemon=True).start()
    import mlflow  # noqa: F401  # While the planner reads its tables. Nothing is written until a run starts.

    for message in iter(inbox.get, None):
        courier.waiting.append(message)
        if inbox.empty() and time.monotonic() >= courier.retry_at:
            courier.deliver()
    courier.finish()


if __name__ == "__main__":
    main(sys.argv[1])
    os._exit(0)  # Unloading MLflow takes longer than the planner should wait.
