"""The orders that a plan leaves short or late, each with its likely reason."""

from typing import Any, NamedTuple

import numpy as np

from bdcg_dist.files.instance.diagnosis import unservable
from bdcg_dist.files.plan.pegging import Pegging, days_late
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, sums, total
from bdcg_dist.model.checker import TOLERANCE, Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import network_slices
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.model.route_costs import freight_shares, jumbo_shares
from bdcg_dist.report.marginals import penalties, savings_of_a_roll, stocked
from bdcg_dist.report.shortages.min_width import misses_min_width
from bdcg_dist.report.shortages.reasons import REASONS, Obstacle, Reason

NEARLY_FULL = 0.01
"""A machine with less than this share of its hours left counts as full."""


class Blame(NamedTuple):
    """By order."""

    reason: Ints
    """A position in `Shortages.reasons`."""
    run: Ints
    """The run that comes nearest to serving the order, or -1."""


class Shortages(NamedTuple):
    """The arrays are by order, except for `listed`."""

    listed: Ints
    """The orders that lose a sale or pay a safety-stock penalty, the costliest first."""
    lost: Ints
    shortfall: Ints
    cost: Floats
    short: Blame
    late: Blame
    reasons: list[Reason]


class _Nearest(NamedTuple):
    """By order: the run that comes nearest to serving it, or -1; what stops that run; and a roll's cost there."""

    run: Ints
    obstacle: Ints
    cost: Floats

    @classmethod
    def none(cls, orders: int) -> "_Nearest":
        return cls(np.full(orders, -1), np.full(orders, Obstacle.NO_RUN.value), np.full(orders, np.inf))

    def offer(self, order: Ints, other: "_Nearest", chosen: Any = slice(None)) -> None:
        """Take the other runs where they come nearer. An order may be offered several."""
        order, other = order[chosen], _Nearest._make(column[chosen] for column in other)
        ranked = np.lexsort((other.cost, other.obstacle))
        order, first = np.unique(order[ranked], return_index=True)
        best, obstacle = _Nearest._make(column[ranked[first]] for column in other), self.obstacle[order]
        is_nearer = (best.obstacle < obstacle) | ((best.obstacle == obstacle) & (best.cost < self.cost[order]))
        for own, offered in zip(self, best, strict=True):
            own[order[is_nearer]] = offered[is_nearer]


def explain_shortages(
    instance: Instance,
    plan: Plan,
    costing: Costing,
    pegging: Pegging,
    prices: Prices | None = None,
    frozen: Flags | None = None,
) -> Shortages:
    size = instance.orders.size
    lost = stocked(instance, costing.lost) + total(pegging.order, pegging.short, size)
    shortfall, late = stocked(instance, costing.shortfall), total(pegging.order, pegging.late, size)
    cost = stocked(instance, costing.lost * instance.pairs.lost_sale_cost[:, None]) + penalties(instance, shortfall)
    cost += sums(pegging.order, pegging.shortage_cost, size)
    listed = np.flatnonzero((lost > 0) | (cost > 0))

    obstacles = _winding_obstacles(instance, plan, frozen)
    savings = savings_of_a_roll(instance, costing, pegging)
    any_day, on_time = _nearest_runs(instance, obstacles, savings, _wanted(instance, lost + shortfall, late), prices)
    is_tolerated = (lost == total(pegging.order, pegging.underrun, size)) & np.isin(
        any_day.obstacle, (Obstacle.POOR_FIT, Obstacle.NOT_WORTH_IT)
    )
    short_reason = np.where(is_tolerated & (lost > 0), Obstacle.UNDERRUN, any_day.obstacle)
    late_reason = np.select(
        [on_time.obstacle <= Obstacle.NOT_STARTED, on_time.obstacle == Obstacle.NO_RUN],
        [Obstacle.LATE_IS_CHEAPER, Obstacle.NO_RUN_ON_TIME],
        on_time.obstacle,
    )
    shortages = Shortages(
        listed[np.argsort(-cost[listed], kind="stable")],
        lost,
        shortfall,
        cost,
        Blame(short_reason, any_day.run),
        Blame(late_reason, on_time.run),
        [REASONS[obstacle] for obstacle in Obstacle],
    )
    _add_diagnosis(instance, shortages)
    return shortages


def _wanted(instance: Instance, short: Ints, late: Ints) -> Ints:
    """By order, the rolls that could still be of use. A warehouse can keep them for its later periods."""
    orders, wanted = instance.orders, short + late
    chain = orders.of(np.flatnonzero(orders.is_mts)).reshape(-1, instance.periods)[:, ::-1]
    wanted[chain] = np.cumsum(wanted[chain], axis=1)
    return wanted


def _nearest_runs(
    instance: Instance, obstacles: Ints, savings: Floats, wanted: Ints, prices: Prices | None
) -> tuple[_Nearest, _Nearest]:
    """Among all routes, and among those that are not late."""
    orders, windings = instance.orders, instance.rules.windings
    any_day, on_time = _Nearest.none(orders.size), _Nearest.none(orders.size)
    hour_price = np.zeros(instance.capacity.size) if prices is None else np.nan_to_num(prices.hours).ravel()
    rent = hour_price[instance.machine_period[windings.run]] * windings.hours
    for network in network_slices(instance):
        order, winding, share = network.route_order, network.route_winding, jumbo_shares(instance, network)
        cost = windings.cost[winding] * share + freight_shares(instance, network) + network.route_cost
        has_no_pattern, lacks_fillers = misses_min_width(instance, network, wanted)
        obstacle = np.maximum.reduce(
            [obstacles[winding], lacks_fillers * Obstacle.TOO_FEW_TO_FILL, has_no_pattern * Obstacle.NO_PATTERN]
        )
        routes, matters = _Nearest(network.route_run, obstacle, cost + rent[winding] * share), wanted[order] > 0
        is_on_time = days_late(instance, network.link_day[network.route_link], orders.due_day[order]) <= 0
        on_time.offer(order, routes, matters & is_on_time & ~orders.is_mts[network.route_pair])
        obstacle = np.where(cost >= savings[order], Obstacle.NOT_WORTH_IT, obstacle)
        any_day.offer(order, routes._replace(obstacle=obstacle), matters)
    first = orders.start[:-1][orders.is_mts]
    for period in range(instance.periods - 1):  # A warehouse can also be served by the runs of earlier periods.
        any_day.offer(first + period + 1, _Nearest._make(column[first + period] for column in any_day))
    return any_day, on_time


def _add_diagnosis(instance: Instance, shortages: Shortages) -> None:
    """Say more exactly why no run can serve an order, where the instance alone shows it."""
    orders, lost, listed = instance.orders, unservable(instance), shortages.listed
    texts, kind = np.unique(lost.reason, return_inverse=True)
    found = find(lost.pair * instance.periods + lost.period, (orders.pair * instance.periods + orders.period)[listed])
    reason, run = (column[listed] for column in shortages.short)
    # The diagnosis is by period, in which a dated pair may have other orders that a run can reach.
    is_vaguer = (found >= 0) & ((run < 0) | (not instance.is_dated)) & (reason != Obstacle.NO_PATTERN)
    shortages.short.reason[listed[is_vaguer]] = len(shortages.reasons) + kind[found[is_vaguer]]
    shortages.reasons.extend(
        Reason(text.capitalize(), "No plan can serve it until the data changes.") for text in texts
    )


def _winding_obstacles(instance: Instance, plan: Plan, frozen: Flags | None) -> Ints:
    """By winding, what stands in the way of one more jumbo, or of the fewest with which an idle run may start."""
    rules, capacity, run = instance.rules, instance.capacity.ravel(), instance.rules.windings.run
    hours, slot = rules.run_hours(plan.cuts), instance.machine_period
    left = (capacity - sums(slot, hours + rules.setup_hours * (hours > 0), len(capacity)))[slot][run]
    is_idle, pace = hours[run] == 0, rules.windings.hours
    shortest = np.maximum(np.ceil(rules.min_hours[run] / pace - TOLERANCE), rules.min_pattern_jumbos[run])
    more = np.where(is_idle, shortest, 1) * pace
    run_is_full = hours[run] + more > instance.runs.max_hours[run] + TOLERANCE
    needed = np.maximum(more + is_idle * rules.setup_hours[run], NEARLY_FULL * capacity[slot][run])
    machine_is_full = left + TOLERANCE < needed
    obstacles = {
        Obstacle.FROZEN: np.zeros(len(run), dtype=bool) if frozen is None else frozen[run],
        Obstacle.BOTH_FULL: run_is_full & machine_is_full,
        Obstacle.RUN_FULL: run_is_full,
        Obstacle.MACHINE_FULL: machine_is_full,
        Obstacle.NOT_STARTED: is_idle & ((rules.setup_cost[run] > 0) | (shortest > 1)),
    }
    return np.select(list(obstacles.values()), list(obstacles), Obstacle.POOR_FIT)
