"""Between plans and the search's jumbos."""

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import Jumbos, Layout
from bdcg_dist.methods.improve.annealer.sweep import list_loads
from bdcg_dist.methods.improve.routing import routed
from bdcg_dist.model.arrays import Ints, spans, starts
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.model.plan import Bundles, Plan, tidy


def jumbos_from(patterns: Bundles) -> tuple[Ints, Ints]:
    """A row for each jumbo: its run, and [jumbo, slot] with the product of each roll or -1."""
    each = patterns.select(np.repeat(np.arange(len(patterns.count)), patterns.count))
    jumbo = np.repeat(each.owner, each.rolls)
    size = np.bincount(jumbo, minlength=len(each.count))
    products = np.full((len(size), size.max(initial=0)), -1)
    products[jumbo, np.arange(len(jumbo)) - starts(size)[jumbo]] = np.repeat(each.product, each.rolls)
    return each.run, products


def jumbos_of_plan(instance: Instance, network: Network, plan: Plan, orders: Orders | None = None) -> Jumbos:
    """Hand each cut roll to one of the routes on which its run sends the product. `orders` are as for `routed`."""
    run, slots = jumbos_from(plan.cuts)
    jumbo, slot = np.nonzero(slots >= 0)
    by_product = np.lexsort((slots[jumbo, slot], run[jumbo]))
    sent = routed(instance, network, plan, orders)
    ranked = np.lexsort((sent.route, plan.loads.product[sent.row], plan.loads.run[plan.loads.owner[sent.row]]))
    slots[jumbo[by_product], slot[by_product]] = np.repeat(sent.route[ranked], sent.rolls[ranked])
    winding = np.repeat(instance.rules.pattern_windings(plan.cuts), plan.cuts.count)
    # A plan that was made before diameters were heeded may mix them. A jumbo keeps the rolls that are like its first.
    return Jumbos(winding, np.where(np.append(network.route_winding, -1)[slots] == winding[:, None], slots, -1))


def jumbos_of_search(layout: Layout) -> Jumbos:
    windings = layout.search.windings
    count = (windings["end_jumbo"] - windings["first_jumbo"]).astype(np.int64)
    routes = np.append(layout.route, -1)[layout.search.slots[spans(windings["first_jumbo"], count)]]
    return Jumbos(np.repeat(np.arange(len(windings)), count), routes)


def plan_of(instance: Instance, network: Network, layout: Layout, jumbos: Jumbos) -> Plan:
    """The tidy plan that cuts these jumbos, which hold the search's rolls, and packs those into real vehicles."""
    product = instance.pairs.product[network.route_pair]
    jumbo, slot = np.nonzero(jumbos.routes >= 0)
    route = jumbos.routes[jumbo, slot]
    cuts = _bundles(network.route_run[route, None], jumbo, product[route])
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
