"""Every possible jumbo and vehicle, and the rolls in each."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.item_model.combinations import Combinations, has_pattern_rules
from bdcg_dist.methods.bdcg.item_model.writing import Name, add_columns, add_rows, some
from bdcg_dist.model.arrays import Floats, Ints, find, join, owners, starts
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.plan import Bundles, tidy
from bdcg_dist.solvers.interface import Model


class Rolls(NamedTuple):
    """Columns that count the rolls of one product in one possible jumbo or vehicle, sorted by that holder."""

    key: Ints
    """By holder."""
    holder: Ints
    source: Ints
    """The (run, product) for a jumbo, the combination for a vehicle."""
    product: Ints
    columns: Ints

    def read(self, values: Floats) -> Bundles:
        start = starts(np.bincount(self.holder, minlength=len(self.key)))
        rolls = np.rint(values[self.columns]).astype(np.int64)
        return tidy(Bundles(self.key, np.ones(len(self.key), dtype=np.int64), start, self.product, rolls))


class _Jumbos(NamedTuple):
    """Sorted by winding, of which each uses its first ones."""

    run: Ints
    winding: Ints
    hours: Floats
    used: Ints
    keys: dict[str, Ints]


def add_jumbos(model: Model, instance: Instance, ways: Combinations) -> Rolls:
    """u and x, with the deckle, the winder and the hours."""
    runs, widths, winding = instance.runs, instance.products.width, owners(starts(ways.winding_jumbos))
    run, hours = ways.winding_run[winding], ways.winding_hours[winding]
    keys = {"run": run, "jumbo": np.arange(len(run)) - np.searchsorted(run, run)}
    used = _add_switches(model, ("jumbo", keys), hours * runs.cost_per_hour[run], winding)
    jumbo, made = join(winding, ways.made_winding)
    product = ways.made_key[made, 1]
    columns = add_columns(model, ("cut", some(keys, jumbo) | {"product": product}), 0.0, whole=True)
    rolls, jumbos = Rolls(run[:, None], jumbo, made, product, columns), _Jumbos(run, winding, hours, used, keys)
    unit, usable = int(np.gcd.reduce(widths[product], initial=0)) or 1, (runs.deckle_width - runs.edge_trim)[run]
    _add_capacity(model, ("deckle", keys), rolls, widths[product] / unit, used, usable // unit)
    most_rolls = np.minimum(usable // widths.min(initial=2**62), runs.max_rolls[run])
    _add_capacity(model, ("winder", keys), rolls, 1.0, used, most_rolls)
    _add_hours(model, instance, jumbos)

    # A jumbo with no roll must not count toward `min_hours`.
    ruled = np.flatnonzero(has_pattern_rules(instance)[run])
    least = (np.arange(len(ruled)), used[ruled], -np.maximum(-(-runs.min_width[run[ruled]] // unit), 1))
    cut = (find(ruled, jumbo), columns, widths[product] / unit)
    add_rows(model, ("min_width", some(keys, ruled)), 0.0, np.inf, cut, least)
    _add_patterns(model, instance, rolls, jumbos)
    return rolls


def _add_hours(model: Model, instance: Instance, jumbos: _Jumbos) -> None:
    """The limits of runs and machines, and a setup for each run that has one or has a least length."""
    runs, (run, winding, hours, used, keys) = instance.runs, jumbos
    switched = np.flatnonzero((runs.setup_cost > 0) | (runs.setup_hours > 0) | (runs.min_hours > 0))
    setup = add_columns(model, ("setup", {"run": switched}), runs.setup_cost[switched], 1.0, whole=True)
    first = np.flatnonzero((np.diff(winding, prepend=-1) != 0) & np.isin(run, switched))
    row = np.arange(len(first))
    needs = (row, setup[find(switched, run[first])], 1.0), (row, used[first], -1.0)
    add_rows(model, ("needs_setup", some(keys, first)), 0.0, np.inf, *needs)
    least = (np.arange(len(switched)), setup, np.minimum(SLACK - runs.min_hours[switched], 0.0))
    add_rows(model, ("min_hours", {"run": switched}), 0.0, np.inf, (find(switched, run), used, hours), least)
    every = {"run": np.arange(len(runs.period))}
    add_rows(model, ("max_hours", every), -runs.max_hours - SLACK, np.inf, (run, used, -hours))
    machine, period = np.divmod(np.arange(instance.capacity.size), instance.periods)
    slot = runs.machine * instance.periods + runs.period
    taken = (slot[run], used, -hours), (slot[switched], setup, -runs.setup_hours[switched])
    add_rows(model, ("capacity", {"machine": machine, "period": period}), -instance.capacity.ravel(), np.inf, *taken)


def _add_patterns(model: Model, instance: Instance, rolls: Rolls, jumbos: _Jumbos) -> None:
    """`pattern_cost` and `min_pattern_jumbos`: a jumbo either changes the knives, or is cut like the one before it."""
    runs, (run, winding, _, used, keys) = instance.runs, jumbos
    chosen = np.flatnonzero((runs.pattern_cost[run] > 0) | (runs.min_pattern_jumbos[run] > 1))
    changes, cost = np.full(len(run), -1), runs.pattern_cost[run[chosen]]
    changes[chosen] = add_columns(model, ("knife_change", some(keys, chosen)), cost, 1.0, whole=True)
    is_first, row = np.diff(winding, prepend=-1) != 0, np.arange(len(chosen))
    in_use = (row, used[chosen], 1.0), (row, changes[chosen], -1.0)
    add_rows(model, ("change_in_use", some(keys, chosen)), 0.0, np.where(is_first[chosen], 0.0, np.inf), *in_use)

    entry = np.flatnonzero((changes >= 0)[rolls.holder] & ~is_first[rolls.holder])
    jumbo, row = rolls.holder[entry], np.arange(len(entry))
    previous = entry - np.bincount(rolls.holder, minlength=len(run))[jumbo]
    most = runs.deckle_width[run[jumbo]] // instance.products.width[rolls.product[entry]]
    for kind, sign in (("no_fewer_rolls", 1.0), ("no_more_rolls", -1.0)):
        name = kind, some(keys, jumbo) | {"product": rolls.product[entry]}
        difference = (row, rolls.columns[entry], sign), (row, rolls.columns[previous], -sign)
        add_rows(model, name, -most, np.inf, *difference, (row, changes[jumbo], most), (row, used[jumbo], -most))

    longest = min(int(runs.min_pattern_jumbos.max(initial=1)), len(run) + 1)
    for distance in range(1, longest):
        jumbo = chosen[runs.min_pattern_jumbos[run[chosen]] > distance]
        later, row = np.minimum(jumbo + distance, len(run) - 1), np.arange(len(jumbo))
        exists = ((later == jumbo + distance) & (winding[later] == winding[jumbo])).astype(float)
        repeats = (row, used[later], exists), (row, changes[later], -exists), (row, changes[jumbo], -1.0)
        add_rows(model, ("min_pattern_jumbos", some(keys, jumbo)), 0.0, np.inf, *repeats)


def add_vehicles(model: Model, instance: Instance, ways: Combinations) -> Rolls:
    """z and chi, with weight and positions."""
    lane, limits = owners(starts(ways.lane_vehicles)), instance.vehicles
    run, customer, vehicle = ways.lane_key[lane].T
    number = np.arange(len(lane)) - np.searchsorted(lane, lane)
    keys = {"run": run, "customer": customer, "vehicle": vehicle, "number": number}
    used = _add_switches(model, ("vehicle", keys), ways.lane_cost[lane], lane)
    holder, source = join(lane, ways.lane)
    product = instance.pairs.product[ways.pair[source]]
    columns = add_columns(model, ("loaded", some(keys, holder) | {"product": product}), 0.0, whole=True)
    rolls, positions = (
        Rolls(ways.lane_key[lane], holder, source, product, columns),
        instance.products.positions[product],
    )
    _add_capacity(model, ("weight", keys), rolls, ways.weight[source], used, limits.max_weight[vehicle])
    _add_capacity(model, ("positions", keys), rolls, positions, used, limits.max_positions[vehicle])
    return rolls


def _add_switches(model: Model, name: Name, cost: Floats, group: Ints) -> Ints:
    """Binary columns, of which each group uses its first ones."""
    used = add_columns(model, name, cost, 1.0, whole=True)
    follows = np.flatnonzero(group[1:] == group[:-1])
    row = np.arange(len(follows))
    in_turn = (row, used[follows], 1.0), (row, used[follows + 1], -1.0)
    add_rows(model, (f"next_{name[0]}", some(name[1], follows)), 0.0, np.inf, *in_turn)
    return used


def _add_capacity(
    model: Model, name: Name, rolls: Rolls, size: Floats | float, used: Ints, capacity: Floats | Ints
) -> None:
    add_rows(model, name, 0.0, np.inf, (np.arange(len(used)), used, capacity), (rolls.holder, rolls.columns, -size))
