import numpy as np
import pytest

from bdcg_dist._errors import PlanError
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.model.subset import restrict
from tests.sample_plans import named_case, plan_of, random_plan
from tests.support import ONE_ORDER, as_dicts, make_instance, random_instance

CUTS, LOADS = [("R", 2, {"P": 3})], [("R", "C", "truck", 1, {"P": 6})]
RUN = ("R", "mill", "PM", 1, "G")
ONE_RUN = as_dicts(ONE_ORDER, "runs")[0]


def test_costs_come_by_component():
    instance = make_instance(
        customers=[("C", "MTO"), ("W", "MTS")],
        terms=[("P", "C", 200), ("P", "W", 70, 1)],
        demand=[("P", "C", 1, 7), ("P", "W", 1, 3, 4)],
        penalties=[("P", "W", None, 5, 2)],
    )
    costing = check_plan(instance, plan_of(instance, CUTS, LOADS))
    assert costing.costs == dict(
        production=200, setups=0, transport=50, mto_lost_sales=200, mts_lost_sales=140, safety_stock=18
    ) | dict(holding=0, early=0, late=0)
    assert costing.objective == 608
    assert costing.shipped.tolist() == [[6], [0]] and costing.cost.tolist() == [[200], [158]]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            dict(runs=[(*RUN, 89.999999, 1, 10, 100)]),
            "run R, pattern [3 x P]: 90 wide, on a usable deckle of 89.999999",
        ),
        (dict(runs=[(*RUN, 100, 1, 10, 100, 10.5)]), "usable deckle of 89.5"),
        (dict(runs=[(*RUN, 100, 1, 10, 100, 0, 2)]), "3 rolls, but max_rolls is 2"),
        (dict(runs=[(*RUN, 100, 1, 1.99999, 100)]), "run R: 2 hours, but max_hours is 1.99999"),
        (dict(capacity=[("PM", 1, 1.5)]), "machine PM, period 1: 2 hours, but its capacity is 1.5"),
        (dict(runs=[ONE_RUN | {"setup_hours": 8.5}]), "10.5 hours, but its capacity is 10"),
        (dict(runs=[ONE_RUN | {"diameter": 20}], products=[("P", "G", 30, 10, 1, 50)]), "12.5 hours, but max_hours"),
        (dict(freight=[("mill", "C", "truck", 50, 2)]), "arrives on day 2 after the last period"),
        (
            dict(
                terms=[dict(product="P", customer="C", lost_sale_cost=9, overrun=0.5, early_days=1)],
                runs=[ONE_RUN | {"ready_day": 5}],
            ),
            "product P to C: 6 more rolls arrive than the orders take",
        ),
        (dict(products=[("P", "other", 30, 10, 1)]), "the run cannot make product P"),
        (dict(terms=[], demand=[]), "the customer has no terms for product P"),
        (dict(freight=[]), "run R, truck to C, load [6 x P]: there is no such lane"),
        (dict(vehicles=[("truck", 59.99999, 6)]), "weighs 60, but max_weight is 59.99999"),
        (dict(run_products=[("R", "P", 11)]), "weighs 66, but max_weight is 60"),
        (dict(vehicles=[("truck", 60, 5.5)]), "6 positions, but max_positions is 5.5"),
        (dict(commitments=[("R", "P", "C", "truck", 7)]), "6 rolls of P are loaded, but the commitment is 7"),
        (
            dict(vehicles=[("truck", 60, 6), ("rail", 60, 6)], commitments=[("R", "P", "C", "rail", 1)]),
            "run R, rail to C: 0 rolls of P are loaded",
        ),
    ],
)
def test_a_broken_rule_is_named_with_its_ids(tables, message):
    instance = make_instance(**tables)
    with pytest.raises(PlanError) as error:
        check_plan(instance, plan_of(instance, CUTS, LOADS))
    assert message in str(error.value)


@pytest.mark.parametrize(("other", "column"), [((45, "3in"), "diameter"), ((50, "4in"), "core"), ((50,), "core")])
def test_a_pattern_has_one_diameter_and_core(other, column):
    instance = make_instance(products=[("P", "G", 30, 10, 1, 50, "3in"), ("Q", "G", 30, 10, 1, *other)])
    (broken, *_) = broken_rules(instance, plan_of(instance, [("R", 1, {"P": 1, "Q": 1})], []))
    assert broken == f"run R, pattern [1 x P + 1 x Q]: its rolls differ in {column}"


@pytest.mark.parametrize(
    ("cuts", "loads", "message"),
    [
        (CUTS, [], "run R, product P: 6 rolls are cut, but 0 are loaded"),
        ([], LOADS, "0 rolls are cut, but 6 are loaded"),
        ([*CUTS, ("R", 1, {"P": 1}), ("R", -1, {"P": 1})], LOADS, "counts must be above 0"),
        (CUTS, [*LOADS, ("R", "C", "truck", 1, {})], "counts must be above 0"),
        ([("R", 2**32, {"P": 2**32})], [], "18446744073709551616 rolls are cut"),
    ],
)
def test_counts_must_be_positive_and_agree(cuts, loads, message):
    instance = make_instance()
    assert message in "\n".join(broken_rules(instance, plan_of(instance, cuts, loads)))


def test_limits_may_be_met_exactly_despite_float_noise():
    instance = make_instance(
        capacity=[("PM", 1, 0.3)],
        runs=[(*RUN, 0.3, 0.1, 0.3, 100, 0, 3)],
        products=[("P", "G", 0.1, 0.1, 0.1)],
        vehicles=[("truck", 0.3, 0.3)],
        commitments=[("R", "P", "C", "truck", 9)],
    )
    assert not broken_rules(instance, plan_of(instance, [("R", 3, {"P": 3})], [("R", "C", "truck", 3, {"P": 3})]))


def test_a_run_may_add_a_product_and_override_freight():
    instance = make_instance(
        products=[("P", "other", 30, 99, 1)], run_products=[("R", "P", 10)], run_freight=[("R", "C", "truck", 0)]
    )
    assert check_plan(instance, plan_of(instance, CUTS, LOADS)).objective == 200


def test_every_broken_rule_is_listed_and_long_lists_are_cut_short():
    instance, plan, _ = named_case([f"x{number}" for number in range(25)])
    broken = broken_rules(instance, plan._replace(cuts=plan.cuts._replace(rolls=plan.cuts.rolls + 1)))
    assert len(broken) == 22 and broken.count("... and 15 more of that kind") == 2


def test_an_instance_with_no_runs_loses_all_demand():
    assert check_plan(make_instance(runs=[]), empty_plan()).objective == 1200


@pytest.mark.parametrize("seed", range(5))
def test_pairs_are_costed_together_as_they_are_alone(seed):
    instance = random_instance(seed, periods=4, warehouses=3, quantity=6)
    none = np.arange(0)
    together = check_plan(restrict(instance, none, np.arange(len(instance.pairs.product))).instance, empty_plan())
    for pair, cost in enumerate(together.cost.sum(axis=1)):
        assert check_plan(restrict(instance, none, np.array([pair])).instance, empty_plan()).objective == cost


def test_orders_add_up_to_the_objective():
    instance = random_instance(1, periods=3)
    costing = check_plan(instance, random_plan(instance, 1))
    made = costing.costs["production"] + costing.costs["transport"]
    assert made > 0 and made + costing.cost.sum() == pytest.approx(costing.objective)
