"""What one roll costs on each route, if jumbos have no waste and vehicles leave full."""

import numpy as np

from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.checker import TOLERANCE
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network


def freight_shares(instance: Instance, network: Network) -> Floats:
    """By route, one roll's share of the full vehicle that carries it for least."""
    positions = instance.products.positions[instance.pairs.product[network.route_pair]]
    freight = np.full(len(positions), np.inf)
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        room = np.maximum(network.route_weight / max_weight, positions / max_positions)
        share = network.link_cost[network.route_link, vehicle] * room
        freight = np.minimum(freight, np.where(room <= 1 + TOLERANCE, share, np.inf))
    return freight


def jumbo_shares(instance: Instance, network: Network) -> Floats:
    """By route, one roll's share of a jumbo."""
    width = instance.products.width[instance.pairs.product[network.route_pair]]
    return 1 / instance.rules.rolls_per_jumbo(network.route_run, width)
