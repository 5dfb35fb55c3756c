"""What a scenario can change, and the instance that comes of it. Ids never change."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.schema import MAX_DAYS, MAX_WIDTH
from bdcg_dist.files.orders.columns import MAX_ROLLS
from bdcg_dist.files.orders.quantities import rolls_of
from bdcg_dist.files.periods.horizon import Horizon
from bdcg_dist.model.arrays import Flags, Floats, Ints, stack, take
from bdcg_dist.model.instance import SLACK, WIDTH_SCALE, Instance
from bdcg_dist.model.tables import AS_MILL, FROM_PERIOD_START, LAST_DAY, Lines, is_given
from bdcg_dist.planning.order_book import all_lines, split_off, with_demand, with_lines
from bdcg_dist.planning.quoting.enquiry import with_pair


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
    details: Mapping[str, str] = {}
    """Of a change to orders: its keys that are no filters."""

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
    return with_demand(instance, demand)


def _add_order(instance: Instance, change: Change) -> Instance:
    product, customer = (_numbers(instance, key, [change.details[key]])[0] for key in ("product", "customer"))
    instance, pair = with_pair(instance, product, customer)
    period, day = _due(instance, change.details["period"], change.details.get("due_day"))
    rolls = rolls_of(change.details["quantity"], instance.products.weight[product], instance.weight_unit)
    names = (np.array([change.details.get(key, "")], dtype=object) for key in ("order", "line"))
    cost = np.array([change.amount if "lost_sale_cost" in change.details else np.nan])
    if instance.is_mts[customer] and "lost_sale_cost" in change.details:
        raise InputError("a warehouse's lost sales all cost what terms says; leave out lost_sale_cost")
    line = Lines(np.array([pair]), np.array([period]), np.array([rolls]), np.array([day]), cost, *names)
    return with_lines(instance, stack([all_lines(instance), line]))


def _cancel_order(instance: Instance, change: Change) -> Instance:
    return with_lines(instance, _taken_out(instance, change)[0])


def _move_order(instance: Instance, change: Change) -> Instance:
    (rest, moved), (period, day) = (
        _taken_out(instance, change),
        _due(instance, change.details["to"], change.details.get("due_day")),
    )
    moved = moved._replace(period=np.full(len(moved.pair), period), due_day=np.full(len(moved.pair), day))
    return with_lines(instance, stack([rest, moved]))


def _taken_out(instance: Instance, change: Change) -> tuple[Lines, Lines]:
    """The lines that stay, and those that the change selects, or as many of their rolls as its `quantity` says."""
    if not change.filters:
        raise InputError("say which order, by order, line, product, customer or period")
    lines, named = all_lines(instance), {key: change.filters[key] for key in ("order", "line") if key in change.filters}
    columns = {key: column[lines.pair] for key, column in _pair_columns(instance).items()}
    others = change._replace(filters={key: wanted for key, wanted in change.filters.items() if key not in named})
    chosen = _matches(instance, others, period=lines.period, **columns)
    for key, wanted in named.items():
        known = set(getattr(lines, key)) - {""}
        if unknown := [name for name in wanted if name not in known]:
            raise InputError(f"no open MTO line has the {key} {unknown[0]!r}{_hint(unknown[0], known)}")
        chosen &= np.isin(getattr(lines, key), wanted)
    _require_rows(chosen, "demand")
    rolls = None
    if "quantity" in change.details:
        products, most = np.unique(columns["product"][chosen]), int(lines.quantity[chosen].sum())
        if len(products) > 1:
            raise InputError("quantity needs lines of one product; add line or product")
        rolls = rolls_of(change.details["quantity"], instance.products.weight[products[0]], instance.weight_unit)
        if rolls > most:
            raise InputError(f"quantity is {rolls:,} rolls, but the lines have {most:,}")
    return split_off(lines, chosen, rolls)


def _due(instance: Instance, label: str, stated: str | None) -> tuple[int, int]:
    """The period and its day. As in the tables, a date gives the day where runs have ready days."""
    horizon = Horizon(instance.calendar, instance.periods)
    if (period := horizon.period_of(label)) < 0:
        raise InputError(f"{label!r} is before the first period, {instance.calendar.label(0)}")
    if stated is None:
        return period, (is_given(instance.runs, "ready_day").any() and horizon.day_of(label)) or LAST_DAY
    length = int(np.diff(instance.period_start)[period])
    if not (stated.isdecimal() and 1 <= int(stated) <= length):
        raise InputError(f"due_day is {stated!r}; expected a day of the period, from 1 to {length}")
    return period, int(stated)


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
    by_mill = _matches(instance, change, mill=mills.mill, customer=mills.customer, vehicle=mills.vehicle)
    by_run = _matches(instance, change, mill=instance.runs.mill[runs.run], customer=runs.customer, vehicle=runs.vehicle)
    _require_rows(np.concatenate((by_mill, by_run)), "freight or run_freight")
    return by_mill, by_run


def _lost_sale_cost(instance: Instance, change: Change) -> Instance:
    chosen = _matches(instance, change, **_pair_columns(instance))
    _require_rows(chosen, "terms")
    cost = change.applied(instance.pairs.lost_sale_cost, chosen)
    lines = instance.lines._replace(
        lost_sale_cost=change.applied(instance.lines.lost_sale_cost, chosen[instance.lines.pair])
    )
    return replace(instance, pairs=instance.pairs._replace(lost_sale_cost=cost), lines=lines)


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


def _term(instance: Instance, change: Change) -> Instance:
    """Change the column of `terms` that the change is named after."""
    pairs, name = instance.pairs, change.kind
    values, channel = getattr(pairs, name), "MTS" if name == "holding_cost" else "MTO"
    chosen = _matches(instance, change, **_pair_columns(instance)) & (
        instance.is_mts[pairs.customer] == (channel == "MTS")
    )
    _require_rows(chosen, f"terms for an {channel} customer")
    if change.operation != "set" and name in ("overrun", "early_days"):
        chosen &= np.isfinite(values) & (values != FROM_PERIOD_START)
        _require_rows(chosen, f"terms with an {name}")
    changed = _days(change, values, chosen) if name.endswith("_days") else change.applied(values, chosen)
    changed = np.minimum(changed, 1) if name == "underrun" else changed
    return replace(instance, pairs=pairs._replace(**{name: changed}))  # type: ignore[arg-type]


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
        raise InputError(f"there is no {key} {name!r}{_hint(name, number)}")
    return [number[name] for name in wanted]


def _hint(name: str, known: Iterable[str]) -> str:
    return "".join(f" (did you mean {near!r}?)" for near in difflib.get_close_matches(name, known, 1))


def _require_rows(chosen: Flags, table: str) -> None:
    if not chosen.any():
        raise InputError(f"no row of {table} matches")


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
    "demand": Kind(_demand, (*_PAIR, "period"), ("scale",)),
    "add_order": Kind(
        _add_order,
        (),
        needs=("product", "customer", "period", "quantity"),
        details=("due_day", "order", "line", "lost_sale_cost"),
    ),
    "move_order": Kind(_move_order, _LINE, needs=("to",), details=("due_day", "quantity")),
    "cancel_order": Kind(_cancel_order, _LINE, details=("quantity",)),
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
