"""From the rows of an order book to lines that have a period, a day and a number of rolls."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.orders.account import Account
from bdcg_dist.files.orders.quantities import Scale, amounts, convert_to_rolls, tell_conversion, totals, whole_rolls
from bdcg_dist.files.periods.column import PeriodColumn, Placed
from bdcg_dist.files.periods.days import days_of_rows
from bdcg_dist.files.periods.horizon import NOWHERE, Horizon
from bdcg_dist.files.tables.columns import NOISE
from bdcg_dist.files.tables.dates import iso_date
from bdcg_dist.files.tables.faults import Faults, Warn, counted, quoted, some
from bdcg_dist.files.tables.keys import reject_duplicates
from bdcg_dist.files.tables.schema import Schema
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.files.tables.units import Unit, unit_of_title
from bdcg_dist.model.arrays import Flags, Floats, Ints, Texts, take

_MOST_OVERRUN = 10
"""No delivery is so many times its order."""


class Setting(NamedTuple):
    """What the other tables say of an order line."""

    horizon: Horizon
    dates_give_days: bool
    products: Texts
    weights: Floats
    weight_unit: Unit | None
    takes_overdue: bool = True
    """Whether an order that was due before the horizon is planned. A forecast never is."""

    def scale(self, table: Table) -> Scale:
        return Scale(np.append(self.weights, np.nan)[table.positions("product", self.products)], self.weight_unit)


class Dated(NamedTuple):
    """A table whose quantities are whole rolls, without the rows that are not planned."""

    table: Table
    period: Ints
    day: Ints


def order_lines(
    column: PeriodColumn, schema: Schema, setting: Setting, account: Account, faults: Faults, warn: Warn
) -> Dated:
    """A line due before the first day is due on it, unless it is a forecast; one due after the last is left out."""
    table, count = column.table, faults.count
    placed = column.locate(setting.horizon, faults, warn, may_be_outside=True)
    if len(table.row) and placed.side.all() and faults.count == count:
        days = setting.horizon.calendar.days
        faults.add(
            f"{table.source}: no line lies within the horizon, {iso_date(days[0])} to {iso_date(days[-1] - 1)}: its "
            f"column {quoted(table.titles.get('period', 'period'))} has {_span(table, placed, placed.side != 0)}"
        )
    _reject_repeated_lines(table, placed, faults)
    _tell_repeated_quantities(table, warn)
    is_kept = (placed.side == 0) | ((placed.side < 0) & ~is_forecast_row(table) & setting.takes_overdue)
    is_planned = _open_rolls(table, schema, setting.scale(table), is_kept, account, faults, warn)
    convert_to_rolls(table, "safety_stock", schema, setting.scale(table), faults, warn)
    is_past = is_planned & (placed.side < 0)
    due_first = "are due on its first day" if setting.dates_give_days else "are due in its first period"
    for rows, when, fate in (
        (is_past & is_kept, "due before the horizon", due_first),
        (is_past & ~is_kept, "of forecasts before the horizon", "are left out"),
        (is_planned & (placed.side > 0), "due after the horizon", "are left out"),
    ):
        _tell_outside(table, placed, rows, when, fate, warn)
        account.left_out += [] if fate == due_first else [(len(np.unique(table.row[rows])), when)]
    table.numbers["safety_stock"] = np.where(is_past, np.nan, table.numbers["safety_stock"])
    dated = _dated(table, "due_day", placed, is_planned & is_kept, setting, faults)
    account.planned = len(np.unique(dated.table.row))
    account.rolls = int(np.nansum(dated.table.numbers["quantity"]))
    return dated


def receipt_lines(column: PeriodColumn, schema: Schema, setting: Setting, faults: Faults, warn: Warn) -> Dated:
    table = column.table
    placed = column.locate(setting.horizon, faults, warn, may_be_outside=True)
    convert_to_rolls(table, "quantity", schema, setting.scale(table), faults, warn)
    _tell_outside(table, placed, placed.side < 0, "that arrive before the horizon", "arrive at its start", warn)
    _tell_outside(table, placed, placed.side > 0, "that arrive after the horizon", "are left out", warn)
    return _dated(table, "arrival_day", placed, placed.side <= 0, setting, faults)


def is_forecast_row(table: Table) -> Flags:
    texts, position = table.labels["type"]
    return (texts != "")[position]


def _dated(table: Table, day_column: str, placed: Placed, kept: Flags, setting: Setting, faults: Faults) -> Dated:
    table, placed = table.select(kept), take(placed, kept)
    period, is_past = np.where(placed.side < 0, 0, placed.period), placed.side < 0
    dates = np.where(is_past, 1, placed.date) * setting.dates_give_days
    if table.spread is not None and np.isin(placed.date[~is_past], setting.horizon.calendar.days).all():
        dates = dates * is_past  # Such headings name whole periods.
    table.numbers[day_column] = np.where(is_past, np.nan, table.numbers[day_column])
    return Dated(table, period, days_of_rows(table, day_column, dates, period, setting.horizon, faults))


def _open_rolls(
    table: Table, schema: Schema, scale: Scale, is_kept: Flags, account: Account, faults: Faults, warn: Warn
) -> Flags:
    """Put the rolls that are still open into `quantity`. By row, whether there is anything to plan."""
    main = "open_quantity" if "open_quantity" in table.cells else "quantity"
    found = amounts(table, main, schema, scale, faults, like="quantity")
    rolls = found.rolls
    taken_off = [name for name in ("delivered_quantity", "deducted_quantity") if name in table.cells]
    is_blank = table.cells[main].blank if main == "open_quantity" else np.ones(len(table.row), dtype=bool)
    if is_blank.any():
        left = amounts(table, "quantity", schema, scale, faults).rolls if main != "quantity" else rolls
        for name in taken_off:
            left = left - np.nan_to_num(amounts(table, name, schema, scale, faults, like="quantity").rolls)
        is_derived = ("quantity" in table.cells) & (bool(taken_off) | is_forecast_row(table) | (main == "quantity"))
        table.reject(is_blank & ~is_derived & (main != "quantity"), main, "what is still open, or 0 for none", faults)
        rolls = np.where(is_blank, left, rolls)
    _reject_other_figures(table, schema, faults)
    table.numbers["quantity"] = whole_rolls(rolls)
    is_done = np.zeros(len(table.row), dtype=bool)
    if main != "quantity" or taken_off:
        is_done = (table.numbers["quantity"] == 0) & ~(table.numbers["safety_stock"] > 0)
        ground = " less ".join(
            quoted(table.titles.get(name, name)) for name in ([main] if main != "quantity" else [main, *taken_off])
        )
        rows = np.unique(table.row[is_done])
        done = f". With none open, {counted(len(rows), 'line')} ({some(rows)}) left out" if len(rows) else ""
        warn(f"{table.source}: the demand is what is still open, {ground}{done}")
        account.left_out.append((len(rows), "with nothing open"))
    planned = np.where(is_kept, rolls, 0)
    tell_conversion(table, main, found, planned, warn)
    account.amounts = totals(found, planned)
    return ~is_done


def _reject_other_figures(table: Table, schema: Schema, faults: Faults) -> None:
    """A bare `Balance` or `Delivered` that is far above the ordered quantity is money, or in another unit."""
    ordered, title = table.numbers["quantity"], table.titles.get("quantity", "")
    for name, most in (("open_quantity", 1 + NOISE), ("delivered_quantity", _MOST_OVERRUN)):
        is_alike = unit_of_title(table.titles.get(name, "")) in (None, unit_of_title(title))
        if is_alike and schema.column(name).title is None:
            settings = f"{schema.setting(name, 'none')}, or else {schema.setting(name, table.titles.get(name, ''))}"
            expected = f"no more than was ordered. If it is no quantity in the unit of {quoted(title)}, set {settings}"
            table.reject((ordered > 0) & (table.numbers[name] > most * ordered), name, expected, faults)


def _tell_repeated_quantities(table: Table, warn: Warn) -> None:
    """A report of schedule lines may repeat a line's whole quantity beside each of its dates."""
    if {"order", "line"} <= table.cells.keys() and table.spread is None:
        keys = [table.labels[name].position for name in ("order", "line", "product")]
        keys += [table.cells[name].code for name in ("quantity", "open_quantity") if name in table.cells]
        is_again = ~table.cells["line"].blank
        is_again[np.unique(np.column_stack(keys), return_index=True, axis=0)[1]] = False
        if len(rows := table.row[is_again]):
            warn(
                f"{table.source}: an order line comes again with the same quantity in {counted(len(rows), 'row')} "
                f"({some(rows)}). Each is planned"
            )


def _tell_outside(table: Table, placed: Placed, chosen: Flags, when: str, fate: str, warn: Warn) -> None:
    chosen = chosen & (table.numbers["quantity"] > 0)
    if len(rows := np.unique(table.row[chosen])):
        rolls = counted(int(table.numbers["quantity"][chosen].sum()), "roll")
        warn(
            f"{table.source}: lines {when} {fate}: {rolls} in {counted(len(rows), 'row')} ({some(rows)}), "
            f"{_span(table, placed, chosen)}"
        )


def _span(table: Table, placed: Placed, chosen: Flags) -> str:
    """The dates of these rows, as they were understood."""
    if placed.date[chosen].all():
        return " to ".join(
            dict.fromkeys(iso_date(int(day)) for day in (placed.date[chosen].min(), placed.date[chosen].max()))
        )
    return some([quoted(cell) for cell in table.cells["period"].select(chosen).values])


def _reject_repeated_lines(table: Table, placed: Placed, faults: Faults) -> None:
    """Rows of one product, customer and period must differ in `order`, `line`, `type` or their day."""
    if "order" in table.cells:
        advice = ". Order lines must differ in the column order or line"
    else:
        advice = ". If these are order lines, add a column order that tells them apart"
    is_outside = placed.side != 0
    table.numbers["period"] = np.where(is_outside, 1, np.where(placed.period == NOWHERE, np.nan, placed.period + 1))
    written = table.cells["period"].code + 1 if "period" in table.cells else 0
    days = [(is_outside | (placed.date > 0)) * written, np.nan_to_num(table.numbers["due_day"]).astype(np.int64)]
    names = [table.labels[name].position for name in ("order", "line", "type")]
    reject_duplicates(table, ("product", "customer", "period"), faults, [*names, *days], advice)
