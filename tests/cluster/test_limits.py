import os
import shutil
from types import SimpleNamespace

import pytest

from bdcg_dist.cluster.limits import MEGABYTE, object_store_bytes, usable_cpus, usable_memory


@pytest.fixture(autouse=True)
def _large_node(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(8, 24)), raising=False)


def test_cpus_are_the_least_of_affinity_slurm_and_quota(monkeypatch, tmp_path):
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert usable_cpus(tmp_path) == 16
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "12")
    assert usable_cpus(tmp_path) == 12
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    assert usable_cpus(tmp_path) == 6
    (tmp_path / "cpu.max").write_text("250000 100000\n")
    assert usable_cpus(tmp_path) == 3


def test_memory_follows_the_allocation(monkeypatch, tmp_path):
    machine = usable_memory(tmp_path)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert usable_memory(tmp_path) == machine
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "500")
    assert usable_memory(tmp_path) == 1000 * MEGABYTE
    assert object_store_bytes(2, shared_memory=tmp_path) == 200 * MEGABYTE


@pytest.mark.parametrize(("name", "none"), [("memory.max", "max"), ("memory/memory.limit_in_bytes", 2**63 - 4096)])
def test_memory_follows_a_containers_limit_in_either_version_of_cgroups(tmp_path, name, none):
    machine = usable_memory(tmp_path)
    (tmp_path / "memory").mkdir()
    (tmp_path / name).write_text(f"{none}\n")
    assert usable_memory(tmp_path) == machine
    (tmp_path / name).write_text(f"{600 * MEGABYTE}\n")
    assert usable_memory(tmp_path) == 600 * MEGABYTE


@pytest.mark.parametrize(("shared", "store"), [(None, 2048), (100_000, 2048), (1000, 900), (64, 2048)])
def test_the_object_store_of_a_large_node_fits_macos_and_the_shared_memory(monkeypatch, tmp_path, shared, store):
    """macOS has no /dev/shm. Docker's 64 MB hold no store, which then lies on disk: Ray allows that below 10 GB."""
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=shared * MEGABYTE))
    assert object_store_bytes(256, 2**40, tmp_path if shared else tmp_path / "none") == store * MEGABYTE
