import itertools

import numpy as np
import pytest

from bdcg_dist.methods.improve.revision.trades import best_options


@pytest.mark.parametrize("seed", range(9))
def test_the_knapsack_finds_the_best_options_that_fit_at_any_price(seed):
    rng = np.random.default_rng(seed)
    hours = rng.uniform(0.5, 1.5, (4, 1)) * [-2, 0, 1]
    gain, idle = 10 * hours + rng.normal(-1, 4, hours.shape), rng.uniform(0, 1)

    def totals(options):
        return [sum(side[run, option] for run, option in enumerate(options) if option >= 0) for side in (hours, gain)]

    best = max(earned for used, earned in map(totals, itertools.product(range(-1, 3), repeat=4)) if used <= idle)
    used, earned = totals(best_options(hours, gain, idle, price=5.0 * (seed % 3)))
    assert used <= idle and earned == pytest.approx(best)
