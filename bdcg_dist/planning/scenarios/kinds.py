"""What a scenario can change, and the instance that comes of it. Ids never change."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.schema import MAX_DAYS, MAX_WIDTH
from bdcg_dist.files.orders.columns import MAX_ROLLS
from bdcg_dist.model.arrays import Flags, Floats, Ints, take
from bdcg_dist.model.instance import SLACK, WIDTH_SCALE, Instance
from bdcg_dist.model.tables import AS_MILL, FROM_PERIOD_START
from bdcg_dist.planning.scenarios.change import Change, matches, pair_columns, require_rows
from bdcg_dist.planning.scenarios.orders import add_order, cancel_order, move_order, scale_demand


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


def _hours(instance: Instance, change: Change) -> Instance:
    machines, periods = np.arange(len(instance.ids.machine))[:, None], np.arange(instance.periods)
    mill = np.full(len(instance.ids.machine), -1)
    mill[instance.runs.machine] = instance.runs.mill
    chosen = matches(instance, change, machine=machines, period=periods, mill=mill[machines])
    require_rows(chosen if change.operation != "scale" else chosen & (instance.capacity > 0), "capacity")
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


def _transit_days(instance: Instance, change: Change) -> Instance:
    """A run's lane without days of its own follows the mill's, unless the days are set."""
    (by_mill, by_run), mills, runs = _lanes(instance, change), instance.freight, instance.run_freight
    by_run &= (runs.transit_days != AS_MILL) | (change.operation == "set")
    return replace(
        instance,
        freight=mills._replace(transit_days=_days(change, mills.transit_days, by_mill)),
        run_freight=runs._replace(transit_days=_days(change, runs.transit_days, by_run)),
    )


def _days(change: Change, days: Ints, chosen: Flags) -> Ints:
    """Rounded up."""
    return np.ceil(np.minimum(change.applied(days.astype(float), chosen), MAX_DAYS) - SLACK).astype(np.int64)


def _lanes(instance: Instance, change: Change) -> tuple[Flags, Flags]:
    """The matching rows of `freight` and of `run_freight`."""
    mills, runs = instance.freight, instance.run_freight
    by_mill = matches(instance, change, mill=mills.mill, customer=mills.customer, vehicle=mills.vehicle)
    by_run = matches(instance, change, mill=instance.runs.mill[runs.run], customer=runs.customer, vehicle=runs.vehicle)
    require_rows(np.concatenate((by_mill, by_run)), "freight or run_freight")
    return by_mill, by_run


def _lost_sale_cost(instance: Instance, change: Change) -> Instance:
    chosen = matches(instance, change, **pair_columns(instance))
    require_rows(chosen, "terms")
    cost = change.applied(instance.pairs.lost_sale_cost, chosen)
    lines = instance.lines._replace(
        lost_sale_cost=change.applied(instance.lines.lost_sale_cost, chosen[instance.lines.pair])
    )
    return replace(instance, pairs=instance.pairs._replace(lost_sale_cost=cost), lines=lines)


def _penalties(instance: Instance, change: Change) -> Instance:
    lines = instance.penalties
    chosen = matches(instance, change, **pair_columns(instance))[lines.pair]
    require_rows(chosen, "penalties")
    lines = lines._replace(slope=change.applied(lines.slope, chosen), offset=change.applied(lines.offset, chosen))
    return replace(instance, penalties=lines)


def _release(instance: Instance, change: Change) -> Instance:
    owed, runs = instance.commitments, instance.runs
    columns = {key: column[owed.pair] for key, column in pair_columns(instance).items()}
    columns |= {key: getattr(runs, key)[owed.run] for key in ("mill", "machine", "period")}
    chosen = matches(instance, change, run=owed.run, vehicle=owed.vehicle, **columns)
    require_rows(chosen, "commitments")
    return replace(instance, commitments=take(owed, ~chosen))


def _run_rule(instance: Instance, change: Change) -> Instance:
    """Change the column of `runs` that the change is named after. A percentage of `min_width` is of the deckle."""
    runs, name = instance.runs, change.kind
    columns = {key: getattr(runs, key) for key in (*_MACHINE, "grade")}
    chosen = matches(instance, change, run=np.arange(len(instance.ids.run)), **columns)
    require_rows(chosen, "runs")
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


def _term(instance: Instance, change: Change) -> Instance:
    """Change the column of `terms` that the change is named after."""
    pairs, name = instance.pairs, change.kind
    values, channel = getattr(pairs, name), "MTS" if name == "holding_cost" else "MTO"
    chosen = matches(instance, change, **pair_columns(instance)) & (
        instance.is_mts[pairs.customer] == (channel == "MTS")
    )
    require_rows(chosen, f"terms for an {channel} customer")
    if change.operation != "set" and name in ("overrun", "early_days"):
        chosen &= np.isfinite(values) & (values != FROM_PERIOD_START)
        require_rows(chosen, f"terms with an {name}")
    changed = _days(change, values, chosen) if name.endswith("_days") else change.applied(values, chosen)
    changed = np.minimum(changed, 1) if name == "underrun" else changed
    return replace(instance, pairs=pairs._replace(**{name: changed}))  # type: ignore[arg-type]


class Kind(NamedTuple):
    apply: Callable[[Instance, Change], Instance]
    filters: tuple[str, ...]
    operations: tuple[str, ...] = ()
    takes_shares: bool = False
    """Whether `set` and `add` may be percentages."""
    needs: tuple[str, ...] = ()
    """The keys that it must have beside any filters; `details` are those that it may have."""
    details: tuple[str, ...] = ()


_PAIR = ("grade", "product", "customer", "channel")
_MACHINE = ("mill", "machine", "period")
_LANE = ("mill", "customer", "vehicle")
_RUN = ("run", *_MACHINE, "grade")
_LINE = ("order", "line", *_PAIR, "period")
_ANY = ("scale", "set", "add")

KINDS = {
    "demand": Kind(scale_demand, (*_PAIR, "period"), ("scale",)),
    "add_order": Kind(
        add_order,
        (),
        needs=("product", "customer", "period", "quantity"),
        details=("due_day", "order", "line", "lost_sale_cost"),
    ),
    "move_order": Kind(move_order, _LINE, needs=("to",), details=("due_day", "quantity")),
    "cancel_order": Kind(cancel_order, _LINE, details=("quantity",)),
    "down": Kind(_hours, _MACHINE),
    "hours": Kind(_hours, _MACHINE, _ANY),
    "close": Kind(_close, _LANE),
    "freight": Kind(_freight, _LANE, _ANY),
    "transit_days": Kind(_transit_days, _LANE, _ANY),
    "lost_sale_cost": Kind(_lost_sale_cost, _PAIR, _ANY),
    "penalties": Kind(_penalties, _PAIR, ("scale",)),
    "release": Kind(_release, ("run", *_MACHINE, *_PAIR, "vehicle")),
    "pattern_cost": Kind(_run_rule, _RUN, _ANY),
    "min_pattern_jumbos": Kind(_run_rule, _RUN, _ANY),
    "min_width": Kind(_run_rule, _RUN, _ANY, takes_shares=True),
    "setup_cost": Kind(_run_rule, _RUN, _ANY),
    "min_hours": Kind(_run_rule, _RUN, _ANY),
    "setup_hours": Kind(_run_rule, _RUN, _ANY),
    **{name: Kind(_term, _PAIR, _ANY, takes_shares=True) for name in ("overrun", "underrun")},
    **{
        name: Kind(_term, _PAIR, _ANY)
        for name in ("holding_cost", "early_days", "early_cost", "late_days", "late_cost", "underrun_cost")
    },
}
