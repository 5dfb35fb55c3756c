"""What becomes of the rolls that arrive: warehouses' stock, and MTO orders with their windows."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.item_model.writing import add_columns, add_rows, some
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Floats, Ints, find, join, spans, sums, take, total
from bdcg_dist.model.instance import EVERY_PERIOD, Instance
from bdcg_dist.model.tables import FROM_PERIOD_START, Lines
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits, Model

_ROUNDING = 1e-6
"""Added to a quantity times a share before it is rounded down."""


class OrderBook(NamedTuple):
    """The MTO orders: all lines of a pair that are due on one day."""

    pair: Ints
    due_day: Ints
    quantity: Ints
    most: Floats
    lines: Lines
    line_order: Ints
    spare: Floats
    """By pair: the most rolls that may count toward no order."""


def list_orders(instance: Instance) -> OrderBook:
    lines, overrun = take(instance.mto_lines, instance.mto_lines.quantity > 0), instance.pairs.overrun
    pair, due_day, order = _distinct(instance, lines.pair, instance.day(lines.period, lines.due_day))
    quantity = total(order, lines.quantity, len(pair))
    book = OrderBook(
        pair, due_day, quantity, np.floor(quantity * (1 + overrun[pair]) + _ROUNDING), lines, order, overrun
    )
    return book._replace(spare=np.where(np.isfinite(overrun), _unavoidable_surplus(instance, book), np.inf))


def windows(instance: Instance, book: OrderBook, pair: Ints, day: Ints) -> tuple[Ints, Ints, Floats]:
    """Every arrival with every order whose window holds its day, and the cost of a roll."""
    terms, (arrival, order) = instance.pairs, join(pair, book.pair)
    pair, day, due_day = pair[arrival], day[arrival], book.due_day[order]
    is_in_period = day >= instance.period_start[instance.period_of(due_day)]
    is_open = np.where(
        terms.early_days[pair] == FROM_PERIOD_START, is_in_period, due_day - day <= terms.early_days[pair]
    )
    is_open &= day - due_day <= terms.late_days[pair]
    cost = np.maximum(terms.early_cost[pair] * (due_day - day), terms.late_cost[pair] * (day - due_day))
    return arrival[is_open], order[is_open], cost[is_open]


def add_orders(model: Model, instance: Instance, book: OrderBook, pair: Ints, day: Ints, loaded: Ints) -> None:
    """Count the rolls of the columns `loaded`, and the receipts, toward the MTO orders or toward none."""
    terms, given, lines = instance.pairs, instance.arrivals, book.lines
    pair, day = np.concatenate((pair, given.pair)), np.concatenate((day, instance.day(given.period, given.arrival_day)))
    column, rolls = np.append(loaded, np.full(len(given.pair), -1)), np.append(0 * loaded, given.quantity)
    is_mto = ~instance.is_mts[terms.customer[pair]]
    pair, day, row = _distinct(instance, pair[is_mto], day[is_mto])
    arrival, order, cost = windows(instance, book, pair, day)
    by_arrival, by_order = {"pair": pair, "day": day}, {"pair": book.pair, "due_day": book.due_day}
    counted = add_columns(model, ("counted", some(by_arrival, arrival) | {"due_day": book.due_day[order]}), cost)
    surplus = add_columns(model, ("surplus", by_arrival), 0.0)
    received = total(row, rolls[is_mto], len(pair))
    uses = (arrival, counted, 1.0), (np.arange(len(pair)), surplus, 1.0), (row, column[is_mto], -1.0)
    add_rows(model, ("arrival", by_arrival), received, received, *uses)

    own = np.where(np.isnan(lines.lost_sale_cost), terms.lost_sale_cost[lines.pair], lines.lost_sale_cost)
    tolerated = np.floor(lines.quantity * terms.underrun[lines.pair].clip(max=1) + _ROUNDING)
    by_line, has_underrun = some(by_order, book.line_order), np.flatnonzero(tolerated)
    lost = add_columns(model, ("lost", by_line), own, lines.quantity - tolerated)
    cost = np.minimum(terms.underrun_cost[lines.pair], own)[has_underrun]
    underrun = add_columns(model, ("underrun", some(by_line, has_underrun)), cost, tolerated[has_underrun])
    short = (book.line_order, lost, 1.0), (book.line_order[has_underrun], underrun, 1.0)
    add_rows(model, ("order", by_order), book.quantity, np.inf, (order, counted, 1.0), *short)

    limited = np.flatnonzero(np.isfinite(book.most))
    add_rows(
        model, ("overrun", some(by_order, limited)), -book.most[limited], np.inf, (find(limited, order), counted, -1.0)
    )
    limited = np.flatnonzero(np.isfinite(book.spare))
    add_rows(model, ("spare", {"pair": limited}), -book.spare[limited], np.inf, (find(limited, pair), surplus, -1.0))


def add_warehouses(model: Model, instance: Instance, pair: Ints, day: Ints, loaded: Ints) -> None:
    """Lost sales, stock and its penalty, for the MTS pairs."""
    terms, periods, mts = instance.pairs, instance.periods, np.flatnonzero(instance.is_mts[instance.pairs.customer])
    keys = {"pair": np.repeat(mts, periods), "period": np.tile(np.arange(periods), len(mts))}
    cell, demand = np.arange(len(mts) * periods), terms.demand[mts].ravel()
    lost = add_columns(model, ("lost", keys), terms.lost_sale_cost[keys["pair"]], demand, whole=True)
    stock = add_columns(model, ("stock", keys), terms.holding_cost[keys["pair"]])
    need = demand - instance.received[mts].ravel()
    need[::periods] -= terms.initial_inventory[mts]
    carried, delivered = cell[cell % periods > 0], find(mts, pair) * periods + instance.period_of(day)
    flows = (delivered, loaded, 1.0), (cell, lost, 1.0), (cell, stock, -1.0), (carried, stock[carried - 1], 1.0)
    add_rows(model, ("inventory", keys), need, need, *flows)

    shortfall, penalty = add_columns(model, ("shortfall", keys), 0.0), add_columns(model, ("penalty", keys), 1.0)
    target = terms.safety_stock[mts].ravel()
    add_rows(model, ("safety_stock", keys), target, np.inf, (cell, shortfall, 1.0), (cell, stock, 1.0))
    lines = take(instance.penalties, np.isin(instance.penalties.pair, mts))
    sizes = np.where(lines.period == EVERY_PERIOD, periods, 1)
    at, row = spans(find(mts, lines.pair) * periods + np.maximum(lines.period, 0), sizes), np.arange(sizes.sum())
    slope, offset = np.repeat(lines.slope, sizes), np.repeat(lines.offset, sizes)
    above = (row, penalty[at], 1.0), (row, shortfall[at], -slope)
    add_rows(model, ("penalty_line", some(keys, at)), -offset, np.inf, *above)


def _unavoidable_surplus(instance: Instance, book: OrderBook) -> Floats:
    """By pair with an overrun limit: the fewest rolls of its commitments and receipts that no order can take."""
    terms, owed, given = instance.pairs, instance.commitments, instance.arrivals
    day = usage.arrival_days(instance, owed.run, terms.customer[owed.pair], owed.vehicle)
    day = np.concatenate((day, instance.day(given.period, given.arrival_day)))
    pair, rolls = np.concatenate((owed.pair, given.pair)), np.concatenate((owed.quantity, given.quantity))
    pair, day, rolls = (column[np.isfinite(terms.overrun[pair])] for column in (pair, day, rolls))
    surplus, (arrival, order, _) = sums(pair, rolls, len(terms.product)), windows(instance, book, pair, day)
    if len(order):
        model = new_model("highs")
        counted = add_columns(model, ("counted", {"arrival": arrival}), -1.0)
        add_rows(model, ("arrival", {"pair": pair}), 0.0, rolls, (arrival, counted, 1.0))
        add_rows(model, ("overrun", {"pair": book.pair}), 0.0, book.most, (order, counted, 1.0))
        values = model.solve(Limits()).values
        assert values is not None
        surplus -= sums(pair[arrival], values, len(surplus))
    return np.rint(surplus)


def _distinct(instance: Instance, pair: Ints, day: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct pairs and days, and the position among them of each row."""
    days = int(instance.period_start[-1])
    key, row = np.unique(pair * days + day, return_inverse=True)
    return key // days, key % days, row
