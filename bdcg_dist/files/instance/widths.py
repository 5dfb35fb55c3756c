"""Turn widths into whole millionths, so that rolls which fill a deckle exactly still do.

Four rolls of 1,100 mm fill 4,400 mm, but not once both are in inches and rounded to the nearest millionth. Widths that
were converted are all multiples of one small unit, here 1/127 inch. Patterns that differ in width then differ by at
least that unit, which is far more than rounding moves them. So rolls can be rounded down: every pattern that fits
still does, and no other begins to. Widths without such a unit are rounded to the nearest millionth.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.tables.faults import Warn, counted, quoted
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import WIDTH_SCALE

_CONVERSION_NOISE = 6e-8
"""How far a width may be from a multiple of the unit: a little more than an export with 7 decimals leaves."""


class Widths(NamedTuple):
    """In millionths, by the name of the column."""

    width: Ints
    deckle_width: Ints
    edge_trim: Ints
    min_width: Ints


def read_widths(products: Table, runs: Table, warn: Warn) -> tuple[Widths, Widths]:
    """The widths to plan with, and those rounded to the nearest millionth. Mostly the two are one object."""
    tables = {name: products if name == "width" else runs for name in Widths._fields}
    given = {name: np.nan_to_num(table.numbers[name]) for name, table in tables.items()}
    nearest = Widths(**{name: np.round(values * WIDTH_SCALE).astype(np.int64) for name, values in given.items()})
    inexact = {name: _inexact_rows(tables[name], name, values, warn) for name, values in given.items()}
    if not any(inexact.values()) or not len(nearest.width) or not len(nearest.deckle_width):
        return nearest, nearest
    most_rolls = int(nearest.deckle_width.max() // nearest.width.min()) + 1
    parts = _parts_of_a_unit(np.concatenate([given["width"], given["deckle_width"], given["edge_trim"]]), most_rolls)
    if parts is None:
        return nearest, nearest

    def rounded_down(units: Floats) -> Ints:
        whole, rest = np.divmod(units.astype(np.int64), parts)
        return whole * WIDTH_SCALE + rest * WIDTH_SCALE // parts

    least = nearest.min_width
    if inexact["width"] or inexact["min_width"]:
        # Each roll may have lost a millionth, which a pattern that is exactly `min_width` wide must be forgiven.
        least = rounded_down(np.ceil((given["min_width"] - _CONVERSION_NOISE) * parts))
        least = np.maximum(least - most_rolls * inexact["width"], 0)
    fitting = Widths(
        width=rounded_down(np.round(given["width"] * parts)),
        deckle_width=nearest.deckle_width,
        edge_trim=rounded_down(np.round(given["edge_trim"] * parts)),
        min_width=least,
    )
    return (nearest if all(map(np.array_equal, fitting, nearest)) else fitting), nearest


def _inexact_rows(table: Table, column: str, values: Floats, warn: Warn) -> bool:
    """Whether some width has more than 6 decimals, apart from floating-point noise. The user is told of those."""
    exact = values * WIDTH_SCALE
    moved = np.flatnonzero(~np.isclose(exact, np.round(exact), rtol=1e-12, atol=0.01))
    if len(moved):
        warn(
            f"{table.source}, column {column}: it is rounded to 6 decimals in {counted(len(moved), 'row')}, "
            f"such as {quoted(table.cells[column].cell(moved[0]))} in row {table.row[moved[0]]}"
        )
    return bool(len(moved))


def _parts_of_a_unit(widths: Floats, most_rolls: int) -> int | None:
    """The least q for which all widths are multiples of 1/q, if 1/q is twice what rounding can move a pattern."""
    terms = most_rolls + 2  # The rolls, the deckle and the edge trim.
    noise = min(_CONVERSION_NOISE, 1 / (WIDTH_SCALE * terms))
    parts = np.arange(1, WIDTH_SCALE // (2 * terms) + 1)
    for width in np.unique(widths):
        parts = parts[np.abs(np.round(width * parts) / parts - width) <= noise]
    return int(parts[0]) if len(parts) else None
