"""Name every file, sheet and column that is not read, and warn where a name suggests that the plan should heed it."""

from collections.abc import Mapping, Sequence

from bdcg_dist.files.tables.cells import Grid
from bdcg_dist.files.tables.faults import Warn, quoted
from bdcg_dist.files.tables.headers import candidates, is_total
from bdcg_dist.files.tables.names import fold, has_word, similar_name
from bdcg_dist.files.tables.schema import REMARK, Schema

_RULES = (
    (("max maximum ceiling limit capacity", "stock inventory storage warehouse"), "No limit on stock is planned for"),
    (("transit intransit asn inbound shipments lead leadtime",), "See the table receipts and freight.transit_days"),
    (("stock stocks inventory onhand bestand lagerbestand",), "See terms.initial_inventory and the table receipts"),
    (
        ("maintenance downtime shutdown shutdowns outage outages holidays wartung stillstand",),
        "Take such hours off capacity",
    ),
    (
        ("changeover changeovers transition transitions sequence setup setups cycle",),
        "See runs.setup_hours and setup_cost",
    ),
    (("priority prio prioritat",), "Give a line its priority with demand.lost_sale_cost"),
    (("tolerance overdelivery underdelivery toleranz",), "See terms.overrun and underrun"),
    (("knives knife slitters",), "See runs.max_rolls"),
    (("diameter durchmesser core hulse",), "See products.diameter and core"),
    (("backlog overdue",), "Give overdue rolls a line with their date"),
    (("block blocked hold liefersperre",), "No line is held back"),
    (("shelf expiry expiration moq lot batch multiple substitute substitutes yield waste",), "There is no such rule"),
    (("min max minimum maximum limit",), "There is no such limit"),
)
"""Groups of words of which a name must have one each, and what a warning then adds."""


def name_unread_sources(unread: Mapping[str, tuple[str, str]], schemas: Sequence[Schema], warn: Warn) -> None:
    """`unread` gives, by name, whether it is a file, sheet or key, and its stem."""
    plain: dict[str, list[str]] = {}
    for name, (noun, stem) in unread.items():
        own = next((schema for schema in schemas if fold(schema.name) == fold(stem)), None)
        if own and own.part_of:
            warn(f"The {noun} {quoted(name)} is not read, because there is a table {own.part_of}")
        elif not own and (table := similar_name(stem, [schema.name for schema in schemas])):
            warn(f"The {noun} {quoted(name)} is ignored. Did you mean {table}?")
        elif advice := _rule(stem):
            warn(f"The {noun} {quoted(name)} is not read, and the plan ignores what it says. {advice}")
        else:
            plain.setdefault(noun, []).append(quoted(name))
    for noun, names in plain.items():
        warn(f"{noun.capitalize()}s that are not read: {', '.join(names)}")


def name_unread_columns(grid: Grid, schema: Schema, others: Sequence[Schema], warn: Warn) -> None:
    plain = []
    for title in grid.unread:
        if remark := _remark(title, grid, schema, others):
            warn(f"{grid.source}: column {quoted(title)} {remark}")
        else:
            plain.append(quoted(title))
    if plain:
        warn(f"{grid.source}: columns that are not read: {', '.join(plain)}")
    for name in schema.skipped:
        if fold(name) not in map(fold, grid.unread):
            warn(f"{schema.setting(name, 'none')} has no effect: {grid.source} has no such column")


def _remark(title: str, grid: Grid, schema: Schema, others: Sequence[Schema]) -> str | None:
    """None for a column that the user has turned off, or that lost to a better one."""
    unnamed = schema._replace(columns=tuple(column._replace(title=None) for column in schema.columns))
    meanings = list(candidates({"@0": title}, unnamed, bool(grid.headings)))
    is_turned_off = fold(title) in map(fold, schema.skipped) or any(
        schema.column(n).title == "" for n in meanings if n != "figure"
    )
    if is_turned_off or is_total(title):
        return None
    lacking = [column.name for column in schema.columns if column.name not in grid.columns and column.kind != REMARK]
    if name := next((name for name in meanings if name in lacking), None):
        return f"is ignored. Did you mean {name}? Then set {schema.setting(name, title)}"
    if fold(grid.titles.get("period", "")) == "period" and any(p.fits(title) for p in schema.column("period").better):
        return f"is not read, since there is a column period. To plan by it, set {schema.setting('period', title)}"
    if meanings:
        return None
    for other in others:
        if any(c.optional and c.kind != REMARK and fold(c.name) == fold(title) for c in other.columns):
            return f"is ignored. It is read only in the table {other.name}"
    if (name := similar_name(title, lacking)) and not has_word(title, "date qty quantity cost"):
        return f"is ignored. Did you mean {name}?"
    advice = _rule(title)
    return advice and f"is not read, and the plan ignores what it says. {advice}"


def _rule(name: str) -> str | None:
    return next((advice for groups, advice in _RULES if all(has_word(name, group) for group in groups)), None)
