from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.model.arrays import take
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.planning.quoting.steering import without_gains
from tests.planning.support import random_plan
from tests.support import extended_instance, random_instance

SHORTAGES = ("mto_lost_sales", "mts_lost_sales", "safety_stock")


def shortage(instance, plan):
    costs = check_plan(instance, plan).costs
    return sum(costs[name] for name in SHORTAGES)


@pytest.mark.parametrize("seed", range(12))
def test_without_gains_a_plan_lacks_nothing_and_serving_less_costs_what_it_did(seed):
    instance = extended_instance(seed, ["priorities", "underruns"]) if seed % 2 else random_instance(seed)
    instance = replace(instance, commitments=take(instance.commitments, np.zeros(0, dtype=int)))
    plan = random_plan(instance, seed)
    steady = without_gains(instance, plan)
    assert shortage(instance, plan) > 0 and shortage(steady, plan) == pytest.approx(0, abs=1e-9)
    loss = shortage(instance, empty_plan()) - shortage(instance, plan)
    assert shortage(steady, empty_plan()) == pytest.approx(loss)
