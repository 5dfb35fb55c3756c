import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import bdcg_dist
from bdcg_dist.files.instance.writing import write_instance
from tests.support import make_instance

QUICK = {"cluster": "inline", "solver": "highs"}


def test_importing_loads_nothing_heavy_and_installs_no_handler():
    script = """
import logging, signal, sys
before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
import bdcg_dist
assert "numpy" not in sys.modules
from bdcg_dist import *
assert not {"ray", "mlflow", "hydra", "numba"} & set(sys.modules)
assert not logging.getLogger().handlers
assert before == (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_solve_off_the_main_thread_is_silent_and_writes_nothing(capsys):
    with ThreadPoolExecutor() as threads:
        result = threads.submit(bdcg_dist.solve, make_instance(), seed=np.int64(3), **QUICK).result()
    assert (result.objective, result.costs["transport"], result.summary["seed"]) == (250, 50, 3)
    assert result.lower_bound == pytest.approx(250) and result.status in ("converged", "gap_reached")
    assert result.table("cuts").select(["run", "jumbos", "rolls"]).to_pylist() == [
        {"run": "R", "jumbos": 2, "rolls": 3}
    ]
    assert capsys.readouterr() == ("", "") and not list(Path().iterdir())


def test_a_plan_is_checked_from_its_folder_or_its_result_and_against_other_data(tmp_path):
    tables = write_instance(make_instance(), tmp_path / "tables")
    result = bdcg_dist.solve(tables, method={"name": "cg_dp", "refill": False}, output=tmp_path / "plan", **QUICK)
    checked = bdcg_dist.check(tables, tmp_path / "plan")
    assert (checked.objective, checked.gap, result.summary["method"]) == (result.objective, None, "cg_dp")
    assert bdcg_dist.check(make_instance(freight=[("mill", "C", "truck", 70)]), result).objective == 270
    with pytest.raises(bdcg_dist.PlanError):
        bdcg_dist.check(make_instance(capacity=[("PM", 1, 1)]), result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "simplex"}, "bdcg_dp"),
        ({"timelimit": 5}, "Did you mean time_limit"),
        ({"time_limit": "soon"}, "time_limit"),
        ({"time_limit": 0}, "above 0"),
        ({"cluster": {"worker": 2}}, "cluster.workers"),
        ({"task": "check"}, "no key task"),
    ],
)
def test_a_bad_setting_is_an_input_error(settings, message):
    with pytest.raises(bdcg_dist.InputError, match=message):
        bdcg_dist.solve(make_instance(), **settings)


def test_demand_that_nothing_can_serve_is_a_python_warning(tmp_path):
    write_instance(make_instance(products=[("P", "G", 130, 10, 1)]), tmp_path)
    with pytest.warns(UserWarning, match="wide"):
        bdcg_dist.read_instance(tmp_path)
