"""The production side of a model: how many jumbos each run makes within its machine's hours."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.formulation.program import Program
from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.rules import Rules
from bdcg_dist.solvers.matrices import matrix_of


class Production(NamedTuple):
    machine_rows: Ints
    """[machine, period]: minus the hours used is at least minus the capacity, so the dual is the price of an hour."""
    jumbo_columns: Ints
    """By run. The paper's r is `hours_per_jumbo` times this."""


def add_production(model: Program, instance: Instance, rows: Ints, yields: Floats | float = 1.0) -> Production:
    """Add a column of jumbos per run, each of which puts `yields` into the run's entry of `rows`."""
    machine_rows = model.add_rows(-instance.capacity.ravel(), np.inf)
    run = np.arange(len(rows))
    hours = (machine_rows[instance.machine_period], run, -instance.runs.hours_per_jumbo)
    matrix = matrix_of((model.rows, len(run)), hours, (rows, run, yields))
    columns = model.add_columns(instance.rules.jumbo_cost, 0.0, fractional_jumbos(instance), matrix)
    return Production(machine_rows.reshape(instance.capacity.shape), columns)


def add_setups(
    model: Program, rules: Rules, jumbos: tuple[Ints, Ints], shipments: tuple[Ints, Ints], run: Ints
) -> Ints:
    """Add a switch for each run with a setup cost or a least length, without which it makes and ships nothing.

    `jumbos` and `shipments` are columns with their upper limits, and `run` is by shipment.
    """
    runs = np.flatnonzero((rules.setup_cost > 0) | (rules.min_jumbos > 1))
    switches = model.add_columns(rules.setup_cost[runs], 0.0, 1.0)
    own = np.flatnonzero(np.isin(run, runs))
    for columns, switch, sign, amount in (
        (jumbos[0][runs], switches, 1.0, rules.min_jumbos[runs]),
        (jumbos[0][runs], switches, -1.0, jumbos[1][runs]),
        (shipments[0][own], switches[np.searchsorted(runs, run[own])], -1.0, shipments[1][own]),
    ):
        row = np.arange(len(columns))
        matrix = matrix_of((len(row), model.columns), (row, columns, sign), (row, switch, -sign * amount.astype(float)))
        model.add_rows(np.zeros(len(row)), np.inf, matrix)
    return switches


def fractional_jumbos(instance: Instance) -> Floats:
    """Each run's limit in the paper's LP. It is never below the whole number that the checker's tolerance lets in."""
    return np.maximum(instance.runs.max_hours / instance.runs.hours_per_jumbo, instance.rules.max_jumbos)


def lagrangian_bound(instance: Instance, buyers_cost: float, profit: Floats, most: Floats | Ints) -> float:
    """What prices for rolls prove: the least that the orders can cost if they buy at them, less the most that the runs
    can earn by selling, at `profit` a jumbo and with up to `most` jumbos each. It holds at any prices.
    """
    return buyers_cost - float(profit @ best_use_of_hours(instance, profit, most))


def best_use_of_hours(instance: Instance, profit: Floats, most: Floats | Ints) -> Floats:
    """The jumbos by run that earn the most at `profit` each: every machine serves its best-paying runs first."""
    pace, machine = instance.runs.hours_per_jumbo, instance.machine_period
    capacity = instance.capacity.ravel()
    wanted = np.where(profit > 0, np.minimum(most * pace, capacity[machine]), 0.0)
    order = np.lexsort((-profit / pace, machine))
    before = np.concatenate(([0.0], np.cumsum(wanted[order])))
    first = starts(np.bincount(machine, minlength=len(capacity)))[machine[order]]
    hours = np.empty(len(pace))
    hours[order] = np.clip(capacity[machine[order]] - (before[:-1] - before[first]), 0.0, wanted[order])
    return hours / pace
