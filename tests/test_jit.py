import os
import subprocess
import sys
from pathlib import Path

import pytest

from bdcg_dist._errors import PlannerError
from bdcg_dist._kernel_cache import require_hooks
from tests.app.commands import QUICK, launch, summary_of

KERNELS = """
from bdcg_dist._jit import inner_kernel, kernel

@inner_kernel
def inner():
    return {}

@kernel
def answer():
    return inner()
"""
CALLER = """
import sys
{}
import kernels
from bdcg_dist import _notices

print(flush=True)
sys.stdin.read()
print(kernels.answer(), "compiled" if kernels.answer.stats.cache_misses else "loaded", *_notices.collect())
"""
SMALL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, resource.RLIM_INFINITY))"
NO_FLOCK = """
import errno, fcntl
def flock(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = flock
"""


@pytest.fixture(autouse=True)
def _kernels(_own_working_folder, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("cache").absolute()))
    Path("kernels.py").write_text(KERNELS.format(1))


def start(prelude=""):
    command = [sys.executable, "-B", "-c", CALLER.format(prelude)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def call(prelude=""):
    return start(prelude).communicate(timeout=120)[0].strip()


def test_of_processes_that_need_a_kernel_at_once_only_one_compiles_it():
    with start() as one, start() as other:
        for caller in (one, other):
            caller.stdout.readline()
        for caller in (one, other):
            caller.stdin.close()
        assert sorted(caller.stdout.read() for caller in (one, other)) == ["1 compiled\n", "1 loaded\n"]


def test_a_full_disk_under_the_cache_costs_a_notice_and_leaves_no_stale_code():
    assert call() == "1 compiled"
    Path("kernels.py").write_text(KERNELS.format(22))
    said = call(SMALL_DISK)  # Room for numba's index, and not for the code.
    assert said.startswith("22 compiled Compiled kernels cannot be saved in") and "NUMBA_CACHE_DIR" in said
    assert not list(Path("cache").rglob("*.tmp.*"))
    assert call() == "22 compiled"


def test_a_damaged_cache_is_made_anew_and_a_leftover_lock_file_blocks_nothing_without_flock():
    assert call() == "1 compiled"
    for pattern, size in (("*.nbi", 0), ("*.nbc", 100)):
        os.truncate(next(Path("cache").rglob(pattern)), size)
        assert call() == "1 compiled"
    next(Path("cache").rglob("*.lock")).write_text("1\nanother-host\n")
    assert call(NO_FLOCK) == "1 loaded"


def test_a_numba_without_a_hook_is_named():
    with pytest.raises(PlannerError, match=r"numba [\d.]+ lacks _cache\.load_overload"):
        require_hooks(object(), "_cache.load_overload")


@pytest.mark.parametrize("method", ["bdcg_blocks", "bdcg_dp"])
def test_a_solve_runs_as_plain_python_for_debugging(monkeypatch, method):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    keys = ("instance.scale=0.005", "instance.periods=2", "work_limit=0.002", f"method={method}", "output=plan")
    with launch(*keys, *QUICK) as process:
        said = process.stdout.read()
    assert process.returncode == 0 and "Warning" not in said, said
    assert summary_of("plan")["objective"] > 0 and not Path("cache").exists()
