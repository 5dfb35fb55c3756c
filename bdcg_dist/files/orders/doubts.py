"""Refuse an order book in which a column that we would not read may change what is to be made.

Headers are too many to know them all, so these go by the cells. Each refusal gives the lines that would settle it.
"""

import re

from bdcg_dist.files.orders.columns import DELIVERED, OPEN, QUANTITY
from bdcg_dist.files.orders.statuses import heeded, is_over
from bdcg_dist.files.tables.cells import Cells, Grid
from bdcg_dist.files.tables.choosing import listed_share
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.dates import Form, parse_moment
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.names import has_word, phrase, words
from bdcg_dist.files.tables.numerals import POINT, parse_numeral
from bdcg_dist.files.tables.schema import Schema
from bdcg_dist.files.tables.units import ROLLS, unit_named, unit_of_title

_MONEY_OR_TIME = "amount amt value price cost wert betrag preis eur usd days date dt datum credit"
_CANCELLED = "cancelled canceled cancel rejected storniert stornierte stornomenge"
_PROGRESS = f"{OPEN} {DELIVERED} invoiced billed backorder backordered back issued fakturiert fakturierte liefermenge"
_NO_ORDER = phrase(
    "quote quotation return returns credit angebot retoure gutschrift blanket", also="sales order memo note"
)
_OF_ANOTHER_STEP = "invoice invoicing billing payment credit approval production picking quality rechnung zahlung"
_NO_DUE_DATE = (
    "order ordered created creation entry entered booked document doc posting invoice payment updated modified changed "
    "printed export exported extract po auftragsdatum belegdatum bestelldatum angelegt erfasst erdat audat"
)


def refuse_doubts(
    grid: Grid, schema: Schema, customers: frozenset[str], has_status: bool, faults: Faults, warn: Warn
) -> None:
    def refuse(title: str, finding: str, *settings: str) -> None:
        ignore = schema.setting("_".join(words(title)) or "HEADER", "none")
        faults.add(
            f"{grid.source}: {quoted(title)} {finding}. Read it with {' or '.join(settings)}; or leave it unread "
            f"with {ignore}"
        )

    def is_unsettled(*names: str) -> bool:
        return all(name not in grid.columns and schema.column(name).title is None for name in names)

    for title, cells in heeded(grid, schema, len(grid.row)).items():
        if is_unsettled("open_quantity") and _is_another_quantity(grid, title, cells):
            if has_word(title, _CANCELLED) and is_unsettled("deducted_quantity"):
                refuse(
                    title, "may or may not have been taken off the quantity", schema.setting("deducted_quantity", title)
                )
            elif is_unsettled("delivered_quantity") and not has_word(title, _CANCELLED):
                settings = (schema.setting(name, title) for name in ("open_quantity", "delivered_quantity"))
                refuse(title, "may say how much of a line is still open", *settings)
        elif schema.column("customer").title is None and _may_be_ship_to(grid, schema, title, cells, customers):
            settings = (schema.setting("customer", name) for name in (title, grid.titles["customer"]))
            refuse(
                title,
                f"names other customers than {quoted(grid.titles['customer'])}, and may be where the rolls go",
                *settings,
            )
        elif _has_a_bare_date(grid, schema) and _holds_dates(cells) and not has_word(title, _NO_DUE_DATE):
            settings = (schema.setting("period", name) for name in (title, grid.titles["period"]))
            refuse(
                title, f"holds dates, and may be the due date in place of {quoted(grid.titles['period'])}", *settings
            )
        elif (
            _is_date_of_delivery(title, cells)
            and not has_status
            and is_unsettled("status", "open_quantity", "delivered_quantity")
        ):
            refuse(
                title,
                "may mark lines that are delivered",
                f"{schema.setting('status', title)} {schema.setting('leave_out', '*')}",
            )
    for title, cells in heeded(grid, schema).items():
        if is_unsettled("unit") and _holds_units(grid, title, cells):
            refuse(title, "holds units, and may be that of the quantity", schema.setting("unit", title))
        ended = [str(value) for value in cells.filled if _ends_a_line(str(value))]
        if ended and schema.column("status").title is None and not has_word(title, _OF_ANOTHER_STEP):
            finding = f"has {quoted(ended[0])} in some rows, which may not be orders to make"
            if has_status:
                warn(f"{grid.source}: {quoted(title)} {finding}. They are planned all the same")
            else:
                refuse(
                    title, finding, f"{schema.setting('status', title)} {schema.setting('leave_out', ','.join(ended))}"
                )
    for name, ended_by in (("open_quantity", "0"), ("delivered_quantity", "1")):
        if name in grid.columns and schema.column(name).title is None and _is_a_flag(grid, name):
            title = grid.titles[name]
            as_status = f"{schema.setting('status', title)} {schema.setting('leave_out', ended_by)}"
            refuse(
                title,
                "has only 0 and 1, and may be a quantity or a yes and a no",
                schema.setting(name, title),
                as_status,
            )


def _is_another_quantity(grid: Grid, title: str, cells: Cells) -> bool:
    suggests = has_word(title, f"{_PROGRESS} {_CANCELLED}") or (
        has_word(title, QUANTITY) and has_word(title, "ship deliver delivery")
    )
    if not suggests or has_word(title, _MONEY_OR_TIME):
        return False
    numbers = [parse_numeral(str(value).rstrip("% ")) for value in cells.filled]
    return any(numeral.value(POINT) > 0 for numeral in numbers) and not _repeats(cells, grid.columns.get("quantity"))


def _repeats(cells: Cells, other: Cells | None) -> bool:
    return other is not None and all(
        cells.values[a] == other.values[b] for a, b in set(zip(cells.code, other.code, strict=True))
    )


def _may_be_ship_to(grid: Grid, schema: Schema, title: str, cells: Cells, customers: frozenset[str]) -> bool:
    """Not beside a column that says it is, nor under a title that says it is the party that buys or pays."""
    if "customer" not in grid.columns or any(p.fits(grid.titles["customer"]) for p in schema.column("customer").better):
        return False
    is_ship_to = any(better.fits(title) for better in schema.column("customer").better)
    if not is_ship_to and (
        has_word(title, "sold sell soldto bill billto payer invoice auftraggeber parent")
        or all(id_of(v).isdecimal() for v in cells.filled)
    ):
        return False
    return listed_share(cells, customers) == 1 and not _repeats(cells, grid.columns["customer"])


def _has_a_bare_date(grid: Grid, schema: Schema) -> bool:
    """`Date` may be that of the order, and `Due date` that of the payment."""
    return schema.column("period").title is None and words(grid.titles.get("period", "")) in (
        ("date",),
        ("datum",),
        ("due", "date"),
    )


def _holds_dates(cells: Cells) -> bool:
    moments = [parse_moment(value) for value in cells.filled[:20]]
    return all(moment and moment.form == Form.DATE for moment in moments)


def _is_date_of_delivery(title: str, cells: Cells) -> bool:
    is_past = has_word(title, DELIVERED) or (has_word(title, "actual") and has_word(title, "ship shipment delivery"))
    return is_past and _holds_dates(cells)


def _holds_units(grid: Grid, title: str, cells: Cells) -> bool:
    if has_word(title, "weight price pricing width diameter volume gewicht gewichtseinheit preiseinheit gewei"):
        return False
    units = [unit_named(str(value)) for value in cells.filled]
    is_stated = unit_of_title(grid.titles.get("quantity", "")) is not None
    return (
        not is_stated
        and all(units)
        and any(unit and unit.measures == "weight" for unit in units)
        and (len(units) == 1 or ROLLS in units or all(unit and unit.measures == "weight" for unit in units))
    )


def _ends_a_line(value: str) -> bool:
    is_a_phrase = len(words(value)) <= 3 and not re.search(r"\d", value)
    return is_a_phrase and (is_over(value) or _NO_ORDER.fits(value))


def _is_a_flag(grid: Grid, name: str) -> bool:
    marks = {id_of(value) for value in grid.columns[name].filled}
    return len(words(grid.titles[name])) == 1 and "1" in marks and marks <= {"0", "1"}
