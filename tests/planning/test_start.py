import pytest

from bdcg_dist._errors import InfeasibleError, InputError
from bdcg_dist.files.plan.folder import write_plan
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.planning.options import FreezeSettings, StartSettings
from bdcg_dist.planning.start import prepare_start
from tests.planning.support import SETTINGS, plan_of, same_plan
from tests.support import make_instance

TABLES = {
    "capacity": [("PM", 1, 2), ("PM", 2, 2)],
    "runs": [(run, "mill", "PM", week, "G", 100, 1, 10, 100) for run, week in (("A", 1), ("B", 1), ("C", 2))],
    "products": [("P", "G", 30, 10, 1), ("=Q", "G", 10, 1, 1)],
    "vehicles": [("truck", 100, 10)],
    "terms": [("P", "C", 200), ("=Q", "C", 200)],
    "demand": [("P", "C", 1, 6), ("P", "C", 2, 3), ("=Q", "C", 1, 2)],
}
CUTS = [("A", 2, {"P": 3, "=Q": 1}), ("C", 2, {"P": 3})]
LOADS = [("A", "C", "truck", 1, {"P": 6, "=Q": 2}), ("C", "C", "truck", 1, {"P": 6})]
WITHOUT_Q = {"products": TABLES["products"][:1], "terms": TABLES["terms"][:1], "demand": TABLES["demand"][:2]}


@pytest.fixture
def start(tmp_path):
    original = make_instance(**TABLES)
    plan = plan_of(original, CUTS, LOADS)
    write_plan(tmp_path, original, plan, check_plan(original, plan), {})

    def prepare(tables, shift=0, **freeze):
        instance, notes = make_instance(**TABLES | tables), []
        options = StartSettings(str(tmp_path), shift), FreezeSettings(**freeze)
        return instance, prepare_start(instance, *options, SETTINGS, notes.append), "\n".join(notes)

    return prepare


def test_a_feasible_plan_is_passed_on_as_it_is_even_with_rolls_that_nobody_needs(start):
    instance, prepared, notes = start({})
    assert same_plan(prepared.plan, plan_of(instance, CUTS, LOADS))
    assert (prepared.frozen, notes) == (None, "")


def test_rows_of_a_product_that_is_gone_are_dropped_and_reported(start):
    instance, prepared, notes = start(WITHOUT_Q)
    assert broken_rules(instance, prepared.plan) == [] and prepared.plan.cuts.count.tolist() == [2, 2]
    assert "no product '=Q'" in notes


def test_next_weeks_files_keep_the_runs_that_are_still_to_come(start):
    week = {"capacity": [("PM", 1, 2)], "runs": [("C", "mill", "PM", 1, "G", 100, 1, 10, 100)], "demand": []}
    instance, prepared, notes = start(week, shift=1)
    assert same_plan(prepared.plan, plan_of(instance, CUTS[1:], LOADS[1:]))
    assert "check start.shift" not in notes
    assert "check start.shift" in start(week)[2]


def test_the_repair_leaves_frozen_runs_alone(start):
    instance, prepared, notes = start(
        {"capacity": [("PM", 1, 2), ("PM", 2, 1)], "demand": TABLES["demand"][1:]}, periods=1
    )
    cuts, loads = [CUTS[0], ("C", 1, {"P": 3})], [LOADS[0], ("C", "C", "truck", 1, {"P": 3})]
    assert same_plan(prepared.frozen.complete(prepared.plan), plan_of(instance, cuts, loads))
    assert "plans that keep the frozen part" in notes


@pytest.mark.parametrize(
    ("tables", "freeze", "named"),
    [
        ({"freight": []}, {"runs": ["C"]}, "run C, truck to C"),
        (WITHOUT_Q, {"periods": 1}, "run A cuts =Q"),
        ({"runs": TABLES["runs"][1:]}, {"periods": 1}, "run A is no longer"),
        ({"runs": TABLES["runs"][1:]}, {"runs": ["A"]}, "run A is no longer"),
        ({"commitments": [("B", "P", "C", "truck", 1)]}, {"periods": 1}, "run B, truck to C"),
        ({"commitments": [("B", "P", "C", "truck", 1)]}, {"runs": ["A"]}, "Frozen: run A"),
    ],
)
def test_a_frozen_part_that_no_longer_fits_is_named(start, tables, freeze, named):
    with pytest.raises(InfeasibleError) as error:
        start(tables, **freeze)
    assert named in str(error.value) and error.value.exit_status == 3


@pytest.mark.parametrize("options", [{"runs": ["D"]}, {"periods": 3}, {"shift": -1}])
def test_settings_that_refer_to_nothing_are_refused(start, options):
    with pytest.raises(InputError, match=next(iter(options))):
        start({}, **options)


@pytest.mark.parametrize("amount", [-1.0, float("nan"), float("inf")])
def test_a_change_cost_is_a_finite_amount_of_at_least_nothing(amount):
    with pytest.raises(InputError, match=r"start\.change_cost is .*0 or more"):
        prepare_start(make_instance(), StartSettings(change_cost=amount), FreezeSettings(), SETTINGS, print)


def test_runs_are_free_to_change_if_they_were_repaired_or_their_period_is_new(start):
    assert start({})[1].is_free.tolist() == [False, False, False]
    assert start({"capacity": [("PM", 1, 2), ("PM", 2, 1)]})[1].is_free.tolist() == [False, False, True]
    assert start(WITHOUT_Q)[1].is_free.tolist() == [True, False, False]
    runs = [(run, "mill", "PM", week, "G", 100, 1, 10, 100) for run, week in (("C", 1), ("added", 1), ("D", 2))]
    assert start({"runs": runs}, shift=1)[1].is_free.tolist() == [False, False, True]


def test_freezing_needs_a_plan():
    with pytest.raises(InputError, match=r"need start\.plan"):
        prepare_start(make_instance(), StartSettings(), FreezeSettings(periods=1), SETTINGS, print)
