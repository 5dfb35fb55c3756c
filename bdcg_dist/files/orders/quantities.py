"""Turn quantities in the user's units into whole rolls."""

import math
import re
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.orders.columns import MAX_ROLLS, ORDER, QUANTITY
from bdcg_dist.files.tables.cells import Grid
from bdcg_dist.files.tables.columns import NOISE
from bdcg_dist.files.tables.faults import Faults, Warn, counted, quoted, some
from bdcg_dist.files.tables.names import phrase
from bdcg_dist.files.tables.numerals import POINT, parse_numeral
from bdcg_dist.files.tables.schema import MAX_NUMBER, Schema
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.files.tables.units import ROLLS, Unit, remark_of, unit_named, unit_of_title
from bdcg_dist.model.arrays import Flags, Floats, Ints

_UNITS = "a unit that is known: rolls, reels or pieces, kg, t, lb or short ton"
_NO_UNIT = phrase(
    f"{ORDER} {QUANTITY} ordered total firm forecast demand open required requested week weekly", also="per"
)
"""Remarks behind a quantity's header that name no unit."""


class Scale(NamedTuple):
    """What the rolls of a table's rows weigh."""

    weight: Floats
    """By row; NaN for a product that is unknown."""
    unit: Unit | None


class Amounts(NamedTuple):
    """By row."""

    rolls: Floats
    """Not yet rounded."""
    per_roll: Floats
    """How many of the user's unit make a roll."""
    unit: Ints
    """Its position in `units`."""
    units: list[Unit | None]


def allowing_weights(schema: Schema, grid: Grid) -> Schema:
    """The schema with decimals allowed in its quantities, if the table gives any in another unit than rolls."""
    counts = [column.name for column in schema.columns if column.kind.counts and column.name in grid.titles]
    units: list[Unit | None] = [unit_of_title(grid.titles[name]) or ROLLS for name in counts]
    units += [unit_named(str(cell)) for cell in grid.columns["unit"].filled] if "unit" in grid.columns else []
    if all(unit == ROLLS for unit in units):
        return schema
    columns = [
        column._replace(
            kind=column.kind._replace(expected=column.kind.expected.replace("whole ", ""), whole=False, most=MAX_NUMBER)
        )
        if column.kind.counts
        else column
        for column in schema.columns
    ]
    return schema._replace(columns=tuple(columns))


def amounts(table: Table, name: str, schema: Schema, scale: Scale, faults: Faults, like: str = "") -> Amounts:
    """A column in the unit of its header, or else of the header of the column `like`, or else of each line."""
    value = table.numbers[name]
    stated = _header_unit(table, name, schema, faults) or unit_of_title(table.titles.get(like, ""))
    units, unit = _line_units(table, name, stated, schema, ~np.isnan(value) & (value != 0), faults)
    per_roll = np.full(len(value), np.nan)
    for at, own in enumerate(units):
        rows = (unit == at) & (np.nan_to_num(value) != 0)
        if own == ROLLS:
            per_roll[unit == at] = 1
            is_split = rows & ~np.isclose(value, np.round(value), rtol=1e-14, atol=NOISE)
            table.reject(is_split, name, "a whole number of rolls", faults)
        elif own is None or own.measures != "weight":
            table.reject(rows, name if stated else "unit", f"{_UNITS}{_if_it_is_none(schema, stated)}", faults)
        elif scale.unit is None:
            advice = "Put it in its header, as in Weight (kg), or set instance.weight_unit"
            table.reject(
                rows, name, f"rolls, since it is in {own.name} and products.weight has no unit. {advice}", faults
            )
        elif math.isnan(factor := scale.unit.per(own)):
            table.reject(
                rows,
                name if stated else "unit",
                "t or short ton here and in products.weight, since a ton may be either",
                faults,
            )
        else:
            per_roll[unit == at] = scale.weight[unit == at] * factor
    rolls = np.where(value == 0, 0, value / per_roll)
    table.reject(rolls > MAX_ROLLS, name, f"at most {MAX_ROLLS:,} rolls, which is the limit", faults)
    if name in table.cells and schema.decimal_mark is None:
        is_doubtful = (rolls > 0) & (rolls < 0.5)
        if is_doubtful.any():
            is_doubtful &= table.cells[name].where(
                lambda cell: isinstance(cell, str) and parse_numeral(cell).is_ambiguous
            )
        advice = f"set {schema.setting('decimal_mark', 'point')} or =comma"
        expected = (
            "a number that reads one way only. As a decimal it is less than half a roll, so it may be "
            f"thousands: {advice}"
        )
        table.reject(is_doubtful, name, expected, faults)
    return Amounts(rolls, per_roll, unit, units)


def whole_rolls(rolls: Floats) -> Floats:
    """The nearest number, with halves up, and at least 1 of any amount above 0."""
    return np.where(rolls > NOISE, np.maximum(np.floor(rolls + 0.5 + NOISE), 1), np.where(np.isnan(rolls), np.nan, 0))


def convert_to_rolls(table: Table, name: str, schema: Schema, scale: Scale, faults: Faults, warn: Warn) -> None:
    """A column that stands alone, such as a receipt's quantity."""
    if name in table.cells:
        found = amounts(table, name, schema, scale, faults)
        table.numbers[name] = whole_rolls(found.rolls)
        tell_conversion(table, name, found, found.rolls, warn)


def totals(found: Amounts, rolls: Floats) -> dict[str, float]:
    """Of these unrounded rolls, by the user's unit."""
    sums: dict[str, float] = {}
    for at, unit in enumerate(found.units):
        if unit and (amount := float(np.nansum((rolls * found.per_roll)[(found.unit == at) & (rolls > 0)]))):
            sums[unit.name] = sums.get(unit.name, 0.0) + round(amount, 6)
    return sums


def tell_conversion(table: Table, name: str, found: Amounts, rolls: Floats, warn: Warn) -> None:
    is_weight = np.array([unit != ROLLS for unit in found.units], dtype=bool)[found.unit] & (rolls > 0)
    if is_weight.any():
        weights = " and ".join(f"{amount:,.10g} {unit}" for unit, amount in totals(found, rolls * is_weight).items())
        small = table.row[is_weight & (rolls < 0.5)]
        raised = (
            f". Less than half a roll counts as one in {counted(len(small), 'row')} ({some(small)})"
            if len(small)
            else ""
        )
        count = counted(int(whole_rolls(rolls[is_weight]).sum()), "roll")
        warn(
            f"{table.source}, column {name}: {weights} in {counted(int(is_weight.sum()), 'line')} become "
            f"{count}{raised}"
        )


def rolls_of(text: str, roll_weight: float, weight_unit: str | None) -> int:
    """For a quantity in a key or a scenario: `20`, `20 rolls`, `12t` or `3000 kg`."""
    match = re.fullmatch(r"([\d.,' ]+)(\D*)", text.strip())
    numeral = parse_numeral(match[1].strip() if match else "")
    unit = (unit_named(match[2]) if match[2] else ROLLS) if match else None
    amount = numeral.value(None if match and "," in match[1] else POINT)
    if unit is None or unit.measures not in ("count", "weight") or not amount > 0 or (unit == ROLLS and amount % 1):
        raise InputError(
            f"found {quoted(text)}, expected a whole number of rolls above 0, or a weight such as 12t or 3000kg"
        )
    if unit != ROLLS:
        own = unit_named(weight_unit or "")
        if own is None:
            raise InputError(f"{quoted(text)} is a weight, but products.weight has no unit. Set instance.weight_unit")
        if math.isnan(amount := amount * unit.per(own) / roll_weight):
            raise InputError(
                f"{quoted(text)} cannot be converted, since a ton may be metric or short. Write t or short ton"
            )
    if amount > MAX_ROLLS:
        raise InputError(f"{quoted(text)} is more than the limit of {MAX_ROLLS:,} rolls")
    return int(whole_rolls(np.array(amount)))


def _header_unit(table: Table, name: str, schema: Schema, faults: Faults) -> Unit | None:
    title = table.titles.get(name, "")
    unit, remark = unit_of_title(title), remark_of(title)
    is_explained = unit or "unit" in table.cells or schema.column(name).title or name != "quantity"
    if remark and not is_explained and not _NO_UNIT.fits(remark):
        faults.add(
            f"{table.source}, header: found {quoted(title)}, expected {_UNITS}. If it counts rolls, say so with "
            + schema.setting(name, title)
        )
    return unit


def _line_units(
    table: Table, name: str, stated: Unit | None, schema: Schema, matters: Flags, faults: Faults
) -> tuple[list[Unit | None], Ints]:
    """The distinct units, None for one that is unknown, and each row's position among them."""
    if "unit" not in table.cells:
        return [stated or ROLLS], np.zeros(len(table.row), dtype=np.int64)
    cells = table.cells["unit"]
    named = [unit_named(str(cell)) for cell in cells.values]
    if stated:
        differs = np.array(
            [cell != "" and unit != stated for cell, unit in zip(cells.values, named, strict=True)], bool
        )
        expected = (
            f"{stated.name}, as in the header {quoted(table.titles.get(name, name))}. If the header holds, set "
            f"{schema.setting('unit', 'none')}"
        )
        table.reject(differs[cells.code] & matters & (name == "quantity"), "unit", expected, faults)
        return [stated], np.zeros(len(table.row), dtype=np.int64)
    blank = ROLLS if all(unit_named(str(cell)) == ROLLS for cell in cells.filled) else None
    return [blank if cell == "" else unit for cell, unit in zip(cells.values, named, strict=True)], cells.code


def _if_it_is_none(schema: Schema, stated: Unit | None) -> str:
    return "" if stated else f". If the column holds no units, set {schema.setting('unit', 'none')}"
