"""The blocks method under mill rules."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist import InfeasibleError
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.hours import hours_used
from bdcg_dist.methods.improve.annealer.anneal import SearchPass, anneal
from bdcg_dist.methods.improve.annealer.params import SearchParams
from bdcg_dist.methods.improve.annealer.plans import jumbos_of_search, plan_of
from bdcg_dist.methods.improve.mending import mend
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.instance import Pairs, Runs, without_rules
from bdcg_dist.model.subset import jumbos_of
from bdcg_dist.planning.repair import repair
from tests.methods.blocks.support import ALL_CUT, NOT_SMALL, blocks_job, solved
from tests.methods.improve.annealer.support import layout_of
from tests.support import make_instance, random_tables, with_random_rules


def ruled(seed, **sizes):
    instance = make_instance(**with_random_rules(random_tables(seed, **sizes), seed))
    try:
        cover_commitments(blocks_job(instance))
    except InfeasibleError:
        return replace(instance, commitments=instance.commitments._replace(quantity=0 * instance.commitments.quantity))
    return instance


def unruled(instance):
    runs = instance.runs._replace(**without_rules(Runs, len(instance.ids.run)))
    return replace(
        instance, runs=runs, pairs=instance.pairs._replace(**without_rules(Pairs, len(instance.pairs.product)))
    )


@pytest.fixture(scope="module")
def mill():
    return generate(GeneratorSettings(periods=2, scale=0.04, family="mill"))


@pytest.fixture(scope="module")
def ignoring_rules(mill):
    return solved(unruled(mill), 1.5)[0]


@pytest.mark.parametrize("is_cut", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_bound_and_plan_bracket_the_item_models_optimum(seed, is_cut):
    instance = ruled(seed, jumbos=3)
    job, _ = solved(instance, 0.3, ALL_CUT if is_cut else NOT_SMALL)
    optimum = solve_item_model(instance).objective
    assert job.lower_bound <= optimum + 1e-6
    assert optimum - 1e-6 <= check_plan(instance, job.plan).objective <= (2.0 if is_cut else 1.5) * optimum


@pytest.mark.parametrize("seed", range(15))
def test_the_search_keeps_the_rules_and_a_true_count_of_its_patterns(seed):
    instance = ruled(seed, periods=3, products=10, warehouses=2, customers=2, jumbos=12, quantity=12)
    job, layout = layout_of(instance)
    anneal(layout, np.full(instance.orders.size, 40.0), SearchParams(), SearchPass(60, np.inf, 0.9, seed))
    plan = plan_of(instance, job.network, layout, jumbos_of_search(layout))
    assert broken_rules(instance, plan) == []
    copies = layout.book.table[:, 1]
    assert Counter(copies[copies != 0]) == Counter(plan.cuts.count)
    assert len(plan.cuts.count) > 1


def test_planning_with_the_rules_beats_paying_for_setups_afterwards(mill, ignoring_rules):
    job, plan = solved(mill, 1.5)[0], ignoring_rules.plan
    setups = mill.runs.pattern_cost[plan.cuts.run].sum() + mill.runs.setup_cost[jumbos_of(mill, plan) > 0].sum()
    assert job.objective < ignoring_rules.objective + setups
    assert len(job.plan.cuts.count) < 0.9 * len(plan.cuts.count)
    assert ignoring_rules.lower_bound + 0.2 * job.costing.costs["setups"] < job.lower_bound <= job.objective


def test_runs_whose_setup_never_pays_stay_closed(mill):
    is_dear = np.arange(len(mill.ids.run)) % 4 == 0
    is_dear[mill.commitments.run] = False
    dear = replace(mill, runs=mill.runs._replace(setup_cost=np.where(is_dear, 1e7, mill.runs.setup_cost)))
    job, _ = solved(dear, 1.0)
    assert not jumbos_of(dear, job.plan)[is_dear].any()
    assert job.gap < 0.08


def test_long_patterns_and_long_runs_are_planned_near_the_bound(mill):
    runs, is_free = mill.runs, ~np.isin(np.arange(len(mill.ids.run)), mill.commitments.run)
    long = runs._replace(min_pattern_jumbos=1 + is_free * 2, min_hours=np.where(is_free, runs.max_hours / 3, 0.0))
    job, _ = solved(replace(mill, runs=long), 0.6)
    assert job.gap < 0.12


def test_a_plan_made_without_the_rules_is_mended_and_repaired_to_keep_them(mill, ignoring_rules):
    strict = replace(mill, runs=mill.runs._replace(min_width=mill.rules.usable_width * 95 // 100))
    plan, job = ignoring_rules.plan, blocks_job(strict)
    assert broken_rules(strict, plan)
    cover = cover_commitments(job)
    most = np.maximum(jumbos_of(strict, plan), jumbos_of(strict, cover))
    mended = mend(strict, plan, cover, most)
    assert (jumbos_of(strict, mended) <= most).all()
    # Mending keeps to `most`, which its caller must fit to the machines. Here the cover may add a jumbo to a full one.
    hours = np.maximum(strict.capacity, hours_used(strict, most).reshape(strict.capacity.shape))
    for instance, kept in ((replace(strict, capacity=hours), mended), (strict, repair(job, plan, lambda text: None))):
        assert broken_rules(instance, kept) == []
        assert kept.cuts.count.sum() > 0.9 * plan.cuts.count.sum()
