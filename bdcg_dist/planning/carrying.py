"""What one step of a roll over a dated instance must know of the days before and after its window.

Before it lie the orders that are late but still open, and the rolls that have left their mills. After it lie the orders
that no later run could reach in time. The step's instance holds those periods too, without runs or hours, so that every
order keeps its due day and every roll its arrival day.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Ints, stack, take, total
from bdcg_dist.model.deliveries import deliveries, load_arrivals
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.lanes import arrival_days
from bdcg_dist.model.network import network_slices
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.tables import Receipts, with_blanks
from bdcg_dist.planning.order_book import all_lines, with_lines


class Reach(NamedTuple):
    """On which days the rolls of each period's runs can arrive."""

    first_day: Ints
    """[pair, period]: from the runs of that period or a later one; there is one more column, for none."""
    last_day: Ints
    """By period: from its runs or earlier ones."""


class _Arrivals(NamedTuple):
    order: Ints
    day: Ints
    rolls: Ints


def reach_of(instance: Instance) -> Reach:
    first = np.full((len(instance.pairs.product), instance.periods + 1), instance.period_start[-1])
    last = instance.period_start[1:] - 1
    for network in network_slices(instance):
        period, day = instance.runs.period[network.route_run], network.link_day[network.route_link]
        np.minimum.at(first, (network.route_pair, period), day)
        np.maximum.at(last, period, day)
    return Reach(np.minimum.accumulate(first[:, ::-1], axis=1)[:, ::-1], np.maximum.accumulate(last))


def seen_from(known: Instance, plan: Plan, periods: slice, is_frozen: Flags, reach: Reach) -> tuple[Instance, slice]:
    """The instance with only the orders and receipts that bear on the runs of `periods`, and their periods.

    The rolls of earlier runs of `plan`, and those that later runs are committed or frozen to, become receipts.
    """
    orders, today, end = known.orders, known.period_start[periods.start], known.period_start[periods.stop]
    sure, planned = _arrivals(known, plan, periods, is_frozen)
    is_open = np.bincount(sure.order, sure.rolls * (sure.day < today), orders.size) < orders.quantity
    is_open &= (orders.closes >= today) & (orders.due_day < end)
    is_due = (orders.due_day >= today) & (orders.due_day < end)
    is_only_ours = (orders.due_day >= end) & (orders.due_day < reach.first_day[orders.pair, periods.stop])
    is_only_ours &= orders.period <= known.period_of(reach.last_day[periods.stop - 1])
    is_kept = is_open | is_due | is_only_ours
    is_kept[planned.order] = True
    is_kept &= ~orders.is_surplus & ~(orders.is_mts[orders.pair] & (orders.due_day < today))

    last_day = max(reach.last_day[periods.stop - 1], orders.due_day[is_kept].max(initial=0), planned.day.max(initial=0))
    stop = int(known.period_of(np.array(last_day))) + 1
    is_unallotted = orders.is_surplus[sure.order] | orders.is_mts[orders.pair[sure.order]]
    sure = take(
        sure, (is_kept[sure.order] | (is_unallotted & (sure.day >= today))) & (sure.day < known.period_start[stop])
    )
    start = int(
        known.period_of(np.array(min(today, orders.due_day[is_kept].min(initial=today), sure.day.min(initial=today))))
    )

    lines, days = all_lines(known), int(known.period_start[-1]) + 1
    order = np.searchsorted(
        orders.pair * days + orders.due_day, lines.pair * days + known.day(lines.period, lines.due_day)
    )
    seen = with_lines(known, take(lines, is_kept[order]))
    has_order = np.zeros(known.pairs.demand.shape, dtype=bool)
    has_order[orders.pair[is_kept], orders.period[is_kept]] = True
    key, row = np.unique(orders.pair[sure.order] * days + sure.day, return_inverse=True)
    period = known.period_of(key % days)
    receipts = Receipts(
        key // days, period, total(row, sure.rolls, len(key)), key % days - known.period_start[period] + 1
    )
    pairs = seen.pairs._replace(safety_stock=known.pairs.safety_stock * has_order)
    return replace(seen, pairs=pairs, receipts=with_blanks(receipts), part_of_dated=True), slice(start, stop)


def _arrivals(known: Instance, plan: Plan, periods: slice, is_frozen: Flags) -> tuple[_Arrivals, _Arrivals]:
    """The rolls that come whatever the step decides, and those that the plan has for the step's own runs."""
    counted, given, owed = deliveries(known, plan), known.arrivals, known.commitments
    run, day = plan.loads.run[plan.loads.owner][counted.loaded.arrival], load_arrivals(known, plan.loads)[1]
    loaded = _Arrivals(counted.loaded.order, day[counted.loaded.arrival], counted.loaded.rolls)
    is_earlier, is_later = known.runs.period < periods.start, known.runs.period >= periods.stop
    day = known.day(given.period, given.arrival_day)
    received = _Arrivals(counted.received.order, day[counted.received.arrival], counted.received.rolls)
    split, day = known.orders.commitments, arrival_days(known, owed.run, known.pairs.customer[owed.pair], owed.vehicle)
    promised = take(
        _Arrivals(split.order, day[split.arrival], split.rolls), (is_later & ~is_frozen)[owed.run[split.arrival]]
    )
    sure = stack([take(loaded, (is_earlier | (is_later & is_frozen))[run]), received, promised])
    return sure, take(loaded, ~(is_earlier | is_later)[run])
