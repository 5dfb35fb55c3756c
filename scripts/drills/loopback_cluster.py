"""A Ray cluster of this machine's own processes, whose actors and nodes a drill can kill. Linux only."""

import os
import signal
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bdcg_dist.cluster.launch import ray_environment

HEAD = {"num_cpus": 0, "include_dashboard": False, "include_log_monitor": False, "no_monitor": True}
NODES = 2
"""Beside a head without CPUs. Each has one CPU, and so one actor."""

_QUICK_HEALTH_CHECKS = {
    "RAY_health_check_initial_delay_ms": "500",
    "RAY_health_check_period_ms": "300",
    "RAY_health_check_failure_threshold": "2",
}
"""By default Ray takes some 15 s to give up on a node, and meanwhile tries to start actors there."""


class Actor(NamedTuple):
    process: int
    node: Any


class LoopbackCluster:
    """Sets this process's environment, so that the planners which it starts can join."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(dir="/tmp", prefix="drill-", ignore_cleanup_errors=True)
        os.environ.update(ray_environment(Path(self._folder.name), local=True))
        os.environ.update(_QUICK_HEALTH_CHECKS)
        from ray.cluster_utils import Cluster

        self._cluster = Cluster(initialize_head=True, head_node_args=HEAD)
        self.address: str = self._cluster.address
        for _ in range(NODES):
            self._add_node()

    def actors(self, in_task: bool = False) -> list[Actor]:
        """Oldest first. One that is `in_task` is known to the driver, and has work to lose."""
        title = b"ray::PlannerWorker.run" if in_task else b"ray::PlannerWorker"
        found = [
            Actor(process, node)
            for node in self._cluster.worker_nodes
            for process in _descendants(_raylet(node))
            if _title(process).startswith(title)
        ]
        return sorted(found, key=lambda actor: actor.process)

    def kill_actor(self, actor: Actor) -> None:
        _kill(actor.process)

    def kill_node(self, actor: Actor) -> None:
        """Every process of the actor's node at once, as in a power cut. A new node then joins."""
        raylet = _raylet(actor.node)
        for process in (raylet, *_descendants(raylet)):
            _kill(process)
        self._cluster.worker_nodes.remove(actor.node)
        actor.node.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
        self._add_node()

    def close(self) -> None:
        for node in self._cluster.worker_nodes:
            with suppress(KeyError):  # On SIGTERM, Ray has already ended the node.
                for process in _descendants(_raylet(node)):
                    _kill(process)
        for node in self._cluster.list_all_nodes()[::-1]:
            node.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
        self._folder.cleanup()

    def _add_node(self) -> None:
        self._cluster.add_node(wait=False, num_cpus=1, include_log_monitor=False)


def _raylet(node: Any) -> int:
    return int(node.all_processes["raylet"][0].process.pid)


def _descendants(ancestor: int) -> list[int]:
    parents = {}
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parents[int(status.parent.name)] = int(status.read_bytes().rpartition(b")")[2].split()[1])
    family = [ancestor]
    for member in family:
        family += [process for process, parent in parents.items() if parent == member]
    return family[1:]


def _title(process: int) -> bytes:
    """Ray names an actor's process after its class, and after the method that it is running."""
    try:
        return Path(f"/proc/{process}/cmdline").read_bytes()
    except OSError:
        return b""


def _kill(process: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(process, signal.SIGKILL)
