import numpy as np
import pytest

from bdcg_dist.methods.improve.annealer.anneal import SearchPass, anneal
from bdcg_dist.methods.improve.annealer.gains import jumbo_gains
from bdcg_dist.methods.improve.annealer.params import SearchParams
from bdcg_dist.methods.improve.annealer.plans import jumbos_of_plan, jumbos_of_search, plan_of
from bdcg_dist.methods.improve.annealer.sweep import sweep
from bdcg_dist.methods.improve.routing import cost_beside, orders_beside
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.deliveries import deliveries
from bdcg_dist.model.plan import Plan, bundles_from
from tests.methods.improve.annealer.support import feasible, layout_of
from tests.support import extended_instance, make_instance, random_instance

SIZES = {"periods": 3, "products": 10, "warehouses": 2, "customers": 2, "jumbos": 8, "quantity": 6}


def annealed(seed, instance=None, begin=0.0):
    instance = instance or random_instance(seed, **SIZES)
    job, layout = layout_of(instance)
    prices = np.random.default_rng(seed).uniform(0, 150, instance.orders.size)
    anneal(layout, prices, SearchParams(), SearchPass(60, np.inf, begin, seed))
    return job, layout


@pytest.mark.parametrize("seed", range(20))
def test_whatever_the_prices_the_searchs_books_agree_with_the_checker(seed):
    job, layout = annealed(seed)
    assert (layout.search.jumbos["slack"] >= 0).all()
    costing = check_plan(job.instance, plan_of(job.instance, job.network, layout, jumbos_of_search(layout)))
    orders, routes = layout.search.orders, layout.search.freight.routes
    assert costing.shipped.any()
    assert not orders["bought"].any()
    assert np.array_equal(np.bincount(routes["order"], routes["rolls"], len(orders)), costing.shipped.ravel())


@pytest.mark.parametrize("seed", range(10))
def test_the_freight_that_moves_keep_up_is_what_a_fresh_count_gives(seed):
    _, layout = annealed(seed)
    routes, links = layout.search.freight.routes, layout.search.freight.links
    assert links["weight"] == pytest.approx(np.bincount(routes["link"], routes["rolls"] * routes["weight"], len(links)))
    kept = links["cost"].copy()
    sweep(layout.search, layout.scratch, layout.book, 0)
    assert kept.any()
    assert kept == pytest.approx(links["cost"])


@pytest.mark.parametrize("seed", range(10))
def test_an_orders_marginal_costs_are_those_of_its_chain(seed):
    instance = extended_instance(seed, ["holding", "priorities", "underruns"] if seed % 2 else [], **SIZES)
    _, layout = annealed(seed, instance)
    routes, orders, pairs = layout.search.freight.routes, layout.search.orders, np.arange(len(instance.pairs.product))
    supply = np.bincount(routes["order"], routes["rolls"], len(orders))

    def cost(change):
        return evaluate_chains(instance.orders, pairs, supply + change)[0].sum()

    for order in np.unique(routes["order"]):
        one = np.arange(len(orders)) == order
        assert orders["up"][order] == pytest.approx(cost(one) - cost(0))
        assert supply[order] == 0 or orders["down"][order] == pytest.approx(cost(-1.0 * one) - cost(0))


def own_cost(layout, plan, instance):
    """What the search's records say that all but freight costs."""
    search, orders, routes = layout.search, layout.search.orders, layout.search.freight.routes
    jumbos = search.windings["end_jumbo"] - search.windings["first_jumbo"]
    cost = jumbos @ search.windings["jumbo_cost"] + routes["rolls"] @ routes["cost"]
    cost += search.runs["setup_cost"] @ (np.bincount(search.windings["run"], jumbos) > 0)
    cost += orders["lost"] @ orders["lost_cost"] + orders["stock"] @ orders["holding_cost"]
    for order in orders:
        short = max(order["safety_stock"] - order["stock"], 0)
        for length, slope in search.segments[order["first_segment"] : order["end_segment"]]:
            cost, short = cost + slope * min(length, short), short - min(length, short)
    return cost + instance.runs.pattern_cost[plan.cuts.run].sum()


def receipts_cost(instance, plan):
    """For being early or late. A search holds each receipt to the order that it serves at the start."""
    received = deliveries(instance, plan).received
    return received.rolls @ received.cost


@pytest.mark.parametrize("seed", range(40))
def test_under_any_mix_of_rules_the_searchs_cost_is_the_checkers(seed):
    instance = feasible(extended_instance(seed, mill_rules=seed % 2 == 1, **SIZES))
    job, layout = annealed(seed, instance, begin=0.9)
    plan = plan_of(instance, job.network, layout, jumbos_of_search(layout))
    costing = check_plan(instance, plan)
    expected = costing.objective - costing.costs["transport"]
    assert costing.objective < check_plan(instance, cover_commitments(job)).objective
    # The checker may count the same rolls toward orders more cheaply. A search that begins at the plan does so too.
    assert own_cost(layout, plan, instance) + receipts_cost(instance, cover_commitments(job)) >= expected - 1e-6
    _, again = layout_of(instance, plan)
    sweep(again.search, again.scratch, again.book, 0)
    assert own_cost(again, plan, instance) + receipts_cost(instance, plan) == pytest.approx(expected)
    beside = cost_beside(instance, job.network, orders_beside(instance, plan), plan)
    assert beside + receipts_cost(instance, plan) == pytest.approx(costing.objective)


@pytest.mark.parametrize(("late_cost", "vehicle"), [(1, "rail"), (40, "truck")])
def test_whole_loads_change_to_the_vehicle_whose_day_and_freight_cost_least(late_cost, vehicle):
    lane = {"mill": "mill", "customer": "C"}
    instance = make_instance(
        capacity=[("PM", 1, 10), ("PM", 2, 10)],
        vehicles=[("truck", 1000, 4), ("rail", 1000, 12)],
        freight=[lane | {"vehicle": "truck", "cost": 100}, lane | {"vehicle": "rail", "cost": 200, "transit_days": 3}],
        terms=[{"product": "P", "customer": "C", "lost_sale_cost": 1000, "late_days": 5, "late_cost": late_cost}],
        demand=[("P", "C", 1, 12)],
    )
    other = ((0, 0, 0), 3, {0: 4}) if vehicle == "rail" else ((0, 0, 1), 1, {0: 12})
    job, layout = layout_of(instance, Plan(bundles_from([((0,), 4, {0: 3})], 1), bundles_from([other], 3)))
    anneal(layout, np.full(instance.orders.size, np.nan), SearchParams(), SearchPass(1, np.inf, 1.0, 0))
    loads = plan_of(instance, job.network, layout, jumbos_of_search(layout)).loads
    assert set(instance.ids.vehicle[loads.key[:, 2]]) == {vehicle}
    assert loads.rolls @ loads.count == 12


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_becomes_the_same_rolls_on_the_same_routes(seed):
    job, layout = annealed(seed)
    jumbos = jumbos_of_search(layout)
    again = jumbos_of_plan(job.instance, job.network, plan_of(job.instance, job.network, layout, jumbos))
    assert sorted(again.routes[again.routes >= 0]) == sorted(jumbos.routes[jumbos.routes >= 0])
    assert (job.network.route_winding[again.routes] == again.winding[:, None])[again.routes >= 0].all()


@pytest.mark.parametrize(("ordered", "jumbos"), [(24, 8), (6, 0)])
def test_a_run_opens_if_its_jumbos_together_earn_its_setup(ordered, jumbos):
    run = {"run": "R", "mill": "mill", "machine": "PM", "period": 1, "grade": "G", "deckle_width": 100}
    run |= {"hours_per_jumbo": 1, "max_hours": 10, "cost_per_hour": 100, "setup_cost": 2000}
    instance = make_instance(runs=[run], terms=[("P", "C", 200)], demand=[("P", "C", 1, ordered)])
    _, layout = layout_of(instance)
    anneal(layout, np.full(1, np.nan), SearchParams(), SearchPass(20, np.inf, 0.9, 0))
    assert len(jumbos_of_search(layout).winding) == jumbos
    assert (jumbo_gains(layout)[0] > 0) == (jumbos == 0)
