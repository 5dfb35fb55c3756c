"""What a revision needs to know of each route, as arrays in the network's order."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, take, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, route_of
from bdcg_dist.model.route_costs import freight_shares


class Routes(NamedTuple):
    order: Ints
    width: Floats
    committed: Ints
    freight: Floats
    """A roll's share of the full vehicle that carries it for least."""
    vehicle_cost: Floats
    """Of the cheapest vehicle on the route's link."""


def describe_routes(instance: Instance, network: Network) -> Routes:
    product, freight = instance.pairs.product[network.route_pair], freight_shares(instance, network)
    owed = take(instance.commitments, instance.commitments.quantity > 0)
    return Routes(
        order=network.route_pair * instance.periods + instance.runs.period[network.route_run],
        width=instance.products.width[product].astype(float),
        committed=total(route_of(network, owed.run, owed.pair), owed.quantity, len(product)),
        freight=np.where(np.isfinite(freight), freight, 0.0),
        vehicle_cost=network.link_cost.min(axis=1)[network.route_link],
    )
