import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array

from bdcg_dist.solvers.pdhg import model as pdhg
from bdcg_dist.solvers.pdhg.iteration import Envelopes

GROUPS, SIZE, CUTS, ROWS, COLUMNS = 5, 3, 6, 12, 40


def random_lp(seed):
    """A covering LP whose first rows are charged by envelopes."""
    random = np.random.default_rng(seed)
    shape = (GROUPS * SIZE + ROWS, COLUMNS)
    matrix = random.integers(1, 4, shape) * (random.random(shape) < 0.25)
    floor = np.append(np.zeros(GROUPS * SIZE), matrix[GROUPS * SIZE :].sum(axis=1) * 0.4)
    prices = random.uniform(0, 3, (GROUPS * CUTS, SIZE))
    share = (np.arange(GROUPS * CUTS) % CUTS == 0) * 1.0
    envelopes = Envelopes(np.arange(GROUPS + 1) * CUTS, 10 * prices.sum(axis=1), prices, share)
    return random.uniform(3, 9, COLUMNS), matrix.astype(float), floor, envelopes


def advanced(seed, threads=1, restarts=60):
    cost, matrix, floor, envelopes = random_lp(seed)
    model = pdhg.FirstOrderModel(threads, entries_per_thread=1)
    model.add_rows(floor[:20], np.inf)
    model.add_columns(cost, 0.0, 2.0, csc_array(matrix[:20]))
    model.add_columns(np.full(3, -1.0), 0.0, 1.0)
    model.keep_columns(np.arange(model.columns) < COLUMNS)
    model.add_rows(floor[20:], np.inf, csc_array(matrix[20:]))
    for _ in range(restarts):
        model.advance(pdhg.Scales(np.ones(model.columns), np.ones(model.rows), 1.0), envelopes, 60)
    return model


@pytest.mark.parametrize("seed", range(4))
def test_it_reaches_the_optimum_of_the_lp_with_the_cuts_as_rows(seed):
    cost, matrix, floor, envelopes = random_lp(seed)
    group = np.repeat(np.arange(GROUPS), CUTS)
    cuts = np.einsum("ck,ckj->cj", envelopes.prices, matrix[: GROUPS * SIZE].reshape(GROUPS, SIZE, -1)[group])
    rows = np.block([[cuts, np.eye(GROUPS)[group]], [matrix[GROUPS * SIZE :], np.zeros((ROWS, GROUPS))]])
    floors = np.append(envelopes.intercept, floor[GROUPS * SIZE :])
    bounds = [(0, 2)] * COLUMNS + [(None, None)] * GROUPS
    optimum = linprog(np.append(cost, np.ones(GROUPS)), -rows, -floors, bounds=bounds).fun

    model = advanced(seed)
    heights = (envelopes.intercept - cuts @ model.values).reshape(GROUPS, CUTS)
    assert cost @ model.values + heights.max(axis=1).sum() == pytest.approx(optimum, rel=5e-3)
    assert (model.activities() >= floor - 0.05).all()


def test_the_number_of_threads_changes_no_bit():
    one, three = advanced(0, threads=1, restarts=3), advanced(0, threads=3, restarts=3)
    assert one.values.any()
    assert np.array_equal(one.values, three.values) and np.array_equal(one.duals, three.duals)
