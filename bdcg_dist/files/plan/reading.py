"""Turn the tables of a stored plan into an instance's numbers. Tables are read as tolerantly as an instance's."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from bdcg_dist.files.instance.schema import COST, WHOLE
from bdcg_dist.files.periods.column import PERIOD, PeriodColumn
from bdcg_dist.files.periods.horizon import NOWHERE, Horizon
from bdcg_dist.files.plan.left_out import ReducedPlan
from bdcg_dist.files.tables.faults import Faults, counted, quoted, some
from bdcg_dist.files.tables.schema import ID, Column, Kind, Schema
from bdcg_dist.files.tables.sources import Origin
from bdcg_dist.files.tables.typed import Table, read_tables
from bdcg_dist.model.arrays import Floats, Ints, find, starts
from bdcg_dist.model.instance import Ids, Instance
from bdcg_dist.model.plan import Bundles, Plan, Prices, tidy

Drop = Callable[[str], None]


def _schema(name: str, ids: str, **numbers: Kind) -> Schema:
    columns = [Column(column, ID) for column in ids.split()] + [Column(*number) for number in numbers.items()]
    return Schema(name, tuple(columns))


_CUTS = _schema("cuts", "run pattern product", jumbos=WHOLE, rolls=WHOLE)
_LOADS = _schema("loads", "run customer vehicle load product", vehicles=WHOLE, rolls=WHOLE)
_CONTINUED = tuple(schema._replace(name=f"{schema.name} 2", optional=True) for schema in (_CUTS, _LOADS))
_ROLL_PRICES = _schema("roll_prices", "product customer", period=PERIOD, price=COST)
_PRICES = (
    _schema("hour_prices", "machine", period=PERIOD, price=COST)._replace(optional=True),
    _ROLL_PRICES._replace(columns=(*_ROLL_PRICES.columns, Column("due_day", WHOLE, optional=True)), optional=True),
)


def read_bundles(path: Origin, instance: Instance, drop: Drop | None) -> Plan:
    faults, subject = Faults(), f"The plan in {path}" if isinstance(path, Path) else "The plan"
    is_workbook = isinstance(path, Path) and path.is_file()
    tables = _read(path, (_CUTS, _LOADS, *(_CONTINUED if is_workbook else ())), faults)
    if any(schema.name in tables for schema in _CONTINUED):
        faults.add("A table goes on in a second sheet; expected the plan's folder, whose CSV files have no row limit")
    sides = _sides(tables, lambda table, kind: _look_up(table, kind, instance, drop, faults), faults)
    faults.raise_any(subject)
    if drop is None or (ids := _with_unknown_ids(instance.ids, tables)) is None:
        return Plan(*map(tidy, sides))
    whole = _sides(tables, lambda table, kind: table.positions(kind, getattr(ids, kind)), Faults())
    reduced = ReducedPlan(*map(tidy, sides))
    reduced.stored = Plan(*map(tidy, whole)), ids
    return reduced


def read_price_tables(path: Path, instance: Instance, shift: int) -> Prices | None:
    if path.is_dir() and not any(path.glob("hour_prices.*")):
        return None
    faults, ids = Faults(), instance.ids
    tables = _read(path, _PRICES, faults)
    period = {name: stored_periods(table, instance, shift, faults) for name, table in tables.items()}
    faults.raise_any(f"The price list in {path}, which a plan can do without,")
    orders, hours = instance.orders, np.full(instance.capacity.shape, np.nan)
    rolls: Floats = np.full(orders.size, np.nan)
    if table := tables.get("hour_prices"):
        _place(hours, table.positions("machine", ids.machine), period["hour_prices"], table)
    if table := tables.get("roll_prices"):
        product, customer = table.positions("product", ids.product), table.positions("customer", ids.customer)
        pair = np.where((product >= 0) & (customer >= 0), instance.pair_of(product, customer), -1)
        rolls = _order_prices(instance, pair, period["roll_prices"], table)
    rolls = rolls if instance.is_dated else rolls.reshape(instance.pairs.demand.shape)
    return None if np.isnan(hours).all() else Prices(_filled(hours), rolls)


def stored_periods(table: Table, instance: Instance, shift: int, faults: Faults) -> Ints:
    """The instance's period for each row of a stored plan's table, or `NOWHERE`.

    Labels line up by themselves. Numbers are moved by `shift`; where the instance has labels, they count its periods.
    """
    column, calendar = PeriodColumn(table), instance.calendar
    column.reject_unknown(faults)
    if column.has_labels:
        return column.place(Horizon(calendar, instance.periods), Faults(), lambda warning: None)
    period = np.nan_to_num(table.numbers["period"]).astype(np.int64) - calendar.first - shift
    return np.where((period >= 0) & (period < instance.periods), period, NOWHERE)


def _read(path: Origin, schemas: Sequence[Schema], faults: Faults) -> dict[str, Table]:
    """The ids must match the instance's, so nothing is misread in silence and warnings can go unheard."""
    return read_tables(path, schemas, faults, lambda warning: None, csv_first=True)


def _sides(tables: Mapping[str, Table], look_up: Callable[[Table, str], Ints], faults: Faults) -> list[Bundles]:
    sides = (("cuts", ("run",), "pattern", "jumbos"), ("loads", ("run", "customer", "vehicle"), "load", "vehicles"))
    return [
        _bundles(tables[name], key, label, count, look_up, faults)
        for name, key, label, count in sides
        if name in tables
    ]


def _with_unknown_ids(ids: Ids, tables: Mapping[str, Table]) -> Ids | None:
    """The instance's ids and then the plan's others, or None if it has no others."""
    longer = {}
    for kind in ("run", "product", "customer", "vehicle"):
        named = (name for table in tables.values() if kind in table.labels for name in table.distinct(kind))
        if len(names := dict.fromkeys((*getattr(ids, kind), *named))) > len(getattr(ids, kind)):
            longer[kind] = np.array(list(names), dtype=object)
    return ids._replace(**longer) if longer else None


def _look_up(table: Table, kind: str, instance: Instance, drop: Drop | None, faults: Faults) -> Ints:
    known = getattr(instance.ids, kind)
    if drop is None:
        return table.look_up(kind, known, f"{kind}s", faults)
    found, texts = table.positions(kind, known), table.texts(kind)
    if (unknown := (found < 0) & (texts != "")).any():
        names = [quoted(name) for name in dict.fromkeys(texts[unknown])]
        drop(
            f"{table.source}: left out {counted(int(unknown.sum()), 'row')} ({some(table.row[unknown])}), "
            f"because the instance has no {kind} {some(names)}"
        )
    return found


def _bundles(
    table: Table, key: Sequence[str], label: str, count: str, look_up: Callable[[Table, str], Ints], faults: Faults
) -> Bundles:
    """The rows of a pattern or load share its key and label, and may lie anywhere in the table."""
    keys, product = np.column_stack([look_up(table, kind) for kind in key]), look_up(table, "product")
    counts, rolls = table.numbers[count], table.numbers["rolls"]
    row = np.flatnonzero((keys >= 0).all(axis=1) & (product >= 0) & ~np.isnan(counts + rolls))
    names = np.column_stack((keys, table.labels[label].position))
    row = row[np.lexsort(names[row].T[::-1])]
    fresh = np.diff(names[row], axis=0, prepend=-1).any(axis=1)
    bundle, first = np.cumsum(fresh) - 1, row[fresh]

    leader = np.arange(len(counts))
    leader[row] = first[bundle]
    table.reject(
        (leader != np.arange(len(counts))) & (counts != counts[leader]),
        count,
        lambda at: f"{counts[leader[at]]:.0f}, as in row {table.row[leader[at]]} of the same {label}",
        faults,
        leader,
    )
    whole = counts[first].astype(np.int64), rolls[row].astype(np.int64)
    return Bundles(keys[first], whole[0], starts(np.bincount(bundle)), product[row], whole[1])


def _place(prices: Floats, position: Ints, period: Ints, table: Table) -> None:
    applies = (position >= 0) & (period != NOWHERE)
    prices[position[applies], period[applies]] = table.numbers["price"][applies]


def _order_prices(instance: Instance, pair: Ints, period: Ints, table: Table) -> Floats:
    """By order, the price of its own due day, or else another of its period."""
    orders, by_period = instance.orders, np.full(instance.pairs.demand.shape, np.nan)
    _place(by_period, pair, period, table)
    prices = by_period[orders.pair, orders.period]
    row, days = np.flatnonzero((pair >= 0) & (period != NOWHERE)), int(instance.period_start[-1]) + 1
    due_day = instance.day(period[row], np.nan_to_num(table.numbers["due_day"][row]).astype(np.int64))
    order = find(orders.pair * days + orders.due_day, pair[row] * days + np.minimum(due_day, days - 1))
    prices[order[order >= 0]] = table.numbers["price"][row[order >= 0]]
    return np.where(orders.is_surplus, 0.0, prices)


def _filled(hours: Floats) -> Floats:
    """An hour with no price takes its machine's mean, and a new machine the mean of all."""
    known = ~np.isnan(hours)
    mean = np.where(known.any(axis=1), np.nansum(hours, axis=1) / np.maximum(known.sum(axis=1), 1), np.nanmean(hours))
    return np.where(known, hours, mean[:, None])
