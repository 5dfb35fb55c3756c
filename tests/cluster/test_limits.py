import os

import pytest

from bdcg_dist.cluster import limits
from bdcg_dist.cluster.limits import MEGABYTE, object_store_bytes, usable_cpus, usable_memory


@pytest.fixture(autouse=True)
def _large_node(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(limits, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(8, 24)), raising=False)


def test_cpus_are_the_least_of_affinity_slurm_and_quota(monkeypatch, tmp_path):
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert usable_cpus() == 16
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "12")
    assert usable_cpus() == 12
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    assert usable_cpus() == 6
    (tmp_path / "cpu.max").write_text("250000 100000\n")
    assert usable_cpus() == 3


def test_memory_follows_the_allocation(monkeypatch):
    machine = usable_memory()
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert usable_memory() == machine
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "500")
    assert usable_memory() == 1000 * MEGABYTE
    assert object_store_bytes(2) == 200 * MEGABYTE
