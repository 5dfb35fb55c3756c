"""The planner's side of tracking. A helper process talks to MLflow, so that no store or import holds up a solve."""

import json
import math
import os
import queue
import re
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bdcg_dist.cluster.ray_job import lasting
from bdcg_dist.report.tracking.destination import find_destination
from bdcg_dist.report.tracking.local_store import viewing_command
from bdcg_dist.report.tracking.redaction import HIDDEN, SECRET_NAME, public_address

NO_OUTSIDE_CALLS = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
RETRIES = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "9",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
"""Unless the user sets them: pauses of 0, 2, 4, 8 s and so on, which sit out an outage of six minutes."""
LAST_TRY_SECONDS = 1.5
"""All that a store which is known to be down may add to a run."""


class Tracker:
    """Passes records to the helper process without ever waiting.

    With None for the experiment it tracks nothing, and with an empty name it follows MLflow's own variables.
    """

    def __init__(self, experiment: str | None, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._started = False
        self._experiment: str | None = None
        """Its name, once the store has answered."""
        self._down_since = math.inf
        self._records: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._process: subprocess.Popen[str] | None = None
        self._listener = threading.Thread(target=self._listen, name="MLflow replies", daemon=True)
        if experiment is not None:
            self._destination, self._folder = find_destination(experiment), lasting(Path())
            self._records.put(json.dumps(self._destination))
            self._process = self._launch()
        if self._process is not None:
            self._listener.start()
            threading.Thread(target=self._feed, name="MLflow records", daemon=True).start()

    @property
    def recorded(self) -> bool:
        return self._experiment is not None and self._down_since == math.inf

    def whereabouts(self) -> str:
        if self._destination.uri:
            return f"experiment {self._experiment} at {public_address(self._destination.uri)}, under 'Model training'"
        folder = "this folder" if self._folder == Path() else self._folder
        command = viewing_command(self._folder)
        return f"experiment {self._experiment}; run `{command}` in {folder} and choose 'Model training'"

    def start(self, name: str, tags: Mapping[str, Any], parent: "Run | None" = None, key: str | None = None) -> "Run":
        """Start a run, or take up again the one that has this key. A run with the tag `warm_up` is not recorded."""
        run = Run(self, key or uuid.uuid4().hex)
        if not tags.get("warm_up"):
            self._started = True
            details = {"tags": _texts(tags), "parent": parent and parent.key, "resumed": key is not None}
            self.send("start", run.key, name=name, **details)
        return run

    def send(self, action: str, key: str, **details: Any) -> None:
        if self._process is not None:
            self._records.put(json.dumps({"action": action, "key": key, "at": int(time.time() * 1000), **details}))

    def close(self, seconds: float) -> None:
        """Give the helper this long to deliver what is left."""
        if self._process is None:
            return
        self._records.put(None)
        began = time.monotonic()
        while self._started and self._process.poll() is None:
            if time.monotonic() > min(began + seconds, max(began, self._down_since) + LAST_TRY_SECONDS):
                break
            time.sleep(0.02)
        status = self._process.poll()
        self._process.kill()
        self._process.wait()
        self._listener.join(1.0)
        if status is None and self._started and self._down_since == math.inf:
            self._warn("MLflow did not take the whole record of this run in time. The plan is not affected.")
        elif status:
            self._warn(f"MLflow's client ended with status {status}, so its record of this run may be incomplete.")

    def _launch(self) -> "subprocess.Popen[str] | None":
        own = {"PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path)}
        if self._destination.uri:  # MLflow finds a server's artifacts by this variable.
            own["MLFLOW_TRACKING_URI"] = self._destination.uri
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            return subprocess.Popen(
                [sys.executable, "-P", "-m", "bdcg_dist.report.tracking.courier"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=self._folder,
                env=RETRIES | dict(os.environ) | NO_OUTSIDE_CALLS | own,
                text=True,
                start_new_session=True,
            )
        except OSError as error:
            self._warn(f"MLflow's client did not start ({error}), so this run is not tracked.")
            return None

    def _feed(self) -> None:
        assert self._process is not None and self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            for record in iter(self._records.get, None):
                print(record, file=pipe, flush=True)

    def _listen(self) -> None:
        assert self._process is not None and self._process.stdout is not None
        with self._process.stdout as pipe:
            for reply in map(json.loads, pipe):
                self._experiment = reply["experiment"]
                self._down_since = time.monotonic() if reply["is_down"] else math.inf
                if reply["warning"]:
                    self._warn(reply["warning"])


class Run:
    def __init__(self, tracker: Tracker, key: str) -> None:
        self._tracker = tracker
        self.key = key

    def log_params(self, params: Mapping[str, Any]) -> None:
        """Nested mappings get dotted keys. Where a resumed run differs, the new value becomes a tag."""
        self._tracker.send("params", self.key, params=_texts(params))

    def log_tags(self, tags: Mapping[str, Any]) -> None:
        self._tracker.send("tags", self.key, tags=_texts(tags))

    def log_metrics(self, metrics: Mapping[str, Any], step: int = 0) -> None:
        """Nested mappings get dotted keys. Whatever is not a finite number is left out."""
        self._tracker.send("metrics", self.key, metrics=_numbers(metrics), step=step)

    def log_child_metrics(self, key: str, metrics: Mapping[str, Any]) -> None:
        """For the run with this `run_key`, which has ended, perhaps in an earlier command."""
        self._tracker.send("late_metrics", key, metrics=_numbers(metrics), step=0)

    def log_files(self, paths: Iterable[Path]) -> None:
        """Files or folders. They are read later, so they must stay."""
        for path in paths:
            self._tracker.send("file", self.key, path=str(Path(path).absolute()))

    def end(self, status: str) -> None:
        """`FINISHED`, `KILLED` or `FAILED`."""
        self._tracker.send("end", self.key, status=status)


def _texts(nested: Mapping[str, Any]) -> dict[str, str]:
    """A solver's options may hold the password of a licence server."""
    return {key: HIDDEN if SECRET_NAME.search(key) else str(value) for key, value in _flat(nested).items()}


def _numbers(nested: Mapping[str, Any]) -> dict[str, float]:
    numbers = {key: float(value) for key, value in _flat(nested).items() if hasattr(value, "__float__")}
    return {key: value for key, value in numbers.items() if math.isfinite(value)}


def _flat(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        key = prefix + _key(name)
        flat |= _flat(value, key + ".") if isinstance(value, Mapping) else {key: value}
    return flat


def _key(name: str) -> str:
    """MLflow refuses other characters, and keys that look like a way out of a folder."""
    return re.sub(r"[^\w\-. ]|^\.", "_", str(name))[:200]
