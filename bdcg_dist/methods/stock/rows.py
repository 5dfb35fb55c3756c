"""The demand side inside an LP: one row for each order, with lost sales and stock as bounded columns."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.formulation.names import name_columns, name_rows
from bdcg_dist.methods.formulation.program import Program
from bdcg_dist.model.arrays import Flags, Floats, Ints, owners, take
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.solvers.matrices import matrix_of


class Columns(NamedTuple):
    order: Ints
    column: Ints


class Demand(NamedTuple):
    """An order's row is  delivered + loose + lost + short - excess - (the order before: short - excess) >= need.

    Its closing stock is safety_stock - short + excess. Under a holding cost the row is an equation; otherwise rolls
    may be left over, and the last order of a chain has no `excess`.
    """

    rows: Ints
    """By order; -1 for other pairs, and for MTO orders that need no roll."""
    need: Floats
    """By order."""
    lost: Columns
    """One for each tier."""
    short: Columns
    """One for each segment."""
    excess: Columns
    loose: Columns
    """The rolls of a loose receipt that count toward an order."""


def add_orders(model: Program, orders: Orders, pairs: Ints | None = None) -> Demand:
    """Add the exact cost of these pairs (by default all) to the objective.

    A column delivers a roll with an entry of +1 in its order's row, whose dual is then the roll's price, at least
    `orders.least_price`; it must pay its route's cost itself. Whole deliveries need no integer column here. Overrun
    limits are left to the caller: delivered + loose <= limit - firm_inflow.
    """
    chosen = np.zeros(len(orders.is_mts), dtype=bool)
    chosen[slice(None) if pairs is None else pairs] = True
    is_chosen, holding = chosen[orders.pair], orders.holding_cost[orders.pair]
    is_stocked, is_last = is_chosen & orders.is_mts[orders.pair], np.diff(orders.pair, append=-1) != 0
    opening_target = np.roll(orders.safety_stock * ~is_last, 1)
    need = orders.quantity - orders.firm_inflow + (orders.safety_stock - opening_target)
    present = is_stocked | (is_chosen & (need > 0))
    rows = np.full(orders.size, -1, dtype=np.int64)
    rows[present] = model.add_rows(need[present], np.where(holding > 0, need, np.inf)[present])
    later = np.where(is_last, -1, np.roll(rows, -1))

    tier = present[owners(orders.tier_start)]
    order = owners(orders.tier_start)[tier]
    lost = Columns(order, _add_moves(model, orders.tier_cost[tier], orders.tier_rolls[tier], into=rows[order]))

    segment = is_stocked[owners(orders.segment_start)]
    order, length = owners(orders.segment_start)[segment], orders.segment_length[segment]
    cost = orders.segment_slope[segment] - holding[order]
    short = Columns(order, _add_moves(model, cost, length, into=rows[order], out_of=later[order]))

    order = np.flatnonzero(is_stocked & (~is_last | (holding > 0)))
    excess = Columns(order, _add_moves(model, holding[order], np.inf, into=later[order], out_of=rows[order]))
    if (constant := float(holding[is_stocked] @ orders.safety_stock[is_stocked])) > 0:
        name_columns(model, model.add_columns(np.array([constant]), 1.0, 1.0), "safety_stock_holding")
    loose = _add_loose_receipts(model, orders, rows, is_chosen)
    name_rows(model, rows, "order", pair=orders.pair, period=orders.period)
    for kind, (order, column) in (("lost", lost), ("shortfall", short), ("excess", excess), ("received", loose)):
        name_columns(model, column, kind, pair=orders.pair[order], period=orders.period[order])
    return Demand(rows, need, lost, short, excess, loose)


def roll_prices(orders: Orders, rows: Ints, duals: Floats) -> Floats:
    """By order: the dual of its row, or 0 if it has none, and never below its least price."""
    return np.maximum(np.append(duals, 0.0)[rows], orders.least_price)


def _add_loose_receipts(model: Program, orders: Orders, rows: Ints, is_chosen: Flags) -> Columns:
    loose = take(orders.loose, is_chosen[orders.loose.order])
    if not len(loose.order):
        return Columns(loose.order, loose.order)
    arrival, position = np.unique(loose.arrival, return_inverse=True)
    rolls = orders.loose_rolls[arrival].astype(float)
    given = model.add_rows(-rolls, -rolls)[position]
    return Columns(loose.order, _add_moves(model, loose.cost, rolls[position], into=rows[loose.order], out_of=given))


def _add_moves(model: Program, cost: Floats, most: Floats | float, *, into: Ints, out_of: Ints | None = None) -> Ints:
    """Add columns that each put a roll into one row, and take it out of another."""
    column = np.arange(len(cost))
    entries = [(into, column, 1.0)] if out_of is None else [(into, column, 1.0), (out_of, column, -1.0)]
    return model.add_columns(cost, 0.0, most, matrix_of((model.rows, len(cost)), *entries))
