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
from bdcg_dist.methods.bounds.setups.driver import SetupModel
from bdcg_dist.methods.bounds.setups.volume import VolumeParams
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.shards.partition import find_blocks
from bdcg_dist.methods.shards.workspace import share_instance
from tests.methods.blocks.support import NOT_SMALL, blocks_job, solved
from tests.support import extended_instance, random_instance


def relaxed(instance, limit=np.inf, watches=False):
    job = blocks_job(instance, 100.0)
    share_instance(job)
    relaxation = Relaxation(job, find_blocks(instance), limit)
    with closing(relaxation.lps):
        for step in (FLUID, PATTERNS):
            watch = relaxation.watch if watches else None
            for settings in rounds_of(replace(step, rounds=step.rounds // 2), job.stage(), False, watch):
                relaxation.iterate(settings)
        relaxation.publish_prices()
    return relaxation


def setups_of(relaxation):
    job, hours = relaxation.job, relaxation.hours
    model = SetupModel(job, relaxation.blocks, relaxation.prices(), hours.price, hours.jumbos, VolumeParams(steps=150))
    model.ascend(job.stage())
    return model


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
    if instance.rules.setup_cost.any() or instance.rules.setup_hours.any():
        setups_of(relaxation).prove(10.0)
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
        relaxation = relaxed(replace(instance, runs=timed, capacity=instance.capacity * unit), watches=True)
        assert relaxation.watch.is_within(0.01, 0.02)
        bounds.append(relaxation.job.lower_bound)
    assert bounds == pytest.approx([bounds[0]] * 3, rel=1e-3)


def test_the_setup_bound_closes_much_of_what_the_lp_leaves_of_dear_setups():
    gaps = []
    for seed in range(10):
        instance = random_instance(seed, periods=3, grades=1, products=2, warehouses=2, jumbos=6)
        instance = replace(instance, runs=instance.runs._replace(setup_cost=np.full(len(instance.ids.run), 300.0)))
        if seed % 2:
            instance = replace(instance, penalties=instance.penalties._replace(slope=0 * instance.penalties.slope))
        optimum, relaxation = solve_item_model(instance).objective, relaxed(instance)
        before = relaxation.job.lower_bound
        setups_of(relaxation).prove(10.0)
        gaps.append((optimum - before, optimum - relaxation.job.lower_bound))
    assert np.min(gaps) >= -1e-6
    assert np.sum(gaps, axis=0)[1] < 0.75 * np.sum(gaps, axis=0)[0]


def test_dear_grade_changes_are_settled_before_the_search():
    instance = generate(GeneratorSettings(3, 0, 0.02, "plain"))
    runs = instance.runs._replace(max_hours=instance.runs.max_hours + 1e4, setup_cost=12 * instance.rules.jumbo_cost)
    instance = replace(instance, runs=runs, capacity=1.5 * instance.capacity)
    settled, unsettled = (solved(instance, 0.7, replace(NOT_SMALL, setups=on))[0] for on in (True, False))
    assert "setups" in settled.steps and "setups" in unsettled.skipped
    assert settled.objective < unsettled.objective and settled.gap < min(0.05, unsettled.gap / 2)


def test_hours_that_no_order_needs_do_not_weaken_the_bound():
    instance = generate(GeneratorSettings(1, 0, 0.03, "plain"))
    instance = replace(instance, runs=instance.runs._replace(max_hours=instance.runs.max_hours + 1e9))
    bounds = []
    for factor in (30, 3e4):
        relaxation = relaxed(replace(instance, capacity=factor * instance.capacity))
        relaxation.prove_with_vehicles(1.0)
        bounds.append(relaxation.job.lower_bound)
    assert bounds[1] == pytest.approx(bounds[0], rel=1e-3)


def test_prices_that_still_swing_are_not_passed_on_in_silence():
    instance = generate(GeneratorSettings(2, 0, 0.03, "plain"))
    for work, is_rough in ((0.002, True), (10.0, False)):
        events = []
        prove_bound(job := blocks_job(instance, 10.0, emit=events.append), work)
        assert any(isinstance(event, Notice) and "not converged" in event.message for event in events) == is_rough
        assert ("lp_convergence" in job.skipped) == is_rough
