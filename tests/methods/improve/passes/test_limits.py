from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.methods.improve.passes.limits import whole_jumbos, with_idle_hours
from tests.support import extended_instance, make_instance


def run_hours(instance, jumbos):
    windings = instance.rules.windings
    return np.bincount(windings.run, jumbos * windings.hours)


def fits(instance, jumbos):
    hours = run_hours(instance, jumbos)
    taken = np.bincount(
        instance.machine_period, hours + instance.runs.setup_hours * (hours > 0), instance.capacity.size
    )
    return (hours <= instance.runs.max_hours + 1e-6).all() and (taken <= instance.capacity.ravel() + 1e-6).all()


@pytest.mark.parametrize("seed", range(40))
def test_rounded_shares_and_their_limits_fit_the_runs_and_machines(seed):
    instance = extended_instance(seed, ["diameters", "setup_hours"], seed % 2, grades=4, products=12, jumbos=15)
    rng, windings = np.random.default_rng(seed), len(instance.rules.windings.run)
    shares = rng.uniform(0, 20, len(instance.ids.run)) * (rng.random(len(instance.ids.run)) < 0.6)
    jumbos = whole_jumbos(instance, shares, rng.random(windings), np.zeros(windings, dtype=np.int64))
    hours, most = run_hours(instance, jumbos), with_idle_hours(instance, jumbos, seed)
    assert jumbos.any() and fits(instance, jumbos)
    assert ((hours == 0) | (hours >= instance.runs.min_hours - 1e-6)).all() and not hours[shares == 0].any()
    assert (most >= jumbos).all() and fits(instance, most)


def three_runs(max_hours):
    runs = [(f"R{number}", "mill", "PM", 1, "G", 100, 1, max_hours, 100) for number in range(3)]
    return make_instance(capacity=[("PM", 1, 31)], runs=runs)


def test_a_single_idle_jumbo_is_offered_to_each_run_in_turn():
    offered = sum(with_idle_hours(three_runs(31), np.full(3, 10), seed) - 10 for seed in range(20))
    assert offered.sum() == 20 and offered.all()


def test_a_run_limit_that_cannot_bind_changes_nothing():
    instance = replace(three_runs(300), capacity=np.array([[300.0]]))
    tighter = replace(instance, runs=instance.runs._replace(max_hours=np.array([300.0, 200.0, 150.0])))
    jumbos = np.array([70, 60, 50])
    assert with_idle_hours(instance, jumbos).tolist() == with_idle_hours(tighter, jumbos).tolist()


def test_a_run_that_would_gain_has_first_call_on_idle_hours():
    for seed in range(5):
        assert with_idle_hours(three_runs(31), np.full(3, 10), seed, np.array([-5.0, 80.0, 0.0])).tolist() == [
            10,
            11,
            10,
        ]
