import itertools
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from bdcg_dist._errors import InputError, SolverError
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.highs import SEPARATE_ENTRIES
from bdcg_dist.solvers.interface import Limits, Status


@pytest.fixture(params=["highs", "gurobi"])
def model(request):
    return new_model(request.param)


def cover(model, seed=0, rows=12, columns=30):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(0, 4, (rows, columns)).astype(float)
    cost, need = rng.uniform(1, 9, columns), rng.uniform(5, 50, rows)
    model.add_rows(need, np.inf)
    model.add_columns(cost, 0.0, np.inf, csr_array(matrix))
    return cost, matrix, need


def market_split(model):
    """A small MIP that takes hours to prove. Returns a feasible point."""
    matrix = np.random.default_rng(0).integers(0, 100, (6, 50)).astype(float)
    half = matrix.sum(axis=1) // 2
    model.add_rows(half, half)
    model.set_integer(model.add_columns(np.zeros(50), 0.0, 1.0, csr_array(matrix)))
    model.add_columns(np.ones(12), 0.0, np.inf, csr_array(np.hstack((np.eye(6), -np.eye(6)))))
    return np.concatenate((np.zeros(50), half, np.zeros(6)))


@pytest.mark.parametrize("algorithm", ["auto", "primal", "dual", "barrier", "crossover"])
def test_lp_gives_an_optimum_and_duals_that_prove_it(model, algorithm, capfd):
    cost, matrix, need = cover(model)
    solution = model.solve(algorithm=algorithm)
    assert solution.status is Status.OPTIMAL
    assert solution.objective == pytest.approx(linprog(cost, -matrix, -need).fun)
    assert solution.bound == pytest.approx(solution.objective)
    assert solution.duals @ need == pytest.approx(solution.objective)
    assert min(solution.duals.min(), (cost - solution.duals @ matrix).min()) > -1e-6
    assert (matrix @ solution.values > need - 1e-6).all()
    assert capfd.readouterr() == ("", "")


def test_edits_in_any_order_give_the_model_that_they_describe(model):
    cost, matrix, need = cover(model)
    model.solve()
    model.set_costs(np.array([9, 2]), np.array([0.5, 0.25]))
    model.set_column_bounds(np.array([9, 2]), 0.0, np.array([1.0, 2.0]))
    model.set_row_bounds(np.array([7, 1]), np.array([60.0, 70.0]), np.inf)
    model.delete_columns(np.array([20, 11]))
    model.delete_rows(np.array([5, 3]))
    assert model.add_rows(np.array([-np.inf]), 40.0, csr_array(np.ones((1, 28)))).tolist() == [10]
    cost[[9, 2]], need[[7, 1]] = [0.5, 0.25], [60, 70]
    matrix = np.vstack((-np.delete(np.delete(matrix, [5, 3], 0), [20, 11], 1), np.ones(28)))
    bounds = [(0, {9: 1, 2: 2}.get(column)) for column in range(28)]
    expected = linprog(np.delete(cost, [20, 11]), matrix, [*-np.delete(need, [5, 3]), 40], bounds=bounds)
    assert (model.rows, model.columns) == (11, 28)
    assert model.solve().objective == pytest.approx(expected.fun)


def test_a_row_with_two_sides_binds_on_either(model):
    column = model.add_columns(np.array([1.0]), -np.inf, np.inf)
    row = model.add_rows(np.array([2.0]), 6.0, csr_array([[2.0]]))
    assert (model.solve().values.tolist(), model.solve().duals.tolist()) == ([1.0], [0.5])
    model.set_costs(column, np.array([-1.0]))
    assert (model.solve().values.tolist(), model.solve().duals.tolist()) == ([3.0], [-0.5])
    model.set_row_bounds(row, -np.inf, 10.0)
    assert model.solve().objective == -5


def test_mip_matches_brute_force_and_relaxes_again(model):
    cost, matrix, need = cover(model, rows=3, columns=4)
    relaxed = model.solve().objective
    points = np.array(list(itertools.product(range(20), repeat=4)))
    model.set_integer(np.arange(4))
    solution = model.solve()
    assert solution.objective == pytest.approx((points @ cost)[(points @ matrix.T >= need).all(axis=1)].min())
    assert solution.bound == pytest.approx(solution.objective)
    model.set_integer(np.arange(4), False)
    assert model.solve().duals @ need == pytest.approx(relaxed)


@pytest.mark.parametrize("integer", [False, True])
def test_infeasible_is_a_status(model, integer):
    cover(model)
    model.set_column_bounds(np.arange(30), 0.0, 0.0)
    model.set_integer(np.arange(30), integer)
    solution = model.solve()
    assert (solution.status, solution.values) == (Status.INFEASIBLE, None)


def test_a_model_without_columns_is_solved(model):
    assert model.solve().objective == 0
    model.add_rows(np.array([0.0]), np.inf)
    assert model.solve().duals.tolist() == [0]
    model.add_rows(np.array([1.0]), np.inf)
    assert model.solve().status is Status.INFEASIBLE


@pytest.mark.parametrize("limit", ["seconds", "nodes", "stop"])
def test_a_stopped_mip_keeps_its_start_and_a_valid_bound(model, limit):
    start, polls = market_split(model), itertools.count()
    limits = {"seconds": Limits(0.2), "nodes": Limits(nodes=5), "stop": Limits(stop=lambda: next(polls) > 50)}
    solution = model.solve(limits[limit], start=start)
    assert solution.status is Status.STOPPED
    assert solution.bound <= solution.objective <= start[50:].sum()


def test_a_stopped_lp_can_be_solved_again(model):
    cost, matrix, need = cover(model, rows=100, columns=300)
    polls = itertools.count()
    stopped = model.solve(Limits(stop=lambda: next(polls) > 0))
    assert (stopped.status, stopped.duals, stopped.bound) == (Status.STOPPED, None, -np.inf)
    assert model.solve(Limits(seconds=0.0)).status is Status.STOPPED
    assert model.solve().objective == pytest.approx(linprog(cost, -matrix, -need).fun)


def test_a_model_that_fails_every_retry_is_written_and_named(model, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    model.add_columns(np.array([-1.0]), 0.0, np.inf)
    with pytest.raises(SolverError, match=r"(?i)each of \d settings.*unbounded") as error:
        model.solve()
    assert "COLUMNS" in Path(re.search(r"is in (.*\.mps)", str(error.value))[1]).read_text()


def test_a_cutoff_below_the_optimum_is_proven_and_one_above_it_is_met(model):
    cover(model, rows=5, columns=8)
    model.set_integer(np.arange(8))
    optimum = model.solve().objective
    below = model.solve(Limits(cutoff=optimum - 0.01))
    assert (below.status, below.bound) == (Status.INFEASIBLE, optimum - 0.01)
    assert model.solve(Limits(cutoff=optimum + 0.01)).objective == pytest.approx(optimum)


def test_the_bounds_that_are_told_on_the_way_are_true(model):
    cover(model, rows=30, columns=40)
    model.set_integer(np.arange(40))
    bounds = []
    optimum = model.solve(Limits(on_bound=bounds.append)).objective
    assert 0 < max(bounds) <= optimum + 1e-6


def test_a_large_model_is_solved_aside_to_the_same_answer():
    model = new_model("highs")
    cost = np.random.default_rng(0).uniform(1, 2, SEPARATE_ENTRIES + 1)
    columns = model.add_columns(cost, 0.0, 1.0)
    rows = columns // 2
    model.add_rows(np.full(rows[-1] + 1, 0.5), np.inf, csr_array((np.ones(len(cost)), (rows, columns))))
    cheapest = np.minimum.reduceat(cost, columns[::2]).sum()
    assert model.solve(Limits(stop=lambda: False)).objective == pytest.approx(cheapest / 2)
    model.set_integer(columns)
    solution = model.solve(Limits(stop=lambda: False))
    assert solution.status is Status.OPTIMAL
    assert solution.values @ cost == pytest.approx(cheapest)


@pytest.mark.parametrize("ours_first", [True, False])
def test_the_callers_own_highs_keeps_its_threads(ours_first):
    def theirs():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addVariable(1, 2, 1)
        return highs.run() == highspy.HighsStatus.kOk

    def ours():
        model = new_model("highs")
        cover(model)
        return model.solve().status is Status.OPTIMAL

    with ThreadPoolExecutor(1) as caller:
        assert all(caller.submit(solve).result() for solve in ((ours, theirs) if ours_first else (theirs, ours)))


def test_each_better_point_reaches_the_calling_thread_and_so_does_its_error(model):
    cost, matrix, need = cover(model, rows=10, columns=20)
    model.set_integer(np.arange(20))
    with pytest.raises(ZeroDivisionError):
        model.solve(Limits(on_point=lambda point: 1 // 0))
    model.set_costs(np.arange(20), cost[::-1])
    points = []
    optimum = model.solve(Limits(on_point=lambda point: points.append((threading.get_ident(), point)))).objective
    assert all(thread == threading.get_ident() and (matrix @ point > need - 1e-6).all() for thread, point in points)
    assert min(point @ cost[::-1] for _, point in points) == pytest.approx(optimum)


def test_the_users_options_come_before_ours_and_wrong_ones_are_named(model):
    start = market_split(model)
    gap = {"highs": "mip_rel_gap", "gurobi": "mipgap"}[model.solver]
    for wrong in ({"no_such": 1}, {gap: "wide"}):
        with pytest.raises(InputError, match=f"solver_options.{next(iter(wrong))}"):
            model.configure(1, wrong)
    model.configure(2, {gap: 2.0})
    assert model.solve(Limits(gap=0.0, nodes=100), start=start).status is Status.OPTIMAL
