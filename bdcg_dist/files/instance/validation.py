"""Check the tables of an instance against one another."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.instance.days import days_of_rows, has_ready_column, ready_days
from bdcg_dist.files.instance.orders import reject_repeated_lines
from bdcg_dist.files.instance.schema import INSTANCE, MAX_GRID
from bdcg_dist.files.periods.column import MAX_PERIOD, PeriodColumn
from bdcg_dist.files.periods.horizon import NOWHERE, Horizon
from bdcg_dist.files.periods.listing import read_horizon
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.keys import reject_duplicates
from bdcg_dist.files.tables.names import fold
from bdcg_dist.files.tables.typed import Table, blank_table
from bdcg_dist.model.arrays import Flags, Ints, find
from bdcg_dist.model.instance import Ids

KEYS = {
    "capacity": ("machine", "period"),
    "runs": ("run",),
    "products": ("product",),
    "customers": ("customer",),
    "vehicles": ("vehicle",),
    "freight": ("mill", "customer", "vehicle"),
    "terms": ("product", "customer"),
    "commitments": ("run", "product", "customer", "vehicle"),
    "run_products": ("run", "product"),
    "run_freight": ("run", "customer", "vehicle"),
}
_HOMES = {
    "run": ("runs",),
    "mill": ("runs", "freight"),
    "machine": ("capacity",),
    "grade": ("runs", "products"),
    "product": ("products",),
    "customer": ("customers",),
    "vehicle": ("vehicles",),
}
"""The tables in which an id of each kind comes into being."""
_IS_MTS = {"mts": True, "maketostock": True, "mto": False, "maketoorder": False}


class Linked(NamedTuple):
    """Every table of an instance, with its ids turned into positions."""

    tables: dict[str, Table]
    ids: Ids
    horizon: Horizon
    is_mts: Flags
    links: dict[str, dict[str, Ints]]
    """By table and column; the column `pair` is the row of `terms`, and `period` counts from 0."""


def link_tables(found: dict[str, Table], faults: Faults, warn: Warn) -> Linked:
    """Record every fault between tables. What follows from a fault that is already known is not recorded again."""
    tables = {schema.name: found.get(schema.name) or blank_table(schema) for schema in INSTANCE}
    listed = {kind: [text for home in homes for text in tables[home].distinct(kind)] for kind, homes in _HOMES.items()}
    ids = Ids(**{kind: np.array(list(dict.fromkeys(texts)), dtype=object) for kind, texts in listed.items()})
    links = {name: _look_up(name, tables, ids, faults) for name in tables}
    horizon, due = _place_periods(tables, links, faults, warn)
    _require_within_limits(len(tables["terms"].row), len(ids.machine), horizon.periods, faults)
    for name, key in KEYS.items():
        reject_duplicates(tables[name], key, faults)
    reject_repeated_lines(tables["demand"], due, faults)
    for name in ("demand", "penalties", "commitments", "receipts"):
        links[name]["pair"] = _pairs(name, tables, links, len(ids.customer), faults)
    runs = tables["runs"]
    too_wide = runs.numbers["edge_trim"] >= runs.numbers["deckle_width"]
    runs.reject(too_wide, "edge_trim", "less than the run's deckle_width", faults)
    return Linked(tables, ids, horizon, _channels(tables["customers"], faults), links)


def _look_up(name: str, tables: dict[str, Table], ids: Ids, faults: Faults) -> dict[str, Ints]:
    table, links = tables[name], {}
    for kind, homes in _HOMES.items():
        if kind in table.labels:
            known = getattr(ids, kind)
            if name in homes or kind not in tables[homes[0]].cells:
                links[kind] = table.positions(kind, known)
            else:
                links[kind] = table.look_up(kind, known, homes[0], faults)
    return links


def _place_periods(
    tables: dict[str, Table], links: dict[str, dict[str, Ints]], faults: Faults, warn: Warn
) -> tuple[Horizon, PeriodColumn]:
    """Put each row's period into `links`, and its number from 1 into the table. Also gives the periods of demand."""
    capacity = tables["capacity"]
    if capacity.cells and not len(capacity.row):
        faults.add(f"{capacity.source}: it has no rows; expected at least one, since its last period ends the horizon")
    columns = {name: PeriodColumn(tables[name]) for name in ("capacity", "runs", "demand", "penalties", "receipts")}
    horizon = read_horizon(columns["capacity"], list(columns.values())[1:], warn)
    for name, column in columns.items():
        period = links[name]["period"] = column.place(horizon, faults, warn, may_be_blank=name == "penalties")
        tables[name].numbers["period"] = np.where(period == NOWHERE, np.nan, period + 1)
    links["runs"]["day"] = ready_days(tables["runs"], links["runs"]["period"], horizon, faults, warn)
    for name, day in (("demand", "due_day"), ("receipts", "arrival_day")):
        dates = columns[name].dates(horizon) * has_ready_column(tables["runs"])
        links[name]["day"] = days_of_rows(tables[name], day, dates, links[name]["period"], horizon, faults)
    return horizon, columns["demand"]


def _require_within_limits(terms: int, machines: int, periods: int, faults: Faults) -> None:
    if periods > MAX_PERIOD:
        faults.add(f"capacity lists {periods:,} periods, which is more than the limit of {MAX_PERIOD:,}")
    for size, what in ((terms, "rows of terms"), (machines, "machines")):
        if size * periods > MAX_GRID:
            faults.add(f"{size:,} {what} times {periods:,} periods is more than the limit of {MAX_GRID:,}")


def _pairs(
    name: str, tables: dict[str, Table], links: dict[str, dict[str, Ints]], customers: int, faults: Faults
) -> Ints:
    """Each row's position in `terms`. A row that asks for nothing needs none."""

    def keys(link: dict[str, Ints]) -> Ints:
        known = (link["product"] >= 0) & (link["customer"] >= 0)
        return np.where(known, link["product"] * customers + link["customer"], -1)

    table, wanted, listed = tables[name], keys(links[name]), keys(links["terms"])
    pair = np.where(wanted < 0, -1, find(listed, wanted))
    if not {"product", "customer"} <= tables["terms"].cells.keys():
        return pair
    lacking = (pair < 0) & (wanted >= 0)
    if name != "penalties":
        lacking &= (table.numbers["quantity"] != 0) | (table.numbers.get("safety_stock", 0) > 0)
    product, customer = links[name]["product"], links[name]["customer"]
    broken = listed < 0
    lacking &= ~np.isin(product, links["terms"]["product"][broken])
    lacking &= ~np.isin(customer, links["terms"]["customer"][broken])
    places = np.flatnonzero(lacking)

    def describe(at: int) -> str:
        values = ", ".join(quoted(table.cells[column].cell(places[at])) for column in KEYS["terms"])
        return f"columns product, customer: found {values}, expected a pair that is listed in terms"

    faults.add_rows(table.source, table.row[places], describe, wanted[places])
    return pair


def _channels(customers: Table, faults: Faults) -> Flags:
    texts, position = customers.labels["channel"]
    unknown = np.array([text != "" and fold(text) not in _IS_MTS for text in texts], dtype=bool)
    customers.reject(unknown[position], "channel", "MTS or MTO", faults, position)
    return np.array([_IS_MTS.get(fold(text), False) for text in texts], dtype=bool)[position]
