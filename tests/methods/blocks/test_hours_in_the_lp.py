"""The first prices of hours, and the margin of them that the LP leaves to the search."""

from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.blocks.lp.first_prices import first_prices
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import DEFAULT_LP
from bdcg_dist.methods.blocks.lp.shares import HourShares
from bdcg_dist.methods.blocks.setups import reserve_setups
from bdcg_dist.methods.hours import hours_used
from bdcg_dist.methods.shards.partition import find_blocks
from bdcg_dist.methods.shards.workspace import share_instance
from tests.methods.blocks.support import blocks_job
from tests.methods.blocks.test_bounds import relaxed


def company(hours):
    instance = generate(GeneratorSettings(2, 0, 0.03, "plain"))
    runs = instance.runs._replace(max_hours=instance.runs.max_hours + 1e4)
    return replace(instance, runs=runs, capacity=hours * instance.capacity)


@pytest.mark.parametrize("hours", [0.3, 0.5, 0.7, 3.0])
def test_the_first_prices_prove_most_of_the_lps_bound_whether_hours_are_short_or_to_spare(hours):
    instance = company(hours)
    share_instance(job := blocks_job(instance))
    Relaxation(job, find_blocks(instance), np.inf).prove_at_prices()
    assert job.lower_bound > 0.7 * relaxed(instance, watches=True).job.lower_bound


def test_hours_have_a_first_price_only_where_they_are_short():
    spare, short = (first_prices(company(hours), None).hours for hours in (30.0, 0.3))
    assert not spare.any()
    assert np.median(short) > company(1.0).runs.cost_per_hour.max()


def test_only_machines_whose_hours_are_cheap_keep_a_margin():
    instance = company(0.3)
    prices = np.zeros_like(instance.capacity)
    prices[:, 0] = 10 * instance.runs.cost_per_hour.max()
    hours = HourShares(instance, prices, DEFAULT_LP)
    hours.keep_margin(prices)
    reserve_setups(hours, np.zeros(len(instance.ids.run), dtype=np.int64))
    used = hours_used(instance, hours.jumbos).reshape(prices.shape) / instance.capacity
    assert used[:, 0].max() == pytest.approx(1.0)
    assert 1 - DEFAULT_LP.most_margin - 1e-9 <= used[:, 1].max() <= 1 - DEFAULT_LP.margin + 1e-9
