"""Which order each roll of a plan serves, and drafts, which are plans whose rolls are not yet packed into vehicles."""

import numpy as np

from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model.arrays import Floats, Ints, starts, sums, take, total
from bdcg_dist.model.deliveries import Shipped, deliveries, load_arrivals, shipped_by_route
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, find_links, lane_costs, routes_of_pair
from bdcg_dist.model.orders.allotment import allot
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.model.plan import Bundles, Plan, tidy


class Draft(Plan):
    """A start for the search that has one load for each link, however heavy. It may break commitments and rules."""


def draft_of(instance: Instance, network: Network, patterns: Bundles) -> Draft:
    """From patterns whose `product` holds routes."""
    product = instance.pairs.product[network.route_pair]
    rolls = total(patterns.product, patterns.rolls * patterns.count[patterns.owner], len(product))
    return Draft(tidy(patterns._replace(product=product[patterns.product])), link_loads(instance, network, rolls))


def link_loads(instance: Instance, network: Network, rolls: Ints) -> Bundles:
    """These rolls by route as one load for each link, in the link's cheapest vehicle."""
    route = np.flatnonzero(rolls)
    route = route[np.argsort(network.route_link[route], kind="stable")]
    link, sizes = np.unique(network.route_link[route], return_counts=True)
    vehicle = network.link_cost[link].argmin(axis=1) if len(link) else link
    key = np.column_stack((network.link_run[link], network.link_customer[link], vehicle))
    product = instance.pairs.product[network.route_pair[route]]
    return tidy(Bundles(key, np.ones_like(link), starts(sizes), product, rolls[route]))


def orders_beside(instance: Instance, plan: Plan) -> Orders:
    """The instance's orders, with each receipt held to the order that it serves beside this plan."""
    orders = instance.orders
    return with_inflow(orders, deliveries(instance, plan).inflow) if len(orders.loose_rolls) else orders


def with_inflow(orders: Orders, inflow: Floats) -> Orders:
    """The orders with this inflow, none of which can go elsewhere."""
    no_choice = take(orders.loose, orders.loose_rolls[:0])
    return orders._replace(inflow=inflow, firm_inflow=inflow, loose_rolls=orders.loose_rolls[:0], loose=no_choice)


def routed(instance: Instance, network: Network, plan: Plan, orders: Orders | None = None) -> Shipped:
    """The plan's rolls by route, in the cheapest way beside the orders' inflow; by default, `orders_beside` it.

    A roll that no order has room for gets some route of its link and pair, or -1 if there is none.
    """
    orders = orders_beside(instance, plan) if orders is None else orders
    loads, (pair, day, rolls) = plan.loads, load_arrivals(instance, plan.loads)
    sent = shipped_by_route(instance, network, plan, allot(orders, pair, day, rolls, orders.inflow))
    if len(stray := np.flatnonzero(sent.route < 0)):
        entry = sent.row[stray]
        at, route = routes_of_pair(network, find_links(network, *loads.key[loads.owner[entry]].T), pair[entry])
        sent.route[stray[at]] = route
    return sent


def cost_beside(instance: Instance, network: Network, orders: Orders, plan: Plan) -> float:
    """What a plan that keeps the rules costs with these orders, whose inflow is taken as given and free."""
    (cuts, loads), rules, sent = plan, instance.rules, routed(instance, network, plan, orders)
    sent = take(sent, sent.route >= 0)
    making = rules.winding_jumbos(cuts) @ rules.windings.cost
    making += rules.pattern_cost[cuts.run].sum() + rules.setup_cost[np.unique(cuts.run)].sum()
    freight = lane_costs(instance, *loads.key.T[:2])[np.arange(len(loads.count)), loads.key[:, 2]] @ loads.count
    supply = sums(network.route_order[sent.route], sent.rolls, orders.size)
    demand = evaluate_chains(orders, np.arange(len(orders.is_mts)), supply)[0].sum()
    return float(making + freight + network.route_cost[sent.route] @ sent.rolls + demand)
