"""What a revision needs to know of each route, as arrays in the network's order."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, total
from bdcg_dist.model.deliveries import committed_by_route
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, find_links, routes_of_pair
from bdcg_dist.model.plan import Bundles
from bdcg_dist.model.route_costs import freight_shares


class Routes(NamedTuple):
    order: Ints
    width: Floats
    committed: Ints
    freight: Floats
    """A roll's share of the full vehicle that carries it for least, and its cost for being early or late."""
    vehicle_cost: Floats
    """Of the cheapest vehicle on the route's link."""


def describe_routes(instance: Instance, network: Network) -> Routes:
    product, freight = instance.pairs.product[network.route_pair], freight_shares(instance, network)
    owed = committed_by_route(instance, network)
    return Routes(
        order=network.route_order,
        width=instance.products.width[product].astype(float),
        committed=total(owed.route, owed.rolls, len(product)),
        freight=np.where(np.isfinite(freight), freight, 0.0) + network.route_cost,
        vehicle_cost=network.link_cost.min(axis=1)[network.route_link],
    )


def carried(instance: Instance, network: Network, loads: Bundles) -> Ints:
    """The loads' rolls by route, where the first route of a link and pair stands for all of them."""
    pair = instance.pair_of(loads.product, loads.key[loads.owner, 1])
    entry, route = routes_of_pair(network, find_links(network, *loads.key.T)[loads.owner], pair)
    is_first = np.diff(entry, prepend=-1) != 0
    rolls = loads.rolls * loads.count[loads.owner]
    return total(route[is_first], rolls[entry[is_first]], len(network.route_run))
