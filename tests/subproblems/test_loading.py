import numpy as np
import pytest

from bdcg_dist.model.arrays import starts
from bdcg_dist.subproblems.loading import Loading, price_loads
from tests.subproblems.brute_force import assert_optimal, assert_sound


def assert_exact(problems, limit):
    size = np.column_stack((problems.weight, problems.positions))
    capacity = np.column_stack((problems.max_weight, problems.max_positions))
    columns = price_loads(problems, 4, limit)
    assert_sound(columns, problems, size, capacity, limit, 4)
    assert_optimal(columns, problems, size, capacity, limit)
    assert (price_loads(problems, 1, limit).best == columns.best).all()


@pytest.mark.parametrize("decimals", [-1, 2, 12])
@pytest.mark.parametrize("noise", [0, 0.003, 0.5])
@pytest.mark.parametrize("limited", [False, True])
def test_loads_match_enumeration(decimals, noise, limited):
    rng = np.random.default_rng(decimals + 1)
    lanes = 40
    start = starts(rng.integers(0, 10, lanes))
    weight, positions = rng.uniform(20, 90, start[-1]).round(decimals), rng.choice([0.5, 1, 2], start[-1])
    value = (weight + rng.choice([0, 20]) * positions) * (1 + noise * rng.normal(size=len(weight)))
    max_weight, max_positions = rng.integers(3, 60, lanes) * 10.0, rng.choice([1, 4, 7.5, 12, 1000], lanes)
    problems = Loading(start, weight, positions, value, max_weight, max_positions, rng.uniform(-50, 500, lanes))
    assert_exact(problems, rng.integers(0, 6, len(weight)) if limited else None)


@pytest.mark.parametrize("max_positions", [3, 150, 1000])
def test_vector_packing_with_values_close_to_sizes_matches_enumeration(max_positions):
    rng = np.random.default_rng(max_positions)
    lanes, items = 6, 45
    weight = rng.integers(120, 450, lanes * items).astype(float)
    positions = np.ceil(rng.uniform(0.12, 0.33, len(weight)) * max_positions)
    value = weight / 1000 + positions / max_positions + rng.normal(0, 0.001, len(weight))
    each = np.ones(lanes)
    problems = Loading(np.arange(lanes + 1) * items, weight, positions, value, 1000 * each, max_positions * each, each)
    assert_exact(problems, rng.integers(1, 3, len(weight)))


@pytest.mark.parametrize(("weight", "rolls"), [(0.1, 3), (0.100001, 2), (0.3, 1), (0.3000004, 0), (0.3 / 7, 7)])
def test_weight_is_tracked_exactly(weight, rolls):
    problems = Loading(*map(np.array, ([0, 1], [weight], [1.0], [1.0], [0.3], [100.0], [0.0])))
    assert price_loads(problems).best[0] == rolls


def test_a_vehicle_for_a_hundred_thousand_rolls_is_filled_on_both_sides():
    problems = Loading(*map(np.array, ([0, 2], [1.0, 3.0], [2.0, 1.0], [3.0, 4.0], [2e5], [1.5e5], [0.0])))
    assert list(price_loads(problems).rolls) == [50_000, 50_000]
