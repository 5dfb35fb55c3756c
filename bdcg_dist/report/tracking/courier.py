"""The helper process behind `Tracker`: it reads records from standard input and delivers them to MLflow.

MLflow retries by itself. This process only tells the planner when the store is stalled, and when a record is lost.
"""

import json
import logging
import math
import os
import queue
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from bdcg_dist.report.tracking.destination import Destination
from bdcg_dist.report.tracking.local_store import DATABASE
from bdcg_dist.report.tracking.redaction import public_address, redacted
from bdcg_dist.report.tracking.store import Record, Store

FIRST_CONTACT_SECONDS = 5.0
"""A server that has never answered is reported after this long, or at its first refusal."""
OUTAGE_SECONDS = 18.0
"""A later outage, such as a restart, is sat out for this long without a word: until after MLflow's fourth retry."""
ORPHAN_SECONDS = 5.0
"""What the helper has to deliver the rest in, after the planner was killed."""


class Courier(logging.Handler):
    """As a handler of MLflow's and urllib3's logs, it learns why they retry."""

    def __init__(self, destination: Destination, replies: TextIO) -> None:
        super().__init__(logging.WARNING)
        self._destination, self._replies = destination, replies
        self._uri = destination.uri or f"sqlite:///{DATABASE}"
        self._store: Store | None = None
        self._files: deque[Record] = deque()
        """These go last, so that metrics do not wait behind a slow artifact store."""
        self._state = threading.Lock()
        self._began = math.inf
        """Of the call to MLflow that is under way."""
        self._may_be_slow = self._is_down = False
        self._cause: BaseException | None = None
        self._told: set[str] = set()

    def serve(self, inbox: "queue.SimpleQueue[Record | None]") -> None:
        """Until None comes. A run that was not ended by then has been killed."""
        while (record := inbox.get()) is not None:
            self._take(record)
            while inbox.empty() and self._catch_up():
                pass
        for key in list(self._store.running) if self._store else []:
            self._take({"action": "end", "key": key, "status": "KILLED"})
        while self._catch_up():
            pass

    def emit(self, record: logging.LogRecord) -> None:
        self._cause = next((arg for arg in record.args or () if isinstance(arg, BaseException)), self._cause)

    def watch(self) -> None:
        while True:
            time.sleep(0.1)
            with self._state:
                if not self._is_down and time.monotonic() > self._began + self._patience():
                    self._is_down = True
                    reason = self._explain(self._cause or TimeoutError("no answer"))
                    self._reply(
                        "stall", f"MLflow cannot be reached ({reason}). What it has not taken by the end is lost"
                    )

    def _patience(self) -> float:
        if self._cause is None and (self._may_be_slow or self._uri.startswith("sqlite:")):
            return math.inf
        return OUTAGE_SECONDS if self._store else 0.0 if self._cause else FIRST_CONTACT_SECONDS

    def _take(self, record: Record) -> None:
        if self._store is None and record["action"] == "start":
            with self._call():
                self._store = Store(self._destination)
        if record["action"] == "file":
            self._files.append(record)
        elif self._store is not None:
            with self._call():
                self._store.take(record)

    def _catch_up(self) -> bool:
        """Send the metrics that have gathered, or else one file. False if there was neither."""
        if self._store is None or not (self._store.has_metrics or self._files):
            return False
        with self._call(may_be_slow=not self._store.has_metrics):
            self._store.flush() if self._store.has_metrics else self._store.take(self._files.popleft())
        return True

    @contextmanager
    def _call(self, may_be_slow: bool = False) -> Iterator[None]:
        with self._state:
            self._began, self._cause, self._may_be_slow = time.monotonic(), None, may_be_slow
        loss = ""
        try:
            yield
        except Exception as error:  # Each kind of store fails in its own way.
            loss = f"MLflow cannot record this run in full ({self._explain(error)})"
        with self._state:
            self._began, self._is_down = math.inf, False
            self._reply("loss", loss)

    def _explain(self, error: BaseException) -> str:
        """The store's address and the first cause."""
        while (cause := error.__cause__ or (None if error.__suppress_context__ else error.__context__)) is not None:
            error = cause
        text = redacted(str(error).strip() or type(error).__name__, self._uri).splitlines()[0]
        return f"{public_address(self._uri)}: {text[:300].rstrip('.')}"

    def _reply(self, kind: str, warning: str) -> None:
        """Each kind of warning is given once."""
        reply = {"experiment": self._store and self._store.experiment_name, "is_down": self._is_down, "warning": ""}
        if warning and kind not in self._told:
            self._told.add(kind)
            reply["warning"] = f"{warning}. The plan is not affected."
        with suppress(OSError):
            print(json.dumps(reply), file=self._replies, flush=True)


def _read(inbox: "queue.SimpleQueue[Record | None]", planner: int) -> None:
    with suppress(ValueError):  # The planner was killed in the middle of a line.
        for line in sys.stdin:
            inbox.put(json.loads(line))
    inbox.put(None)
    while os.getppid() == planner:
        time.sleep(0.2)
    time.sleep(ORPHAN_SECONDS)
    os._exit(1)


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGUSR1"):  # A scheduler signals every process; the planner ends this one.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    courier = Courier(Destination(*json.loads(sys.stdin.readline())), replies=sys.stdout)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[Record | None] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(inbox, os.getppid()), daemon=True).start()
    import mlflow  # noqa: F401  # While the planner reads its tables. Nothing is written until a run starts.

    for name in ("mlflow", "urllib3"):
        logging.getLogger(name).addHandler(courier)
    threading.Thread(target=courier.watch, daemon=True).start()
    courier.serve(inbox)


if __name__ == "__main__":
    main()
    os._exit(0)  # Unloading MLflow takes longer than the planner should wait.
