"""The paper's item-based model, with a variable for every possible jumbo and vehicle: an oracle and a baseline.

It shares no model part with the decomposition, and reads the penalty lines and the mill rules of runs as the instance
gives them.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InfeasibleError, SolverError
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, join, owners, spans, starts
from bdcg_dist.model.instance import EVERY_PERIOD, SLACK, Instance
from bdcg_dist.model.network import build_network
from bdcg_dist.model.plan import Bundles, Plan, tidy
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits, Model, Status
from bdcg_dist.solvers.matrices import Entries, matrix_of

MAX_VARIABLES = 1_000_000
"""A larger model takes gigabytes, and no solver gets anywhere with it."""


class ItemModelTooLarge(SolverError):
    """The item-based model of this instance would not fit in memory, let alone solve."""


class ItemResult(NamedTuple):
    objective: float
    """Infinite if no plan was found within the limits."""
    bound: float
    plan: Plan | None


class _Combinations(NamedTuple):
    """Every (run, product, customer, vehicle) that can carry a roll, and what they group into."""

    pair: Ints
    weight: Floats
    minimum: Ints
    lane: Ints
    made: Ints
    """The position in `made_key`."""
    lane_key: Ints
    """[lane, 3]: run, customer and vehicle."""
    lane_cost: Floats
    lane_vehicles: Ints
    """|J|."""
    made_key: Ints
    """[made, 2]: run and product."""
    run_jumbos: Ints
    """|O|."""


class _Rolls(NamedTuple):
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


def solve_item_model(instance: Instance, solver: str = "highs", limits: Limits | None = None) -> ItemResult:
    """Solve to optimality or to the limits. Raises `InfeasibleError` or `ItemModelTooLarge`."""
    combinations = _combinations(instance)
    size = combinations.run_jumbos[combinations.made_key[:, 0]].sum(dtype=float)
    size += combinations.lane_vehicles[combinations.lane].sum(dtype=float)
    if size > MAX_VARIABLES:
        raise ItemModelTooLarge(
            f"The item-based model would have {size:,.0f} roll variables; at most {MAX_VARIABLES:,} are built."
        )
    model = new_model(solver)
    cut, loaded = _add_jumbos(model, instance, combinations), _add_vehicles(model, instance, combinations)
    balance = ((cut.source, cut.columns, 1.0), (combinations.made[loaded.source], loaded.columns, -1.0))
    _add_rows(model, np.zeros(len(combinations.made_key)), 0.0, *balance)
    owed = np.flatnonzero(combinations.minimum)
    _add_rows(model, combinations.minimum[owed], np.inf, (find(owed, loaded.source), loaded.columns, 1.0))
    period = instance.runs.period[loaded.key[loaded.holder, 0]]
    order, most = combinations.pair[loaded.source] * instance.periods + period, instance.most_delivered.ravel()
    _add_demand(model, instance, (order, loaded.columns, 1.0))
    limited = np.flatnonzero(np.isfinite(most))
    _add_rows(model, -most[limited], np.inf, (find(limited, order), loaded.columns, -1.0))

    solution = model.solve(limits or Limits())
    if solution.status is Status.INFEASIBLE:
        raise InfeasibleError("The commitments cannot be met: the item-based model has no solution.")
    plan = None if solution.values is None else Plan(cut.read(solution.values), loaded.read(solution.values))
    return ItemResult(solution.objective, max(solution.bound, 0.0), plan)


def _combinations(instance: Instance) -> _Combinations:
    network, pairs, owed = build_network(instance), instance.pairs, instance.commitments
    positions = instance.products.positions[pairs.product[network.route_pair]]
    by_weight = (instance.vehicles.max_weight + SLACK) / network.route_weight[:, None]
    alone = np.floor(np.minimum(by_weight, (instance.vehicles.max_positions + SLACK) / positions[:, None]))
    route, vehicle = np.nonzero((alone >= 1) & np.isfinite(network.link_cost[network.route_link]))
    run, pair = network.route_run[route], network.route_pair[route]

    shape = (len(instance.ids.run), len(pairs.product), len(instance.ids.vehicle))
    keys = np.ravel_multi_index((run, pair, vehicle), shape)
    committed = find(keys, np.ravel_multi_index(owed[:3], shape)[owed.quantity > 0])
    if (committed < 0).any():
        raise InfeasibleError("The commitments cannot be met: a committed roll fits no deckle or no vehicle.")
    minimum = np.zeros(len(run), dtype=np.int64)
    minimum[committed] = owed.quantity[owed.quantity > 0]

    # Some optimal plan ships no more than is committed, or than all demand and the highest safety stock.
    most = np.maximum(minimum, (pairs.demand.sum(axis=1) + pairs.safety_stock.max(axis=1, initial=0))[pair])
    product, customer = pairs.product[pair], pairs.customer[pair]
    lane_key, first, lane = np.unique(
        np.column_stack((run, customer, vehicle)), axis=0, return_index=True, return_inverse=True
    )
    made_key, made = np.unique(np.column_stack((run, product)), axis=0, return_inverse=True)
    lane, per_jumbo = lane.ravel(), instance.rules.whole_rolls_per_jumbo(run, instance.products.width[product])
    jumbos = np.minimum(instance.rules.max_jumbos, np.bincount(run, np.ceil(most / per_jumbo), shape[0]))
    # Under mill rules it may cut every such roll in a pattern of its own, and fill up jumbos and hours with others.
    runs, is_ruled = instance.runs, _has_pattern_rules(instance)
    enough = (np.bincount(run, most, shape[0]) + 1) * runs.min_pattern_jumbos + np.ceil(
        runs.min_hours / runs.hours_per_jumbo
    )
    jumbos = np.where(is_ruled, np.minimum(instance.rules.max_jumbos, enough), jumbos)
    most = np.where(is_ruled[run], instance.most_delivered[pair, runs.period[run]], most)
    most = np.minimum(most, jumbos[run] * per_jumbo)
    return _Combinations(
        pair=pair,
        weight=network.route_weight[route],
        minimum=minimum,
        lane=lane,
        made=made.ravel(),
        lane_key=lane_key,
        lane_cost=network.link_cost[network.route_link[route], vehicle][first],
        lane_vehicles=np.bincount(lane, np.ceil(most / alone[route, vehicle]), len(first)).astype(np.int64),
        made_key=made_key,
        run_jumbos=jumbos.astype(np.int64),
    )


def _add_jumbos(model: Model, instance: Instance, combinations: _Combinations) -> _Rolls:
    """u and x, with the deckle, the winder and the machines' hours."""
    run = owners(starts(combinations.run_jumbos))
    is_first = np.diff(run, prepend=-1) != 0
    used = _add_switches(model, instance.rules.jumbo_cost[run] + is_first * instance.runs.setup_cost[run], run)
    jumbo, made = join(run, combinations.made_key[:, 0])
    product = combinations.made_key[made, 1]
    columns = _add_integers(model, np.zeros(len(made)), np.inf)
    unit = int(np.gcd.reduce(instance.products.width[product], initial=0)) or 1
    rolls = _Rolls(run[:, None], jumbo, made, product, columns)
    _add_capacity(model, rolls, instance.products.width[product] / unit, used, instance.rules.usable_width[run] // unit)
    narrowest = instance.products.width.min(initial=2**62)
    _add_capacity(model, rolls, 1.0, used, instance.rules.whole_rolls_per_jumbo(run, np.full(len(run), narrowest)))
    hours = (instance.machine_period[run], used, -instance.runs.hours_per_jumbo[run])
    _add_rows(model, -instance.capacity.ravel(), np.inf, hours)
    _add_least_sizes(model, instance, rolls, used, unit)
    _add_patterns(model, instance, rolls, used)
    return rolls


def _has_pattern_rules(instance: Instance) -> Flags:
    runs = instance.runs
    return (runs.min_width > 0) | (runs.min_hours > 0) | (runs.min_pattern_jumbos > 1) | (runs.pattern_cost > 0)


def _add_least_sizes(model: Model, instance: Instance, rolls: _Rolls, used: Ints, unit: int) -> None:
    """`min_width` and `min_hours`. A jumbo with no roll does not count towards the hours."""
    runs, run = instance.runs, rolls.key[:, 0]
    ruled = np.flatnonzero(_has_pattern_rules(instance)[run])
    least = np.maximum(-(-runs.min_width[run[ruled]] // unit), 1)
    widths = (find(ruled, rolls.holder), rolls.columns, instance.products.width[rolls.product] / unit)
    _add_rows(model, np.zeros(len(ruled)), np.inf, widths, (np.arange(len(ruled)), used[ruled], -least))
    timed = np.flatnonzero((np.diff(run, prepend=-1) != 0) & (runs.min_hours[run] > 0))
    hours = (find(run[timed], run), used, runs.hours_per_jumbo[run])
    opened = (np.arange(len(timed)), used[timed], SLACK - runs.min_hours[run[timed]])
    _add_rows(model, np.zeros(len(timed)), np.inf, hours, opened)


def _add_patterns(model: Model, instance: Instance, rolls: _Rolls, used: Ints) -> None:
    """`pattern_cost` and `min_pattern_jumbos`: a jumbo either changes the knives, or is cut like the one before it."""
    runs, run = instance.runs, rolls.key[:, 0]
    chosen = np.flatnonzero((runs.pattern_cost[run] > 0) | (runs.min_pattern_jumbos[run] > 1))
    changes = np.full(len(run), -1)
    changes[chosen] = _add_integers(model, runs.pattern_cost[run[chosen]], 1.0)
    is_first, row = np.diff(run, prepend=-1) != 0, np.arange(len(chosen))
    spare = np.where(is_first[chosen], 0.0, np.inf)
    _add_rows(model, np.zeros(len(row)), spare, (row, used[chosen], 1.0), (row, changes[chosen], -1.0))

    entry = np.flatnonzero((changes >= 0)[rolls.holder] & ~is_first[rolls.holder])
    jumbo, row = rolls.holder[entry], np.arange(len(entry))
    previous = entry - np.bincount(rolls.holder, minlength=len(run))[jumbo]
    most = runs.deckle_width[run[jumbo]] // instance.products.width[rolls.product[entry]]
    for sign in (1.0, -1.0):
        difference = (row, rolls.columns[entry], sign), (row, rolls.columns[previous], -sign)
        _add_rows(model, -most, np.inf, *difference, (row, changes[jumbo], most), (row, used[jumbo], -most))

    longest = min(int(runs.min_pattern_jumbos.max(initial=1)), len(run) + 1)
    for distance in range(1, longest):
        jumbo = chosen[runs.min_pattern_jumbos[run[chosen]] > distance]
        later, row = np.minimum(jumbo + distance, len(run) - 1), np.arange(len(jumbo))
        exists = ((later == jumbo + distance) & (run[later] == run[jumbo])).astype(float)
        repeats = (row, used[later], exists), (row, changes[later], -exists)
        _add_rows(model, np.zeros(len(row)), np.inf, *repeats, (row, changes[jumbo], -1.0))


def _add_vehicles(model: Model, instance: Instance, combinations: _Combinations) -> _Rolls:
    """z and chi, with weight and positions."""
    lane = owners(starts(combinations.lane_vehicles))
    used = _add_switches(model, combinations.lane_cost[lane], lane)
    holder, source = join(lane, combinations.lane)
    product, vehicle = instance.pairs.product[combinations.pair[source]], combinations.lane_key[lane, 2]
    columns = _add_integers(model, np.zeros(len(source)), np.inf)
    rolls = _Rolls(combinations.lane_key[lane], holder, source, product, columns)
    _add_capacity(model, rolls, combinations.weight[source], used, instance.vehicles.max_weight[vehicle])
    _add_capacity(model, rolls, instance.products.positions[product], used, instance.vehicles.max_positions[vehicle])
    return rolls


def _add_demand(model: Model, instance: Instance, deliveries: Entries) -> None:
    """Lost sales, stock and its penalty. MTO stock is a surplus that is not carried."""
    pairs, lines, periods = instance.pairs, instance.penalties, instance.periods
    order, zeros = np.arange(pairs.demand.size), np.zeros(pairs.demand.size)
    lost = _add_integers(model, np.repeat(pairs.lost_sale_cost, periods), pairs.demand.ravel().astype(float))
    stock = model.add_columns(zeros, 0.0, np.inf)
    carried = order[np.repeat(instance.is_mts[pairs.customer], periods) & (order % periods > 0)]
    need = pairs.demand - pairs.receipts
    need[:, :1] -= pairs.initial_inventory[:, None]
    flows = (deliveries, (order, lost, 1.0), (order, stock, -1.0), (carried, stock[carried - 1], 1.0))
    _add_rows(model, need.ravel(), need.ravel().astype(float), *flows)

    shortfall = model.add_columns(zeros, 0.0, np.inf)
    penalty = model.add_columns(zeros + 1.0, 0.0, np.inf)
    _add_rows(model, pairs.safety_stock.ravel(), np.inf, (order, shortfall, 1.0), (order, stock, 1.0))
    sizes = np.where(lines.period == EVERY_PERIOD, periods, 1)
    at, row = spans(lines.pair * periods + np.maximum(lines.period, 0), sizes), np.arange(sizes.sum())
    slope, offset = np.repeat(lines.slope, sizes), np.repeat(lines.offset, sizes)
    _add_rows(model, -offset, np.inf, (row, penalty[at], 1.0), (row, shortfall[at], -slope))


def _add_switches(model: Model, cost: Floats, group: Ints) -> Ints:
    """Binary columns, of which each group uses its first ones."""
    used = _add_integers(model, cost, 1.0)
    follows = np.flatnonzero(group[1:] == group[:-1])
    row = np.arange(len(follows))
    _add_rows(model, np.zeros(len(row)), np.inf, (row, used[follows], 1.0), (row, used[follows + 1], -1.0))
    return used


def _add_capacity(model: Model, rolls: _Rolls, size: Floats | float, used: Ints, capacity: Floats | Ints) -> None:
    room = (np.arange(len(used)), used, capacity)
    _add_rows(model, np.zeros(len(used)), np.inf, room, (rolls.holder, rolls.columns, -size))


def _add_integers(model: Model, cost: Floats, upper: Floats | float) -> Ints:
    columns = model.add_columns(cost, 0.0, upper)
    model.set_integer(columns)
    return columns


def _add_rows(model: Model, lower: Floats | Ints, upper: Floats | float, *entries: Entries) -> None:
    model.add_rows(lower.astype(float), upper, matrix_of((len(lower), model.columns), *entries))
