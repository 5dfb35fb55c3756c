"""The checker, the methods and the item model each count rolls toward orders. They must agree on any loads."""

import numpy as np
import pytest

from bdcg_dist.methods.bdcg.item_model.demand import add_orders, list_orders
from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model import usage
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.checker.service import NO_ORDER, serve_orders
from bdcg_dist.model.deliveries import deliveries, load_arrivals, shipped_by_route
from bdcg_dist.model.fixing import fix_runs
from bdcg_dist.model.network import build_network
from bdcg_dist.model.plan import CUT_KEY, LOAD_KEY, Plan, bundles_from, tidy
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits, Status
from tests.sample_plans import plan_of
from tests.support import EXTENSIONS, ONE_ORDER, as_dicts, make_instance, random_tables, with_extensions


def random_case(seed):
    """An instance with hours to spare, and its commitment and some other rolls, each in a jumbo and vehicle alone."""
    rng, tables = np.random.default_rng(seed), random_tables(seed, periods=3, customers=2, products=3, jumbos=500)
    instance = make_instance(**with_extensions(tables, seed, EXTENSIONS if seed % 2 else None))
    pairs, runs = instance.pairs, len(instance.ids.run)
    run, pair, vehicle = (rng.integers(size, size=40) for size in (runs, len(pairs.product), 2))
    lane = run, pairs.customer[pair], vehicle
    is_open = ~np.isnan(usage.vehicle_costs(instance, *lane) + usage.roll_weights(instance, run, pairs.product[pair]))
    is_open &= usage.arrival_days(instance, *lane) < 21
    is_open &= np.isinf(pairs.overrun[pair]) | (rng.random(40) < 0.3)
    rows = np.column_stack((run, pair, vehicle, rng.integers(1, 4, 40)))[is_open].tolist()
    rows += np.column_stack(instance.commitments).tolist()
    cuts = bundles_from([([r], n, {pairs.product[p]: 1}) for r, p, _, n in rows], CUT_KEY)
    loads = bundles_from([([r, pairs.customer[p], v], n, {pairs.product[p]: 1}) for r, p, v, n in rows], LOAD_KEY)
    return instance, Plan(tidy(cuts), tidy(loads))


def demand_cost(instance, plan):
    costs = check_plan(instance, plan).costs
    return sum(costs.values()) - costs["production"] - costs["setups"] - costs["transport"]


@pytest.mark.parametrize("seed", range(80))
def test_all_three_agree(seed):
    instance, plan = random_case(seed)
    model, (pair, day, rolls) = new_model("highs"), load_arrivals(instance, plan.loads)
    add_orders(
        model, instance, list_orders(instance), pair, day, model.add_columns(0.0 * rolls, 1.0 * rolls, 1.0 * rolls)
    )
    solution, orders, found = model.solve(Limits()), instance.orders, deliveries(instance, plan)
    is_feasible = solution.status is not Status.INFEASIBLE
    assert is_feasible == (not broken_rules(instance, plan)) == (found.supply + found.inflow <= orders.limit).all()
    if not is_feasible:
        return
    costs = check_plan(instance, plan).costs
    assert costs["mto_lost_sales"] + costs["early"] + costs["late"] == pytest.approx(solution.objective)

    network = build_network(instance)
    shipped = shipped_by_route(instance, network, plan)
    timing = network.route_cost[shipped.route] @ shipped.rolls + found.received.cost @ found.received.rolls
    chains = evaluate_chains(orders._replace(inflow=found.inflow), np.arange(len(orders.is_mts)), found.supply)[0]
    assert (shipped.route >= 0).all() and timing + chains.sum() == pytest.approx(demand_cost(instance, plan))

    part = fix_runs(instance, plan, np.random.default_rng(seed).random(len(instance.ids.run)) < 0.5)
    rest = part.lower(plan)
    assert demand_cost(part.instance, rest) == pytest.approx(demand_cost(instance, plan))
    assert part.instance.orders.limit == pytest.approx(orders.limit)
    assert (part.instance.orders.committed <= part.instance.orders.most).all()


def test_at_equal_cost_rolls_are_on_time_and_a_late_surplus_counts_toward_no_order():
    line = {"product": "P", "customer": "C", "period": 1, "quantity": 3}
    run = as_dicts(ONE_ORDER, "runs")[0]
    instance = make_instance(
        runs=[run | {"run": f"R{day}", "ready_day": day} for day in (2, 5, 7)],
        terms=[{"product": "P", "customer": "C", "lost_sale_cost": 200, "late_days": 7}],
        demand=[line | {"due_day": 2}, line | {"due_day": 5}],
    )
    loads = plan_of(instance, [], [(f"R{day}", "C", "truck", 1, {"P": 3}) for day in (2, 5, 7)]).loads
    counted = serve_orders(instance, loads).counted
    assert np.column_stack(counted[1:]).tolist() == [[1, 1, 3], [4, 4, 3], [6, NO_ORDER, 3]]
