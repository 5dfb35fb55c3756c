"""The jumbos of each winding within the hours of its run and its machine, and a switch for each run with a setup."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.rolls import has_least_length
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.solvers.interface import Model
from bdcg_dist.solvers.matrices import matrix_of


class WholeRuns(NamedTuple):
    jumbos: Ints
    """Columns, by winding."""
    switch: Ints
    """By run: the column that is 1 if it makes anything, or -1 if it has neither a setup nor a least length."""
    machine_rows: Ints
    """[machine, period]. The dual is the price of an hour."""

    @property
    def switches(self) -> Ints:
        return self.switch[self.switch >= 0]


def add_runs(model: Model, instance: Instance, most: Ints) -> WholeRuns:
    """`most` is the most jumbos by winding."""
    rules, windings, runs = instance.rules, instance.rules.windings, np.arange(len(instance.ids.run))
    jumbos = model.add_columns(windings.cost, 0.0, most.astype(float))
    has_switch = (rules.setup_cost > 0) | (rules.setup_hours > 0) | has_least_length(rules)
    switch = np.full(len(runs), -1)
    switch[has_switch] = model.add_columns(rules.setup_cost[has_switch], 0.0, 1.0)

    slot = instance.machine_period
    entries = (
        (slot[windings.run], jumbos, -windings.hours),
        (slot[has_switch], switch[has_switch], -rules.setup_hours[has_switch]),
    )
    hours = matrix_of((instance.capacity.size, model.columns), *entries)
    machine_rows = model.add_rows(-instance.capacity.ravel(), np.inf, hours).reshape(instance.capacity.shape)

    def add_lengths(chosen: Ints, each: Floats | float, per_switch: Floats, least: Floats) -> None:
        """For each chosen run: sum(each * jumbos) + per_switch * switch >= least."""
        row = np.full(len(runs), -1)
        row[chosen] = np.arange(len(chosen))
        own = (row[windings.run], jumbos, each), (row[has_switch], switch[has_switch], per_switch[has_switch])
        model.add_rows(least[chosen], np.inf, matrix_of((len(chosen), model.columns), *own))

    # With one winding, a run's limits on hours are limits on its jumbos.
    is_mixed, zeros, longest = np.diff(windings.start) > 1, np.zeros(len(runs)), rules.max_hours + SLACK
    add_lengths(runs[rules.min_jumbos > 1], 1.0, -rules.min_jumbos.astype(float), zeros)
    add_lengths(runs[is_mixed & has_least_length(rules)], windings.hours, SLACK - rules.min_hours, zeros)
    add_lengths(runs[is_mixed], -windings.hours, longest, np.where(has_switch, 0.0, -longest))
    add_switched(model, jumbos, most, switch[windings.run])
    return WholeRuns(jumbos, switch, machine_rows)


def add_switched(model: Model, columns: Ints, most: Ints, switch: Ints) -> None:
    """Add column <= most * switch, wherever `switch` is not -1."""
    own = np.flatnonzero(switch >= 0)
    row = np.arange(len(own))
    entries = (row, columns[own], -1.0), (row, switch[own], most[own].astype(float))
    model.add_rows(np.zeros(len(row)), np.inf, matrix_of((len(row), model.columns), *entries))
