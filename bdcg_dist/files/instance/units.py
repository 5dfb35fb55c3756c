"""Bring numbers that are compared with each other to one unit, where their headers name several."""

import math
from collections.abc import Mapping

import numpy as np

from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.names import has_word, words
from bdcg_dist.files.tables.numerals import CURRENCY_SIGNS, INCH_MARKS
from bdcg_dist.files.tables.schema import Schema
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.files.tables.units import HOUR, INCH, MILLIMETRE, Unit, remark_of, unit_named, unit_of_title
from bdcg_dist.model.arrays import Flags, Floats

_Place = tuple[str, str]
"""A table and a column."""

_WEIGHTS = (("products", "weight"), ("run_products", "weight"), ("vehicles", "max_weight"))
_WIDTHS = (("products", "width"), ("runs", "deckle_width"), ("runs", "edge_trim"), ("runs", "min_width"))
_DIAMETERS = (("products", "diameter"), ("runs", "diameter"))
_HOURS = (
    ("capacity", "hours"),
    *(("runs", name) for name in ("hours_per_jumbo", "max_hours", "min_hours", "setup_hours")),
)
_MOST_INCHES = 500
"""No paper machine is wider, so a larger width or diameter is not in inches."""
_CURRENCIES = dict(zip(CURRENCY_SIGNS, ("usd", "eur", "gbp", "jpy", "inr", "krw", "rub"), strict=True))
_CODES = "usd eur gbp jpy inr krw rub sek nok dkk chf pln czk cad aud brl mxn cny rmb keur kusd"


def convert_units(
    tables: Mapping[str, Table], schemas: Mapping[str, Schema], weight_unit: Unit | None, faults: Faults, warn: Warn
) -> Unit | None:
    """Change the tables' numbers, and give the unit of the weights, if it is known."""
    weights = _stated(tables, _WEIGHTS, "weight", faults)
    if weight_unit is not None:
        if (own := weights.get(_WEIGHTS[0])) and own != weight_unit:
            warn(f"instance.weight_unit says {weight_unit.name}, which holds in place of the {own.name} in the header")
        weights[_WEIGHTS[0]] = weight_unit
    unit = _to_one_unit(tables, weights, None, faults, warn)
    for group in (_WIDTHS, _DIAMETERS):
        lengths = _stated(tables, group, "length", faults)
        # An inch is a whole number of tenths of a millimetre, but not the reverse.
        target = MILLIMETRE if INCH in lengths.values() and len(set(lengths.values()) - {None}) > 1 else None
        _convert_inch_marks(tables, lengths, faults, warn)
        _to_one_unit(tables, lengths, target, faults, warn)
    hours = {place: unit or HOUR for place, unit in _stated(tables, _HOURS, "time", faults).items()}
    _to_one_unit(tables, hours, HOUR, faults, warn)
    _check_other_remarks(tables, schemas, faults, warn)
    return unit if weights.get(_WEIGHTS[0]) else None


def _stated(
    tables: Mapping[str, Table], group: tuple[_Place, ...], measures: str, faults: Faults
) -> dict[_Place, Unit | None]:
    """Of the columns that hold numbers."""
    stated = {}
    for name, column in group:
        table = tables[name]
        if column not in table.titles or not np.nansum(table.numbers[column]):
            continue
        title = table.titles[column]
        unit = unit_named(remark_of(title)) if measures == "time" else unit_of_title(title)
        if measures == "time" and unit is None and has_word(title, "minutes"):
            unit = unit_named("minutes")
        if unit and unit.measures not in (measures, "count", "other"):
            faults.add(f"{table.source}, header: found {quoted(title)}, expected a unit of {measures}")
        stated[name, column] = unit if unit and unit.measures == measures else None
    return stated


def _to_one_unit(
    tables: Mapping[str, Table], stated: Mapping[_Place, Unit | None], target: Unit | None, faults: Faults, warn: Warn
) -> Unit | None:
    """To `target`, or the first that is stated. A column without a unit has that of its table, or of its namesake."""
    known = {place: unit for place, unit in stated.items() if unit}
    target = target or next(iter(known.values()), None)
    if target is None or set(known.values()) <= {target}:
        return target
    for (name, column), unit in stated.items():
        table, kin = tables[name], (unit for place, unit in known.items() if name in place or column in place)
        title, unit = quoted(table.titles.get(column, column)), unit or next(kin, None)
        if unit is None:
            units = " and ".join(dict.fromkeys(other.name for other in known.values()))
            faults.add(
                f"{table.source}, header: found {title}, expected a unit behind it, since other headers have {units}"
            )
        elif math.isnan(factor := unit.per(target)):
            faults.add(
                f"{table.source}, header: {title} cannot be converted to {target.name}, since a ton may be metric or "
                "short. Write t or short ton"
            )
        elif unit != target:
            table.numbers[column] = _without_noise(table.numbers[column] * factor)
            warn(f"{table.source}: {title} is converted from {unit.name} to {target.name}")
    return target


def _without_noise(values: Floats) -> Floats:
    """2.4 t are 2400 kg, and not a hair more."""
    distinct, code = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.15g}") for value in distinct])[code]


def _convert_inch_marks(
    tables: Mapping[str, Table], stated: dict[_Place, Unit | None], faults: Faults, warn: Warn
) -> None:
    """A cell with an inch mark among other units is converted if a header names them, and refused if none does."""

    def marked(place: _Place) -> Flags:
        return (
            tables[place[0]]
            .cells[place[1]]
            .where(lambda cell: isinstance(cell, str) and cell.endswith(tuple(INCH_MARKS)))
        )

    marks, units = {place: marked(place) for place in stated}, set(stated.values()) - {None}
    largest = max((np.nanmax(tables[t].numbers[c][~marks[t, c]], initial=0) for t, c in stated), default=0)
    for (name, column), is_marked in marks.items():
        table, values = tables[name], tables[name].numbers[column]
        unit = stated[name, column] or (next(iter(units)) if len(units) == 1 else None)
        if unit and unit != INCH and is_marked.any():
            table.numbers[column] = np.where(is_marked, _without_noise(values * INCH.per(unit)), values)
            warn(f"{table.source}, column {column}: cells with an inch mark are converted to {unit.name}")
        elif unit is None and largest > _MOST_INCHES:

            def expected(at: int, values: Floats = values) -> str:
                return (
                    f"the unit of the others, of which {largest:g} cannot be inches. Write "
                    f"{values[at] * INCH.size:g} if "
                    f"it is {values[at]:g} inches, or put the unit in the header, as in width (mm)"
                )

            table.reject(is_marked, column, expected, faults)


def _check_other_remarks(
    tables: Mapping[str, Table], schemas: Mapping[str, Schema], faults: Faults, warn: Warn
) -> None:
    """Costs and days are not converted, so a header that calls for it is refused unless the user has named it."""
    currencies: dict[str, str] = {}
    for name, table in tables.items():
        for column in schemas[name].columns if name in schemas else ():
            remark = remark_of(title := table.titles.get(column.name, ""))
            is_cost, units = column.kind.signs == CURRENCY_SIGNS, [unit_named(word) for word in words(remark)]
            if not remark or column.title:
                continue
            if is_cost:
                named = [code for sign, code in _CURRENCIES.items() if sign in remark and sign != "$"]
                named += [word for word in words(remark) if word in _CODES.split()]
                currencies |= dict.fromkeys(named[:1], f"{quoted(title)} in {table.source}")
            is_by_weight = is_cost and any(unit and unit.measures == "weight" for unit in units)
            is_not_days = column.name.endswith("_days") and any(
                u and u.measures == "time" and u.name != "days" for u in units
            )
            if is_by_weight or is_not_days:
                expected = "days" if is_not_days else "a cost for each roll, vehicle, hour or run"
                faults.add(
                    f"{table.source}, header: found {quoted(title)}, expected {expected}; it is not converted. To read "
                    f"it as it is, set {schemas[name].setting(column.name, title)}"
                )
    if len(currencies) > 1:
        warn(
            "Costs are added up without conversion, though they are in several currencies: "
            f"{', '.join(currencies.values())}"
        )
