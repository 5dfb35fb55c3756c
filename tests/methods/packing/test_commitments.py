import pytest

from bdcg_dist._errors import InfeasibleError, PlannerError
from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.checker import check_plan
from bdcg_dist.solvers.interface import Limits
from tests.methods.packing.support import planted_run
from tests.support import COLUMNS, make_instance, random_instance, random_tables, with_extensions, with_random_rules


def cover(instance, budget=None, **options):
    return cover_commitments(
        Job(instance, Settings(solver="highs"), InlinePool(), budget or Budget(30, True)), **options
    )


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


def ruled_run(name="R", max_hours=10, machine="PM", **rules):
    return dict(
        zip(COLUMNS["runs"].split(), (name, "mill", machine, 1, "G", 100, 1, max_hours, 100), strict=False), **rules
    )


def exact_orders(*products):
    return [{"product": product, "customer": "C", "lost_sale_cost": 200, "overrun": 0} for product in products]


def test_fillers_go_to_a_warehouse_and_the_whole_network_is_never_built():
    instance = make_instance(
        runs=[ruled_run(min_width=95, min_hours=3, min_pattern_jumbos=2)],
        products=[("P", "G", 30, 10, 1), ("F", "G", 35, 10, 1)],
        customers=[("C", "MTO"), ("W", "MTS")],
        freight=[("mill", "C", "truck", 50), ("mill", "W", "truck", 50)],
        terms=[*exact_orders("P"), ("F", "W", 200)],
        commitments=[("R", "P", "C", "truck", 4)],
    )
    job = Job(instance, Settings(solver="highs"), InlinePool(), Budget(30, True))
    assert check_plan(instance, cover_commitments(job)).costs["production"] == 300
    assert not {"network", "chains"} & set(vars(job))


def sharing_one_order(fillers):
    """Each of two runs needs one filler of 70 for its committed roll of 30."""
    return make_instance(
        capacity=[("PM", 1, 10), ("PN", 1, 10)],
        runs=[ruled_run("R", min_width=100), ruled_run("S", machine="PN", min_width=100)],
        products=[("P", "G", 30, 10, 1), ("F", "G", 70, 10, 1)],
        terms=exact_orders("P", "F"),
        demand=[("F", "C", 1, fillers)],
        commitments=[(run, "P", "C", "truck", 1) for run in "RS"],
    )


def test_runs_share_what_an_order_may_take():
    instance = sharing_one_order(2)
    assert check_plan(instance, cover(instance)).shipped.sum() == 4
    with pytest.raises(InfeasibleError, match=r"share hours or orders.*overrun.*run R .*min_width 100.*run S"):
        cover(sharing_one_order(1))


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"min_width": 95}, "with min_width 95, .* even with filler rolls"),
        ({"min_hours": 11}, "11 jumbos for its min_hours 11"),
        ({"min_pattern_jumbos": 7, "min_width": 20}, "with min_pattern_jumbos 7, .* that overrun allows"),
    ],
)
def test_the_rule_that_makes_a_commitment_impossible_is_named(rules, words):
    commitments = [("R", "P", "C", "truck", 1)]
    with pytest.raises(InfeasibleError, match=f"run R .*{words}"):
        cover(make_instance(runs=[ruled_run(**rules)], terms=exact_orders("P"), commitments=commitments))


@pytest.mark.parametrize("is_extended", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_under_random_rules_a_cover_is_found_exactly_where_the_item_model_has_one(seed, is_extended):
    tables = with_random_rules(random_tables(seed, periods=1, jumbos=3, warehouses=seed % 2, customers=2), seed)
    for run in tables["runs"]:
        run["pattern_cost"] = None
    terms = [(row["product"], row["customer"]) for row in tables["terms"]]
    owed = [(f"R{n}-1", *pair, "truck", 1 + seed % 3) for n in range(2) for pair in terms if pair[0] == f"P{n}"]
    tables["commitments"] = owed[::2]
    instance = make_instance(**with_extensions(tables, seed) if is_extended else tables)
    try:
        solve_item_model(instance, limits=Limits(gap=1.0))
    except InfeasibleError:
        with pytest.raises(InfeasibleError, match="run R"):
            cover(instance)
    else:
        assert check_plan(instance, cover(instance)).shipped.sum() >= instance.commitments.quantity.sum()


def test_exact_commitments_with_too_many_patterns_to_list_are_cut_within_the_rules():
    instance, jumbos, _ = planted_run(0, patterns=8, rolls=4, committed=True, min_width=1000)
    assert check_plan(instance, cover(instance, most_patterns=10)).costs["production"] == 1000 * jumbos
