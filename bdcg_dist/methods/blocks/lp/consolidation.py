"""Slope scaling. The LP scatters an order over many runs, though each piece needs a vehicle and a pattern of its own.

So each link is charged the slope of its whole-vehicle freight near its present load. That moves the LP's rolls off
nearly empty vehicles and into spare room, before rounding.
"""

import numpy as np

from bdcg_dist._jit import called_kernel, leaf_kernel
from bdcg_dist.methods.blocks.lp.columns import rolls_of
from bdcg_dist.methods.blocks.lp.schedule import LpParams, RoundSettings
from bdcg_dist.methods.blocks.lp.shard_lp import LpModel, LpState
from bdcg_dist.methods.shards.market import pattern_charges
from bdcg_dist.model.arrays import Floats, sums

_OFFSETS = (np.arange(8) + 0.5) / 4
"""The slope is a mean over chords that reach this far to either side, in windows. Longer ones weigh less."""


def with_markup(model: LpModel, state: LpState, settings: RoundSettings) -> LpState:
    """The LP with its rolls' costs moved part of the way toward what they would really add, which damps the swings."""
    arcs, patterns, space, params = model.arcs, state.patterns, model.space, settings.params
    rolls = rolls_of(model, patterns, settings.fluid_yield) * state.point.jumbos[patterns.owner]
    flow = sums(patterns.product, rolls, len(arcs.cost))
    if len(state.earlier_flow):
        flow = (flow + state.earlier_flow) / 2
    by_route = sums(arcs.route, flow, len(space.network.route_run))
    knives = (
        params.knife_changes * pattern_charges(space.instance, space.network, by_route, params.trial_rolls)[arcs.route]
    )
    markup = _marginal_freight(model, flow, settings.freight_window, params) + knives + arcs.surcharge - arcs.cost
    before = state.markup if len(state.markup) else 0.0
    return state._replace(markup=before + params.markup_step * (markup - before))


def _marginal_freight(model: LpModel, flow: Floats, window: float, params: LpParams) -> Floats:
    """By arc, given its rolls. A link's vehicles are counted as if all its rolls were like their mean."""
    instance, network, route = model.space.instance, model.space.network, model.arcs.route
    used, link = np.unique(network.route_link[route], return_inverse=True)
    weight = network.route_weight[route]
    positions = instance.products.positions[instance.pairs.product[network.route_pair[route]]]
    mix = flow + 0.01  # A link with no load takes the plain mean of its rolls.
    mean_weight, mean_positions = (
        np.bincount(link, mix * size) / np.bincount(link, mix) for size in (weight, positions)
    )
    most_weight, most_positions = instance.vehicles
    holds = np.minimum(most_weight / mean_weight[:, None], most_positions / mean_positions[:, None])
    holds, cost = np.maximum(holds - params.vehicle_reserve, 1.0), network.link_cost[used]

    load, ordered = np.bincount(link, flow).astype(float), np.maximum(model.rows.lost_limit, model.rows.safety_stock)
    lot = np.minimum(
        holds.min(axis=1, where=np.isfinite(cost), initial=np.inf), ordered.sum() / (ordered > 0).sum().clip(1)
    )
    width, slopes = window * np.maximum(lot, 1.0) + params.window_per_roll * load, np.empty(len(used))
    _find_slopes(holds, cost, load, width, np.exp(-_OFFSETS), _OFFSETS, params.mean_rate_share, slopes)
    return slopes[link] * weight / mean_weight[link]


@leaf_kernel
def _find_slopes(
    holds: Floats,
    cost: Floats,
    load: Floats,
    width: Floats,
    weights: Floats,
    offsets: Floats,
    mean_share: float,
    slopes: Floats,
) -> None:
    for link in range(len(load)):
        rise = run = 0.0
        for chord in range(len(offsets)):
            low, high = max(load[link] - offsets[chord] * width[link], 0.0), load[link] + offsets[chord] * width[link]
            rise += weights[chord] * (_fleet_cost(holds, cost, link, high) - _fleet_cost(holds, cost, link, low))
            run += weights[chord] * (high - low)
        more = load[link] + width[link] / 2
        slopes[link] = (1 - mean_share) * rise / run + mean_share * _fleet_cost(holds, cost, link, more) / more


@called_kernel
def _fleet_cost(holds: Floats, cost: Floats, link: int, rolls: float) -> float:
    """Of full vehicles of one type, and the rest in one other."""
    if rolls <= 0:
        return 0.0
    best = np.inf
    for main in range(holds.shape[1]):
        if cost[link, main] < np.inf:
            full = np.ceil(rolls / holds[link, main]) - 1.0
            rest = max(rolls - full * holds[link, main], 1e-9)
            for other in range(holds.shape[1]):
                best = min(best, full * cost[link, main] + np.ceil(rest / holds[link, other]) * cost[link, other])
    return best
