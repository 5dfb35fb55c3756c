"""A block's restricted master, solved by a first-order method: reflected Halpern PDHG with diagonal steps.

The LP has a row per order and a row per run. An iteration is two passes over the patterns, with no
factorisation, and it goes on from any earlier point after columns, costs or hour prices have changed.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.stock.proximal import OrderRows, nearest_lost, nearest_stock
from bdcg_dist.model.arrays import Floats, Ints


class PatternColumns(NamedTuple):
    run: Ints
    cost: Floats
    start: Ints
    row: Ints
    rolls: Floats


class Receipts(NamedTuple):
    """Columns that each count the rolls of a loose receipt toward one order. A receipt's row needs minus its rolls."""

    source: Ints
    row: Ints
    cost: Floats
    most: Floats


class Terms(NamedTuple):
    """Taking an amount n from outside costs price * n + penalty / 2 * (n - target)^2, as in ADMM.

    A run takes the hours for n jumbos, and an order row may take n rolls, or give them away if n is below 0.
    """

    price: Floats
    target: Floats
    penalty: Floats


class Weights(NamedTuple):
    """Primal weights: the expected move of a price for each roll that a quantity moves."""

    row: Floats
    run: Floats


class Point(NamedTuple):
    jumbos: Floats
    """By pattern."""
    lost: Floats
    stock: Floats
    roll_price: Floats
    """The dual of each order row."""
    jumbo_price: Floats
    """The dual of each run row."""
    received: Floats
    """By column of `Receipts`."""


_IDLE_REACH = 0.3
"""How far an unused pattern is expected to move, in jumbos."""
_USUAL_ROLLS = 4.0
"""Of one order in a jumbo. Up to so many, a jumbo is a fine enough unit."""


class _Outside(NamedTuple):
    """By order row: what its `Terms` do to the step of its price. Without any, they are 0 and 1."""

    offset: Floats
    shrink: Floats


def advance(
    rows: OrderRows,
    columns: PatternColumns,
    receipts: Receipts,
    terms: Terms,
    transfers: tuple[Ints, Terms],
    point: Point,
    weight: Weights,
    steps: int,
) -> tuple[Point, Floats]:
    """Take `steps` iterations.

    `terms` are the runs', and `transfers` are some order rows with theirs.
    Also return each order row's violation on the way, in rolls, as its price has felt it.
    """
    step = _step_sizes(rows, columns, receipts, point, weight)
    moving, reached = (Point(*(np.array(part) for part in point)) for _ in range(2))
    supply, made = np.empty_like(rows.need), np.empty_like(terms.price)
    (row, (price, target, penalty)), outside = transfers, _Outside(np.zeros_like(supply), np.ones_like(supply))
    outside.offset[row], outside.shrink[row] = price / penalty - target, 1 / (1 + step.roll_price[row] / penalty)
    _iterate(rows, columns, receipts, terms, outside, step, point, moving, reached, supply, made, steps)
    return reached, (reached.roll_price - point.roll_price) / step.roll_price / steps


def _step_sizes(rows: OrderRows, columns: PatternColumns, receipts: Receipts, point: Point, weight: Weights) -> Point:
    """Pock and Chambolle's steps, with each column scaled by how far it is likely to move."""
    owner = np.repeat(np.arange(len(columns.run)), np.diff(columns.start))
    # A column with many rolls of one order has to move in finer steps.
    fineness = np.maximum(np.maximum.reduceat(columns.rolls, columns.start[:-1]) / _USUAL_ROLLS, 1.0)
    reach = (_IDLE_REACH + np.sqrt(point.jumbos * fineness)) / fineness
    rolls = np.bincount(columns.run, reach * np.bincount(owner, columns.rolls, len(reach)), len(weight.run))
    amount = 1.0 + 0.3 * np.sqrt(rows.lost_limit + rows.safety_stock)
    lost = np.where((point.lost > 0) & (point.lost < rows.lost_limit), 1.0, 0.5) * amount
    stock = np.where(point.stock % 1 > 0, 1.0, 0.5) * amount * rows.holds_stock
    row_sum = np.bincount(columns.row, columns.rolls * reach[owner], len(rows.need)) + lost + stock
    row_sum[1:] += (stock * rows.passes_stock)[:-1]
    for row in (receipts.source, receipts.row):
        row_sum += np.bincount(row, amount[receipts.row], len(row_sum))
    run_sum = np.bincount(columns.run, reach, len(weight.run)) + _IDLE_REACH / _USUAL_ROLLS
    # A run's row is in jumbos, so beside an order's it weighs the rolls of a jumbo.
    run_weight = weight.run * np.maximum(rolls / run_sum, 1.0)
    column_sum = np.bincount(owner, columns.rolls * weight.row[columns.row], len(columns.run))
    return Point(
        reach / (column_sum + run_weight[columns.run]),
        lost / weight.row,
        stock / (weight.row + rows.passes_stock * np.roll(weight.row, -1)),
        weight.row / row_sum,
        run_weight / run_sum,
        amount[receipts.row] / (weight.row[receipts.source] + weight.row[receipts.row]),
    )


@leaf_kernel
def _iterate(
    rows: OrderRows,
    columns: PatternColumns,
    receipts: Receipts,
    terms: Terms,
    outside: _Outside,
    step: Point,
    anchor: Point,
    moving: Point,
    reached: Point,
    supply: Floats,
    made: Floats,
    steps: int,
) -> None:
    for iteration in range(steps):
        pull = 1.0 / (iteration + 2.0)
        for row in range(len(supply)):
            supply[row] = 0.0
        for run in range(len(made)):
            made[run] = 0.0
        _move_patterns(columns, step, anchor, moving, reached, supply, made, pull)
        _move_receipts(receipts, step, anchor, moving, reached, supply, pull)
        _move_orders(rows, outside, step, anchor, moving, reached, supply, pull)
        for run in range(len(made)):
            old, size, give = moving.jumbo_price[run], step.jumbo_price[run], 1.0 / terms.penalty[run]
            new = (old + size * (made[run] - terms.target[run] + terms.price[run] * give)) / (1.0 + size * give)
            reached.jumbo_price[run] = new
            moving.jumbo_price[run] = _blend(2.0 * new - old, anchor.jumbo_price[run], pull)


@inner_kernel
def _blend(reflected: float, anchor: float, pull: float) -> float:
    return reflected + pull * (anchor - reflected)


@inner_kernel
def _move_patterns(
    columns: PatternColumns,
    step: Point,
    anchor: Point,
    moving: Point,
    reached: Point,
    supply: Floats,
    made: Floats,
    pull: float,
) -> None:
    for column in range(len(columns.run)):
        run = np.uint64(columns.run[column])
        first, last = np.uint64(columns.start[column]), np.uint64(columns.start[column + 1])
        reduced = columns.cost[column] + moving.jumbo_price[run]
        for entry in range(first, last):
            reduced -= columns.rolls[entry] * moving.roll_price[np.uint64(columns.row[entry])]
        old = moving.jumbos[column]
        new = max(old - step.jumbos[column] * reduced, 0.0)
        reflected = 2.0 * new - old
        reached.jumbos[column] = new
        moving.jumbos[column] = _blend(reflected, anchor.jumbos[column], pull)
        if reflected != 0.0:
            made[run] += reflected
            for entry in range(first, last):
                supply[np.uint64(columns.row[entry])] += columns.rolls[entry] * reflected


@inner_kernel
def _move_receipts(
    receipts: Receipts, step: Point, anchor: Point, moving: Point, reached: Point, supply: Floats, pull: float
) -> None:
    for column in range(len(receipts.row)):
        source, row, old = receipts.source[column], receipts.row[column], moving.received[column]
        reduced = receipts.cost[column] + moving.roll_price[source] - moving.roll_price[row]
        new = reached.received[column] = min(max(old - step.received[column] * reduced, 0.0), receipts.most[column])
        moving.received[column] = _blend(2.0 * new - old, anchor.received[column], pull)
        supply[row] += 2.0 * new - old
        supply[source] -= 2.0 * new - old


@inner_kernel
def _move_orders(
    rows: OrderRows,
    outside: _Outside,
    step: Point,
    anchor: Point,
    moving: Point,
    reached: Point,
    supply: Floats,
    pull: float,
) -> None:
    carried = 0.0
    for row in range(len(supply)):
        price, old = moving.roll_price[row], moving.lost[row]
        new = nearest_lost(rows, row, old + step.lost[row] * price, step.lost[row])
        reached.lost[row] = new
        moving.lost[row] = _blend(2.0 * new - old, anchor.lost[row], pull)
        missing = rows.need[row] - supply[row] - (2.0 * new - old) - carried
        carried = 0.0
        if rows.holds_stock[row]:
            later = moving.roll_price[row + 1] if rows.passes_stock[row] else 0.0
            old = moving.stock[row]
            new = nearest_stock(rows, row, old - step.stock[row] * (price - later), step.stock[row])
            reached.stock[row] = new
            moving.stock[row] = _blend(2.0 * new - old, anchor.stock[row], pull)
            missing += 2.0 * new - old
            if rows.passes_stock[row]:
                carried = 2.0 * new - old
        new = price + step.roll_price[row] * (missing + outside.offset[row])
        new = max(new, min(new + step.roll_price[row] * rows.spare[row], 0.0)) * outside.shrink[row]
        reached.roll_price[row] = new
        moving.roll_price[row] = _blend(2.0 * new - price, anchor.roll_price[row], pull)
