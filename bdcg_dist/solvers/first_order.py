"""A block's restricted master, solved by a first-order method: reflected Halpern PDHG with diagonal steps.

The LP has a `>=` row per order and a row per run. An iteration is two passes over the patterns, with no
factorisation, and it goes on from any earlier point after columns, costs or hour prices have changed.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.model.arrays import Flags, Floats, Ints, owners


class OrderRows(NamedTuple):
    """supply + lost + stock carried in - stock carried out >= need. Stock goes from each row to the next."""

    need: Floats
    lost_limit: Floats
    lost_cost: Floats
    holds_stock: Flags
    passes_stock: Flags
    safety_stock: Floats
    most_stock: Floats
    """No optimum needs more. Only `cost_with_purchases` reads it."""
    segment_start: Ints
    segment_length: Floats
    segment_slope: Floats


class PatternColumns(NamedTuple):
    run: Ints
    cost: Floats
    start: Ints
    row: Ints
    rolls: Floats


class Terms(NamedTuple):
    """Taking an amount n from outside costs price * n + penalty / 2 * (n - target)^2, as in ADMM.

    A run takes the hours for n jumbos, and an order row may take n rolls, or give them away if n is below 0.
    """

    price: Floats
    target: Floats
    penalty: Floats


class Point(NamedTuple):
    jumbos: Floats
    """By pattern."""
    lost: Floats
    stock: Floats
    roll_price: Floats
    """The dual of each order row."""
    jumbo_price: Floats
    """The dual of each run row."""


_IDLE_REACH = 0.3
"""How far an unused pattern is expected to move, in jumbos."""
_RUN_ROW = 3.0
"""The weight of a run's row beside an order's: about the rolls in a jumbo."""


class _Outside(NamedTuple):
    """By order row: what its `Terms` do to the step of its price. Without any, they are 0 and 1."""

    offset: Floats
    shrink: Floats


def cost_with_purchases(rows: OrderRows, price: Floats) -> float:
    """The least that lost sales and shortfalls can cost, if each row may buy or sell rolls at its price, at least 0."""
    holding = (price - np.roll(price, -1) * rows.passes_stock) * rows.holds_stock
    lost = np.minimum(rows.lost_cost - price, 0.0) @ rows.lost_limit
    short = np.minimum(rows.segment_slope - holding[owners(rows.segment_start)], 0.0) @ rows.segment_length
    hoarded = np.minimum(holding, 0.0) @ (rows.most_stock - rows.safety_stock)
    return float(price @ rows.need + holding @ rows.safety_stock + lost + short + hoarded)


def advance(
    rows: OrderRows,
    columns: PatternColumns,
    terms: Terms,
    transfers: tuple[Ints, Terms],
    point: Point,
    weight: float,
    steps: int,
) -> tuple[Point, float]:
    """Take `steps` iterations. The primal `weight` is the expected move of a price per roll that a quantity moves.

    `terms` are the runs', and `transfers` are some order rows with theirs.
    Also return how many times further the prices moved than the quantities, each measured in its own steps.
    """
    step = _step_sizes(rows, columns, point, weight)
    moving, reached = (Point(*(np.array(part) for part in point)) for _ in range(2))
    supply, made = np.empty_like(rows.need), np.empty_like(terms.price)
    (row, (price, target, penalty)), outside = transfers, _Outside(np.zeros_like(supply), np.ones_like(supply))
    outside.offset[row], outside.shrink[row] = price / penalty - target, 1 / (1 + step.roll_price[row] / penalty)
    _iterate(rows, columns, terms, outside, step, point, moving, reached, supply, made, steps)
    moved = [((new - old) ** 2 / (size + 1e-300)).sum() for new, old, size in zip(reached, point, step, strict=True)]
    return reached, float(np.sqrt(sum(moved[3:]) / (sum(moved[:3]) + 1e-9 * weight)))


def _step_sizes(rows: OrderRows, columns: PatternColumns, point: Point, weight: float) -> Point:
    """Pock and Chambolle's steps, with each column scaled by how far it is likely to move."""
    owner = np.repeat(np.arange(len(columns.run)), np.diff(columns.start))
    reach = _IDLE_REACH + np.sqrt(point.jumbos)
    amount = 1.0 + 0.3 * np.sqrt(rows.lost_limit + rows.safety_stock)
    lost = np.where((point.lost > 0) & (point.lost < rows.lost_limit), 1.0, 0.5) * amount
    stock = np.where(point.stock % 1 > 0, 1.0, 0.5) * amount * rows.holds_stock
    row_sum = np.bincount(columns.row, columns.rolls * reach[owner], len(rows.need)) + lost + stock
    row_sum[1:] += (stock * rows.passes_stock)[:-1]
    run_sum = np.bincount(columns.run, reach, len(point.jumbo_price)) + _IDLE_REACH
    column_sum = np.bincount(owner, columns.rolls, len(columns.run)) + _RUN_ROW
    return Point(
        reach / column_sum / weight,
        lost / weight,
        stock / (1.0 + rows.passes_stock) / weight,
        weight / row_sum,
        weight * _RUN_ROW / run_sum,
    )


@leaf_kernel
def _iterate(
    rows: OrderRows,
    columns: PatternColumns,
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
        new = min(max(old - step.lost[row] * (rows.lost_cost[row] - price), 0.0), rows.lost_limit[row])
        reached.lost[row] = new
        moving.lost[row] = _blend(2.0 * new - old, anchor.lost[row], pull)
        missing = rows.need[row] - supply[row] - (2.0 * new - old) - carried
        carried = 0.0
        if rows.holds_stock[row]:
            later = moving.roll_price[row + 1] if rows.passes_stock[row] else 0.0
            old = moving.stock[row]
            new = _nearest_stock(rows, row, old - step.stock[row] * (price - later), step.stock[row])
            reached.stock[row] = new
            moving.stock[row] = _blend(2.0 * new - old, anchor.stock[row], pull)
            missing += 2.0 * new - old
            if rows.passes_stock[row]:
                carried = 2.0 * new - old
        new = max((price + step.roll_price[row] * (missing + outside.offset[row])) * outside.shrink[row], 0.0)
        reached.roll_price[row] = new
        moving.roll_price[row] = _blend(2.0 * new - price, anchor.roll_price[row], pull)


@inner_kernel
def _nearest_stock(rows: OrderRows, row: int, wanted: float, size: float) -> float:
    """The proximal point of the safety-stock penalty."""
    upper = rows.safety_stock[row]
    if wanted >= upper:
        return wanted
    for segment in range(rows.segment_start[row], rows.segment_start[row + 1]):
        stock = wanted + size * rows.segment_slope[segment]
        lower = upper - rows.segment_length[segment]
        if stock >= lower:
            return min(stock, upper)
        upper = lower
    return 0.0
