"""List an instance's orders. This is the one place that knows how periods, lines and terms make an order."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, starts, sums, take
from bdcg_dist.model.lanes import arrival_days
from bdcg_dist.model.orders.allotment import allot
from bdcg_dist.model.orders.book import Allotment, Choices, Orders
from bdcg_dist.model.orders.penalties import penalty_segments
from bdcg_dist.model.tables import FROM_PERIOD_START, SLACK, Lines

if TYPE_CHECKING:
    from bdcg_dist.model.instance import Instance

_ROUNDING = 10 * SLACK
"""Added to a quantity times a share before it is rounded down, so that 29% of 100 rolls is 29."""


def build_orders(instance: Instance) -> Orders:
    orders = _without_supply(instance)
    return _with_dated_supply(instance, orders) if instance.is_dated else _with_supply_by_period(instance, orders)


def _without_supply(instance: Instance) -> Orders:
    pairs, days, is_mts = instance.pairs, int(instance.period_start[-1]), instance.is_mts[instance.pairs.customer]
    lines = take(instance.mto_lines, instance.mto_lines.quantity > 0)
    has_grid = is_mts | (not instance.is_dated)
    line_key = lines.pair * (days + 1) + instance.day(lines.period, lines.due_day)
    key = (np.flatnonzero(has_grid)[:, None] * (days + 1) + instance.period_start[1:] - 1).ravel()
    if instance.is_dated:
        key = np.unique(np.concatenate((key, line_key, np.flatnonzero(~is_mts) * (days + 1) + days)))
    pair, due_day, line_order = key // (days + 1), key % (days + 1), np.searchsorted(key, line_key)
    is_surplus, period = due_day == days, np.minimum(instance.period_of(due_day), instance.periods - 1)
    start = starts(np.bincount(pair, minlength=len(is_mts)))

    early_days = np.where(has_grid, FROM_PERIOD_START, pairs.early_days)[pair]
    opens = np.where(early_days == FROM_PERIOD_START, instance.period_start[period], due_day - early_days)
    closes = due_day + np.where(has_grid, 0, pairs.late_days)[pair]
    quantity = np.bincount(line_order, lines.quantity, len(key)) + pairs.demand[pair, period] * is_mts[pair].astype(
        float
    )
    is_limited = np.isfinite(pairs.overrun[pair])
    tolerated = np.floor(quantity * (1 + np.where(is_limited, pairs.overrun[pair], 0.0)) + _ROUNDING)
    tier_order, tier_rolls, tier_cost = _tiers(instance, lines, line_order, pair, quantity * is_mts[pair])
    cell, segment_length, segment_slope = penalty_segments(instance)
    segment_order = start[cell // instance.periods] + cell % instance.periods
    none, zeros = np.zeros(0, dtype=np.int64), np.zeros(len(key))
    return Orders(
        start=start,
        is_mts=is_mts,
        lost_sale_cost=pairs.lost_sale_cost.astype(float),
        holding_cost=np.where(is_mts, pairs.holding_cost, 0.0),
        early_cost=np.where(is_mts, 0.0, pairs.early_cost),
        late_cost=np.where(is_mts, 0.0, pairs.late_cost),
        pair=pair,
        period=period,
        due_day=due_day,
        opens=np.where(is_surplus, days, np.maximum(opens, 0)),
        closes=np.where(is_surplus, days, np.minimum(closes, days - 1)),
        is_surplus=is_surplus,
        quantity=quantity,
        limit=np.where(is_limited, tolerated, np.inf),
        tier_start=starts(np.bincount(tier_order, minlength=len(key))),
        tier_rolls=tier_rolls,
        tier_cost=tier_cost,
        safety_stock=pairs.safety_stock[pair, period] * is_mts[pair].astype(float),
        segment_start=starts(np.bincount(segment_order, minlength=len(key))),
        segment_length=segment_length,
        segment_slope=segment_slope,
        inflow=zeros,
        firm_inflow=zeros,
        loose_rolls=none,
        loose=Choices(none, none, np.zeros(0)),
        commitments=Allotment(none, none, none, np.zeros(0)),
    )


def _tiers(
    instance: Instance, lines: Lines, line_order: Ints, pair: Ints, mts_quantity: Floats
) -> tuple[Ints, Floats, Floats]:
    """The order, rolls and cost of each tier. A line has its underrun and the rest; equal costs are merged."""
    pairs = instance.pairs
    own = np.where(np.isnan(lines.lost_sale_cost), pairs.lost_sale_cost[lines.pair], lines.lost_sale_cost)
    underrun = np.minimum(np.floor(lines.quantity * pairs.underrun[lines.pair] + _ROUNDING), lines.quantity)
    rolls = np.concatenate((underrun, lines.quantity - underrun, mts_quantity))
    order = np.concatenate((line_order, line_order, np.arange(len(pair))))[rolls > 0]
    cost = np.concatenate((np.minimum(pairs.underrun_cost[lines.pair], own), own, pairs.lost_sale_cost[pair]))
    cost, rolls = cost[rolls > 0], rolls[rolls > 0]
    ranked = np.lexsort((cost, order))
    order, cost = order[ranked], cost[ranked]
    fresh = (np.diff(order, prepend=-1) != 0) | (np.diff(cost, prepend=-1.0) != 0)
    return order[fresh], np.bincount(np.cumsum(fresh) - 1, rolls[ranked]).astype(float), cost[fresh]


def _with_supply_by_period(instance: Instance, orders: Orders) -> Orders:
    owed = instance.commitments
    order = orders.start[owed.pair] + instance.runs.period[owed.run]
    inflow = instance.received.ravel() + _opening_stock(instance, orders)
    commitments = Allotment(np.arange(len(order)), order, owed.quantity, np.zeros(len(order)))
    orders = orders._replace(inflow=inflow, firm_inflow=inflow, commitments=commitments)
    return orders._replace(limit=np.maximum(orders.limit, inflow + orders.committed))


def _with_dated_supply(instance: Instance, orders: Orders) -> Orders:
    given, owed, count = instance.arrivals, instance.commitments, len(instance.arrivals.pair)
    owed_day = arrival_days(instance, owed.run, instance.pairs.customer[owed.pair], owed.vehicle)
    day = np.concatenate((instance.day(given.period, given.arrival_day), owed_day))
    pair, rolls = np.concatenate((given.pair, owed.pair)), np.concatenate((given.quantity, owed.quantity))
    day = np.minimum(day, instance.period_start[-1] - 1)  # A commitment that arrives later is refused elsewhere.

    # Under an overrun limit, the surplus order takes only what no plan can avoid.
    is_limited = np.isfinite(instance.pairs.overrun[pair])
    forced = allot(orders, pair[is_limited], day[is_limited], rolls[is_limited])
    orders = orders._replace(limit=np.maximum(orders.limit, _sums(orders, forced.order, forced.rolls)))

    is_pinned = given.allotted_to >= 0
    pinned = _sums(orders, (orders.start[given.pair] + given.allotted_to)[is_pinned], given.quantity[is_pinned])
    rest = allot(orders, pair, day, np.concatenate((given.quantity * ~is_pinned, owed.quantity)), pinned)
    if (pinned + _sums(orders, rest.order, rest.rolls) > orders.limit).any():  # The pins leave a commitment no room.
        pinned, rest = np.zeros(orders.size), allot(orders, pair, day, rolls)
    received, committed = take(rest, rest.arrival < count), take(rest, rest.arrival >= count)

    days = int(instance.period_start[-1])
    key, arrival = np.unique(given.pair * days + day[:count], return_inverse=True)
    arriving = np.bincount(arrival, given.quantity, len(key)).astype(np.int64)
    choices = orders.choices(key // days, key % days)
    is_loose = np.bincount(choices.arrival, 1.0 + (choices.cost > 0), len(key)) > 1
    firm, loose = take(choices, ~is_loose[choices.arrival]), take(choices, is_loose[choices.arrival])
    opening = _opening_stock(instance, orders)
    return orders._replace(
        inflow=opening + pinned + _sums(orders, received.order, received.rolls),
        firm_inflow=opening + _sums(orders, firm.order, arriving[firm.arrival]),
        loose_rolls=arriving[is_loose],
        loose=loose._replace(arrival=(np.cumsum(is_loose) - 1)[loose.arrival]),
        commitments=committed._replace(arrival=committed.arrival - count),
    )


def _opening_stock(instance: Instance, orders: Orders) -> Floats:
    return _sums(orders, orders.start[:-1], instance.pairs.initial_inventory)


def _sums(orders: Orders, order: Ints, rolls: Ints) -> Floats:
    return sums(order, rolls, orders.size)
