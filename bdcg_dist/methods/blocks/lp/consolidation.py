"""Slope scaling. The LP scatters an order over many runs, and each piece would need a vehicle of its own.

Charging more on links that carry little moves the LP's rolls onto fewer links before they are rounded.
"""

import numpy as np

from bdcg_dist.methods.blocks.lp.columns import BlockLp, rolls_of
from bdcg_dist.methods.blocks.workspace import Workspace
from bdcg_dist.model.arrays import Floats

_TRIAL_ROLLS = 5.0
"""A link is priced as if it had this many more rolls, so that an unused one can come back."""


def with_markup(space: Workspace, lp: BlockLp, fluid_yield: float) -> BlockLp:
    """The LP with its freight marked up halfway toward what its flows would really pay, which damps the swings."""
    linear, patterns = space.compact.arcs.freight, lp.patterns
    rolls = rolls_of(space, patterns, fluid_yield) * lp.point.jumbos[patterns.owner]
    flow = np.bincount(patterns.product, rolls, len(linear)).astype(float)
    if len(lp.earlier_flow):
        flow = (flow + lp.earlier_flow) / 2
    markup = np.maximum(_real_freight(space, flow) - linear, 0.0)
    return lp._replace(markup=(markup + lp.markup) / 2 if len(lp.markup) else markup / 2)


def _real_freight(space: Workspace, flow: Floats) -> Floats:
    """By arc, given its rolls: the geometric mean of the rates in a full vehicle and in the link's part load."""
    instance, network, route = space.instance, space.network, space.compact.arcs.route
    link, links = network.route_link[route], len(network.link_run)
    weight = network.route_weight[route]
    positions = instance.products.positions[instance.pairs.product[network.route_pair[route]]]
    freight = np.full(len(route), np.inf)
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        share = np.maximum(weight / max_weight, positions / max_positions)
        fill = np.bincount(link, flow * share, links)[link] + _TRIAL_ROLLS * share
        freight = np.minimum(freight, network.link_cost[link, vehicle] * share / np.sqrt(np.minimum(fill, 1.0)))
    return freight
