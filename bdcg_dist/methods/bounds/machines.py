"""The most that the runs of each machine and period can earn by selling jumbos at given prices.

With fractions of jumbos, that is a greedy fill of the hours. With whole ones, part of a jumbo's hours may stay idle,
which is much of the gap where hours are dear and a machine makes few jumbos.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.hours import longest
from bdcg_dist.methods.packing.rationing import best_first
from bdcg_dist.methods.shards.partition import members
from bdcg_dist.model.arrays import Floats, sums
from bdcg_dist.model.instance import SLACK, Instance

_STEPS_PER_JUMBO = 40
"""Of a knapsack's grid, for each run in it. Rounding to the grid then frees under a fortieth of a jumbo in all."""
_CELLS_PER_CHOICE = 3000
"""The fixed cost of trying a run's length, in cells of the knapsack's table."""
_MOST_CELLS = 4e8
"""For all knapsacks together, which is about 0.3 s. The largest are left out: they gain the least for their work."""


class Sales(NamedTuple):
    """By run: one that makes n > 0 jumbos earns at most rate * min(n, reach) - setup."""

    rate: Floats
    reach: Floats
    setup: Floats


def most_earned(instance: Instance, profit: Floats, reach: Floats) -> Floats:
    """By machine and period, at `profit` for up to `reach` jumbos of each run. A jumbo takes a share of setup hours."""
    rules, slot, most = instance.rules, instance.machine_period, longest(instance.rules)
    pace = rules.jumbo_hours + rules.setup_hours / np.maximum(most, 1)
    wanted = np.where(profit > 0, np.minimum(most, reach) * pace, 0.0)
    hours = best_first(slot, wanted, profit / pace, instance.capacity.ravel() + 10 * SLACK)
    return sums(slot, hours * profit / pace, instance.capacity.size)


def most_earned_in_whole_jumbos(instance: Instance, sales: Sales) -> Floats:
    """By machine and period. It is infinite where the knapsack is too large, or a run's jumbos differ in length."""
    rules, slot, slots = instance.rules, instance.machine_period, instance.capacity.size
    lengths = np.minimum(rules.possible_jumbos, np.maximum(np.ceil(sales.reach) * (sales.rate > 0), rules.min_jumbos))
    lengths = lengths * (_earned(sales, lengths) > 0)
    runs, fastest = sums(slot, lengths > 0, slots), np.full(slots, np.inf)
    np.minimum.at(fastest, slot, rules.jumbo_hours)
    steps = np.ceil(instance.capacity.ravel() / fastest * _STEPS_PER_JUMBO * runs) + 1
    cells = (steps + _CELLS_PER_CHOICE) * sums(slot, lengths, slots)
    cells[slot[np.diff(rules.windings.start) > 1]] = np.inf

    earned, ranked, of_slot = np.full(slots, np.inf), np.argsort(cells, kind="stable"), members(slot, slots)
    for machine in ranked[np.cumsum(cells[ranked]) <= _MOST_CELLS].tolist():
        step, table = (instance.capacity.flat[machine] + 10 * SLACK) / steps[machine], np.zeros(int(steps[machine]) + 1)
        for run in of_slot[machine].tolist():
            jumbos = np.arange(rules.min_jumbos[run], lengths[run] + 1)
            hours = rules.setup_hours[run] + jumbos * rules.jumbo_hours[run]
            table = _with_run(table, hours / step, _earned(Sales(*(column[run] for column in sales)), jumbos))
        earned[machine] = table[-1]
    return earned


def _earned(sales: Sales, jumbos: Floats) -> Floats:
    return sales.rate * np.minimum(jumbos, sales.reach) - sales.setup


def _with_run(table: Floats, steps: Floats, earned: Floats) -> Floats:
    """The most earned within each number of steps, with one of these choices or none. Steps are rounded down."""
    result = table.copy()
    for taken, gain in zip(steps.astype(np.int64).tolist(), earned.tolist(), strict=True):
        if taken < len(table):
            np.maximum(result[taken:], table[: len(table) - taken] + gain, out=result[taken:])
    return result
