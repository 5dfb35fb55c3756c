import random
from dataclasses import replace

import numpy as np
import pytest

from bdcg_dist._errors import InfeasibleError
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.arrays import take
from bdcg_dist.model.checker import broken_rules
from bdcg_dist.model.plan import Plan, combine
from bdcg_dist.planning.repair import repair
from bdcg_dist.planning.start import side_job
from tests.planning.support import SETTINGS, plan_of, random_jumbo, random_plan, same_plan
from tests.support import ONE_ORDER, as_dicts, extended_instance, make_instance, random_instance

CUTS, LOADS = [("R", 2, {"P": 3})], [("R", "C", "truck", 1, {"P": 6})]


def repaired(instance, cuts=CUTS, loads=LOADS):
    notes = []
    plan = repair(side_job(instance, SETTINGS), plan_of(instance, cuts, loads), notes.append)
    assert broken_rules(instance, plan) == []
    return plan, "\n".join(notes)


def test_a_pattern_that_is_too_wide_loses_only_the_roll_that_does_not_fit():
    instance = make_instance(runs=[("R", "mill", "PM", 1, "G", 89, 1, 10, 100)])
    plan, notes = repaired(instance)
    assert same_plan(plan, plan_of(instance, [("R", 2, {"P": 2})], [("R", "C", "truck", 1, {"P": 4})]))
    assert "usable deckle or max_rolls in run R" in notes


def test_rolls_of_a_closed_lane_go_by_another_vehicle():
    instance = make_instance(vehicles=[("truck", 60, 6), ("van", 30, 3)], freight=[("mill", "C", "van", 40)])
    plan, notes = repaired(instance)
    assert same_plan(plan, plan_of(instance, CUTS, [("R", "C", "van", 2, {"P": 3})]))
    assert "lanes that do not exist in run R" in notes


def test_lost_hours_cost_the_least_valuable_jumbo():
    instance = make_instance(
        capacity=[("PM", 1, 1)],
        products=[("P", "G", 30, 10, 1), ("cheap", "G", 30, 10, 1)],
        terms=[("P", "C", 200), ("cheap", "C", 90)],
        demand=[("P", "C", 1, 3), ("cheap", "C", 1, 3)],
    )
    cuts = [("R", 1, {"cheap": 3}), ("R", 1, {"P": 3})]
    plan, notes = repaired(instance, cuts, [("R", "C", "truck", 1, {"P": 3, "cheap": 3})])
    assert same_plan(plan, plan_of(instance, cuts[1:], [("R", "C", "truck", 1, {"P": 3})]))
    assert "lack of hours in run R" in notes


def test_a_new_commitment_takes_hours_from_another_run():
    instance = make_instance(
        capacity=[("PM", 1, 2)],
        runs=[(run, "mill", "PM", 1, "G", 100, 1, 10, 100) for run in "RS"],
        commitments=[("S", "P", "C", "truck", 3)],
    )
    plan, notes = repaired(instance)
    assert plan.cuts.count.tolist() == [1, 1]
    assert "committed rolls in run S" in notes


def test_a_jumbo_that_a_planner_added_to_the_cuts_is_shipped_to_an_open_order():
    instance = make_instance(demand=[("P", "C", 1, 9)])
    plan, notes = repaired(instance, cuts=[("R", 3, {"P": 3})])
    assert plan.cuts.count.tolist() == [3]
    assert "disagreed in run R" in notes


def test_a_jumbo_that_a_planner_removed_is_unloaded():
    instance = make_instance()
    plan, _ = repaired(instance, cuts=[("R", 1, {"P": 3})])
    assert same_plan(plan, plan_of(instance, [("R", 1, {"P": 3})], [("R", "C", "truck", 1, {"P": 3})]))


def test_absurd_counts_are_cut_to_what_fits():
    plan, _ = repaired(make_instance(), [("R", 10**12, {"P": 10**12})], [("R", "C", "truck", 10**12, {"P": 10**12})])
    assert plan.cuts.count.tolist() == [2]


ONE_RUN = as_dicts(ONE_ORDER, "runs")[0]


def test_patterns_that_mix_diameters_are_trimmed_again_without_losing_a_roll():
    instance = make_instance(
        products=[("P", "G", 30, 10, 1, 40), ("Q", "G", 30, 10, 1, 50)],
        terms=[("P", "C", 200), ("Q", "C", 200)],
        demand=[("P", "C", 1, 6), ("Q", "C", 1, 3)],
    )
    loads = [("R", "C", "truck", 3, {"P": 2, "Q": 1})]
    plan, notes = repaired(instance, [("R", 3, {"P": 2, "Q": 1})], loads)
    assert same_plan(plan, plan_of(instance, [("R", 2, {"P": 3}), ("R", 1, {"Q": 3})], loads))
    assert "mix diameters or cores apart in run R" in notes


@pytest.mark.parametrize(("transit", "note"), [(9, "after the last period"), (5, "no order takes them")])
def test_rolls_on_a_railcar_that_comes_too_late_go_by_truck(transit, note):
    instance = make_instance(
        runs=[ONE_RUN | {"ready_day": 1}],
        vehicles=[("truck", 60, 6), ("railcar", 60, 6)],
        freight=[("mill", "C", "truck", 50, 1), ("mill", "C", "railcar", 20, transit)],
        demand=[{"product": "P", "customer": "C", "period": 1, "quantity": 6, "due_day": 4}],
    )
    plan, notes = repaired(instance, loads=[("R", "C", "railcar", 1, {"P": 6})])
    assert same_plan(plan, plan_of(instance, CUTS, LOADS)) and note in notes


def test_a_machine_with_hours_for_one_setup_keeps_one_run():
    runs = [ONE_RUN | {"run": run, "setup_hours": 6} for run in "RS"]
    instance = make_instance(runs=runs, demand=[("P", "C", 1, 9)])
    plan, _ = repaired(instance, [*CUTS, ("S", 1, {"P": 3})], [*LOADS, ("S", "C", "truck", 1, {"P": 3})])
    assert same_plan(plan, plan_of(instance, CUTS, LOADS))


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_made_without_days_and_diameters_is_repaired_for_them(seed):
    sizes = {"periods": 3, "products": 6, "jumbos": 4, "quantity": 8}
    plan, instance = random_plan(random_instance(seed, **sizes), seed), extended_instance(seed, **sizes)
    assert broken_rules(instance, repair(side_job(instance, SETTINGS), plan, lambda note: None)) == []


def disturbed(instance, rng):
    def shaken(values, low):
        return (values * rng.uniform(low, 1.1, values.shape)).astype(values.dtype)

    return replace(
        instance,
        capacity=shaken(instance.capacity, 0.4),
        runs=instance.runs._replace(deckle_width=shaken(instance.runs.deckle_width, 0.6)),
        products=instance.products._replace(weight=instance.products.weight * rng.uniform(1, 2)),
        freight=take(instance.freight, rng.random(len(instance.freight.cost)) < 0.85),
        commitments=instance.commitments._replace(quantity=rng.integers(0, 5, 1)),
    )


@pytest.mark.parametrize("seed", range(60))
def test_any_edit_on_any_changed_data_is_repaired_unless_the_commitments_are_impossible(seed):
    original, rng = random_instance(seed, products=6, jumbos=4, quantity=8), random.Random(seed)
    edit = Plan(random_jumbo(original, rng).cuts, random_jumbo(original, rng).loads)
    plan = combine([random_plan(original, seed, tries=15), edit])
    instance = disturbed(original, np.random.default_rng(seed))
    try:
        result = repair(side_job(instance, SETTINGS), plan, lambda note: None)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            cover_commitments(side_job(instance, SETTINGS))
    else:
        assert broken_rules(instance, result) == []
        assert same_plan(result, combine([result]))
