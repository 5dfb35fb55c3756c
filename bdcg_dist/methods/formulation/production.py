"""The production side of a model: how many jumbos each winding makes within its run's and its machine's hours."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.formulation.names import name_columns, name_rows
from bdcg_dist.methods.formulation.program import Program
from bdcg_dist.methods.packing.rationing import best_first
from bdcg_dist.model.arrays import Floats, Ints, find
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.solvers.matrices import matrix_of


class Production(NamedTuple):
    machine_rows: Ints
    """[machine, period]: minus the hours used is at least minus the capacity, so the dual is the price of an hour."""
    jumbo_columns: Ints
    """By winding. The paper's r is a jumbo's hours times this."""


def add_production(model: Program, instance: Instance, rows: Ints, yields: Floats | float = 1.0) -> Production:
    """Add a column of jumbos per winding, each of which puts `yields` into the winding's entry of `rows`.

    Setups are left out, both their cost and their hours.
    """
    rules, windings, column = instance.rules, instance.rules.windings, np.arange(len(rows))
    machine_rows = model.add_rows(-instance.capacity.ravel(), np.inf)
    shared = np.flatnonzero(np.diff(windings.start) > 1)
    run_rows = np.append(model.add_rows(-rules.max_hours[shared] - SLACK, np.inf) if len(shared) else shared, -1)
    matrix = matrix_of(
        (model.rows, len(column)),
        (machine_rows[instance.machine_period[windings.run]], column, -windings.hours),
        (run_rows[find(shared, windings.run)], column, -windings.hours),
        (rows, column, yields),
    )
    columns = model.add_columns(windings.cost, 0.0, fractional_jumbos(instance), matrix)
    machine, period = np.divmod(np.arange(len(machine_rows)), instance.periods)
    name_rows(model, machine_rows, "capacity", machine=machine, period=period)
    name_rows(model, run_rows[:-1], "max_hours", run=shared)
    name_columns(model, columns, "jumbos", run=windings.run)
    return Production(machine_rows.reshape(instance.capacity.shape), columns)


def fractional_jumbos(instance: Instance) -> Floats:
    """Each winding's limit in the paper's LP: never below the whole number that the checker's tolerance lets in."""
    windings = instance.rules.windings
    return np.maximum(instance.runs.max_hours[windings.run] / windings.hours, windings.max_jumbos)


def lagrangian_bound(instance: Instance, buyers_cost: float, profit: Floats, most: Floats | Ints) -> float:
    """What prices for rolls prove: the least that the orders can cost if they buy at them, less the most that the runs
    can earn by selling, at `profit` a jumbo and with up to `most` jumbos, both by winding. It holds at any prices.
    """
    return buyers_cost - float(profit @ best_use_of_hours(instance, profit, most))


def best_use_of_hours(instance: Instance, profit: Floats, most: Floats | Ints) -> Floats:
    """The jumbos by winding that earn the most at `profit` each: hours go to the windings that pay most for them."""
    rules, capacity = instance.rules, instance.capacity.ravel()
    run, pace, machine = rules.windings.run, rules.windings.hours, instance.machine_period[rules.windings.run]
    wanted = np.where(profit > 0, np.minimum(most * pace, capacity[machine]), 0.0)
    if rules.has_windings:
        wanted = best_first(run, wanted, profit / pace, rules.max_hours + SLACK)
    return best_first(machine, wanted, profit / pace, capacity) / pace
