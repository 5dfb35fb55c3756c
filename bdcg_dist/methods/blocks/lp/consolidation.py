"""Slope scaling. The LP scatters an order over many runs, though each piece needs a vehicle and a pattern of its own.

Charging more where little flows moves the LP's rolls onto fewer links, and its jumbos into fewer runs, before rounding.
"""

import numpy as np

from bdcg_dist.methods.blocks.lp.columns import rolls_of
from bdcg_dist.methods.blocks.lp.compact import pattern_charges
from bdcg_dist.methods.blocks.lp.schedule import LP
from bdcg_dist.methods.blocks.lp.shard_lp import LpModel, LpState
from bdcg_dist.model.arrays import Floats


def with_markup(model: LpModel, state: LpState, fluid_yield: float) -> LpState:
    """The LP with its rolls' costs marked up halfway toward what its flows would really pay, which damps the swings."""
    arcs, patterns, space = model.arcs, state.patterns, model.space
    rolls = rolls_of(model, patterns, fluid_yield) * state.point.jumbos[patterns.owner]
    flow = np.bincount(patterns.product, rolls, len(arcs.cost)).astype(float)
    if len(state.earlier_flow):
        flow = (flow + state.earlier_flow) / 2
    by_route = np.bincount(arcs.route, flow, len(space.network.route_run)).astype(float)
    knives = LP.knife_changes * pattern_charges(space.instance, space.network, by_route, LP.trial_rolls)[arcs.route]
    markup = np.maximum(_real_freight(model, flow) + knives - arcs.cost, 0.0)
    return state._replace(markup=(markup + state.markup) / 2 if len(state.markup) else markup / 2)


def jumbo_costs(model: LpModel, state: LpState) -> Floats:
    """By run, with its setup spread over the jumbos that it makes now."""
    rules = model.rules
    jumbos = np.bincount(state.patterns.run, state.point.jumbos, len(rules.jumbo_cost))
    return rules.jumbo_cost + rules.setup_cost / (jumbos + LP.trial_jumbos)


def _real_freight(model: LpModel, flow: Floats) -> Floats:
    """By arc, given its rolls: the geometric mean of the rates in a full vehicle and in the link's part load."""
    instance, network, route = model.space.instance, model.space.network, model.arcs.route
    link, links = network.route_link[route], len(network.link_run)
    weight = network.route_weight[route]
    positions = instance.products.positions[instance.pairs.product[network.route_pair[route]]]
    freight = np.full(len(route), np.inf)
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        share = np.maximum(weight / max_weight, positions / max_positions)
        fill = np.bincount(link, flow * share, links)[link] + LP.trial_rolls * share
        freight = np.minimum(freight, network.link_cost[link, vehicle] * share / np.sqrt(np.minimum(fill, 1.0)))
    return freight
