"""How MTO rolls count toward orders, as the checker works it out from the tables.

It builds its own orders, windows and costs, and shares only the transportation solver with the methods.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Floats, Ints, spans, stack, sums, take, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles
from bdcg_dist.model.tables import FROM_PERIOD_START

NO_ORDER = -1

_ROUNDING = 1e-6
"""Added to a quantity times a share before it is rounded down."""


class Counted(NamedTuple):
    """MTO rolls, receipts included, sorted by pair and day. Days count from 0."""

    pair: Ints
    day: Ints
    """Of their arrival."""
    due_day: Ints
    """Of the order that they count toward, or `NO_ORDER`."""
    rolls: Ints


class Service(NamedTuple):
    """The cheapest way to count a plan's rolls. The arrays are [pair, due period], and 0 for MTS."""

    counted: Counted
    lost: Ints
    lost_cost: Floats
    early_cost: Floats
    late_cost: Floats
    refused: Ints
    """By pair: the rolls that no order can take within its window and overrun. A feasible plan has none."""


class _Book(NamedTuple):
    """The orders, by pair and due day."""

    pair: Ints
    due_day: Ints
    quantity: Ints
    most: Floats


class _Shortages(NamedTuple):
    """The parts of lines, by order and by falling cost of a lost roll."""

    order: Ints
    rolls: Ints
    cost: Floats


class _Arrivals(NamedTuple):
    pair: Ints
    day: Ints
    rolls: Ints


def serve_orders(instance: Instance, loads: Bundles) -> Service:
    """Rolls without terms are passed over, as other rules refuse them."""
    pairs, owner, (book, parts) = instance.pairs, loads.owner, _book(instance)
    pair, day = instance.pair_of(loads.product, loads.key[owner, 1]), usage.arrival_days(instance, *loads.key.T)
    arrivals = _with_receipts(instance, _Arrivals(pair, day[owner], loads.rolls * loads.count[owner]))
    arrival, order = _windows(instance, book, arrivals)
    days_late, pair = arrivals.day[arrival] - book.due_day[order], book.pair[order]
    early, late = pairs.early_cost[pair] * (-days_late).clip(0), pairs.late_cost[pair] * days_late.clip(0)
    spare = _spare_rolls(instance, book)
    if instance.is_dated:
        rolls = _cheapest(book, parts, arrivals, spare, (arrival, order, early + late))
    else:
        rolls = np.minimum(arrivals.rolls[arrival], book.most[order]).astype(np.int64)

    left = arrivals.rolls - total(arrival, rolls, len(arrivals.pair))
    none = Counted(arrivals.pair, arrivals.day, np.full(len(left), NO_ORDER), left)
    counted = stack([Counted(pair, arrivals.day[arrival], book.due_day[order], rolls), none])
    ranked = np.argsort(np.concatenate((arrival, np.arange(len(left)))), kind="stable")
    served_before = np.cumsum(parts.rolls) - parts.rolls - (np.cumsum(book.quantity) - book.quantity)[parts.order]
    short = np.clip(served_before + parts.rolls - total(order, rolls, len(book.pair))[parts.order], 0, parts.rolls)
    cell, shape = book.pair * instance.periods + instance.period_of(book.due_day), pairs.demand.shape
    return Service(
        counted=take(counted, ranked[counted.rolls[ranked] > 0]),
        lost=total(cell[parts.order], short, pairs.demand.size).reshape(shape),
        lost_cost=sums(cell[parts.order], short * parts.cost, pairs.demand.size).reshape(shape),
        early_cost=sums(cell[order], rolls * early, pairs.demand.size).reshape(shape),
        late_cost=sums(cell[order], rolls * late, pairs.demand.size).reshape(shape),
        refused=np.maximum(total(arrivals.pair, left, len(spare)) - spare, 0).astype(np.int64),
    )


def _book(instance: Instance) -> tuple[_Book, _Shortages]:
    pairs, lines = instance.pairs, take(instance.mto_lines, instance.mto_lines.quantity > 0)
    days = int(instance.period_start[-1])
    key, order = np.unique(lines.pair * days + instance.day(lines.period, lines.due_day), return_inverse=True)
    quantity, overrun = total(order, lines.quantity, len(key)), pairs.overrun[key // days]
    book = _Book(key // days, key % days, quantity, np.floor(quantity * (1 + overrun) + _ROUNDING))
    cost = np.where(np.isnan(lines.lost_sale_cost), pairs.lost_sale_cost[lines.pair], lines.lost_sale_cost)
    tolerated = np.floor(lines.quantity * pairs.underrun[lines.pair].clip(max=1) + _ROUNDING).astype(np.int64)
    underruns = _Shortages(order, tolerated, np.minimum(cost, pairs.underrun_cost[lines.pair]))
    parts = stack([_Shortages(order, lines.quantity - tolerated, cost), underruns])
    parts = take(parts, parts.rolls > 0)
    return book, take(parts, np.lexsort((-parts.cost, parts.order)))


def _with_receipts(instance: Instance, sent: _Arrivals) -> _Arrivals:
    """One row for each MTO pair and day of the horizon, sorted."""
    given, days = instance.arrivals, int(instance.period_start[-1])
    rows = stack([sent, _Arrivals(given.pair, instance.day(given.period, given.arrival_day), given.quantity)])
    rows = take(rows, (rows.pair >= 0) & (rows.day < days) & (rows.rolls > 0))
    rows = take(rows, ~instance.is_mts[instance.pairs.customer[rows.pair]])
    key, row = np.unique(rows.pair * days + rows.day, return_inverse=True)
    return _Arrivals(key // days, key % days, total(row, rows.rolls, len(key)))


def _windows(instance: Instance, book: _Book, arrivals: _Arrivals) -> tuple[Ints, Ints]:
    """Every arrival and order such that the order's window holds the arrival's day, sorted by arrival."""
    early_days, days = instance.pairs.early_days[book.pair], int(instance.period_start[-1])
    period_start = instance.period_start[instance.period_of(book.due_day)]
    opens = np.where(early_days == FROM_PERIOD_START, period_start, book.due_day - early_days).clip(0)
    closes = (book.due_day + instance.pairs.late_days[book.pair]).clip(max=days - 1)
    key = arrivals.pair * days + arrivals.day
    first = np.searchsorted(key, book.pair * days + opens)
    sizes = np.searchsorted(key, book.pair * days + closes + 1) - first
    arrival, order = spans(first, sizes), np.repeat(np.arange(len(sizes)), sizes)
    ranked = np.argsort(arrival, kind="stable")
    return arrival[ranked], order[ranked]


def _spare_rolls(instance: Instance, book: _Book) -> Floats:
    """By pair, the most rolls that may count toward no order: under an overrun, those that no plan can avoid."""
    owed, pairs = instance.commitments, instance.pairs
    day = usage.arrival_days(instance, owed.run, pairs.customer[owed.pair], owed.vehicle)
    forced = _with_receipts(instance, _Arrivals(owed.pair, day, owed.quantity))
    forced = take(forced, np.isfinite(pairs.overrun[forced.pair]))
    arrival, order = _windows(instance, book, forced)
    if instance.is_dated and len(order):
        none = _Shortages(order[:0], order[:0], np.zeros(0))
        nothing_needed, no_spare = book._replace(quantity=0 * book.quantity), np.zeros(len(pairs.product))
        rolls = _cheapest(nothing_needed, none, forced, no_spare, (arrival, order, np.zeros(len(order))))
    else:
        rolls = np.minimum(forced.rolls[arrival], book.most[order]).astype(np.int64)
    left = total(forced.pair, forced.rolls - total(arrival, rolls, len(forced.pair)), len(pairs.product))
    return np.where(np.isfinite(pairs.overrun), left, np.inf)


def _cheapest(
    book: _Book, parts: _Shortages, arrivals: _Arrivals, spare: Floats, windows: tuple[Ints, Ints, Floats]
) -> Ints:
    """The rolls of each arrival, order and cost of `windows`. The sinks are the orders, and then each pair's none.

    At equal cost, fewest rolls are short, then fewest are late, and then they are as near their due days as can be.
    A roll that an order does not need counts toward it if it is not late, and otherwise toward none.
    """
    # Imported here, because numba takes a second to load and undated instances never need it to be checked.
    from bdcg_dist.model.transport import Arcs, Tiers, transport

    (arrival, order, cost), orders, count = windows, len(book.pair), len(arrivals.pair)
    days_late = arrivals.day[arrival] - book.due_day[order]
    far = float(np.abs(days_late).max(initial=0) + 1)
    tie = np.abs(days_late) + (days_late > 0) * far**2
    to_none = Arcs(np.arange(count), orders + arrivals.pair, np.zeros(count), np.full(count, far))
    arcs = stack([Arcs(arrival, order, cost, tie), to_none])
    needed = Tiers(parts.order, parts.rolls.astype(float), -parts.cost, np.full(len(parts.cost), -(far**3) - far))
    room = np.concatenate((book.most - book.quantity, spare))
    tiers = stack([needed, Tiers(np.arange(len(room)), room, np.zeros(len(room)), np.zeros(len(room)))])
    by_source, by_sink = np.argsort(arcs.source, kind="stable"), np.argsort(tiers.sink, kind="stable")
    pair = np.concatenate((book.pair, np.arange(len(spare))))
    return transport(arrivals.rolls, take(arcs, by_source), take(tiers, by_sink), pair)[by_source < len(order)]
