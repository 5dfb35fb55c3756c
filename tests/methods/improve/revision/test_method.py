import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods import engine
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job, Reference
from bdcg_dist.model.arrays import take
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.plan import combine
from bdcg_dist.model.subset import jumbos_of
from bdcg_dist.planning.changes import changed_runs
from bdcg_dist.planning.freeze import freeze_runs
from bdcg_dist.planning.start import Start, start_from
from tests.planning.support import SETTINGS, random_plan, same_plan
from tests.support import EXTENSIONS, make_instance, random_tables, with_extensions, with_random_rules

AMOUNT = 3000.0


class ManyWorkers(InlinePool):
    size = 7


def revised(instance, plan, prices=None, amount=AMOUNT, work=0.4, is_free=None, method="bdcg_blocks", **fields):
    start = start_from(instance, Start(plan, prices, is_free=is_free), None, SETTINGS, lambda note: None)
    settings = Settings(METHODS[method], solver="highs", gap=0.0)
    fields = {"start": start.plan, "pool": InlinePool(), "reference": Reference(start.plan, start.is_free)} | fields
    job = Job(instance, settings, budget=Budget(work, True), change_cost=amount, prices=prices, **fields)
    engine.run(job)
    assert job.lower_bound <= job.objective == check_plan(instance, job.plan).objective
    return job


def paid_runs(job):
    return changed_runs(job.reference.plan, job.plan, len(job.instance.ids.run)) & ~job.reference.is_free


def steered(job):
    return job.objective + job.change_cost * paid_runs(job).sum()


@cache
def planned(family="standard"):
    instance = generate(GeneratorSettings(periods=2, scale=0.02, family=family))
    job = Job(instance, Settings(solver="highs"), InlinePool(), Budget(0.3, True))
    engine.run(job)
    return instance, job.plan, job.prices


def with_demand(instance, demand):
    lines = instance.lines
    lines = take(lines, (demand >= instance.pairs.demand)[lines.pair, lines.period])
    return replace(instance, pairs=instance.pairs._replace(demand=demand), lines=lines)


def with_changed_orders(instance):
    rng, demand = np.random.default_rng(0), instance.pairs.demand.copy()
    orders = rng.choice(np.flatnonzero(demand), 6, replace=False)
    demand.flat[orders] = demand.flat[orders] * np.resize([4, 1], len(orders)) // 2
    return with_demand(instance, demand)


def with_rush_order(instance, rolls):
    demand = instance.pairs.demand.copy()
    demand[np.argmax(~instance.is_mts[instance.pairs.customer] & (demand[:, 0] > 0)), 0] += rolls
    return with_demand(instance, demand)


@pytest.mark.parametrize("seed", [1, 4, 6])
def test_a_tiny_instance_gets_the_best_of_all_sets_of_runs_to_change(seed):
    tables = random_tables(seed, machines=1, products=2)
    tables = with_extensions(tables, seed, EXTENSIONS) if seed > 4 else tables
    instance = make_instance(**(with_random_rules(tables, seed) if seed % 2 else tables))
    plan = random_plan(instance, seed, tries=10)
    runs, best = len(instance.ids.run), {0: check_plan(instance, plan).objective}
    for kept in itertools.product([False, True], repeat=runs):
        if not all(kept):
            frozen, changes = freeze_runs(instance, plan, np.array(kept)), runs - sum(kept)
            best[changes] = min(best.get(changes, np.inf), solve_item_model(frozen.instance).objective + frozen.cost)
    for amount in (best[0] - best[runs]) * np.array([0.05, 0.4]) + 0.01:
        job = revised(instance, plan, amount=amount, work=100.0)
        assert steered(job) == pytest.approx(min(cost + amount * changes for changes, cost in best.items()))
        assert job.lower_bound == pytest.approx(best[runs])


def test_unchanged_data_changes_no_run():
    instance, plan, prices = planned()
    job = revised(instance, plan, prices, amount=2 * AMOUNT)
    assert same_plan(job.plan, plan) and job.gap < 0.05


@pytest.mark.parametrize("family", ["standard", "mill", "dated"])
def test_changed_orders_change_few_runs_and_each_saves_more_than_the_change_cost(family):
    original, plan, prices = planned(family)
    instance = with_changed_orders(original)
    job = revised(instance, plan, prices)
    assert 0 < paid_runs(job).sum() < (jumbos_of(instance, plan) > 0).sum() / 2
    assert steered(job) < check_plan(instance, job.start).objective
    for run in np.flatnonzero(paid_runs(job)):
        is_run = np.arange(len(instance.ids.run)) == run
        without = combine([job.plan.of_runs(~is_run), job.start.of_runs(is_run)])
        assert broken_rules(instance, without) or check_plan(instance, without).objective > job.objective + AMOUNT


def test_a_rush_order_takes_hours_from_another_grade_on_any_number_of_workers():
    original, plan, prices = planned()
    instance = with_rush_order(original, 150)
    job = revised(instance, plan, prices)
    more = jumbos_of(instance, job.plan) - jumbos_of(instance, plan)
    grown = np.argmax(more)
    rivals = (instance.machine_period == instance.machine_period[grown]) & (
        instance.runs.grade != instance.runs.grade[grown]
    )
    assert more[grown] > 0 > more[rivals].sum()
    assert job.costing.costs["mto_lost_sales"] < 0.1 * check_plan(instance, plan).costs["mto_lost_sales"]
    assert same_plan(job.plan, revised(instance, plan, prices, pool=ManyWorkers()).plan)


def test_a_prohibitive_cost_changes_only_what_the_repair_did_and_the_bound_needs_no_saved_prices():
    original, plan, _ = planned()
    capacity = original.capacity.copy()
    capacity[0, 1] *= 0.7
    job = revised(replace(original, capacity=capacity), plan, amount=1e12)
    assert job.reference.is_free.any() and not paid_runs(job).any()
    assert job.objective < check_plan(job.instance, job.start).objective and job.gap < 0.2


def test_a_resumed_revision_still_counts_changes_from_the_start_plan():
    original, plan, prices = planned()
    instance = with_changed_orders(original)
    earlier = revised(instance, plan, prices, work=0.1).plan
    assert not same_plan(earlier, plan)
    assert same_plan(revised(instance, plan, prices, amount=1e12, work=0.1, start=earlier).plan, plan)


def test_a_period_without_a_plan_is_planned_by_the_method_at_no_change_cost():
    instance, plan, prices = planned()
    is_new = instance.runs.period == 1
    job = revised(instance, plan.of_runs(~is_new), prices, 1e12, 1.0, is_new, "bdcg_dp")
    assert not paid_runs(job).any() and job.objective < 1.05 * check_plan(instance, plan).objective
