"""The Ray actor that runs tasks."""

import os
import socket
import threading
import time
from typing import Any

import ray

import bdcg_dist
from bdcg_dist import _notices
from bdcg_dist.cluster.channel import Message
from bdcg_dist.cluster.kernel_lock import lock_kernel_cache
from bdcg_dist.cluster.launch import ONE_THREAD, USER_HOME
from bdcg_dist.cluster.pool import Worker

_OPTIONS: dict[str, Any] = {
    "scheduling_strategy": "SPREAD",
    "concurrency_groups": {"control": 2},
    "enable_task_events": False,
}


@ray.remote(num_cpus=1, **_OPTIONS)
class PlannerWorker:
    """Runs one call at a time, in the order sent. The `control` calls pass that queue."""

    def __init__(self) -> None:
        self._worker = Worker()
        self._name = f"process {os.getpid()} on {socket.gethostname()}"
        self._claims = threading.Lock()
        self._started = -1
        self._recalled: set[int] = set()

    def start(self, version: str) -> str:
        """Load what every task needs, and say where this worker is."""
        if (here := bdcg_dist.__version__) != version:
            raise RuntimeError(f"{socket.gethostname()} has bdcg_dist {here} and the driver has {version}")
        os.environ.update(ONE_THREAD)
        if USER_HOME in os.environ:
            os.environ["HOME"] = os.environ[USER_HOME]
        from numba.core.registry import cpu_target
        from threadpoolctl import threadpool_limits

        lock_kernel_cache()
        cpu_target.target_context.refresh()
        threadpool_limits(1)
        return self._name

    def reset(self) -> None:
        """Forget all that the last pool left here."""
        self._worker = Worker()

    def share(self, key: str, parcel: bytes) -> None:
        from bdcg_dist.cluster.parcels import unpack

        if key in self._worker.shared:
            self._worker.cache.clear()
        self._worker.shared[key] = unpack(parcel)

    def run(self, letter: bytes) -> bytes:
        """Answer a `run` message with a `done` one: any notices, and the packed (outcome, error). Tickets rise.

        A task that was recalled has an empty parcel for its answer.
        """
        from bdcg_dist.cluster.parcels import pack, pack_failure, unpack

        _, worker, ticket, _, _, parcel = Message.from_bytes(letter)
        with self._claims:
            if ticket in self._recalled:
                self._recalled.remove(ticket)
                return Message("done", worker, ticket).to_bytes()
            self._started, self._worker.is_abandoned = ticket, False
        began = time.perf_counter()
        try:
            task, item = unpack(parcel)
            answer = pack((task(self._worker, item), None))
        except Exception as error:
            answer = pack_failure(error, self._name)
        seconds = time.perf_counter() - began
        return Message("done", worker, ticket, "\n".join(_notices.collect()), seconds, answer).to_bytes()

    @ray.method(concurrency_group="control")
    def recall(self, ticket: int, is_abandoned: bool) -> bool:
        """Give back a task unless it has started. An abandoned one that has started is told so, and may end early."""
        with self._claims:
            if is_abandoned and ticket == self._started:
                self._worker.is_abandoned = True
            if ticket > self._started:
                self._recalled.add(ticket)
            return ticket > self._started

    @ray.method(concurrency_group="control")
    def watch(self) -> None:
        """Never returns, so the call fails when this worker dies, even while it has no task."""
        threading.Event().wait()
