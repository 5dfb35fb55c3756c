import pytest

from bdcg_dist._errors import InfeasibleError
from bdcg_dist.methods.bdcg.item_model import ItemModelTooLarge, solve_item_model
from bdcg_dist.model.checker import check_plan
from tests.support import extended_instance, make_instance, random_instance


@pytest.mark.parametrize(("quantity", "optimum"), [(0, 0), (1, 150), (6, 250), (7, 400), (33, 1850)])
def test_one_order_costs_what_can_be_worked_out_on_paper(quantity, optimum):
    result = solve_item_model(make_instance(demand=[("P", "C", 1, quantity)]))
    assert (result.objective, result.bound) == pytest.approx((optimum, optimum), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_objective_is_the_checked_cost_of_the_plan(seed):
    instance = random_instance(seed)
    result = solve_item_model(instance)
    assert check_plan(instance, result.plan).objective == pytest.approx(result.objective)


def test_no_runs_lose_every_sale():
    assert solve_item_model(make_instance(runs=[])).objective == pytest.approx(1200)


def test_commitments_beyond_the_hours_are_infeasible():
    with pytest.raises(InfeasibleError):
        solve_item_model(make_instance(commitments=[("R", "P", "C", "truck", 31)]))


def test_a_model_too_large_is_refused_before_it_is_built():
    run = ("R", "mill", "PM", 1, "G", 100, 1, 1e10, 100)
    instance = make_instance(capacity=[("PM", 1, 1e10)], runs=[run], demand=[("P", "C", 1, 10**10)])
    with pytest.raises(ItemModelTooLarge, match="variables"):
        solve_item_model(instance)


@pytest.mark.parametrize("seed", range(10))
def test_so_it_is_under_days_windows_and_diameters(seed):
    instance = extended_instance(seed, mill_rules=seed in (2, 5), products=3, grades=1 + seed % 2)
    result = solve_item_model(instance)
    assert check_plan(instance, result.plan).objective == pytest.approx(result.objective)
