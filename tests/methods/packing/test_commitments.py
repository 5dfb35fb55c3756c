import pytest

from bdcg_dist._errors import InfeasibleError, PlannerError
from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import check_plan
from tests.support import make_instance, random_instance


def cover(instance, budget=None):
    return cover_commitments(Job(instance, Settings(solver="highs"), InlinePool(), budget or Budget(30, True)))


def committed(rolls_by_width, max_hours):
    return make_instance(
        runs=[("R", "mill", "PM", 1, "G", 100, 1, max_hours, 100)],
        products=[(f"P{width}", "G", width, 10, 1) for width in rolls_by_width],
        terms=[(f"P{width}", "C", 200) for width in rolls_by_width],
        demand=[],
        commitments=[("R", f"P{width}", "C", "truck", rolls) for width, rolls in rolls_by_width.items()],
    )


@pytest.mark.parametrize("seed", range(5))
def test_ships_the_commitments_and_nothing_else(seed):
    instance = random_instance(seed)
    assert check_plan(instance, cover(instance)).shipped.sum() == instance.commitments.quantity.sum()


def test_finds_a_packing_that_greed_misses_even_with_no_budget_left():
    instance = committed({40: 2, 30: 4}, max_hours=2)
    plan = cover(instance, Budget(0, counts_work=True))
    assert check_plan(instance, plan).costs["production"] == 200


def test_a_search_that_is_cut_short_proves_nothing():
    budget = Budget(30)
    budget.interrupt.set()
    with pytest.raises(PlannerError, match=r"(?s)undecided.*run R") as error:
        cover(committed({40: 2, 30: 4}, max_hours=2), budget)
    assert not isinstance(error.value, InfeasibleError)


def test_too_few_hours_are_proven_where_the_total_width_would_fit():
    with pytest.raises(
        InfeasibleError, match=r"run R \(machine PM, period 1\) needs at least 3 jumbos.*max_hours is 2"
    ):
        cover(committed({40: 5}, max_hours=2))


def test_runs_that_overfill_a_machine_together_are_all_named():
    runs = [(name, "mill", "PM", 1, "G", 100, 1.5, 10, 100) for name in "RS"]
    instance = make_instance(runs=runs, commitments=[(name, "P", "C", "truck", 12) for name in "RS"])
    with pytest.raises(InfeasibleError, match=r"machine PM, period 1 needs at least 12 hours.*is 10 \(run R.*run S"):
        cover(instance)


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"products": [("P", "G", 101, 10, 1)]}, "101 wide and the usable deckle 100"),
        ({"products": [("P", "H", 30, 10, 1)]}, "not of the run's grade"),
        ({"products": [("P", "G", 30, 61, 1)]}, "weighs 61 and max_weight is 60"),
        ({"products": [("P", "G", 30, 10, 7)]}, "takes 7 positions"),
        ({"freight": []}, "no such lane"),
    ],
)
def test_a_roll_that_cannot_be_sent_is_named_with_its_reason(tables, reason):
    with pytest.raises(InfeasibleError, match=f"run R .* product P to C by truck: .*{reason}"):
        cover(make_instance(commitments=[("R", "P", "C", "truck", 1)], **tables))
    assert len(cover(make_instance(commitments=[("R", "P", "C", "truck", 0)], **tables)).cuts.count) == 0
