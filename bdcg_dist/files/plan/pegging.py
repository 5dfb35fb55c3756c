"""Which rolls serve which MTO line.

The checker has counted each day's arrivals toward orders in the cheapest way. Here those rolls are traced back to their
runs, vehicles and receipts, and shared among each order's lines, neither of which changes the cost.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, stack, take, total
from bdcg_dist.model.checker import TOLERANCE
from bdcg_dist.model.checker.service import NO_ORDER, serve_orders
from bdcg_dist.model.deliveries import load_arrivals
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.tables import Lines

NONE = -1


class Pegs(NamedTuple):
    """Rolls of one pair that arrive together."""

    pair: Ints
    day: Ints
    run: Ints
    """`NONE` for a receipt, as is `vehicle`."""
    vehicle: Ints
    line: Ints
    """`NONE` for rolls that count toward no order."""
    rolls: Ints


class Pegging(NamedTuple):
    """The arrays are by line, and in rolls unless they say otherwise."""

    lines: Lines
    pegs: Pegs
    """Sorted by line, with the rolls that have none last."""
    order: Ints
    """A position in `instance.orders`."""
    on_time: Ints
    early: Ints
    late: Ints
    short: Ints
    underrun: Ints
    """The part of `short` that the line's underrun tolerates."""
    lost_sale_cost: Floats
    """Of one roll."""
    shortage_cost: Floats
    """Of all that are short."""

    @property
    def is_on_time_in_full(self) -> Flags:
        return (self.late == 0) & (self.short == 0)


def peg(instance: Instance, plan: Plan) -> Pegging:
    orders, pairs, lines = instance.orders, instance.pairs, take(instance.mto_lines, instance.mto_lines.quantity > 0)
    due_day = instance.day(lines.period, lines.due_day)
    order = _orders_due(instance, lines.pair, due_day)
    lost_sale_cost = np.where(np.isnan(lines.lost_sale_cost), pairs.lost_sale_cost[lines.pair], lines.lost_sale_cost)

    arrivals, arrival_order = _counted_arrivals(instance, plan)
    is_counted = arrival_order != NONE
    got = total(arrival_order[is_counted], arrivals.rolls[is_counted], orders.size)
    missing = total(order, lines.quantity, orders.size) - got

    # An order loses its cheapest rolls first, and among equals those of its last line.
    tolerated = _share(lines.quantity, pairs.underrun[lines.pair].clip(max=1))
    underrun_cost = np.minimum(pairs.underrun_cost[lines.pair], lost_sale_cost)
    twice, costs = np.tile(np.arange(len(order)), 2), np.concatenate((underrun_cost, lost_sale_cost))
    parts = np.concatenate((tolerated, lines.quantity - tolerated))
    underrun, lost = _fill(order[twice], parts, missing, np.lexsort((-twice, costs, order[twice]))).reshape(2, -1)

    # The first rolls to arrive go to the dearest line, and those of an overrun come after all that were ordered.
    extra = _overrun(instance, lines, order, -missing)
    claims = np.concatenate((lines.quantity - underrun - lost, extra))
    by_rank = np.lexsort((-lost_sale_cost[twice], np.arange(len(twice)) >= len(order), order[twice]))
    counted = np.flatnonzero(is_counted)[np.argsort(arrival_order[is_counted], kind="stable")]
    arrival, claim, rolls = overlaps(arrivals.rolls[counted], claims[by_rank])
    pegs = _merged(take(arrivals, counted[arrival])._replace(line=twice[by_rank[claim]], rolls=rolls))

    lateness = days_late(instance, pegs.day, due_day[pegs.line])
    on_time, early, late = (
        total(pegs.line, pegs.rolls * (np.sign(lateness) == sign), len(order)) for sign in (0, -1, 1)
    )
    shortage_cost = underrun_cost * underrun + lost_sale_cost * lost.astype(float)
    pegs = stack([pegs, _merged(take(arrivals, ~is_counted))])
    return Pegging(lines, pegs, order, on_time, early, late, underrun + lost, underrun, lost_sale_cost, shortage_cost)


def days_late(instance: Instance, day: Ints, due_day: Ints) -> Ints:
    """Negative if early. Where runs have no ready day, every day of the due period is on time."""
    if "runs.ready_day" in instance.extensions:
        return day - due_day
    return (day - due_day) * (instance.period_of(day) != instance.period_of(due_day))


def overlaps(left: Ints, right: Ints) -> tuple[Ints, Ints, Ints]:
    """Lay two lists of amounts with the same sum side by side: the positions that overlap, and by how much."""
    left_ends, right_ends = np.cumsum(left), np.cumsum(right)
    ends = np.sort(np.concatenate((left_ends, right_ends)), kind="stable")
    ends = ends[np.diff(ends, prepend=0) > 0]
    return np.searchsorted(left_ends, ends), np.searchsorted(right_ends, ends), np.diff(ends, prepend=0)


def summed(keys: Ints, rolls: Ints) -> tuple[Ints, Ints]:
    """The distinct rows of `keys`, sorted, and the rolls of each."""
    ranked = np.lexsort(keys.T[::-1])
    fresh = np.diff(keys[ranked], axis=0, prepend=NONE - 1).any(axis=1)
    return keys[ranked[fresh]], total(np.cumsum(fresh) - 1, rolls[ranked], int(fresh.sum()))


def _counted_arrivals(instance: Instance, plan: Plan) -> tuple[Pegs, Ints]:
    """The MTO rolls by pair and day, without lines yet; and the order that each counts toward, or `NONE`."""
    given, (pair, day, rolls) = instance.arrivals, load_arrivals(instance, plan.loads)
    run, _, vehicle = plan.loads.key[plan.loads.owner].T
    none = np.full(len(given.pair), NONE)
    received = Pegs(given.pair, instance.day(given.period, given.arrival_day), none, none, none, given.quantity)
    arrivals = stack([received, Pegs(pair, day, run, vehicle, np.full(len(pair), NONE), rolls)])
    arrivals = _merged(take(arrivals, ~instance.orders.is_mts[arrivals.pair]))
    counted = serve_orders(instance, plan.loads).counted
    arrival, count, rolls = overlaps(arrivals.rolls, counted.rolls)
    order = np.where(counted.due_day == NO_ORDER, NONE, _orders_due(instance, counted.pair, counted.due_day))
    return take(arrivals, arrival)._replace(rolls=rolls), order[count]


def _orders_due(instance: Instance, pair: Ints, day: Ints) -> Ints:
    orders, days = instance.orders, int(instance.period_start[-1]) + 1
    return np.searchsorted(orders.pair * days + orders.due_day, pair * days + day)


def _merged(pegs: Pegs) -> Pegs:
    """Sorted by line, pair, day, run and vehicle, with one row for each."""
    keys, rolls = summed(np.column_stack((pegs.line, pegs.pair, pegs.day, pegs.run, pegs.vehicle)), pegs.rolls)
    line, pair, day, run, vehicle = keys.T
    return Pegs(pair, day, run, vehicle, line, rolls)


def _overrun(instance: Instance, lines: Lines, order: Ints, excess: Ints) -> Ints:
    """By line, its part of its order's excess: up to its own overrun, and on the order's last line what is left."""
    overrun = np.nan_to_num(instance.pairs.overrun[lines.pair], posinf=0.0)
    by_order = np.argsort(order, kind="stable")
    extra = _fill(order, _share(lines.quantity, overrun), excess, by_order)
    last = by_order[np.diff(order[by_order], append=NONE) != 0]
    extra[last] += (excess.clip(0) - total(order, extra, len(excess)))[order[last]]
    return extra


def _fill(group: Ints, room: Ints, amount: Ints, ranked: Ints) -> Ints:
    """Pour each group's amount into its entries, in the order `ranked`, which must keep groups together and rising."""
    before = np.cumsum(room[ranked]) - room[ranked]
    before -= before[np.searchsorted(group[ranked], group[ranked])]
    poured = np.empty_like(room)
    poured[ranked] = np.clip(amount[group[ranked]] - before, 0, room[ranked])
    return poured


def _share(quantity: Ints, share: Floats) -> Ints:
    return np.floor(quantity * share + TOLERANCE).astype(np.int64)
