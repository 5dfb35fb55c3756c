"""Every bound of Phase 1 against the item model's optimum, under random mixes of all rules."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import FLUID, PATTERNS, rounds_of
from bdcg_dist.methods.blocks.method import prove_bound
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.shards.partition import find_blocks
from bdcg_dist.methods.shards.workspace import share_instance
from tests.methods.blocks.support import blocks_job
from tests.support import extended_instance


def relaxed(instance, limit=np.inf):
    job = blocks_job(instance, 100.0)
    share_instance(job)
    relaxation = Relaxation(job, find_blocks(instance), limit)
    with closing(relaxation.lps):
        for step in (FLUID, PATTERNS):
            for settings in rounds_of(replace(step, rounds=step.rounds // 2), job.stage(), False):
                relaxation.iterate(settings)
        relaxation.publish_prices()
    return relaxation


def feasible(seed, **sizes):
    instance = extended_instance(seed, mill_rules=seed % 2 == 1, **sizes)
    if instance.mill_rules:
        instance = replace(instance, commitments=instance.commitments._replace(quantity=0 * instance.commitments.run))
    return instance


@pytest.mark.parametrize("seed", range(24))
def test_no_bound_passes_the_optimum(seed):
    instance = feasible(seed, periods=2 + (seed % 4 == 0))
    optimum, relaxation = solve_item_model(instance).objective, relaxed(instance, 1 if seed % 3 == 0 else np.inf)
    assert relaxation.job.lower_bound <= optimum + 1e-6
    relaxation.prove_with_vehicles(10.0, ascent=seed % 2)
    assert (0.3 if instance.mill_rules else 0.6) * optimum <= relaxation.job.lower_bound <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(2))
def test_neither_a_limit_that_does_not_bind_nor_the_unit_of_time_moves_the_bound(seed):
    instance = generate(GeneratorSettings(2, seed, 0.03, "plain"))
    instance = replace(instance, capacity=0.62 * instance.capacity)
    runs, bounds = instance.runs, []
    for unit, most in ((1, instance.capacity.max()), (1, 1e9), (60, instance.capacity.max())):
        timed = runs._replace(
            hours_per_jumbo=runs.hours_per_jumbo * unit,
            cost_per_hour=runs.cost_per_hour / unit,
            max_hours=np.full(len(runs.period), most * unit),
        )
        relaxation = relaxed(replace(instance, runs=timed, capacity=instance.capacity * unit))
        assert relaxation.watch.is_within(0.01, 0.02)
        bounds.append(relaxation.job.lower_bound)
    assert bounds == pytest.approx([bounds[0]] * 3, rel=1e-3)


def test_prices_that_still_swing_are_not_passed_on_in_silence():
    instance = generate(GeneratorSettings(2, 0, 0.03, "plain"))
    for work, is_rough in ((0.002, True), (10.0, False)):
        events = []
        prove_bound(job := blocks_job(instance, 10.0, emit=events.append), work)
        assert any(isinstance(event, Notice) and "not converged" in event.message for event in events) == is_rough
        assert ("lp_convergence" in job.skipped) == is_rough
