"""What a machine can earn, against a list of all its whole-numbered schedules."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.methods.bounds.machines import Sales, most_earned, most_earned_in_whole_jumbos
from tests.support import random_instance


def one_machine(seed):
    rng, instance = np.random.default_rng(seed), random_instance(seed, periods=1, grades=2)
    count = len(instance.ids.run)
    runs = instance.runs._replace(
        machine=np.zeros(count, dtype=np.int64),
        hours_per_jumbo=rng.uniform(0.9, 1.3, count),
        max_hours=rng.uniform(2, 9, count),
        min_hours=rng.choice((0.0, 2.5), count),
        setup_hours=rng.choice((0.0, 0.7), count),
    )
    instance = replace(instance, runs=runs, capacity=np.full_like(instance.capacity, rng.uniform(3, 8)))
    return instance, Sales(rng.uniform(-2, 10, count), rng.uniform(1, 9, count), rng.uniform(-1, 6, count))


def by_enumeration(instance, sales, spare_hours=0.0):
    rules = instance.rules
    choices = [[0, *range(least, most + 1)] for least, most in zip(rules.min_jumbos, rules.max_jumbos, strict=True)]
    jumbos = np.array(list(itertools.product(*choices)))
    fits = jumbos @ rules.jumbo_hours + (jumbos > 0) @ rules.setup_hours <= instance.capacity[0, 0] + spare_hours
    return ((sales.rate * np.minimum(jumbos, sales.reach) - sales.setup) * (jumbos > 0)).sum(axis=1)[fits].max()


@pytest.mark.parametrize("seed", range(40))
def test_whole_jumbos_earn_no_less_than_the_best_schedule_and_no_more_than_with_a_sliver_of_further_time(seed):
    instance, sales = one_machine(seed)
    earned = most_earned_in_whole_jumbos(instance, sales)[0]
    assert by_enumeration(instance, sales) - 1e-9 <= earned <= by_enumeration(instance, sales, 0.05) + 1e-9


def test_whole_jumbos_earn_less_than_fractions_do():
    gains = []
    for instance, sales in map(one_machine, range(20)):
        sales = sales._replace(setup=0 * sales.setup)
        fractional = most_earned(instance, sales.rate, sales.reach)[0]
        assert fractional >= by_enumeration(instance, sales) - 1e-9
        gains.append(fractional - most_earned_in_whole_jumbos(instance, sales)[0])
    assert np.mean(gains) > 0.2
