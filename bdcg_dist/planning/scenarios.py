"""What a scenario can change, and the instance that comes of it. Only numbers and lanes change, never ids."""

import difflib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.schema import MAX_WIDTH
from bdcg_dist.files.orders.columns import MAX_ROLLS
from bdcg_dist.files.periods.horizon import Horizon
from bdcg_dist.model.arrays import Flags, Floats, Ints, take
from bdcg_dist.model.instance import SLACK, WIDTH_SCALE, Instance


class Change(NamedTuple):
    kind: str
    filters: dict[str, list[str]]
    """A row is changed if it has one of the listed values under every key."""
    operation: str
    """`scale`, `set` or `add`."""
    amount: float
    place: str
    """File and line, for messages."""
    is_share: bool = False
    """Whether the amount was written as a percentage."""
    text: str = ""
    """The change in one line, in the file's words."""

    def applied(self, values: Floats, chosen: Flags) -> Floats:
        """An infinite value is no limit, and stays so unless it is set."""
        if self.operation == "set":
            return np.where(chosen, self.amount, values)
        factor, term = (self.amount, 0.0) if self.operation == "scale" else (1.0, self.amount)
        changed = np.maximum(factor * np.nan_to_num(values, posinf=0.0) + term, 0.0)
        return np.where(chosen & np.isfinite(values), changed, values)


class Scenario(NamedTuple):
    name: str
    changes: list[Change]


def apply_scenario(instance: Instance, scenario: Scenario) -> Instance:
    """Make the changes in order. One that matches no row, or names an unknown id, is an `InputError`."""
    for change in scenario.changes:
        try:
            instance = KINDS[change.kind].apply(instance, change)
        except InputError as error:
            raise InputError(f"{change.place}: scenario {scenario.name!r}, {change.kind}: {error}") from error
    return instance


def _demand(instance: Instance, change: Change) -> Instance:
    demand = instance.pairs.demand
    columns = {key: column[:, None] for key, column in _pair_columns(instance).items()}
    chosen = _matches(instance, change, period=np.arange(instance.periods), **columns) & (demand > 0)
    _require_rows(chosen, "demand")
    scaled = demand[chosen] * change.amount
    if scaled.max() >= MAX_ROLLS:
        raise InputError(f"a scaled order reaches the limit of {MAX_ROLLS:,} rolls")
    # Rounding each order alone would leave small orders as they are; rounding the running total scales their sum.
    whole = np.floor(scaled)
    demand = demand.copy()
    demand[chosen] = whole + np.diff(np.floor(np.cumsum(scaled - whole) + 0.5), prepend=0)
    return replace(instance, pairs=instance.pairs._replace(demand=demand))


def _hours(instance: Instance, change: Change) -> Instance:
    machines, periods = np.arange(len(instance.ids.machine))[:, None], np.arange(instance.periods)
    mill = np.full(len(instance.ids.machine), -1)
    mill[instance.runs.machine] = instance.runs.mill
    chosen = _matches(instance, change, machine=machines, period=periods, mill=mill[machines])
    _require_rows(chosen if change.operation != "scale" else chosen & (instance.capacity > 0), "capacity")
    return replace(instance, capacity=change.applied(instance.capacity, chosen))


def _close(instance: Instance, change: Change) -> Instance:
    by_mill, by_run = _lanes(instance, change)
    return replace(instance, freight=take(instance.freight, ~by_mill), run_freight=take(instance.run_freight, ~by_run))


def _freight(instance: Instance, change: Change) -> Instance:
    by_mill, by_run = _lanes(instance, change)
    return replace(
        instance,
        freight=instance.freight._replace(cost=change.applied(instance.freight.cost, by_mill)),
        run_freight=instance.run_freight._replace(cost=change.applied(instance.run_freight.cost, by_run)),
    )


def _lanes(instance: Instance, change: Change) -> tuple[Flags, Flags]:
    """The matching rows of `freight` and of `run_freight`."""
    mills, runs = instance.freight, instance.run_freight
    by_mill = _matches(instance, change, mill=mills.mill, customer=mills.customer, vehicle=mills.vehicle)
    by_run = _matches(instance, change, mill=instance.runs.mill[runs.run], customer=runs.customer, vehicle=runs.vehicle)
    _require_rows(np.concatenate((by_mill, by_run)), "freight or run_freight")
    return by_mill, by_run


def _lost_sale_cost(instance: Instance, change: Change) -> Instance:
    chosen = _matches(instance, change, **_pair_columns(instance))
    _require_rows(chosen, "terms")
    cost = change.applied(instance.pairs.lost_sale_cost, chosen)
    return replace(instance, pairs=instance.pairs._replace(lost_sale_cost=cost))


def _penalties(instance: Instance, change: Change) -> Instance:
    lines = instance.penalties
    chosen = _matches(instance, change, **_pair_columns(instance))[lines.pair]
    _require_rows(chosen, "penalties")
    lines = lines._replace(slope=change.applied(lines.slope, chosen), offset=change.applied(lines.offset, chosen))
    return replace(instance, penalties=lines)


def _release(instance: Instance, change: Change) -> Instance:
    owed, runs = instance.commitments, instance.runs
    columns = {key: column[owed.pair] for key, column in _pair_columns(instance).items()}
    columns |= {key: getattr(runs, key)[owed.run] for key in ("mill", "machine", "period")}
    chosen = _matches(instance, change, run=owed.run, vehicle=owed.vehicle, **columns)
    _require_rows(chosen, "commitments")
    return replace(instance, commitments=take(owed, ~chosen))


def _run_rule(instance: Instance, change: Change) -> Instance:
    """Change the column of `runs` that the change is named after. A percentage of `min_width` is of the deckle."""
    runs, name = instance.runs, change.kind
    columns = {key: getattr(runs, key) for key in (*_MACHINE, "grade")}
    chosen = _matches(instance, change, run=np.arange(len(instance.ids.run)), **columns)
    _require_rows(chosen, "runs")
    if name == "min_width":
        unit = runs.deckle_width if change.is_share else WIDTH_SCALE
        changed = np.minimum(change.applied(runs.min_width / unit, chosen) * unit, MAX_WIDTH * WIDTH_SCALE)
        values: Ints | Floats = np.where(chosen, np.round(changed).astype(np.int64), runs.min_width)
    elif name == "min_pattern_jumbos":
        changed = change.applied(runs.min_pattern_jumbos.astype(float), chosen)
        values = np.ceil(np.clip(changed - SLACK, 1, MAX_ROLLS)).astype(np.int64)
    else:
        values = change.applied(getattr(runs, name), chosen)
    return replace(instance, runs=runs._replace(**{name: values}))  # type: ignore[arg-type]


def _overrun(instance: Instance, change: Change) -> Instance:
    pairs = instance.pairs
    chosen = _matches(instance, change, **_pair_columns(instance)) & ~instance.is_mts[pairs.customer]
    _require_rows(chosen, "terms for an MTO customer")
    if change.operation != "set":
        _require_rows(chosen & np.isfinite(pairs.overrun), "terms with an overrun")
    return replace(instance, pairs=pairs._replace(overrun=change.applied(pairs.overrun, chosen)))


def _pair_columns(instance: Instance) -> dict[str, Ints]:
    product, customer = instance.pairs.product, instance.pairs.customer
    return {
        "grade": instance.products.grade[product],
        "product": product,
        "customer": customer,
        "channel": instance.is_mts[customer].astype(np.int64),
    }


def _matches(instance: Instance, change: Change, **columns: Ints) -> Flags:
    chosen = np.ones(np.broadcast_shapes(*(column.shape for column in columns.values())), dtype=bool)
    for key, wanted in change.filters.items():
        chosen &= np.isin(columns[key], _numbers(instance, key, wanted))
    return chosen


def _numbers(instance: Instance, key: str, wanted: list[str]) -> list[int]:
    if key == "period":
        return [Horizon(instance.calendar, instance.periods).period_of(name) for name in wanted]
    number = {name: i for i, name in enumerate(("MTO", "MTS") if key == "channel" else getattr(instance.ids, key))}
    for name in wanted:
        if name in number:
            continue
        if key == "channel":
            raise InputError(f"there is no {key} {name!r}; expected one of: {', '.join(number)}")
        hint = "".join(f" (did you mean {near!r}?)" for near in difflib.get_close_matches(name, number, 1))
        raise InputError(f"there is no {key} {name!r}{hint}")
    return [number[name] for name in wanted]


def _require_rows(chosen: Flags, table: str) -> None:
    if not chosen.any():
        raise InputError(f"no row of {table} matches")


class Kind(NamedTuple):
    apply: Callable[[Instance, Change], Instance]
    filters: tuple[str, ...]
    operations: tuple[str, ...] = ()
    takes_shares: bool = False
    """Whether `set` and `add` may be percentages."""


_PAIR = ("grade", "product", "customer", "channel")
_MACHINE = ("mill", "machine", "period")
_LANE = ("mill", "customer", "vehicle")
_RUN = ("run", *_MACHINE, "grade")
_ANY = ("scale", "set", "add")

KINDS = {
    "demand": Kind(_demand, (*_PAIR, "period"), ("scale",)),
    "down": Kind(_hours, _MACHINE),
    "hours": Kind(_hours, _MACHINE, _ANY),
    "close": Kind(_close, _LANE),
    "freight": Kind(_freight, _LANE, _ANY),
    "lost_sale_cost": Kind(_lost_sale_cost, _PAIR, _ANY),
    "penalties": Kind(_penalties, _PAIR, ("scale",)),
    "release": Kind(_release, ("run", *_MACHINE, *_PAIR, "vehicle")),
    "pattern_cost": Kind(_run_rule, _RUN, _ANY),
    "min_pattern_jumbos": Kind(_run_rule, _RUN, _ANY),
    "min_width": Kind(_run_rule, _RUN, _ANY, takes_shares=True),
    "setup_cost": Kind(_run_rule, _RUN, _ANY),
    "min_hours": Kind(_run_rule, _RUN, _ANY),
    "overrun": Kind(_overrun, _PAIR, _ANY, takes_shares=True),
}
