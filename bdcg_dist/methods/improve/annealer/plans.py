"""Between plans and the search's jumbos."""

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import Jumbos, Layout
from bdcg_dist.methods.improve.annealer.sweep import list_loads
from bdcg_dist.model.arrays import Ints, spans, starts
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, route_of
from bdcg_dist.model.plan import Bundles, Plan, tidy


def jumbos_from(patterns: Bundles) -> Jumbos:
    """A row for each jumbo, whose slots hold what the patterns have as `product`."""
    each = patterns.select(np.repeat(np.arange(len(patterns.count)), patterns.count))
    jumbo = np.repeat(each.owner, each.rolls)
    size = np.bincount(jumbo, minlength=len(each.count))
    routes = np.full((len(size), size.max(initial=0)), -1)
    routes[jumbo, np.arange(len(jumbo)) - starts(size)[jumbo]] = np.repeat(each.product, each.rolls)
    return Jumbos(each.run, routes)


def jumbos_of_plan(instance: Instance, network: Network, plan: Plan) -> Jumbos:
    """Hand each cut roll to one of the customers that its run loads the product for."""
    run, products = jumbos_from(plan.cuts)
    jumbo, slot = np.nonzero(products >= 0)
    by_product = np.lexsort((products[jumbo, slot], run[jumbo]))
    loads, owner = plan.loads, plan.loads.owner
    route = route_of(network, loads.run[owner], instance.pair_of(loads.product, loads.key[owner, 1]))
    products[jumbo[by_product], slot[by_product]] = np.sort(np.repeat(route, loads.rolls * loads.count[owner]))
    return Jumbos(run, products)


def jumbos_of_search(layout: Layout) -> Jumbos:
    runs = layout.search.runs
    count = (runs["end_jumbo"] - runs["first_jumbo"]).astype(np.int64)
    routes = np.append(layout.route, -1)[layout.search.slots[spans(runs["first_jumbo"], count)]]
    return Jumbos(np.repeat(np.arange(len(runs)), count), routes)


def plan_of(instance: Instance, network: Network, layout: Layout, jumbos: Jumbos) -> Plan:
    """The tidy plan that cuts these jumbos, which hold the search's rolls, and packs those into real vehicles."""
    product = instance.pairs.product[network.route_pair]
    jumbo, slot = np.nonzero(jumbos.routes >= 0)
    cuts = _bundles(jumbos.run[jumbo, None], jumbo, product[jumbos.routes[jumbo, slot]])
    riders = np.zeros((len(jumbo), 3), dtype=np.int64)
    list_loads(layout.search.freight, riders)
    route = layout.route[riders[:, 0]]
    link = network.route_link[route]
    key = np.column_stack((network.link_run[link], network.link_customer[link], riders[:, 2]))
    return Plan(cuts, _bundles(key, link * len(layout.search.freight.vehicles) + riders[:, 1], product[route]))


def _bundles(key: Ints, holder: Ints, product: Ints) -> Bundles:
    """From one row per roll."""
    order = np.argsort(holder, kind="stable")
    first = np.flatnonzero(np.diff(holder[order], prepend=-1))
    start = np.append(first, len(order))
    return tidy(Bundles(key[order[first]], np.ones_like(first), start, product[order], np.ones_like(product)))
