"""The CPUs and memory that this process may use. Ray's own detection ignores affinity and Slurm."""

import gc
import math
import os
import resource
import shutil
import sys
from pathlib import Path

MEGABYTE = 2**20
_CGROUP = Path("/sys/fs/cgroup")
_SHARED_MEMORY = Path("/dev/shm")
_LEAST_STORE, _MOST_STORE = 80 * MEGABYTE, 2048 * MEGABYTE
"""Ray refuses an object store below 75 MB, and on macOS one above 2 GiB."""


def usable_cpus(cgroup: Path = _CGROUP) -> int:
    """The least that the affinity mask, the Slurm allocation and a container's quota allow."""
    mask = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(int(min(mask, _slurm_cpus(), _cpu_quota(cgroup))), 1)


def usable_memory(cgroup: Path = _CGROUP) -> int:
    """In bytes: the least of the machine's, the Slurm allocation's and a container's."""
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    slurm = min(_variable("SLURM_MEM_PER_NODE"), _variable("SLURM_MEM_PER_CPU") * _slurm_cpus()) * MEGABYTE
    container = _numbers(cgroup / "memory.max") + _numbers(cgroup / "memory/memory.limit_in_bytes")
    return int(min(machine, slurm, *container))


def peak_memory() -> int:
    """The most bytes that this process has held. Linux counts in kilobytes, and macOS in bytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def object_store_bytes(workers: int, memory: int | None = None, shared_memory: Path = _SHARED_MEMORY) -> int:
    """Room for the shared values and the tasks in flight. Ray spills to disk beyond it.

    A store that does not fit the shared memory lies on disk as a whole, so it is cut to fit where it can be.
    """
    size = min((384 + 64 * workers) * MEGABYTE, (memory or usable_memory()) // 5, _MOST_STORE)
    if shared_memory.is_dir() and (room := int(0.9 * shutil.disk_usage(shared_memory).free)) >= _LEAST_STORE:
        size = min(size, room)
    return max(size, _LEAST_STORE)


def collect_garbage_less_often() -> None:
    """For the package's own processes. At Python's usual rate, collecting takes a tenth of the time of the imports."""
    gc.set_threshold(10_000)


def _slurm_cpus() -> float:
    return min(_variable("SLURM_CPUS_PER_TASK"), _variable("SLURM_CPUS_ON_NODE"))


def _cpu_quota(cgroup: Path) -> float:
    first_version = _numbers(cgroup / "cpu/cpu.cfs_quota_us") + _numbers(cgroup / "cpu/cpu.cfs_period_us")
    quota = _numbers(cgroup / "cpu.max") or first_version
    return math.ceil(quota[0] / quota[1]) if len(quota) == 2 else math.inf


def _variable(name: str) -> float:
    """Slurm writes 0 for "all that the node has"."""
    text = os.environ.get(name, "")
    return (int(text) if text.isdecimal() else 0) or math.inf


def _numbers(path: Path) -> list[int]:
    """The numbers in a cgroup file, where "max" and -1 mean no limit."""
    try:
        return [int(word) for word in path.read_text().split() if word.isdecimal()]
    except OSError:
        return []
