import numpy as np
import pytest

from bdcg_dist.model.arrays import owners, starts
from bdcg_dist.model.instance import NO_ROLL_LIMIT
from bdcg_dist.subproblems.trimming import Trimming, price_patterns
from tests.subproblems.brute_force import assert_optimal, assert_sound, enumerate_optimum


def random_runs(rng, step, *, runs=40, items=(0, 12), noise=0.3, max_rolls=(NO_ROLL_LIMIT,)):
    start = starts(rng.integers(*items, runs))
    width = rng.integers(30_000_000 // step, 130_000_000 // step, start[-1]) * step
    value = width / 1e6 * (1 + noise * rng.normal(size=len(width))) * rng.choice([1, 1, 1, 1, 0, -1], len(width))
    capacity = rng.integers(100_000_000, 330_000_000, runs)
    threshold = capacity / 1e6 * rng.choice([-1, 0.77, 1.07], runs)
    return Trimming(start, width, value, np.column_stack((capacity, rng.choice(max_rolls, runs))), threshold)


def sizes(problems):
    size = np.column_stack((problems.width, np.ones(len(problems.width))))
    return size, problems.room


@pytest.mark.parametrize("step", [1, 125_000, 10_000_000])
@pytest.mark.parametrize("noise", [0, 0.002, 0.3])
@pytest.mark.parametrize("limited", [False, True])
def test_patterns_match_enumeration(step, noise, limited):
    rng = np.random.default_rng(step)
    problems = random_runs(rng, step, items=(0, 24), noise=noise, max_rolls=(0, 1, 3, 4, NO_ROLL_LIMIT, NO_ROLL_LIMIT))
    limit = rng.integers(0, 4, len(problems.width)) if limited else None
    for most, tables in ((1, 1), (5, 1), (7, 3)):
        columns = price_patterns(problems, most, limit, tables)
        assert_sound(columns, problems, *sizes(problems), limit, most)
    assert_optimal(columns, problems, *sizes(problems), limit)


def test_each_further_pattern_is_the_best_through_a_new_item():
    problems = random_runs(np.random.default_rng(1), 125_000, runs=15)
    size, capacity = sizes(problems)
    found = assert_sound(price_patterns(problems, most=4), problems, size, capacity, None, 4)
    assert max(map(len, found)) == 4
    for run, rows in enumerate(found):
        own = np.flatnonzero((owners(problems.start) == run) & (problems.value > 0) & (size[:, 0] <= capacity[run, 0]))
        value, limit = problems.value[own], np.full(len(own), np.inf)
        through = value + [enumerate_optimum(size[own], value, capacity[run] - size[item], limit) for item in own]
        for earlier, row in enumerate(rows):
            assert row @ problems.value == pytest.approx(through[~rows[:earlier, own].any(axis=0)].max())


def test_a_table_for_each_pattern_makes_them_disjoint():
    problems = random_runs(np.random.default_rng(2), 125_000, items=(40, 60))
    found = assert_sound(price_patterns(problems, most=5, tables=5), problems, *sizes(problems), None, 5)
    assert max(map(len, found)) == 5
    assert all(((rows > 0).sum(axis=0) <= 1).all() for rows in found)


def test_a_grid_of_millionths_gives_the_same_optima_as_the_coarse_grid_beside_it():
    rng = np.random.default_rng(3)
    coarse = random_runs(rng, 125_000, runs=6, items=(100, 200), noise=0.002)
    coarse = coarse._replace(room=coarse.room // [125_000, 1] * [125_000, 1])
    fine = coarse._replace(width=coarse.width - rng.integers(0, 100, len(coarse.width)))
    assert price_patterns(fine).best == pytest.approx(price_patterns(coarse).best, rel=1e-10)


def test_a_billion_rolls_in_a_jumbo_need_no_table():
    problems = Trimming(*map(np.array, ([0, 2], [3, 7], [3.0, 7.1], [[7 * 10**9 + 6, NO_ROLL_LIMIT]], [0.0])))
    columns = price_patterns(problems)
    assert dict(zip(columns.item, columns.rolls, strict=True)) == {0: 2, 1: 10**9}


def test_more_columns_than_one_buffer_holds_all_arrive():
    runs = 40_000
    each = np.ones(runs, dtype=np.int64)
    problems = Trimming(
        starts(2 * each), np.tile([4, 7], runs), np.tile([4.0, 7.0], runs), np.outer(each, [11, 9]), each
    )
    columns = price_patterns(problems)
    assert (columns.problem == np.arange(runs)).all()
    assert (np.sort(columns.item) == np.arange(2 * runs)).all()


def test_no_runs_give_no_patterns():
    columns = price_patterns(random_runs(np.random.default_rng(0), 1, runs=0))
    assert (len(columns.best), len(columns.problem), list(columns.start)) == (0, 0, [0])
