"""Turn a column of cells into ids or numbers, and say of each cell that is neither what was expected."""

import datetime
import math
import re

import numpy as np

from bdcg_dist.files.tables.cells import Cell, Cells, Grid, Unreadable
from bdcg_dist.files.tables.numerals import CURRENCY_SIGNS, DASHES, Numeral, parse_numeral
from bdcg_dist.files.tables.schema import Column, Schema
from bdcg_dist.model.arrays import Floats

NOISE = 1e-9
"""A number this close to a whole one, or to 0, is taken for it."""
SURE_DIGITS = 15
"""A spreadsheet keeps no more digits of a number, and a floating-point column hardly more."""

_A_DATE = "The cell holds a date; a spreadsheet turns entries such as 7/8 or 3-12 into dates"
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)")


def id_of(cell: Cell) -> str:
    """An id that was stored as a number reads as a spreadsheet shows it."""
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)


def id_complaint(cell: Cell) -> str | None:
    if isinstance(cell, Unreadable):
        return f"an id. {cell.reason}"
    if isinstance(cell, datetime.date):
        return f"an id. {_A_DATE}"
    if not isinstance(cell, str):
        return None
    if not cell or _SHEET_ERROR.fullmatch(cell):
        return "an id"
    return "an id without control characters" if _CONTROL.search(cell) else None


def may_have_lost_digits(cell: Cell) -> bool:
    return isinstance(cell, float) and 10**SURE_DIGITS <= abs(cell) < math.inf


class NumberColumn:
    """The distinct cells of a column of numbers, parsed but with the decimal mark still open."""

    def __init__(self, column: Column, cells: Cells, advice: str = "") -> None:
        self._advice = advice
        self._column, self._rule, self._cells = column, column.kind, cells.values
        self._numerals = [self._parse(cell) for cell in cells.values]
        telling = {at: numeral for at, numeral in enumerate(self._numerals) if numeral[0] != numeral[1]}
        self.marks = {mark for numeral in telling.values() if (mark := numeral.mark)}
        """The decimal marks that some cell gives away."""
        self.doubtful = [at for at, numeral in telling.items() if numeral.is_ambiguous]

    @property
    def has_ungrouped_thousands(self) -> bool:
        return any(isinstance(cell, str) and re.match(r"[1-9]\d{3}", cell) for cell in self._cells)

    @property
    def is_whole(self) -> bool:
        return self._rule.whole

    @property
    def counts(self) -> bool:
        return self._rule.counts

    @property
    def unmarked(self) -> list[float]:
        """The numbers above 0 that are written with digits alone."""
        texts = (str(cell) for cell in self._cells)
        return [float(text) for text in texts if len(text) < SURE_DIGITS and text.isdecimal() and float(text)]

    @property
    def as_decimals(self) -> list[float]:
        """The doubtful cells, if their mark is a decimal mark."""
        return [min(map(abs, self._numerals[at])) for at in self.doubtful]

    @property
    def doubtful_dashes(self) -> list[int]:
        """The cells with a dash that is read as 0, but could also mean that there is no such thing."""
        if self._rule.plain_dash or self._rule.least > 0:
            return []
        return [at for at, cell in enumerate(self._cells) if cell in DASHES]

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
        if rule.holds == "number or text":
            wrong = []
        return np.where(good, value, np.nan), {at: self._complaint(at, value[at]) for at in wrong}

    def _parse(self, cell: Cell) -> Numeral:
        if not isinstance(cell, str):
            value = float(cell) if isinstance(cell, int | float) else math.nan
            return Numeral(value, value)
        text = cell.strip(self._rule.signs).strip()
        if text in DASHES:
            return Numeral(0.0, 0.0)
        if self._rule.percent and text.endswith("%"):
            return Numeral._make(value / 100 for value in parse_numeral(text[:-1].strip()))
        return parse_numeral(text)

    def _complaint(self, at: int, value: float) -> str:
        cell, numeral, expected = self._cells[at], self._numerals[at], self._rule.expected
        if isinstance(cell, Unreadable):
            return f"{expected}. {cell.reason}"
        if isinstance(cell, datetime.date):
            return f"{expected}. {_A_DATE}"
        if numeral.is_ambiguous and math.isnan(value):
            small, large = sorted(numeral, key=abs)
            return (
                f"a number that reads one way only. Nothing shows whether this has a decimal mark or a thousands "
                f"separator: write {small:.4f} or {large:.0f}, or save without thousands separators{self._advice}"
            )
        if value < 0 <= self._rule.least:
            return f"{expected}. This number is negative"
        if self._rule.most < value < math.inf:
            return f"at most {self._rule.most:,}, which is the limit"
        if math.isnan(value) and cell != "":
            blank = " (or an empty cell)" if self._column.optional and "empty cell" not in expected else ""
            return expected + blank + (", without a unit or other text" if re.search(r"\d", str(cell)[:100]) else "")
        return expected


def number_columns(grid: Grid, schema: Schema) -> dict[str, NumberColumn]:
    present = [column for column in schema.columns if column.name in grid.columns and column.kind.is_number]
    advice = f", or set {schema.setting('decimal_mark', 'point')} or =comma" if schema.key else ""
    return {column.name: NumberColumn(column, grid.columns[column.name], advice) for column in present}
