"""Refuse an order book in which a column that we would not read may change what is to be made.

Headers are too many to know them all, so these go by the cells too. Each refusal gives the lines that would settle it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdcg_dist.files.orders.columns import DELIVERED, OPEN, QUANTITY
from bdcg_dist.files.orders.statuses import FEW_VALUES, NO_ORDER, heeded, is_over
from bdcg_dist.files.tables.cells import Cells, Grid
from bdcg_dist.files.tables.choosing import agree, listed_share
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.dates import Form, parse_moment
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.names import has_word, words
from bdcg_dist.files.tables.numerals import COMMA, POINT, parse_numeral
from bdcg_dist.files.tables.schema import Schema
from bdcg_dist.files.tables.units import ROLLS, unit_named, unit_of_title
from bdcg_dist.model.arrays import Floats

_MONEY_OR_TIME = "amount amt value price cost wert betrag preis eur usd days date dt datum credit"
_CANCELLED = "cancelled canceled cancel rejected storniert stornierte stornomenge"
_PROGRESS = f"{OPEN} {DELIVERED} invoiced billed backorder backordered back issued fakturiert fakturierte liefermenge"
_NO_PROGRESS = (
    "priority prio discount rabatt tax vat id no nr number code week year month day weight kg t tonnes tons min max "
    "safety stock confirmed confirm bestatigte forecast base amount value price cost flag reserved committed available"
)
_OF_ANOTHER_STEP = "invoice invoicing billing payment credit approval production picking quality rechnung zahlung"
_NO_DUE_DATE = (
    "order ordered created creation entry entered booked document doc posting invoice payment updated modified changed "
    "printed export exported extract po auftragsdatum belegdatum bestelldatum angelegt erfasst erdat audat"
)
_NO_SHIP_TO = "sold sell soldto bill billto payer invoice auftraggeber parent"
_NO_UNIT = "weight price pricing width diameter volume gewicht gewichtseinheit preiseinheit gewei state country region"


class _Doubt(NamedTuple):
    title: str
    finding: str
    readings: list[dict[str, str]]
    """The ways to read the column, each as the settings that it takes."""


class _Book(NamedTuple):
    grid: Grid
    schema: Schema
    customers: frozenset[str]
    has_status: bool

    def lacks(self, *names: str) -> bool:
        """Whether the table has none of these columns, and the user has said nothing of them."""
        return all(name not in self.grid.columns and self.is_guessed(name) for name in names)

    def is_guessed(self, name: str) -> bool:
        return self.schema.column(name).title is None


def refuse_doubts(
    grid: Grid, schema: Schema, customers: frozenset[str], has_status: bool, faults: Faults, warn: Warn
) -> None:
    book, others = _Book(grid, schema, customers, has_status), heeded(grid, schema, len(grid.row))
    doubts = [*_flags(book), *_payment_dates(book)]
    for title, cells in others.items():
        finders = (_quantities, _customers, _dates, _units, _statuses)
        doubts += [doubt for finder in finders for doubt in finder(book, title, cells)][:1]
    for title, finding, readings in doubts:
        if not readings:
            warn(f"{grid.source}: {quoted(title)} {finding}. They are planned all the same")
            continue
        lines = " or ".join(" ".join(schema.setting(*entry) for entry in reading.items()) for reading in readings)
        ignore = (
            ""
            if title == grid.titles.get("period")
            else f"; or leave it unread with {schema.setting('_'.join(words(title)), 'none')}"
        )
        faults.add(f"{grid.source}: {quoted(title)} {finding}. Settle it with {lines}{ignore}")


def _quantities(book: _Book, title: str, cells: Cells) -> Iterator[_Doubt]:
    ordered = book.grid.columns.get("quantity")
    if not book.lacks("open_quantity") or ordered is None or agree(cells, ordered):
        return
    if has_word(title, _CANCELLED):
        if book.lacks("deducted_quantity") and _is_a_quantity(title, cells):
            yield _Doubt(title, "may or may not have been taken off the quantity", [{"deducted_quantity": title}])
        return
    is_named = has_word(title, _PROGRESS) or (has_word(title, QUANTITY) and has_word(title, "ship deliver delivery"))
    if book.lacks("delivered_quantity") and (
        (is_named and _is_a_quantity(title, cells)) or _is_a_part(title, cells, ordered)
    ):
        yield _Doubt(
            title, "may say how much of a line is still open", [{"open_quantity": title}, {"delivered_quantity": title}]
        )


def _is_a_quantity(title: str, cells: Cells) -> bool:
    return not has_word(title, _MONEY_OR_TIME) and bool(
        (_numbers(cells, POINT) > 0).any() or (_numbers(cells, COMMA) > 0).any()
    )


def _is_a_part(title: str, cells: Cells, ordered: Cells) -> bool:
    """In any language, what is delivered or open never passes the order, and on most lines is none of it or all."""
    if has_word(title, _NO_PROGRESS) or not re.search(r"\d", str(cells.filled[0])):
        return False
    for mark in (POINT, COMMA):
        part, whole = np.where(cells.blank, 0, _numbers(cells, mark)), _numbers(ordered, mark)
        is_typical = has_word(title, QUANTITY) or ((part == 0) | (part == whole)).mean() >= 0.5
        if (part <= whole).all() and part.any() and (part != whole).any() and is_typical:
            return True
    return False


def _numbers(cells: Cells, mark: str) -> Floats:
    return np.array([parse_numeral(str(value).rstrip("% ")).value(mark) for value in cells.values])[cells.code]


def _customers(book: _Book, title: str, cells: Cells) -> Iterator[_Doubt]:
    """Not beside a column that says it is the ship-to, nor under a title that says it is who buys or pays."""
    read, ship_to = book.grid.titles.get("customer"), book.schema.column("customer").better
    if read is None or not book.is_guessed("customer") or any(phrase.fits(read) for phrase in ship_to):
        return
    is_other = has_word(title, _NO_SHIP_TO) or all(id_of(value).isdecimal() for value in cells.filled)
    if is_other and not any(phrase.fits(title) for phrase in ship_to):
        return
    if listed_share(cells, book.customers) == 1 and not agree(cells, book.grid.columns["customer"]):
        finding = f"names other customers than {quoted(read)}, and may be where the rolls go"
        yield _Doubt(title, finding, [{"customer": title}, {"customer": read}])


def _dates(book: _Book, title: str, cells: Cells) -> Iterator[_Doubt]:
    if not all(moment and moment.form == Form.DATE for moment in map(parse_moment, cells.filled[:FEW_VALUES])):
        return
    if (read := _bare_date(book)) and not has_word(title, _NO_DUE_DATE):
        finding = f"holds dates, and may be the due date in place of {quoted(read)}"
        yield _Doubt(title, finding, [{"period": title}, {"period": read}])
    is_past = has_word(title, DELIVERED) or (has_word(title, "actual") and has_word(title, "ship shipment delivery"))
    if is_past and not book.has_status and book.lacks("status", "open_quantity", "delivered_quantity"):
        yield _Doubt(title, "may mark lines that are delivered", [{"status": title, "leave_out": "*"}])


def _bare_date(book: _Book) -> str | None:
    """The title that is read as the period, if it may be the date of the order or of the payment."""
    title = book.grid.titles.get("period", "")
    return title if book.is_guessed("period") and words(title) in (("date",), ("datum",), ("due", "date")) else None


def _payment_dates(book: _Book) -> Iterator[_Doubt]:
    if (read := _bare_date(book)) is None:
        return
    for title in book.grid.unread:
        is_of_delivery = any(phrase.fits(title) for phrase in book.schema.column("period").better)
        if is_of_delivery or (has_word(read, "due") and has_word(title, "payment") and not has_word(title, "date")):
            yield _Doubt(read, f"may be no date of delivery, as it stands beside {quoted(title)}", [{"period": read}])
            return


def _units(book: _Book, title: str, cells: Cells) -> Iterator[_Doubt]:
    if not book.lacks("unit") or has_word(title, _NO_UNIT) or unit_of_title(book.grid.titles.get("quantity", "")):
        return
    units = [unit_named(str(value)) for value in cells.filled[:FEW_VALUES]]
    if {str(value).upper() for value in cells.filled} == {"T", "F"}:
        return
    known = {unit for unit in units if unit}
    is_telling = any(unit.measures == "weight" for unit in known) or (ROLLS in known and len(known) > 1)
    if is_telling and units.count(None) <= len(units) / 2:
        yield _Doubt(title, "holds units, and may be that of the quantity", [{"unit": title}])


def _statuses(book: _Book, title: str, cells: Cells) -> Iterator[_Doubt]:
    if not book.is_guessed("status") or has_word(title, _OF_ANOTHER_STEP) or len(cells.filled) > FEW_VALUES:
        return
    phrases = [str(value) for value in cells.filled if len(words(str(value))) <= 3 and not re.search(r"\d", str(value))]
    if ended := [value for value in phrases if is_over(value) or NO_ORDER.fits(value)]:
        readings = [] if book.has_status else [{"status": title, "leave_out": ",".join(ended)}]
        yield _Doubt(title, f"has {quoted(ended[0])} in some rows, which may not be orders to make", readings)


def _flags(book: _Book) -> Iterator[_Doubt]:
    for name, ending in (("open_quantity", "0"), ("delivered_quantity", "1")):
        if name in book.grid.columns and book.is_guessed(name):
            title, marks = book.grid.titles[name], {id_of(value) for value in book.grid.columns[name].filled}
            if len(words(title)) == 1 and "1" in marks and marks <= {"0", "1"}:
                readings = [{name: title}, {"status": title, "leave_out": ending}]
                yield _Doubt(title, "has only 0 and 1, and may be a quantity or a yes and a no", readings)
