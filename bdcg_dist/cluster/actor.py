"""The Ray actor that runs tasks."""

import os
import socket
import threading
from typing import Any

import ray

import bdcg_dist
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

    def share(self, key: str, parcel: bytes) -> None:
        from bdcg_dist.cluster.parcels import unpack

        if key in self._worker.shared:
            self._worker.cache.clear()
        self._worker.shared[key] = unpack(parcel)

    def run(self, ticket: int, parcel: bytes) -> bytes:
        """The packed (outcome, error), or nothing if the task was recalled. Tickets rise."""
        from bdcg_dist.cluster.parcels import pack, pack_failure, unpack

        with self._claims:
            if ticket in self._recalled:
                self._recalled.remove(ticket)
                return b""
            self._started = ticket
        try:
            task, item = unpack(parcel)
            return pack((task(self._worker, item), None))
        except Exception as error:
            return pack_failure(error, self._name)

    @ray.method(concurrency_group="control")
    def recall(self, ticket: int) -> bool:
        """Give back a task unless it has started."""
        with self._claims:
            if ticket > self._started:
                self._recalled.add(ticket)
            return ticket > self._started

    @ray.method(concurrency_group="control")
    def watch(self) -> None:
        """Never returns, so the call fails when this worker dies, even while it has no task."""
        threading.Event().wait()
