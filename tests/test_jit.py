import os
import subprocess
import sys
from pathlib import Path

KERNEL = """
from bdcg_dist._jit import kernel

@kernel
def answer():
    return {}
"""
CALLER = """
import resource, sys
import kernels
from bdcg_dist import _notices

resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]), resource.RLIM_INFINITY))
print(kernels.answer(), *_notices.collect())
"""


def call(largest_file):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    command = [sys.executable, "-B", "-c", CALLER, str(largest_file)]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_a_full_disk_under_the_cache_costs_a_notice_and_leaves_no_stale_code():
    Path("kernels.py").write_text(KERNEL.format(1))
    assert call(10**9) == "1\n"
    Path("kernels.py").write_text(KERNEL.format(22))
    said = call(3000)  # Room for numba's index, and not for the code.
    assert said.startswith("22 Compiled kernels cannot be saved in") and "NUMBA_CACHE_DIR" in said
    assert not list(Path("cache").rglob("*.tmp.*"))
    assert call(10**9) == "22\n"
