"""Cells as a file holds them, before they are read as ids or numbers."""

import datetime
import math
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from bdcg_dist.files.tables.names import trim
from bdcg_dist.model.arrays import Flags, Ints


class Unreadable(NamedTuple):
    """A cell that holds no text, number or date."""

    shown: str
    reason: str
    address: str = ""
    """In a sheet, such as C2."""

    def __str__(self) -> str:
        return self.shown


Cell = str | int | float | datetime.date | Unreadable
"""Blank is the empty text."""


class Cells(NamedTuple):
    """A column, as each row's position among its distinct values. All slow work is done once per value."""

    values: list[Cell]
    code: Ints

    def cell(self, at: int) -> Cell:
        return self.values[self.code[at]]

    @property
    def blank(self) -> Flags:
        return np.array([value == "" for value in self.values], dtype=bool)[self.code]

    def select(self, chosen: Flags | Ints) -> "Cells":
        used = np.bincount(self.code[chosen], minlength=len(self.values)) > 0
        values = [value for value, keep in zip(self.values, used, strict=True) if keep]
        return Cells(values, (np.cumsum(used) - 1)[self.code[chosen]])

    def keep(self, chosen: Flags | Ints) -> "Cells":
        """As `select`, but the other rows' values stay, since they still show how dates and numbers are written."""
        return Cells(self.values, self.code[chosen])

    def where(self, test: Callable[[Cell], object]) -> Flags:
        """By row."""
        return np.array([bool(test(value)) for value in self.values], dtype=bool)[self.code]

    @property
    def filled(self) -> list[Cell]:
        """The distinct values that some row has, but for the blank."""
        used = np.bincount(self.code, minlength=len(self.values))
        return [value for value, rows in zip(self.values, used, strict=True) if rows and value != ""]


class Grid(NamedTuple):
    """The known columns of one file, sheet or data frame."""

    source: str
    dialect: str
    """What separates the cells, or `xlsx`, or `typed` for Parquet and data frames."""
    row: Ints
    """Each row's number, as a spreadsheet shows it."""
    columns: dict[str, Cells]
    headings: dict[str, Cell]
    """Of a cross table: the title of each of its columns of figures, by that column's key in `columns`."""

    titles: Mapping[str, str] = {}
    """The header of each column, by its key in `columns`."""
    unread: Mapping[str, Cells] = {}
    """The other columns, by header. They are blank unless the schema `keeps_unread`."""

    def select(self, chosen: Flags, pick: Callable[[Cells, Flags], Cells] = Cells.select) -> "Grid":
        if chosen.all():
            return self
        columns, unread = (
            {name: pick(cells, chosen) for name, cells in part.items()} for part in (self.columns, self.unread)
        )
        return self._replace(row=self.row[chosen], columns=columns, unread=unread)

    def taking(self, title: str, name: str) -> "Grid":
        """With an unread column read as `name`."""
        unread = dict(self.unread)
        columns = self.columns | {name: unread.pop(title)}
        return self._replace(columns=columns, titles={**self.titles, name: title}, unread=unread)

    def without(self, name: str) -> "Grid":
        """With a column moved among the unread ones."""
        columns, titles = dict(self.columns), dict(self.titles)
        return self._replace(
            unread={**self.unread, titles.pop(name): columns.pop(name)}, columns=columns, titles=titles
        )


def blank_cells(rows: int) -> Cells:
    return Cells([""], np.zeros(rows, dtype=np.int64))


def trimmed(values: Iterable[Cell], code: Ints) -> Cells:
    return Cells([trim(value) if isinstance(value, str) else value for value in values], code)


def _text_of(value: bytes) -> Cell:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return Unreadable(value[:20].hex(), "The column holds bytes that are no text")


def typed_cell(value: object) -> Cell:
    """The cell for a value of a typed column, with every digit of a long decimal kept."""
    if value is None or (isinstance(value, float | Decimal) and math.isnan(value)):
        return ""
    if isinstance(value, bytes):
        return _text_of(value)
    if isinstance(value, Decimal):
        if value.is_finite() and value == value.to_integral_value():
            return int(value)
        return float(value) if Decimal(repr(float(value))) == value else f"{value:f}".rstrip("0")
    if isinstance(value, datetime.datetime):
        return value.date() if value.tzinfo is None else value.isoformat()
    if isinstance(value, str | int | float | datetime.date) and not isinstance(value, bool):
        return value
    return Unreadable(str(value), f"The column's type is {type(value).__name__}")
