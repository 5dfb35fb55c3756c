"""Slope scaling. The LP scatters an order over many runs, and each piece would need a vehicle of its own.

Charging more on links that carry little moves the LP's rolls onto fewer links before they are rounded.
"""

import numpy as np

from bdcg_dist.methods.blocks.workspace import Workspace
from bdcg_dist.model.arrays import Floats

_TRIAL_ROLLS = 5.0
"""A link is priced as if it had this many more rolls, so that an unused one can come back."""


def real_freight(space: Workspace, flow: Floats) -> Floats:
    """By outlet, given its rolls: the geometric mean of the rates in a full vehicle and in the link's part load."""
    instance, network, route = space.instance, space.network, space.compact.outlets.route
    link, links = network.route_link[route], len(network.link_run)
    weight = network.route_weight[route]
    positions = instance.products.positions[instance.pairs.product[network.route_pair[route]]]
    freight = np.full(len(route), np.inf)
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        share = np.maximum(weight / max_weight, positions / max_positions)
        fill = np.bincount(link, flow * share, links)[link] + _TRIAL_ROLLS * share
        freight = np.minimum(freight, network.link_cost[link, vehicle] * share / np.sqrt(np.minimum(fill, 1.0)))
    return freight
