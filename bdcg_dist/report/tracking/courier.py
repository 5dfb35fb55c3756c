"""The helper process behind `Tracker`: it reads messages from standard input and delivers them to MLflow."""

import json
import os
import queue
import re
import signal
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TextIO
from urllib.parse import urlsplit

from bdcg_dist.report.tracking.local_store import DATABASE
from bdcg_dist.report.tracking.store import Message, Store, is_refusal

FIRST_CONTACT_SECONDS = 3
"""A server that does not answer at all is given up on sooner than one that is slow with a file."""
OUTAGE_SECONDS = 12.0
"""An outage up to this long, such as a server's restart, is sat out without a word, even at the end of a run."""
PAUSES = (0.5, 20.0)
"""The least and most seconds between tries. In between, a pause is a quarter of the outage so far."""
ORPHAN_SECONDS = 5.0
"""What the helper has to deliver the rest in, after the planner was killed."""

_BUSY_SERVER = re.compile(
    r"\b(408|429|50[0234]) (error responses|Server Error|Client Error)|error code (408|429|50[0234])"
)


class Courier:
    """Delivers messages in order, and keeps them while the store is out of reach."""

    def __init__(self, experiment: str, replies: TextIO) -> None:
        self._experiment, self._replies = experiment, replies
        self._waiting: deque[Message] = deque()
        self._files: deque[Message] = deque()
        """These wait apart, so that an artifact store which is down holds up no metric."""
        self._store: Store | None = None
        self._error: Exception | None = None
        self._failing_since = self._retry_at = 0.0
        self._warned = False

    def add(self, message: Message) -> None:
        (self._files if message["action"] == "file" else self._waiting).append(message)

    @property
    def pause(self) -> float | None:
        """Seconds until the next try, if the last one failed."""
        return None if self._error is None else max(self._retry_at - time.monotonic(), 0.0)

    def deliver(self) -> None:
        try:
            store = self._store = self._store or self._connect()
            self._deliver_all(store, self._waiting)
            while not self._is_taken(store.flush):
                pass
            self._deliver_all(store, self._files)
        except Exception as error:  # Each kind of store fails in its own way.
            now = time.monotonic()
            if self._error is None:
                self._failing_since = now
            self._error = error
            self._retry_at = now + min(max((now - self._failing_since) / 4, PAUSES[0]), PAUSES[1])
        else:
            self._error = None
        self._reply(None if self._is_worth_waiting() else self._error)

    def finish(self) -> None:
        """Deliver what is left, unless the store has never answered. A run that was not ended has been killed."""
        if self._store is None and self._warned:
            return
        self._persist()
        if self._error is None and self._store is not None:
            self._waiting.extend({"action": "end", "key": key, "status": "KILLED"} for key in self._store.running)
            self._persist()

    def _persist(self) -> None:
        self.deliver()
        while self._is_worth_waiting():
            time.sleep(PAUSES[0])
            self.deliver()

    def _is_worth_waiting(self) -> bool:
        """In a young outage of a store that has answered before, or that says it is busy."""
        if self._error is None or time.monotonic() > self._failing_since + OUTAGE_SECONDS:
            return False
        return self._store is not None or _is_busy(self._error)

    def _deliver_all(self, store: Store, messages: deque[Message]) -> None:
        while messages:
            try:
                self._is_taken(partial(store.take, messages[0]))
            except Exception as error:
                if messages is not self._files or _is_busy(error) or _is_unreachable(error):
                    raise
                self._reply(error)  # No later try would store this file: the disk is full, or access is denied.
            messages.popleft()

    def _is_taken(self, send: Callable[[], None]) -> bool:
        """False if the store refuses it for good. Other failures are raised."""
        try:
            send()
        except Exception as error:
            if not is_refusal(error):
                raise
            self._reply(error)
            return False
        return True

    def _connect(self) -> Store:
        usual = os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"]
        os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] = usual if self._warned else str(FIRST_CONTACT_SECONDS)
        try:
            return Store(self._experiment)
        finally:
            os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] = usual

    def _reply(self, loss: Exception | None) -> None:
        """Tell the planner how the store is, and once of something that it did not take."""
        warning = None
        if loss is not None and not self._warned:
            self._warned = True
            warning = f"MLflow cannot record this run in full: {_reason(loss)}. The plan is not affected."
        is_down = self._error is not None and not self._is_worth_waiting()
        with suppress(OSError):
            reply = {"connected": self._store is not None and not is_down, "is_down": is_down, "warning": warning}
            print(json.dumps(reply), file=self._replies, flush=True)


def _causes(error: BaseException) -> list[BaseException]:
    """The error, and then what led to it."""
    chain = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) is not None:
        chain.append(cause)
    return chain


def _is_busy(error: BaseException) -> bool:
    """Whether a server has answered that it cannot serve now."""
    return any(
        _BUSY_SERVER.search(str(cause))
        or getattr(cause, "error_code", None) in ("TEMPORARILY_UNAVAILABLE", "REQUEST_LIMIT_EXCEEDED")
        for cause in _causes(error)
    )


def _is_unreachable(error: BaseException) -> bool:
    return any(isinstance(cause, ConnectionError | TimeoutError | socket.gaierror) for cause in _causes(error))


def _reason(error: BaseException) -> str:
    """The first cause, with the store's address but not its password."""
    error = _causes(error)[-1]
    uri = os.environ.get("MLFLOW_TRACKING_URI") or str(DATABASE)
    text = f"{uri}: {(str(error).strip() or type(error).__name__).splitlines()[0][:300].rstrip('.')}"
    password = urlsplit(uri).password
    return text.replace(password, "***") if password else text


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

    while True:
        with suppress(queue.Empty):
            if (message := inbox.get(timeout=courier.pause)) is None:
                break
            courier.add(message)
        if inbox.empty() and not courier.pause:
            courier.deliver()
    courier.finish()


if __name__ == "__main__":
    main(sys.argv[1])
    os._exit(0)  # Unloading MLflow takes longer than the planner should wait.
