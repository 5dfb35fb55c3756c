"""The orders that a plan leaves short, each with its likely reason."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bdcg_dist.files.instance.diagnosis import unservable
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Floats, Ints, find
from bdcg_dist.model.checker import TOLERANCE, Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import network_slices
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.model.quality import run_jumbos
from bdcg_dist.model.route_costs import freight_shares, jumbo_shares

NEARLY_FULL = 0.01
"""A machine with less than this share of its hours left counts as full."""


class Obstacle(IntEnum):
    """What stops a run from serving an order, the nearest miss first."""

    POOR_FIT = 0
    NOT_STARTED = 1
    MACHINE_FULL = 2
    RUN_FULL = 3
    NOT_WORTH_IT = 4
    NO_RUN = 5


class Reason(NamedTuple):
    name: str
    advice: str


REASONS = {
    Obstacle.POOR_FIT: Reason(
        "Poor fit in jumbos or vehicles",
        "A run has hours left, but these rolls would leave too much trim or too empty a vehicle, or need too "
        "many patterns, to pay; or the search ended before it found a way.",
    ),
    Obstacle.NOT_STARTED: Reason(
        "Too little to start a run",
        "A run that could make it is idle: what it would deliver does not pay for its setup_cost or fill its least "
        "length, or the search ended before it found a way.",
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
    nearest = _nearest_runs(instance, plan, costing, prices)
    reason, run = nearest.obstacle.ravel()[order], nearest.run.ravel()[order]
    shortages = Shortages(order, reason, run, [REASONS[obstacle] for obstacle in Obstacle])
    if (run < 0).any():
        _add_diagnosis(instance, shortages)
    return shortages


class _Nearest(NamedTuple):
    """[pair, period]: the run that comes nearest to serving an order, or -1; what stops it; and a roll's cost there."""

    run: Ints
    obstacle: Ints
    cost: Floats

    def offer(self, where: Any, other: "_Nearest") -> None:
        """Take the other runs, at this index, where they come nearer."""
        obstacle, cost = self.obstacle[where], self.cost[where]
        is_nearer = (other.obstacle < obstacle) | ((other.obstacle == obstacle) & (other.cost < cost))
        for own, offered in zip(self, other, strict=True):
            own[where] = np.where(is_nearer, offered, own[where])


def _nearest_runs(instance: Instance, plan: Plan, costing: Costing, prices: Prices | None) -> _Nearest:
    shape = instance.pairs.demand.shape
    nearest = _Nearest(np.full(shape, -1), np.full(shape, Obstacle.NO_RUN.value), np.full(shape, np.inf))
    run_obstacle, value = _run_obstacles(instance, plan), _roll_values(instance, costing)
    hour_price = np.zeros(instance.capacity.size) if prices is None else np.nan_to_num(prices.hours).ravel()
    rent = hour_price[instance.machine_period] * instance.runs.hours_per_jumbo
    for network in network_slices(instance):
        pair, run, share = network.route_pair, network.route_run, jumbo_shares(instance, network)
        cost = instance.rules.jumbo_cost[run] * share + freight_shares(instance, network)
        obstacle = np.where(cost >= value[pair], Obstacle.NOT_WORTH_IT, run_obstacle[run])
        cost += rent[run] * share
        ranked, period = np.lexsort((cost, obstacle)), instance.runs.period[run]
        best = ranked[np.unique((pair * instance.periods + period)[ranked], return_index=True)[1]]
        nearest.offer((pair[best], period[best]), _Nearest(run[best], obstacle[best], cost[best]))
    stocked = np.flatnonzero(instance.is_mts[instance.pairs.customer])
    for later in range(1, instance.periods):
        nearest.offer((stocked, later), _Nearest._make(column[stocked, later - 1] for column in nearest))
    return nearest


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
    """By run, what stands in the way of one more jumbo, or of the fewest with which an idle run may start."""
    runs, capacity = instance.runs, instance.capacity.ravel()
    hours = run_jumbos(instance, plan.cuts) * runs.hours_per_jumbo
    idle = (capacity - usage.sums(instance.machine_period, hours, len(capacity)))[instance.machine_period]
    capacity = capacity[instance.machine_period]
    more = np.where(hours > 0, 1, instance.rules.min_jumbos) * runs.hours_per_jumbo
    obstacles = {
        Obstacle.RUN_FULL: hours + more > runs.max_hours + TOLERANCE,
        Obstacle.MACHINE_FULL: idle + TOLERANCE < np.maximum(more, NEARLY_FULL * capacity),
        Obstacle.NOT_STARTED: (hours == 0) & ((runs.setup_cost > 0) | (instance.rules.min_jumbos > 1)),
    }
    return np.select(list(obstacles.values()), list(obstacles), Obstacle.POOR_FIT)


def _roll_values(instance: Instance, costing: Costing) -> Floats:
    """By pair, about what one more roll would save: a sale, or its share of the penalties in every period."""
    lost_sale_cost = instance.pairs.lost_sale_cost
    penalty = costing.cost - costing.lost * lost_sale_cost[:, None]
    return np.maximum(
        lost_sale_cost * costing.lost.any(axis=1), (penalty / np.maximum(costing.shortfall, 1)).sum(axis=1)
    )
