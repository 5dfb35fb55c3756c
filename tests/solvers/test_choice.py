import gc
import math
import threading
import time

import gurobipy
import numpy as np
import pytest

import bdcg_dist
from bdcg_dist import _notices
from bdcg_dist._errors import InputError, SolverError
from bdcg_dist.solvers import choice, licence
from bdcg_dist.solvers.choice import GUROBI_IF_AVAILABLE, check_solver, choose_solver, new_model
from bdcg_dist.solvers.gurobi import GurobiModel
from bdcg_dist.solvers.highs import HighsModel
from bdcg_dist.solvers.interface import Limits
from tests.support import make_instance, random_instance


@pytest.fixture
def tokens(monkeypatch):
    """The real environments that were started, and those still open. The licence passes for a full one."""
    started, held = [], set()

    class Counted(gurobipy.Env):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(id(self))
            held.add(id(self))

        def dispose(self):
            held.discard(id(self))
            super().dispose()

    def forget():
        gc.collect()  # An earlier test's traceback may still hold a model.
        choice.release_licence()
        licence.is_full.cache_clear()
        _notices.collect()

    forget()
    monkeypatch.setattr(gurobipy, "Env", Counted)
    monkeypatch.setattr(licence, "FREE_LICENCE_SIZE", 10)
    monkeypatch.setattr(choice, "_refused_at", -math.inf)
    monkeypatch.setattr(choice, "_auto_came_to", None)
    yield started, held
    forget()


def test_an_unknown_solver_is_refused_with_the_choices():
    with pytest.raises(InputError, match="auto, highs, gurobi"):
        choose_solver("cplex")


def test_auto_means_gurobi_only_if_it_solves_a_large_model():
    model = new_model("gurobi")
    model.add_columns(np.ones(licence.FREE_LICENCE_SIZE + 1), 1.0, 2.0)
    if choose_solver("auto") == GUROBI_IF_AVAILABLE:
        assert model.solve().objective == licence.FREE_LICENCE_SIZE + 1
    else:
        with pytest.raises(SolverError, match=r"free licence.*solver=highs"):
            model.solve()


def test_the_licence_is_held_only_while_a_model_needs_it(tokens, monkeypatch):
    started, held = tokens
    monkeypatch.setattr(licence, "LINGER_SECONDS", 0.2)
    check_solver("auto")
    assert not started
    model, other = new_model("auto"), new_model("auto")
    assert isinstance(model, GurobiModel) and len(held) == 1
    del other
    time.sleep(0.3)
    model.add_columns(np.ones(2), 1.0, 2.0)
    assert model.solve().objective == 2
    del model
    gc.collect()
    deadline = time.monotonic() + 30
    while held and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not held


def test_a_solve_takes_no_licence_until_it_needs_one_and_ends_without_it(tokens):
    started, held = tokens
    bdcg_dist.solve(make_instance(), cluster="inline", time_limit=1e-6, method="cg_dp")
    assert not started
    bdcg_dist.solve(random_instance(1), cluster="inline", work_limit=0.05)
    assert started and not held


def test_a_licence_that_goes_away_is_a_notice_with_auto_and_an_error_with_gurobi(tokens, monkeypatch, tmp_path):
    solver = choose_solver("auto")
    choice.release_licence()
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    assert isinstance(new_model(solver), HighsModel) and isinstance(new_model(solver), HighsModel)
    (notice,) = _notices.collect()
    assert "Gurobi is not available" in notice and "HiGHS" in notice
    with pytest.raises(SolverError, match="Mend its licence"):
        check_solver("gurobi")


def test_a_callback_that_refers_to_its_model_does_not_keep_the_licence(tokens):
    _, held = tokens
    model = new_model("gurobi")
    model.add_columns(np.ones(1), 0.0, 1.0)
    model.solve(Limits(stop=lambda own=model: own is None))
    del model
    gc.collect()
    choice.release_licence()
    assert not held


def test_a_queue_at_the_server_holds_up_nobody_and_its_late_licence_goes_back(tokens, monkeypatch):
    started, held = tokens
    asked, is_served, real = [], threading.Event(), gurobipy.Env

    def queued(params):
        asked.append(params["CSQueueTimeout"])
        choice.release_licence()  # As the main thread does before it writes the final plan.
        asked.append("released")
        is_served.wait(30)
        return real(params=params)

    monkeypatch.setattr(gurobipy, "Env", queued)
    monkeypatch.setenv(licence.WAIT, "0.2")
    assert isinstance(new_model("auto"), HighsModel)
    assert licence.WAIT in _notices.collect()[0]
    is_served.set()
    for thread in threading.enumerate():
        if thread.name == "Gurobi licence":
            thread.join()
    assert asked == [0.2, "released"] and started and not held
