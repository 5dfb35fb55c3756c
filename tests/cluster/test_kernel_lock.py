import os
import subprocess
import sys

COMPILER = """
import sys
from bdcg_dist._jit import kernel
from bdcg_dist.cluster.kernel_lock import lock_kernel_cache

def double(number):
    return 2 * number

double.__module__ = "bdcg_dist.sample"
sys.modules[double.__module__] = sys.modules[__name__]
double = kernel(double)
lock_kernel_cache()
print(flush=True)
sys.stdin.read()
print(double(21), sum(double.stats.cache_misses.values()))
"""


def test_of_processes_that_need_a_kernel_at_once_only_one_compiles_it(tmp_path):
    script = tmp_path / "compiler.py"
    script.write_text(COMPILER)
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    compilers = [subprocess.Popen([sys.executable, script], env=environment, **options) for _ in range(2)]
    for compiler in compilers:
        compiler.stdout.readline()
    for compiler in compilers:
        compiler.stdin.close()
    outputs = []
    for compiler in compilers:
        with compiler:
            outputs.append(compiler.stdout.read())
    assert sorted(outputs) == ["42 0\n", "42 1\n"]
