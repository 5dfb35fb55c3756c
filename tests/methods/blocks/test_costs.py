"""The method on costs of any scale, and the freight that consolidation charges."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.blocks.lp.consolidation import _find_slopes
from bdcg_dist.model.arrays import usual_mean
from tests.methods.blocks.support import solved


@pytest.fixture(scope="module")
def ordinary():
    return solved(generate(GeneratorSettings(periods=1, scale=0.06, family="plain", seed=2)), 0.3)[0]


@pytest.mark.parametrize("every", [1, 10])
def test_sales_that_must_never_be_lost_change_neither_plan_cost_nor_bound(ordinary, every):
    instance, cost = ordinary.instance, ordinary.instance.pairs.lost_sale_cost.astype(float)
    cost[::every] = 999_999_999
    job, _ = solved(replace(instance, pairs=instance.pairs._replace(lost_sale_cost=cost)), 0.3)
    assert not ordinary.costing.lost.any()
    assert job.objective == pytest.approx(ordinary.objective, rel=0.01)
    assert job.lower_bound == pytest.approx(ordinary.lower_bound, rel=0.002)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_the_unit_of_money_does_not_matter(ordinary, factor):
    instance = ordinary.instance
    scaled = replace(
        instance,
        pairs=instance.pairs._replace(lost_sale_cost=factor * instance.pairs.lost_sale_cost),
        runs=instance.runs._replace(cost_per_hour=factor * instance.runs.cost_per_hour),
        freight=instance.freight._replace(cost=factor * instance.freight.cost),
    )
    job, _ = solved(scaled, 0.3)
    assert job.objective == pytest.approx(factor * ordinary.objective, rel=0.01)
    assert job.lower_bound == pytest.approx(factor * ordinary.lower_bound, rel=0.002)


def test_a_few_huge_values_do_not_move_the_usual_mean():
    values = np.append(np.full(99, 3.0), 1e9)
    assert usual_mean(values, np.ones(100)) == pytest.approx((99 * 3 + 30) / 100)
    assert usual_mean(np.zeros(3), np.ones(3)) == 0


@pytest.mark.parametrize("seed", range(5))
def test_the_slope_of_freight_is_that_of_the_cheapest_fleet(seed):
    """Up to two large vehicles' worth, full vehicles of one type and a rest in another are the cheapest fleet."""
    rng = np.random.default_rng(seed)
    holds, cost = np.array([7.0, rng.uniform(20, 30)]), np.array([100.0, rng.uniform(150, 280)])
    load, width, slopes = rng.uniform(0, 30, 20), rng.uniform(1, 10, 20), np.empty(20)
    fleets = np.array(list(itertools.product(range(7), range(3))))

    def cheapest(rolls):
        return (fleets @ cost)[fleets @ holds >= rolls].min()

    _find_slopes(np.tile(holds, (20, 1)), np.tile(cost, (20, 1)), load, width, np.ones(1), np.ones(1), 0.0, slopes)
    ends = zip(np.maximum(load - width, 0), load + width, strict=True)
    assert slopes == pytest.approx([(cheapest(high) - cheapest(low)) / (high - low) for low, high in ends])
