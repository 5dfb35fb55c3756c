from bdcg_dist.methods.improve.revision.restoring import restored_cuts, restored_loads
from bdcg_dist.methods.shards.workspace import Workspace
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import Part
from tests.planning.support import plan_of, same_plan
from tests.support import COLUMNS, ONE_ORDER, make_instance

WIDTHS = {"A": 50, "B": 30, "C": 20, "D": 25, "E": 45}
TABLES = {
    "products": [(name, "G", width, 10, 1) for name, width in WIDTHS.items()],
    "terms": [(name, "C", 200) for name in WIDTHS],
    "demand": [(name, "C", 1, 9) for name in WIDTHS],
}


def plan(instance, patterns, loads):
    return plan_of(instance, [("R", *row) for row in patterns], [("R", "C", "truck", *row) for row in loads])


def restored(instance, former, present):
    space = Workspace(Part(instance, None, None, None))
    result = Plan(restored_cuts(instance, former, present), restored_loads(space, former.loads, present.loads))
    assert check_plan(instance, result).objective == check_plan(instance, present).objective
    return result


def test_shuffled_rolls_return_to_their_former_patterns_and_loads_around_a_new_one():
    instance, load = make_instance(**TABLES), (1, {"A": 2, "B": 2, "C": 2})
    former = plan(instance, [(2, {"A": 1, "B": 1, "C": 1}), (1, {"D": 4})], [load, (1, {"D": 4})])
    shuffled = [(1, {"A": 2}), (1, {"B": 2, "C": 2}), (1, {"E": 2})]
    present = plan(instance, shuffled, [(1, {"A": 2, "E": 2}), (1, {"B": 2, "C": 2})])
    wanted = plan(instance, [(2, {"A": 1, "B": 1, "C": 1}), (1, {"E": 2})], [load, (1, {"E": 2})])
    assert same_plan(restored(instance, former, present), wanted)


def test_nothing_returns_that_would_take_another_jumbo_or_vehicle():
    instance = make_instance(**TABLES)
    former = plan(instance, [(1, {"A": 1})], [(1, {"A": 1})])
    present = plan(instance, [(2, {"A": 1, "B": 1, "C": 1})], [(1, {"A": 2, "B": 2, "C": 2})])
    assert same_plan(restored(instance, former, present), present)


def test_no_pattern_returns_if_that_costs_a_change_of_knives():
    run = dict(zip(COLUMNS["runs"].split(), ONE_ORDER["runs"][0], strict=False), pattern_cost=7)
    instance = make_instance(**TABLES, runs=[run])
    former = plan(instance, [(1, {"A": 2})], [(1, {"A": 2})])
    present = plan(instance, [(2, {"A": 1, "B": 1, "C": 1})], [(1, {"A": 2, "B": 2, "C": 2})])
    assert same_plan(restored(instance, former, present), present)
