import numpy as np
import pytest

from bdcg_dist.model.arrays import starts
from bdcg_dist.model.instance import NO_ROLL_LIMIT
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.subproblems.loading import Loading, price_loads
from bdcg_dist.subproblems.mip_pricing import price_loads_mip, price_patterns_mip
from bdcg_dist.subproblems.trimming import price_patterns
from tests.subproblems.brute_force import assert_sound
from tests.subproblems.test_trimming import random_runs, sizes


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("step", [1, 125_000])
def test_mip_and_kernel_find_equally_good_patterns(solver, step):
    problems = random_runs(np.random.default_rng(0), step, runs=12, items=(0, 60), max_rolls=(3, NO_ROLL_LIMIT))
    columns = price_patterns_mip(problems, solver, Limits(), most=3)
    assert_sound(columns, problems, *sizes(problems), None, 3)
    assert np.bincount(columns.problem).max() == 3 and len(set(columns.item)) == len(columns.item)
    assert columns.best == pytest.approx(price_patterns(problems).best)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_mip_and_kernel_find_equally_good_loads(solver):
    rng = np.random.default_rng(0)
    start = starts(rng.integers(0, 25, 12))
    size = np.column_stack((rng.uniform(2500, 9000, start[-1]).round(1), rng.integers(1, 3, start[-1])))
    capacity = rng.choice([[45_000.0, 16], [150_000, 46], [200_000, 30]], 12)
    problems = Loading(start, *size.T, size[:, 0] * rng.normal(1, 0.02, len(size)), *capacity.T, np.full(12, 1e5))
    columns = price_loads_mip(problems, solver, Limits())
    assert_sound(columns, problems, size, capacity, None, 1)
    assert columns.best == pytest.approx(price_loads(problems).best)


@pytest.mark.parametrize("limits", [Limits(seconds=0), Limits(stop=lambda: True)])
def test_problems_that_were_cut_short_report_a_bound_and_no_column(limits):
    problems = random_runs(np.random.default_rng(0), 125_000)
    columns = price_patterns_mip(problems, "highs", limits)
    assert len(columns.problem) == 0
    assert np.isfinite(columns.best).all() and (columns.best >= price_patterns(problems).best).all()
