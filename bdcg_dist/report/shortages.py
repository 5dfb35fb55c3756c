"""The orders that a plan leaves short, each with its likely reason."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bdcg_dist.files.instance.diagnosis import unservable
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Floats, Ints, find
from bdcg_dist.model.checker import TOLERANCE, Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, build_network
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.model.quality import run_jumbos

NEARLY_FULL = 0.01
"""A machine with less than this share of its hours left counts as full."""


class Obstacle(IntEnum):
    """What stops a run from serving an order, the nearest miss first."""

    POOR_FIT = 0
    MACHINE_FULL = 1
    RUN_FULL = 2
    NOT_WORTH_IT = 3
    NO_RUN = 4


class Reason(NamedTuple):
    name: str
    advice: str


REASONS = {
    Obstacle.POOR_FIT: Reason(
        "Poor fit in jumbos or vehicles",
        "A run has hours left, but these rolls would leave too much trim or too empty a vehicle to pay, "
        "or the search ended before it found a way.",
    ),
    Obstacle.MACHINE_FULL: Reason(
        "Machines are full", "The runs that could make it are on machines whose hours went to other orders."
    ),
    Obstacle.RUN_FULL: Reason(
        "Runs are at max_hours",
        "The runs that could make it are as long as they may be, so machine hours alone would not help.",
    ),
    Obstacle.NOT_WORTH_IT: Reason(
        "Costs more than it saves", "Making and shipping a roll costs more than going without it."
    ),
    Obstacle.NO_RUN: Reason("No run can deliver in time", "No run up to this period can both cut it and ship it."),
}


class Shortages(NamedTuple):
    """The costliest first."""

    order: Ints
    """`pair * periods + period`."""
    reason: Ints
    """A position in `reasons`."""
    run: Ints
    """The run that comes nearest to serving the order, or -1."""
    reasons: list[Reason]


def explain_shortages(instance: Instance, plan: Plan, costing: Costing, prices: Prices | None) -> Shortages:
    order = np.flatnonzero((costing.lost > 0) | (costing.cost > 0))
    order = order[np.argsort(-costing.cost.ravel()[order], kind="stable")]
    network = build_network(instance)
    cost = _roll_costs(instance, network)
    obstacle = _run_obstacles(instance, plan)[network.route_run]
    obstacle[cost >= _roll_values(instance, costing)[network.route_pair]] = Obstacle.NOT_WORTH_IT
    if prices is not None:
        rent = np.nan_to_num(prices.hours).ravel()[instance.machine_period] * instance.runs.hours_per_jumbo
        cost += _per_roll(instance, network, rent)

    route = _first_in_time(instance, network, np.lexsort((cost, obstacle))).ravel()[order]
    reason, run = np.append(obstacle, Obstacle.NO_RUN)[route], np.append(network.route_run, -1)[route]
    shortages = Shortages(order, reason, run, [REASONS[obstacle] for obstacle in Obstacle])
    if (route < 0).any():
        _add_diagnosis(instance, shortages)
    return shortages


def _add_diagnosis(instance: Instance, shortages: Shortages) -> None:
    """Say more exactly why no run can serve an order, where the instance alone shows it."""
    lost = unservable(instance)
    texts, kind = np.unique(lost.reason, return_inverse=True)
    found = find(lost.pair * instance.periods + lost.period, shortages.order)
    shortages.reason[found >= 0] = len(shortages.reasons) + kind[found[found >= 0]]
    shortages.reasons.extend(
        Reason(text.capitalize(), "No plan can serve it until the data changes.") for text in texts
    )


def _run_obstacles(instance: Instance, plan: Plan) -> Ints:
    """By run, what stands in the way of one more jumbo."""
    runs, capacity = instance.runs, instance.capacity.ravel()
    hours = run_jumbos(instance, plan.cuts) * runs.hours_per_jumbo
    idle = (capacity - usage.sums(instance.machine_period, hours, len(capacity)))[instance.machine_period]
    capacity = capacity[instance.machine_period]
    run_full = hours + runs.hours_per_jumbo > runs.max_hours + TOLERANCE
    machine_full = idle + TOLERANCE < np.maximum(runs.hours_per_jumbo, NEARLY_FULL * capacity)
    return np.select([run_full, machine_full], [Obstacle.RUN_FULL, Obstacle.MACHINE_FULL], Obstacle.POOR_FIT)


def _roll_costs(instance: Instance, network: Network) -> Floats:
    """By route, one roll's share of a jumbo with no waste and of a full vehicle."""
    product, run = instance.pairs.product[network.route_pair], network.route_run
    positions, freight = instance.products.positions[product], np.full(len(run), np.inf)
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        room = np.maximum(network.route_weight / max_weight, positions / max_positions)
        share = network.link_cost[network.route_link, vehicle] * room
        freight = np.minimum(freight, np.where(room <= 1 + TOLERANCE, share, np.inf))
    return _per_roll(instance, network, instance.rules.jumbo_cost) + freight


def _per_roll(instance: Instance, network: Network, per_jumbo: Floats) -> Floats:
    width = instance.products.width[instance.pairs.product[network.route_pair]]
    return per_jumbo[network.route_run] * width / instance.rules.usable_width[network.route_run]


def _roll_values(instance: Instance, costing: Costing) -> Floats:
    """By pair, about what one more roll would save: a sale, or its share of the penalties in every period."""
    lost_sale_cost = instance.pairs.lost_sale_cost
    penalty = costing.cost - costing.lost * lost_sale_cost[:, None]
    return np.maximum(
        lost_sale_cost * costing.lost.any(axis=1), (penalty / np.maximum(costing.shortfall, 1)).sum(axis=1)
    )


def _first_in_time(instance: Instance, network: Network, ranked: Ints) -> Ints:
    """[pair, period]: the first of the ranked routes that delivers in time, or -1."""
    rank = np.full(instance.pairs.demand.shape, len(ranked))
    delivery = network.route_pair[ranked], instance.runs.period[network.route_run[ranked]]
    np.minimum.at(rank, delivery, np.arange(len(ranked)))
    mts = instance.is_mts[instance.pairs.customer]
    rank[mts] = np.minimum.accumulate(rank[mts], axis=1)
    return np.append(ranked, -1)[rank]
