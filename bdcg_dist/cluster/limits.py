"""The CPUs and memory that this process may use. Ray's own detection ignores affinity and Slurm."""

import gc
import math
import os
import resource
import sys
from pathlib import Path

MEGABYTE = 2**20
_CGROUP = Path("/sys/fs/cgroup")


def usable_cpus() -> int:
    """The least that the affinity mask, the Slurm allocation and a container's quota allow."""
    mask = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(int(min(mask, _slurm_cpus(), _cpu_quota())), 1)


def usable_memory() -> int:
    """In bytes: the least of the machine's, the Slurm allocation's and a container's."""
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    slurm = min(_variable("SLURM_MEM_PER_NODE"), _variable("SLURM_MEM_PER_CPU") * _slurm_cpus()) * MEGABYTE
    return int(min(machine, slurm, *_numbers("memory.max"), *_numbers("memory/memory.limit_in_bytes")))


def peak_memory() -> int:
    """The most bytes that this process has held. Linux counts in kilobytes, and macOS in bytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def object_store_bytes(workers: int) -> int:
    """Room for the shared values and the tasks in flight; Ray spills to disk beyond it, and needs 75 MB at least."""
    return max(min((384 + 64 * workers) * MEGABYTE, usable_memory() // 5), 80 * MEGABYTE)


def collect_garbage_less_often() -> None:
    """For the package's own processes. At Python's usual rate, collecting takes a tenth of the time of the imports."""
    gc.set_threshold(10_000)


def _slurm_cpus() -> float:
    return min(_variable("SLURM_CPUS_PER_TASK"), _variable("SLURM_CPUS_ON_NODE"))


def _cpu_quota() -> float:
    quota = _numbers("cpu.max") or _numbers("cpu/cpu.cfs_quota_us") + _numbers("cpu/cpu.cfs_period_us")
    return math.ceil(quota[0] / quota[1]) if len(quota) == 2 else math.inf


def _variable(name: str) -> float:
    """Slurm writes 0 for "all that the node has"."""
    text = os.environ.get(name, "")
    return (int(text) if text.isdecimal() else 0) or math.inf


def _numbers(name: str) -> list[int]:
    """The numbers in a cgroup file, where "max" and -1 mean no limit."""
    try:
        return [int(word) for word in (_CGROUP / name).read_text().split() if word.isdecimal()]
    except OSError:
        return []
