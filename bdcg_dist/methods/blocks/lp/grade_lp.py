"""The level of prices, from an LP in which a grade is one fluid. It is small at any size, so it is solved exactly.

Demand gives way only at the cost of a lost sale, so a first-order method is slow to learn whether a week's hours are
short. This LP knows that at once. It leaves out lanes, days and trim, which the rounds of Phase 1 then bring in.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.stock.free import chain_grid
from bdcg_dist.model.arrays import Floats, Ints, owners, sums
from bdcg_dist.model.instance import Instance
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Model
from bdcg_dist.solvers.matrices import matrix_of

_YIELD = 0.995
"""The share of the deckle that becomes rolls, as in the LP's first rounds."""
_TIER_RATIO = 1.15
"""Uses of a grade whose worths differ by less than this factor are one column."""


class GradePrices(NamedTuple):
    hours: Floats
    """[machine, period]."""
    rolls: Floats
    """By order, at the mill."""


def grade_prices(instance: Instance, freight: Floats, width_price: float) -> GradePrices:
    """`freight` is for a roll of each order, and `width_price` the unit of money."""
    rules, runs, orders, periods = instance.rules, instance.runs, instance.orders, instance.periods
    deckle = float(rules.usable_width.max(initial=1))
    money, product = width_price * deckle, instance.pairs.product[orders.pair]
    size, cells = instance.products.width[product] / deckle, len(instance.ids.grade) * periods

    # A grade has three rows in each period: what is made, what can be kept, and the closing stock.
    model = new_model("highs")
    made, kept, closing = model.add_rows(np.zeros(3 * cells), np.inf).reshape(3, cells)
    machine_rows = model.add_rows(-instance.capacity.ravel(), np.inf)
    run, grade = _grades_of_runs(instance)
    jumbos = (made[grade * periods + runs.period[run]], _YIELD * rules.usable_width[run] / deckle)
    hours = (machine_rows[instance.machine_period[run]], -rules.jumbo_hours[run])
    _add(model, rules.least_jumbo_cost[run] / money, rules.possible_jumbos[run].astype(float), jumbos, hours)
    following = np.where(np.arange(cells) % periods < periods - 1, np.roll(kept, -1), -1)
    _add(model, np.zeros(cells), np.inf, (made, -1.0), (kept, 1.0))
    _add(model, np.zeros(cells), np.inf, (kept, -1.0), (closing, 1.0), (following, 1.0))

    # Under dates, an MTO order may often be made a week before it is due, as a warehouse's may.
    cell = instance.products.grade[product] * periods + orders.period
    row = np.where(orders.is_mts[orders.pair] | instance.is_dated, kept[cell], made[cell])
    (need, shortfall), tier, segment = _net_needs(instance), owners(orders.tier_start), owners(orders.segment_start)
    order = np.concatenate((tier, segment))
    rolls = np.concatenate((orders.tier_rolls * need[tier], orders.segment_length * shortfall[segment]))
    worth = np.concatenate((orders.tier_cost - freight[tier], orders.segment_slope)) / money
    _add_uses(model, np.concatenate((row[tier], closing[cell[segment]])), rolls * size[order], worth / size[order])

    duals = model.solve(algorithm="crossover").duals  # At eight weeks, simplex takes ten times as long.
    assert duals is not None  # Making nothing is feasible, and every column that earns is bounded.
    prices = np.maximum(duals, 0.0) * money
    return GradePrices(prices[machine_rows].reshape(instance.capacity.shape), prices[row] * size)


def _grades_of_runs(instance: Instance) -> tuple[Ints, Ints]:
    """Each run with its own grade, and with that of any other product that it may make."""
    extra, grade = instance.run_products, instance.runs.grade
    listed = (
        np.concatenate((np.arange(len(grade)), extra.run)),
        np.append(grade, instance.products.grade[extra.product]),
    )
    run, grade = np.unique(np.column_stack(listed), axis=0).T
    return run, grade


def _net_needs(instance: Instance) -> tuple[Floats, Floats]:
    """By order: the shares of its quantity and of its safety stock that its inflow leaves to be made."""
    orders, chain = instance.orders, chain_grid(instance.orders)
    need, stock = np.maximum(orders.quantity - orders.inflow, 0.0), np.zeros(orders.size)
    net = np.cumsum((orders.quantity - orders.inflow)[chain], axis=1)
    short = np.maximum.accumulate(np.maximum(net, 0.0), axis=1)
    need[chain], stock[chain] = np.diff(short, axis=1, prepend=0.0), short - net
    return need / np.maximum(orders.quantity, 1.0), np.maximum(1 - stock / np.maximum(orders.safety_stock, 1.0), 0.0)


def _add_uses(model: Model, row: Ints, amount: Floats, worth: Floats) -> None:
    """Columns that take up to `amount` from a row, and earn `worth` for each unit."""
    is_wanted = (amount > 0) & (worth > 0)
    row, amount, worth = row[is_wanted], amount[is_wanted], worth[is_wanted]
    tier = np.floor(np.log(worth) / np.log(_TIER_RATIO)).astype(np.int64)
    keys, use = np.unique((tier - tier.min(initial=0)) * model.rows + row, return_inverse=True)
    most = sums(use, amount, len(keys))
    _add(model, -sums(use, amount * worth, len(keys)) / most, most, (keys % model.rows, -1.0))


def _add(model: Model, cost: Floats, most: Floats | float, *entries: tuple[Ints, Floats | float]) -> None:
    column = np.arange(len(cost))
    matrix = matrix_of((model.rows, len(cost)), *((row, column, value) for row, value in entries))
    model.add_columns(cost, 0.0, most, matrix)
