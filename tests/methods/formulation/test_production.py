import numpy as np
import pytest
from scipy.optimize import linprog

from bdcg_dist.methods.formulation.production import best_use_of_hours
from tests.support import extended_instance


@pytest.mark.parametrize("seed", range(8))
def test_the_best_use_of_hours_earns_what_an_lp_does(seed):
    instance = extended_instance(seed, ["diameters"] if seed % 2 else [], grades=3, products=9, jumbos=6)
    rules, windings, random = instance.rules, instance.rules.windings, np.random.default_rng(seed)
    profit, most = (
        random.uniform(-1, 3, len(windings.run)),
        random.uniform(0, 1, len(windings.run)) * windings.max_jumbos,
    )
    by_run = (windings.run == np.arange(len(instance.ids.run))[:, None]) * windings.hours
    by_machine = (instance.machine_period == np.arange(instance.capacity.size)[:, None]) @ by_run
    limits = np.concatenate((rules.max_hours, instance.capacity.ravel()))
    best = linprog(-profit, np.vstack((by_run, by_machine)), limits, bounds=[(0, each) for each in most])
    assert profit @ best_use_of_hours(instance, profit, most) == pytest.approx(-best.fun)
