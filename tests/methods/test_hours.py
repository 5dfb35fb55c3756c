import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from bdcg_dist.methods.hours import hours_used, round_shares, share_hours
from tests.methods.blocks.support import blocks_job
from tests.support import random_instance


def case(seed):
    instance, rng = random_instance(seed, grades=8, products=8, jumbos=30), np.random.default_rng(seed)
    return instance, rng, rng.uniform(-2, 40, len(instance.ids.run)), rng.uniform(0.5, 2, len(instance.ids.run))


def fits(instance, jumbos):
    within_machines = (hours_used(instance, jumbos) <= instance.capacity.ravel() + 1e-6).all()
    return within_machines and (jumbos >= 0).all() and (jumbos <= instance.rules.max_jumbos).all()


@pytest.mark.parametrize("seed", range(5))
def test_shares_are_the_nearest_point_that_fits(seed):
    instance, _, wanted, penalty = case(seed)
    shares, _ = share_hours(instance, wanted, penalty)
    nearest = minimize(
        lambda jumbos: penalty @ (jumbos - wanted) ** 2 / 1e3,
        0 * wanted,
        bounds=[(0, most) for most in instance.rules.max_jumbos],
        constraints={"type": "ineq", "fun": lambda jumbos: instance.capacity.ravel() - hours_used(instance, jumbos)},
        tol=1e-12,
    )
    assert shares == pytest.approx(nearest.x, abs=1e-2)


@pytest.mark.parametrize("seed", range(30))
def test_shares_of_any_scale_fit_and_leave_no_priced_hour_idle(seed):
    instance, rng, wanted, penalty = case(seed)
    wanted, penalty = (values * 10 ** rng.uniform(-1, 5, len(values)) for values in (wanted, penalty))
    shares, price = share_hours(instance, wanted, penalty)
    idle = instance.capacity.ravel() - hours_used(instance, shares)
    assert fits(instance, shares) and (price >= 0).all()
    assert idle[price > 0] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_whole_jumbos_fit_however_they_are_rounded(seed):
    instance, rng, wanted, penalty = case(seed)
    least = share_hours(instance, wanted / 8, penalty)[0].astype(np.int64)
    shares, _ = share_hours(instance, wanted, penalty, least)
    jumbos = round_shares(blocks_job(instance), shares, rng.uniform(0, 3, len(shares)), penalty, least)
    assert fits(instance, jumbos)
    assert (jumbos >= least).all()


@pytest.mark.parametrize("seed", range(10))
def test_no_whole_numbers_near_the_shares_earn_more_than_the_rounding(seed):
    instance, rng = random_instance(seed, periods=1, grades=4, jumbos=30), np.random.default_rng(seed)
    profit, penalty = rng.uniform(5, 9, 4) * instance.runs.hours_per_jumbo, np.full(4, 0.3)
    shares, _ = share_hours(instance, instance.rules.max_jumbos * 1.0, penalty)

    def earned(jumbos):
        return profit @ jumbos - penalty @ (jumbos - shares) ** 2 / 2

    near = shares.astype(int) + np.array(list(itertools.product(range(-2, 3), repeat=4)))
    idle = instance.capacity.ravel() - 0.01 * instance.runs.hours_per_jumbo.max()
    best = max(
        earned(jumbos) for jumbos in near if fits(instance, jumbos) and (hours_used(instance, jumbos) < idle).all()
    )
    assert earned(round_shares(blocks_job(instance), shares, profit, penalty, np.zeros(4, dtype=int))) >= best - 1e-9
