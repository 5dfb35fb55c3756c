"""Check the tables of an instance against one another."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.instance.schema import INSTANCE, MAX_GRID
from bdcg_dist.files.tables.faults import Faults, quoted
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
    "demand": ("product", "customer", "period"),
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
    periods: int
    is_mts: Flags
    links: dict[str, dict[str, Ints]]
    """By table and column; the column `pair` is the row of `terms`."""


def link_tables(found: dict[str, Table], faults: Faults) -> Linked:
    """Record every fault between tables. What follows from a fault that is already known is not recorded again."""
    tables = {schema.name: found.get(schema.name) or blank_table(schema) for schema in INSTANCE}
    listed = {kind: [text for home in homes for text in tables[home].distinct(kind)] for kind, homes in _HOMES.items()}
    ids = Ids(**{kind: np.array(list(dict.fromkeys(texts)), dtype=object) for kind, texts in listed.items()})
    links = {name: _look_up(name, tables, ids, faults) for name in tables}
    for name, key in KEYS.items():
        _reject_duplicates(tables[name], key, faults)
    periods = _periods(tables, len(ids.machine), faults)
    for name in ("demand", "penalties", "commitments"):
        links[name]["pair"] = _pairs(name, tables, links, len(ids.customer), faults)
    runs = tables["runs"]
    too_wide = runs.numbers["edge_trim"] >= runs.numbers["deckle_width"]
    runs.reject(too_wide, "edge_trim", "less than the run's deckle_width", faults)
    return Linked(tables, ids, periods, _channels(tables["customers"], faults), links)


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


def _reject_duplicates(table: Table, key: tuple[str, ...], faults: Faults) -> None:
    parts, whole = [], np.ones(len(table.row), dtype=bool)
    for column in key:
        if column in table.labels:
            texts, position = table.labels[column]
            parts.append(position)
            whole &= (texts != "")[position]
        else:
            parts.append(np.nan_to_num(table.numbers[column]).astype(np.int64))
            whole &= parts[-1] > 0
    order = np.lexsort(parts)
    order = order[whole[order]]
    repeats = ~np.any([np.diff(part[order], prepend=-1) for part in parts], axis=0)
    first = order[np.flatnonzero(~repeats)[np.cumsum(~repeats) - 1]]
    ranked = np.argsort(order[repeats])
    again, first = order[repeats][ranked], first[repeats][ranked]

    def describe(at: int) -> str:
        values = ", ".join(quoted(table.cells[column].cell(again[at])) for column in key)
        columns = f"column{'s' if len(key) > 1 else ''} {', '.join(key)}"
        return f"{columns}: found {values} as in row {table.row[first[at]]}, expected no duplicate"

    faults.add_rows(table.source, table.row[again], describe)


def _periods(tables: dict[str, Table], machines: int, faults: Faults) -> int:
    capacity = tables["capacity"]
    if capacity.cells and not len(capacity.row):
        faults.add(f"{capacity.source}: it has no rows; expected at least one, since its last period ends the horizon")
    periods = int(np.nanmax(capacity.numbers["period"], initial=0))
    if periods:
        for name in ("runs", "demand", "penalties"):
            late = tables[name].numbers["period"] > periods
            tables[name].reject(late, "period", f"a period from 1 to {periods}, the last in capacity", faults)
    for size, what in ((len(tables["terms"].row), "rows of terms"), (machines, "machines")):
        if size * periods > MAX_GRID:
            faults.add(f"{size:,} {what} times {periods:,} periods is more than the limit of {MAX_GRID:,}")
    return periods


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

    faults.add_rows(table.source, table.row[places], describe)
    return pair


def _channels(customers: Table, faults: Faults) -> Flags:
    texts, position = customers.labels["channel"]
    unknown = np.array([text != "" and fold(text) not in _IS_MTS for text in texts], dtype=bool)
    customers.reject(unknown[position], "channel", "MTS or MTO", faults)
    return np.array([_IS_MTS.get(fold(text), False) for text in texts], dtype=bool)[position]
