import os
import threading

import numpy as np
import pytest

from bdcg_dist.solvers.attempts import Failure
from bdcg_dist.solvers.interface import Limits, Solution, Status
from bdcg_dist.solvers.separate import solve_separately


@pytest.fixture
def solvers(monkeypatch):
    """This module under a name by which the child process can import it."""
    monkeypatch.syspath_prepend(os.path.dirname(__file__))
    return __import__("test_separate")


def report_and_hang(marker, limits, report):
    report(Solution(Status.STOPPED, 7.0, np.ones(200_000), None, 1.0, 0))
    report(Solution(Status.STOPPED, 7.0, np.ones(200_000), None, 1.0, 0))  # Blocks until the first is delivered.
    marker.with_suffix(".new").write_text(str(os.getpid()))
    marker.with_suffix(".new").rename(marker)
    threading.Event().wait()


def die(problem, limits, report):
    os._exit(1)


def test_a_solver_that_never_looks_up_is_ended_and_its_last_point_kept(solvers, tmp_path):
    marker, answers = tmp_path / "child", iter([False, False, True])
    stop = lambda: marker.exists() and next(answers)  # noqa: E731
    solution = solve_separately(solvers.report_and_hang, marker, Limits(stop=stop))
    assert (solution.status, solution.objective) == (Status.STOPPED, 7.0)
    with pytest.raises(ProcessLookupError):
        os.kill(int(marker.read_text()), 0)


def test_a_dead_child_is_a_failure_to_retry(solvers):
    with pytest.raises(Failure, match="died"):
        solve_separately(solvers.die, None, Limits())
