import numpy as np
import pytest

from bdcg_dist.methods.improve.annealer.anneal import SearchPass, anneal
from bdcg_dist.methods.improve.annealer.params import SearchParams
from bdcg_dist.methods.improve.annealer.plans import jumbos_of_plan, jumbos_of_search, plan_of
from bdcg_dist.methods.improve.annealer.sweep import sweep
from bdcg_dist.model.checker import check_plan
from bdcg_dist.subproblems.chains import evaluate_chains
from tests.methods.improve.annealer.support import layout_of
from tests.support import random_instance


def annealed(seed, begin=0.0):
    instance = random_instance(seed, periods=3, products=10, warehouses=2, customers=2, jumbos=8, quantity=6)
    job, layout = layout_of(instance)
    prices = np.random.default_rng(seed).uniform(0, 150, job.chains.demand.size)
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
    job, layout = annealed(seed)
    routes, shape = layout.search.freight.routes, job.chains.demand.shape
    supply = np.bincount(routes["order"], routes["rolls"], job.chains.demand.size).reshape(shape)
    orders, pairs = layout.search.orders.reshape(shape), np.arange(shape[0])
    now = evaluate_chains(job.chains, pairs, supply)[0]
    for period, step in enumerate(np.eye(shape[1])):
        assert orders["up"][:, period] == pytest.approx(evaluate_chains(job.chains, pairs, supply + step)[0] - now)
        some = np.flatnonzero(supply[:, period])
        fewer = evaluate_chains(job.chains, some, supply[some] - step)[0]
        assert orders["down"][some, period] == pytest.approx(fewer - now[some])


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_becomes_the_same_rolls_on_the_same_routes(seed):
    job, layout = annealed(seed)
    jumbos = jumbos_of_search(layout)
    again = jumbos_of_plan(job.instance, job.network, plan_of(job.instance, job.network, layout, jumbos))
    assert sorted(again.routes[again.routes >= 0]) == sorted(jumbos.routes[jumbos.routes >= 0])
    assert (job.network.route_run[again.routes] == again.run[:, None])[again.routes >= 0].all()
