"""The Ray actor that runs tasks."""

import hashlib
import importlib
import os
import socket
import threading
from pathlib import Path
from typing import Any

import ray

import bdcg_dist
from bdcg_dist import _notices
from bdcg_dist.cluster.channel import Message
from bdcg_dist.cluster.launch import ONE_THREAD, USER_HOME
from bdcg_dist.cluster.limits import collect_garbage_less_often

_OPTIONS: dict[str, Any] = {
    "scheduling_strategy": "SPREAD",
    "concurrency_groups": {"control": 2},
    "enable_task_events": False,
}


def code_version(package: Path = Path(bdcg_dist.__file__).parent) -> str:
    """The version number with a digest of the source: a clone and an older wheel may have the same number."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("[!.]*.py")):
        digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{bdcg_dist.__version__}+{digest.hexdigest()[:8]}"


@ray.remote(num_cpus=1, **_OPTIONS)
class PlannerWorker:
    """Runs one call at a time, in the order sent. The `control` calls pass that queue."""

    def start(self, version: str, modules: list[str]) -> str:
        """Load what the tasks need, and say where this worker is."""
        if (here := code_version()) != version:
            folder = Path(bdcg_dist.__file__).parent
            raise RuntimeError(f"{socket.gethostname()} has bdcg_dist {here} in {folder}, and the driver has {version}")
        os.environ.update(ONE_THREAD)
        if USER_HOME in os.environ:
            os.environ["HOME"] = os.environ[USER_HOME]
        collect_garbage_less_often()
        from numba.core.registry import cpu_target
        from threadpoolctl import threadpool_limits

        from bdcg_dist.cluster.serving import Server

        for module in modules:
            importlib.import_module(module)
        cpu_target.target_context.refresh()
        threadpool_limits(1)
        self._server = Server(f"process {os.getpid()} on {socket.gethostname()}")
        return self._server.name

    def reset(self) -> None:
        self._server.reset()

    def share(self, key: str, payload: bytes) -> None:
        self._server.share(key, payload)

    def run(self, message: bytes) -> bytes:
        """Answer a `run` message with a `done` one, whose text has any notices."""
        answer = self._server.run(Message.from_bytes(message))
        return answer._replace(text="\n".join(_notices.collect())).to_bytes()

    @ray.method(concurrency_group="control")
    def abandon(self, task_id: int) -> None:
        self._server.abandon(task_id)

    @ray.method(concurrency_group="control")
    def watch(self) -> None:
        """Never returns, so the call fails when this worker dies, even while it has no task."""
        threading.Event().wait()
