import numpy as np
import pytest
from scipy.optimize import linprog

from bdcg_dist.methods.formulation.production import best_use_of_hours
from tests.support import random_instance


@pytest.mark.parametrize("seed", range(8))
def test_the_best_use_of_hours_earns_what_an_lp_does(seed):
    instance, random = random_instance(seed, grades=5, products=5, jumbos=6), np.random.default_rng(seed)
    profit, most = random.uniform(-1, 3, len(instance.ids.run)), random.uniform(0, 15, len(instance.ids.run))
    hours = (instance.machine_period == np.arange(instance.capacity.size)[:, None]) * instance.runs.hours_per_jumbo
    best = linprog(-profit, hours, instance.capacity.ravel(), bounds=[(0, each) for each in most])
    assert profit @ best_use_of_hours(instance, profit, most) == pytest.approx(-best.fun)
