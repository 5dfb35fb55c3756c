"""Check the tables of an instance against one another."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.instance.loading import Loaded, date_advice, periods_of
from bdcg_dist.files.instance.schema import BOOKS, INSTANCE, MAX_GRID
from bdcg_dist.files.instance.units import convert_units
from bdcg_dist.files.orders.lines import Setting, order_lines, receipt_lines
from bdcg_dist.files.orders.quantities import convert_to_rolls
from bdcg_dist.files.periods.column import MAX_PERIOD
from bdcg_dist.files.periods.days import has_ready_column, ready_days
from bdcg_dist.files.periods.horizon import NOWHERE, Horizon
from bdcg_dist.files.periods.listing import read_horizon
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.keys import reject_duplicates
from bdcg_dist.files.tables.names import fold
from bdcg_dist.files.tables.typed import Table, blank_table
from bdcg_dist.files.tables.units import Unit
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
    weight_unit: Unit | None


def link_tables(loaded: Loaded, weight_unit: Unit | None, faults: Faults, warn: Warn) -> Linked:
    """Record every fault between tables. What follows from a fault that is already known is not recorded again."""
    tables = {schema.name: loaded.tables.get(schema.name) or blank_table(schema) for schema in INSTANCE}
    schemas = {schema.name: schema for schema in INSTANCE} | loaded.schemas
    loaded = loaded._replace(tables=tables, schemas=schemas)
    weight_unit = convert_units(tables, schemas, weight_unit, faults, warn)
    listed = {kind: [text for home in homes for text in tables[home].distinct(kind)] for kind, homes in _HOMES.items()}
    ids = Ids(**{kind: np.array(list(dict.fromkeys(texts)), dtype=object) for kind, texts in listed.items()})
    horizon, links = _place_rows(loaded, weight_unit, faults, warn)
    links = {name: links.get(name, {}) | _look_up(name, tables, ids, faults) for name in tables}
    _require_within_limits(len(tables["terms"].row), len(ids.machine), horizon.periods, faults)
    for name, key in KEYS.items():
        reject_duplicates(tables[name], key, faults)
    for name in (*BOOKS, "penalties", "commitments", "receipts"):
        links[name]["pair"] = _pairs(name, tables, links, len(ids.customer), faults)
    runs = tables["runs"]
    too_wide = runs.numbers["edge_trim"] >= runs.numbers["deckle_width"]
    runs.reject(too_wide, "edge_trim", "less than the run's deckle_width", faults)
    return Linked(tables, ids, horizon, _channels(tables["customers"], faults), links, weight_unit)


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


def _place_rows(
    loaded: Loaded, weight_unit: Unit | None, faults: Faults, warn: Warn
) -> tuple[Horizon, dict[str, dict[str, Ints]]]:
    """Give each row its period and day. Quantities become rolls, and tables lose the rows that are not planned."""
    tables, schemas, accounts = loaded
    capacity, runs, products = tables["capacity"], tables["runs"], tables["products"]
    if capacity.cells and not len(capacity.row):
        faults.add(f"{capacity.source}: it has no rows; expected at least one, since its last period ends the horizon")
    columns = {
        name: periods_of(tables[name], schemas[name]) for name in ("capacity", "runs", "penalties", *BOOKS, "receipts")
    }
    horizon = read_horizon(columns["capacity"], list(columns.values())[1:], faults, warn)
    links = {}
    for name in ("capacity", "runs", "penalties"):
        period = columns[name].place(horizon, faults, warn, may_be_blank=name == "penalties")
        links[name], tables[name].numbers["period"] = (
            {"period": period},
            np.where(period == NOWHERE, np.nan, period + 1),
        )
    links["runs"]["day"] = ready_days(
        runs, links["runs"]["period"], horizon, date_advice(schemas["runs"]), faults, warn
    )

    setting = Setting(
        horizon, has_ready_column(runs), products.texts("product"), products.numbers["weight"], weight_unit
    )
    dated = {
        name: order_lines(columns[name], schemas[name], setting, accounts[name], faults, warn) for name in accounts
    }
    dated["receipts"] = receipt_lines(columns["receipts"], schemas["receipts"], setting, faults, warn)
    for name, (table, period, day) in dated.items():
        tables[name], links[name] = table, {"period": period, "day": day}
    for name, column in (("terms", "initial_inventory"), ("commitments", "quantity")):
        convert_to_rolls(tables[name], column, schemas[name], setting.scale(tables[name]), faults, warn)
    return horizon, links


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
        lacking &= (np.nan_to_num(table.numbers["quantity"], nan=1) != 0) | (table.numbers.get("safety_stock", 0) > 0)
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
