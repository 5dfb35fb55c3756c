"""Turn a column of cells into ids or numbers, and say of each cell that is neither what was expected."""

import math
import re
from typing import NamedTuple

import numpy as np

from bdcg_dist.files.instance.schema import MAX_NUMBER, MAX_PERIOD, MAX_ROLLS, MAX_WIDTH, Column, Kind
from bdcg_dist.files.tables.grids import Cell, Cells, Unreadable
from bdcg_dist.files.tables.numerals import CURRENCY_SIGNS, INCH_MARKS, Numeral, parse_numeral
from bdcg_dist.model.arrays import Floats

NOISE = 1e-9
"""A number this close to a whole one, or to 0, is taken for it."""


class _Rule(NamedTuple):
    expected: str
    least: float
    most: float
    whole: bool = False
    signs: str = ""
    """What may stand beside the number."""


_RULES = {
    Kind.PERIOD: _Rule(f"a period, numbered from 1 up to at most {MAX_PERIOD:,}", 1, MAX_PERIOD, whole=True),
    Kind.WHOLE: _Rule("a whole number, 0 or more", 0, MAX_ROLLS, whole=True),
    Kind.ROLL_LIMIT: _Rule("a whole number above 0, or an empty cell for no limit", 1, math.inf, whole=True),
    Kind.NUMBER: _Rule("a number, 0 or more", 0, MAX_NUMBER),
    Kind.POSITIVE: _Rule("a number above 0", NOISE, MAX_NUMBER),
    Kind.COST: _Rule("a number, 0 or more", 0, MAX_NUMBER, signs=CURRENCY_SIGNS),
    Kind.WIDTH: _Rule("a width above 0, with up to 6 decimals", 1e-6, MAX_WIDTH, signs=INCH_MARKS),
    Kind.MARGIN: _Rule("a width, 0 or more", 0, MAX_WIDTH, signs=INCH_MARKS),
}
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)")


def id_of(cell: Cell) -> str:
    """An id that was stored as a number reads as a spreadsheet shows it."""
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)


def id_complaint(cell: Cell) -> str | None:
    if isinstance(cell, Unreadable):
        return f"an id. {cell.reason}"
    if not isinstance(cell, str):
        return None
    if not cell or _SHEET_ERROR.fullmatch(cell):
        return "an id"
    return "an id without control characters" if _CONTROL.search(cell) else None


class NumberColumn:
    """The distinct cells of a column of numbers, parsed but with the decimal mark still open."""

    def __init__(self, column: Column, cells: Cells) -> None:
        self._column, self._rule, self._cells = column, _RULES[column.kind], cells.values
        self._numerals = [self._parse(cell) for cell in cells.values]
        self.marks = {mark for numeral in self._numerals if (mark := numeral.mark)}
        """The decimal marks that some cell gives away."""
        self.doubtful = [at for at, numeral in enumerate(self._numerals) if numeral.is_ambiguous]

    @property
    def has_ungrouped_thousands(self) -> bool:
        return any(isinstance(cell, str) and re.match(r"[1-9]\d{3}", cell) for cell in self._cells)

    @property
    def is_whole(self) -> bool:
        return self._rule.whole

    @property
    def currencies(self) -> list[str]:
        text = "".join(cell for cell in self._cells if isinstance(cell, str))
        return [sign for sign in CURRENCY_SIGNS if sign in text]

    def values(self, mark: str | None) -> tuple[Floats, dict[int, str]]:
        """Each distinct cell's number, NaN if it is blank or wrong; and what was expected of the wrong ones."""
        rule = self._rule
        value = np.array([numeral.value(mark) for numeral in self._numerals], dtype=float)
        nearest = np.round(value) + 0.0
        noisy = np.isclose(value, nearest, rtol=1e-14, atol=NOISE) & (rule.whole | (value <= 0))
        value = np.where(noisy, nearest, value)
        good = (value >= rule.least) & (value <= rule.most) & (noisy | (not rule.whole))
        wrong = [int(at) for at in np.flatnonzero(~good) if self._cells[at] != "" or not self._column.optional]
        return np.where(good, value, np.nan), {at: self._complaint(at, value[at]) for at in wrong}

    def _parse(self, cell: Cell) -> Numeral:
        if isinstance(cell, str):
            return parse_numeral(cell.strip(self._rule.signs).strip())
        value = math.nan if isinstance(cell, Unreadable) else float(cell)
        return Numeral(value, value)

    def _complaint(self, at: int, value: float) -> str:
        cell, numeral, expected = self._cells[at], self._numerals[at], self._rule.expected
        if isinstance(cell, Unreadable):
            return f"{expected}. {cell.reason}"
        if numeral.is_ambiguous and math.isnan(value):
            small, large = sorted(numeral, key=abs)
            return (
                f"a number that reads one way only. Nothing shows whether this has a decimal mark or a thousands "
                f"separator: write {small:.4f} or {large:.0f}, or save without thousands separators"
            )
        if self._rule.most < value < math.inf and self._column.kind != Kind.PERIOD:
            return f"at most {self._rule.most:,}, which is the limit"
        if math.isnan(value) and cell != "":
            blank = " (or an empty cell)" if self._column.optional and self._column.kind != Kind.ROLL_LIMIT else ""
            return expected + blank + (", without a unit or other text" if re.search(r"\d", str(cell)[:100]) else "")
        return expected
