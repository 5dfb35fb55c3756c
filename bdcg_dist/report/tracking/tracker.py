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

NO_OUTSIDE_CALLS = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
PATIENCE = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
LAST_TRY_SECONDS = 1.5
"""All that a store which is known to be down may add to a run."""


class Tracker:
    """Passes messages to the helper process without ever waiting. With no experiment, it tracks nothing."""

    def __init__(self, experiment: str | None, warn: Callable[[str], None]) -> None:
        self._connected = self._started = self._failing = False
        self._warn = warn
        self._experiment = experiment = "bdcg_dist" if experiment == "" else experiment
        self._messages: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._process = None if experiment is None else self._launch(experiment)
        self._listener = threading.Thread(target=self._listen, name="MLflow replies", daemon=True)
        if self._process is not None:
            self._listener.start()
            threading.Thread(target=self._feed, name="MLflow messages", daemon=True).start()

    @property
    def recorded(self) -> bool:
        return self._connected and self._started

    def whereabouts(self) -> str:
        return f"experiment {self._experiment}; {self.directions()}"

    def directions(self) -> str:
        if os.environ.get("MLFLOW_TRACKING_URI"):
            return "at MLFLOW_TRACKING_URI, under 'Model training'"
        return "run `mlflow ui` in this folder and choose 'Model training'"

    def start(self, name: str, tags: Mapping[str, Any], parent: "Run | None" = None, key: str | None = None) -> "Run":
        """Start a run, or take up again the one that has this key."""
        self._started = True
        run = Run(self, key or uuid.uuid4().hex)
        texts = {_key(name): str(value) for name, value in tags.items()}
        self.send("start", run.key, name=name, tags=texts, parent=parent and parent.key, resumed=key is not None)
        return run

    def send(self, action: str, key: str, **details: Any) -> None:
        if self._process is not None:
            self._messages.put(json.dumps({"action": action, "key": key, "at": int(time.time() * 1000), **details}))

    def close(self, seconds: float) -> None:
        """Give the helper this long to deliver what is left."""
        if self._process is None:
            return
        self._messages.put(None)
        if not self._started:
            self._process.kill()
            self._process.wait()
            return
        failing = self._failing
        try:
            status = self._process.wait(min(seconds, LAST_TRY_SECONDS) if failing else seconds)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
            if not failing:
                self._warn("MLflow did not take the whole record of this run in time. The plan is not affected.")
        else:
            if status != 0:
                self._warn(f"MLflow's client ended with status {status}, so its record of this run may be incomplete.")
        self._listener.join(1.0)

    def _launch(self, experiment: str) -> "subprocess.Popen[str] | None":
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        try:
            return subprocess.Popen(
                [sys.executable, "-P", "-m", "bdcg_dist.report.tracking.courier", experiment],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=PATIENCE | dict(os.environ) | NO_OUTSIDE_CALLS | {"PYTHONPATH": search_path},
                text=True,
                start_new_session=True,
            )
        except OSError as error:
            self._warn(f"MLflow's client did not start ({error}), so this run is not tracked.")
            return None

    def _feed(self) -> None:
        assert self._process is not None and self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            for message in iter(self._messages.get, None):
                print(message, file=pipe, flush=True)

    def _listen(self) -> None:
        assert self._process is not None and self._process.stdout is not None
        with self._process.stdout as pipe:
            for reply in map(json.loads, pipe):
                self._connected, self._failing = reply["connected"], reply["is_down"]
                if reply["warning"]:
                    self._warn(reply["warning"])


class Run:
    def __init__(self, tracker: Tracker, key: str) -> None:
        self._tracker = tracker
        self.key = key

    def log_params(self, params: Mapping[str, Any]) -> None:
        """Nested mappings get dotted keys. Where a resumed run differs, the new value becomes a tag."""
        self._tracker.send("params", self.key, params={key: str(value) for key, value in _flat(params).items()})

    def log_tags(self, tags: Mapping[str, Any]) -> None:
        self._tracker.send("tags", self.key, tags={key: str(value) for key, value in _flat(tags).items()})

    def log_metrics(self, metrics: Mapping[str, Any], step: int = 0) -> None:
        """Nested mappings get dotted keys. Whatever is not a finite number is left out."""
        numbers = {key: float(value) for key, value in _flat(metrics).items() if hasattr(value, "__float__")}
        finite = {key: value for key, value in numbers.items() if math.isfinite(value)}
        self._tracker.send("metrics", self.key, metrics=finite, step=step)

    def log_files(self, paths: Iterable[Path]) -> None:
        """Files or folders. They are read later, so they must stay."""
        for path in paths:
            self._tracker.send("file", self.key, path=str(Path(path).absolute()))

    def end(self, status: str) -> None:
        """`FINISHED`, `KILLED` or `FAILED`."""
        self._tracker.send("end", self.key, status=status)


def _flat(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        key = prefix + _key(name)
        flat |= _flat(value, key + ".") if isinstance(value, Mapping) else {key: value}
    return flat


def _key(name: str) -> str:
    """MLflow refuses other characters, and keys that look like a way out of a folder."""
    return re.sub(r"[^\w\-. ]|^\.", "_", str(name))[:200]
