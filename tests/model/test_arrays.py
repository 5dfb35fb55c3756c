import numpy as np
import pytest

from bdcg_dist.model.arrays import apportion


@pytest.mark.parametrize("seed", range(20))
def test_apportioned_counts_add_up_and_lie_next_to_their_shares(seed):
    rng = np.random.default_rng(seed)
    group, weights, totals = np.sort(rng.integers(0, 6, 25)), rng.uniform(0.01, 9, 25), rng.integers(0, 40, 6)
    counts = apportion(group, weights, totals, rng.random(6))
    for number in np.unique(group):
        own = group == number
        assert counts[own].sum() == totals[number]
        assert np.abs(counts[own] - totals[number] * weights[own] / weights[own].sum()).max() < 1
