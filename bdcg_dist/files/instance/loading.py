"""From an origin to typed tables: choose their columns, tidy their order books, and say what is not read."""

from collections.abc import Mapping
from typing import NamedTuple

from bdcg_dist.files.instance.choices import Choices
from bdcg_dist.files.instance.unread import name_unread_columns, name_unread_sources
from bdcg_dist.files.orders.account import Account
from bdcg_dist.files.orders.doubts import refuse_doubts
from bdcg_dist.files.orders.layout import plain_lines
from bdcg_dist.files.orders.quantities import allowing_weights
from bdcg_dist.files.orders.statuses import open_lines, with_forecasts_marked
from bdcg_dist.files.periods.column import PeriodColumn
from bdcg_dist.files.periods.spelling import in_date_order, with_years
from bdcg_dist.files.tables.cells import Grid
from bdcg_dist.files.tables.choosing import Listed, choose_columns
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.headers import candidates
from bdcg_dist.files.tables.names import fold
from bdcg_dist.files.tables.rows import data_rows
from bdcg_dist.files.tables.schema import Schema
from bdcg_dist.files.tables.sources import Origin, Sources
from bdcg_dist.files.tables.typed import Table, typed_tables
from bdcg_dist.model.instance import Instance

_LISTS = {"products": "product", "customers": "customer"}
"""The tables that list the ids by which other tables' columns are told apart."""


class Loaded(NamedTuple):
    tables: dict[str, Table]
    schemas: dict[str, Schema]
    accounts: dict[str, Account]
    """Of each order book."""


def load_tables(
    origin: Origin, choices: Choices, faults: Faults, warn: Warn, instance: Instance | None = None
) -> Loaded:
    """`instance` gives the ids and periods, where the tables are not a whole instance themselves."""
    schemas, accounts = dict(choices.schemas), {}
    sources = Sources(list(schemas.values()), faults, warn, choices.encoding)
    found = sources.read(origin)
    listed = {kind: frozenset(getattr(instance.ids, kind) if instance else ()) for kind in _LISTS.values()}
    grids = {}
    for name in sorted(found, key=lambda name: name not in _LISTS):
        schema = schemas[name] = _with_open_quantity_placed(schemas[name], found[name])
        grid = choose_columns(found[name], schema, {} if name in _LISTS else listed, faults)
        if name in choices.date_order:
            grid = in_date_order(grid, choices.date_order[name])
        _tell_headers(grid, schema, warn)
        if schema.keeps_unread:
            accounts[name] = Account(grid.source, [(column, title) for column, title in grid.titles.items()])
            grid = _open_book(grid, schema, listed, choices.leave_out.get(name), accounts[name], faults, warn)
        else:
            grid = data_rows(grid, schema, faults, warn)
        if (kind := _LISTS.get(name)) in grid.columns:
            listed[kind] = frozenset(map(id_of, grid.columns[kind].filled))
        grids[name] = grid
    grids = with_years(
        {name: grids[name] for name in found}, bool(instance.calendar.days) if instance else None, faults
    )
    _name_unread(sources, grids, choices._replace(schemas=schemas), warn)
    schemas |= {name: allowing_weights(schemas[name], grid) for name, grid in grids.items()}
    return Loaded(typed_tables(grids, schemas, faults, warn), schemas, accounts)


def periods_of(table: Table, schema: Schema) -> PeriodColumn:
    return PeriodColumn(table, advice=date_advice(schema))


def date_advice(schema: Schema) -> str:
    return f", or set {schema.setting('date_order', 'dmy')}, =mdy or =ymd"


def _open_book(
    grid: Grid,
    schema: Schema,
    listed: Listed,
    leave_out: frozenset[str] | None,
    account: Account,
    faults: Faults,
    warn: Warn,
) -> Grid:
    """The lines that are not cancelled, closed or the like."""
    grid = data_rows(plain_lines(grid, listed, account, warn), schema, faults, warn)
    grid = open_lines(with_forecasts_marked(grid, schema, warn), schema, leave_out, account, faults, warn)
    refuse_doubts(grid, schema, listed["customer"], any(name == "status" for name, _ in account.columns), faults, warn)
    account.columns = [(name, title) for name, title in account.columns if name != "type"]
    account.columns += [("type", grid.titles["type"])] if "type" in grid.titles else []
    return grid


def _with_open_quantity_placed(schema: Schema, grid: Grid) -> Schema:
    """Nothing is taken off a quantity that the user has named, unless it looks like the ordered one."""
    if not schema.keeps_unread or not (title := schema.column("quantity").title):
        return schema
    unnamed = schema._replace(
        columns=tuple(c._replace(title=None) if c.name == "quantity" else c for c in schema.columns)
    )
    meanings = candidates({"@0": title}, unnamed, False)
    is_ordered = "quantity" in meanings or not (
        "open_quantity" in meanings or "quantity" in candidates(grid.titles, unnamed, False)
    )
    off = () if is_ordered else ("open_quantity", "delivered_quantity")
    return schema._replace(
        columns=tuple(c._replace(title="") if c.name in off and c.title is None else c for c in schema.columns)
    )


def _tell_headers(grid: Grid, schema: Schema, warn: Warn) -> None:
    named = {column.name for column in schema.columns if column.title}
    guessed = [(title, name) for name, title in grid.titles.items() if fold(title) != fold(name) and name not in named]
    if guessed:
        (title, name), *others = guessed
        rest = "".join(f", {quoted(title)} as {name}" for title, name in others)
        warn(f"{grid.source}: column {quoted(title)} is read as {name}{rest}")


def _name_unread(sources: Sources, grids: Mapping[str, Grid], choices: Choices, warn: Warn) -> None:
    schemas = list(choices.schemas.values())
    own_file = choices.file and choices.file.name
    name_unread_sources({name: what for name, what in sources.unread.items() if name != own_file}, schemas, warn)
    for name, grid in grids.items():
        name_unread_columns(grid, choices.schemas[name], schemas, warn)
    for name in sorted(choices.named - grids.keys()):
        warn(f"instance.columns.{name} has no effect: no table {name} was read")
