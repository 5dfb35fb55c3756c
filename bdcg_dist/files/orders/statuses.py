"""Which lines of an order book are still to be made, and which are forecasts."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from bdcg_dist.files.orders.account import Account
from bdcg_dist.files.orders.columns import DELIVERED, ORDER
from bdcg_dist.files.tables.cells import Cells, Grid
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.dates import Form, parse_moment
from bdcg_dist.files.tables.faults import Faults, Warn, counted, quoted, some
from bdcg_dist.files.tables.names import fold, has_word, phrase, words
from bdcg_dist.files.tables.schema import Schema
from bdcg_dist.model.arrays import Flags

FEW_VALUES = 50
"""A column with more distinct values is free text, and no status."""

_CODE_LENGTH = 4
"""An unknown status of so few letters is an abbreviation, such as CAN or DLVD."""

_CANCELLED = (
    "cancelled canceled cancel canc cncl cxl closed clsd rejected void voided deleted storniert storno abgesagt "
    "geloscht geschlossen annule annulee cloture cloturee cancelado cancelada anulado cerrado annullato chiuso "
    "geannuleerd gesloten makulerad peruttu annulliert anulowane zamkniete afgesloten avslutad fechado"
)
_FINISHED = phrase(
    f"{DELIVERED} completed complete done finished invoiced billed abgeschlossen erledigt ausgeliefert beliefert "
    "fakturiert termine terminee facture facturee completado facturado evaso concluido faturado voltooid zrealizowane",
    also=f"{ORDER} fully full completely in and delivery voll vollstandig komplett processed",
)
_ONLY_TO_BILL = (phrase("to pending awaiting", "bill billing", also=ORDER), phrase("fully completely", "processed"))
_PARTLY = "partial partially partly part teilweise partiellement parcialmente"
_NOT_YET = f"{_PARTLY} not no non nothing pending awaiting requested to be nicht noch"
_OPEN = "open offen released confirmed booked new draft approved sale hold live firm late due wait sent ok"
NO_ORDER = phrase(
    "quote quotation return returns credit angebot retoure gutschrift blanket", also="sales order memo note"
)
_FORECAST_NAME = phrase(
    "forecast forecasts forecasted fcst fcast fc prognose prevision previsione pronostico vorplanung",
    also="sales demand qty quantity line customer is flag",
)

_STATUS = (
    phrase(
        "status stat state statut estado stato zustand tila",
        also=(
            f"{ORDER} item delivery overall shipping shipment fulfillment fulfilment flow code rejection "
            "processing header"
        ),
    ),
    phrase(
        "auftragsstatus lieferstatus gesamtstatus positionsstatus belegstatus bearbeitungsstatus gbsta lfsta",
        also=ORDER,
    ),
)
_FLAG = f"{ORDER} is flag indicator y n"
_CLOSING_FLAGS = (
    phrase(f"{_CANCELLED} {DELIVERED} completed erledigt deletion loekz", also=f"{_FLAG} completely fully"),
    phrase("cancelled canceled closed", "on date"),
)
_REASONS = (
    phrase("reason", "rejection cancellation cancel", also="for of code"),
    phrase("absagegrund abgru stornogrund", also=ORDER),
)
_OPEN_FLAG = phrase("open active offen aktiv", also=_FLAG)
_YES, _NO = (
    frozenset(["1", "y", "yes", "true", "t", "x", "j", "ja", "wahr", "oui", "si"]),
    frozenset(["", "0", "n", "no", "false", "f", "nein", "falsch", "non"]),
)


def is_over(status: str) -> bool:
    """Whether the status says that a line is cancelled, closed, completed or delivered."""
    text = " ".join(part for part in status.replace("-", " ").split() if not part.isdecimal())
    first = " ".join(words(text)[:1])
    if any(billing.fits(text) for billing in _ONLY_TO_BILL):
        return True
    if has_word(first, _CANCELLED):
        return not has_word(text, "requested request pending")
    if has_word(first, DELIVERED):
        return not has_word(text, _PARTLY)
    return not has_word(text, _NOT_YET) and (has_word(text, _CANCELLED) or _FINISHED.fits(text))


def open_lines(
    grid: Grid, schema: Schema, leave_out: frozenset[str] | None, account: Account, faults: Faults, warn: Warn
) -> Grid:
    """Without the lines whose status ends them. `leave_out` holds the user's own such statuses, folded, or `*`."""
    is_left_out, used = np.zeros(len(grid.row), dtype=bool), []
    for title, cells, verdicts in _status_columns(grid, schema, leave_out, faults):
        is_ended = verdicts[cells.code] & ~is_left_out
        ended, planned = _counts(cells, is_ended), _counts(cells, ~verdicts[cells.code] & ~is_left_out)
        parts = [f"{verb}: {_listed(counts)}" for verb, counts in (("planned", planned), ("left out", ended)) if counts]
        warn(f"{grid.source}, lines by {quoted(title)}: {'; '.join(parts) or 'none'}")
        account.columns += [("status", title)] if title in grid.unread else []
        account.left_out += [(int(is_ended.sum()), f"by {quoted(title)} ({_listed(ended)})")]
        is_left_out |= is_ended
        used.append(title)
    if leave_out and not used:
        faults.add(
            f"{grid.source}: leave_out is set, but no column is the status. Name it with "
            f"{schema.setting('status', 'HEADER')}"
        )
    unread = {title: cells for title, cells in grid.unread.items() if title not in used}
    return grid._replace(unread=unread).select(~is_left_out, Cells.keep)


def with_forecasts_marked(grid: Grid, schema: Schema, warn: Warn) -> Grid:
    """With a column `type` that is filled in the rows that are forecasts, if some are."""
    if schema.column("type").title is None:
        grid = grid.without("type") if "type" in grid.columns else grid
        if marking := [title for title, cells in heeded(grid, schema).items() if _forecasts(title, cells).any()]:
            grid = grid.taking(marking[0], "type")
    name = "type" if "type" in grid.columns else "figure"
    marks = _forecasts(grid.titles[name], grid.columns[name]) if name in grid.columns else np.zeros(len(grid.row), bool)
    if name == "type":
        orders = _listed(_counts(grid.columns[name], ~marks)) or "none"
        warn(
            f"{grid.source}: {quoted(grid.titles[name])} marks {counted(int(marks.sum()), 'row')} as forecasts, which "
            f"the orders of their product, customer and period use up. Taken as orders: {orders}"
        )
    elif not marks.any():
        marks |= schema.name == "forecast"
    return grid._replace(columns=grid.columns | {"type": Cells(["", 1], marks.astype(np.int64))})


def heeded(grid: Grid, schema: Schema, most: int = FEW_VALUES) -> dict[str, Cells]:
    """The unread columns with some values but not many, less those that the user has told us to leave alone."""
    skipped = set(map(fold, schema.skipped))
    return {t: cells for t, cells in grid.unread.items() if fold(t) not in skipped and 0 < len(cells.filled) <= most}


def _forecasts(title: str, cells: Cells) -> Flags:
    """By row, whether this column marks it as a forecast: by that word, by F beside O, or by a yes or no."""
    marks = {fold(id_of(value)) for value in cells.filled}
    if marks <= _YES | _NO and _FORECAST_NAME.fits(title):
        return cells.where(lambda cell: fold(id_of(cell)) in _YES)
    if marks <= _YES | _NO and phrase("firm", also=_FLAG).fits(title):
        return cells.where(lambda cell: fold(id_of(cell)) in _NO - {""})
    is_lettered = has_word(title, "type kind") and "f" in marks and marks <= {"f", "o", "s", "so"}
    return cells.where(lambda cell: _FORECAST_NAME.fits(str(cell)) or (is_lettered and fold(str(cell)) == "f"))


def _status_columns(
    grid: Grid, schema: Schema, leave_out: frozenset[str] | None, faults: Faults
) -> Iterator[tuple[str, Cells, Flags]]:
    """Each with its title, and for each of its values whether that ends a line."""
    statuses = {grid.titles["status"]: grid.columns["status"]} if "status" in grid.columns else {}
    others = heeded(grid, schema, len(grid.row)) if schema.column("status").title is None else {}
    for title, cells in others.items():
        is_a_place = fold(title) in ("state", "estado", "stato") and not any(_is_known(str(v)) for v in cells.filled)
        if any(status.fits(title) for status in _STATUS) and not is_a_place:
            statuses[title] = cells
    for title, cells in statuses.items():
        texts = [id_of(value) for value in cells.values]
        if leave_out is None:
            _require_words(grid, schema, title, cells, faults)
            yield title, cells, np.array([is_over(text) for text in texts], dtype=bool)
        else:
            yield (
                title,
                cells,
                np.array([bool(t) and not leave_out.isdisjoint(("*", fold(t))) for t in texts], dtype=bool),
            )
    for title, cells in others.items():
        if title not in statuses and (verdicts := _flag(title, cells)) is not None:
            yield title, cells, verdicts


def _is_known(status: str) -> bool:
    return is_over(status) or has_word(status, f"{_OPEN} {_NOT_YET}")


def _require_words(grid: Grid, schema: Schema, title: str, cells: Cells, faults: Faults) -> None:
    """Codes mean something else in each order system. An open quantity tells what they would."""
    values = [id_of(value) for value in cells.filled]
    codes = [
        value
        for value in values
        if fold(value) and not _is_known(value) and (len(value) <= _CODE_LENGTH or value.isdecimal())
    ]
    if codes and len(values) + cells.blank.any() > 1 and "open_quantity" not in grid.columns:
        faults.add(
            f"{grid.source}: {quoted(title)} holds codes ({some(codes, 10)}), and nothing says which of them end a "
            f"line. List those, as in {schema.setting('leave_out', 'CODE,CODE')}, or plan every line with "
            f"{schema.setting('leave_out', 'none')}"
        )


def _flag(title: str, cells: Cells) -> Flags | None:
    """For a column such as `Cancelled`, `Reason for rejection` or `Order type`: which of its values end a line."""
    marks = [fold(id_of(value)) for value in cells.values]
    is_set = np.array([mark not in _NO for mark in marks], dtype=bool)
    is_yes_or_no = all(mark in _YES | _NO for mark in marks)
    if any(reason.fits(title) for reason in _REASONS):
        return np.array([mark.strip("0") not in _NO for mark in marks], dtype=bool)
    if has_word(title, "type kind belegart auftragsart") and len(cells.filled) > 1:
        is_no_order = np.array([NO_ORDER.fits(str(value)) for value in cells.values], dtype=bool)
        return is_no_order if is_no_order.any() else None
    if _OPEN_FLAG.fits(title) and is_yes_or_no:
        return ~is_set
    if any(flag.fits(title) for flag in _CLOSING_FLAGS):
        moments = (parse_moment(value) for value in cells.filled)
        is_dated = has_word(title, "cancelled canceled closed") and all(m and m.form == Form.DATE for m in moments)
        return is_set if is_yes_or_no or is_dated else None
    return None


def _counts(cells: Cells, chosen: Flags) -> Counter[str]:
    counts: Counter[str] = Counter()
    for value, rows in zip(cells.values, np.bincount(cells.code[chosen], minlength=len(cells.values)), strict=True):
        counts[quoted(value) if value != "" else "blank"] += int(rows)
    return +counts


def _listed(counts: Counter[str]) -> str:
    return some([f"{rows:,} {status}" for status, rows in counts.most_common()], 20)
