"""From rows of cells to named columns: find the header, match its names, and gather the cells below it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice, zip_longest
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.schema import MAX_ROWS, Schema
from bdcg_dist.files.tables.faults import Faults, Warn, quoted, some
from bdcg_dist.files.tables.names import fold, similar_name, trim
from bdcg_dist.model.arrays import Flags, Ints

HEADER_ROWS = 50
"""How far down the header may be."""
_CHUNK = 2_000
_REMARK = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")


class Unreadable(NamedTuple):
    """A cell that holds neither text nor a number."""

    shown: str
    reason: str

    def __str__(self) -> str:
        return self.shown


Cell = str | int | float | Unreadable
"""Blank is the empty text."""
Row = Sequence[Cell]


class Cells(NamedTuple):
    """A column, as each row's position among its distinct values. All slow work is done once per value."""

    values: list[Cell]
    code: Ints

    def cell(self, at: int) -> Cell:
        return self.values[self.code[at]]

    @property
    def blank(self) -> Flags:
        return np.array([value == "" for value in self.values], dtype=bool)[self.code]

    def select(self, chosen: Flags) -> "Cells":
        used = np.bincount(self.code[chosen], minlength=len(self.values)) > 0
        values = [value for value, keep in zip(self.values, used, strict=True) if keep]
        return Cells(values, (np.cumsum(used) - 1)[self.code[chosen]])


class Grid(NamedTuple):
    """The known columns of one file or sheet."""

    source: str
    dialect: str
    """What separates the cells, or `xlsx` or `parquet`."""
    row: Ints
    """Each row's number, as a spreadsheet shows it."""
    columns: dict[str, Cells]

    def select(self, chosen: Flags) -> "Grid":
        if chosen.all():
            return self
        columns = {name: cells.select(chosen) for name, cells in self.columns.items()}
        return self._replace(row=self.row[chosen], columns=columns)


class Reading(NamedTuple):
    """What one table is read against, and where the findings go."""

    schema: Schema
    others: Sequence[Schema]
    faults: Faults
    warn: Warn


def header_score(row: Row, schema: Schema) -> int:
    """How many of the table's columns the row names."""
    names = {fold(_REMARK.sub("", cell)) for cell in row if isinstance(cell, str) and len(cell) < 100}
    return sum(fold(column.name) in names for column in schema.columns)


def grid_from_rows(source: str, dialect: str, rows: Iterator[Row], reading: Reading) -> Grid:
    top = list(islice(rows, HEADER_ROWS))
    filled = [at for at, row in enumerate(top) if any(trim(str(cell)) for cell in row)]
    names = ", ".join(column.name for column in reading.schema.columns if not column.optional)
    if not filled:
        raise InputError(f"it is empty; expected at least a header row with {names}")
    header = max(filled, key=lambda at: header_score(top[at], reading.schema))
    if not header_score(top[header], reading.schema):
        found = quoted(",".join(map(str, top[header])))
        raise InputError(f"expected a header with {names} in the first {HEADER_ROWS} rows, but it starts with {found}")
    titles = [trim(str(cell)) for cell in top[header]]
    place = match_columns(source, titles, reading)
    body: Iterator[Row] = chain(top[header + 1 :], rows)
    if dialect != "xlsx":
        body = _aligned(source, body, header + 2, len(titles), reading)
    columns = _gather(body, place)
    size = len(next(iter(columns.values())).code)
    return Grid(source, dialect, np.arange(size) + header + 2, columns)


def match_columns(source: str, titles: Sequence[str], reading: Reading) -> dict[str, int]:
    """Where each known column is. An unknown title that looks like a known one gets a warning."""
    known = {fold(column.name): column.name for column in reading.schema.columns}
    exact = {known[fold(title)] for title in titles if fold(title) in known}
    places: dict[str, list[int]] = defaultdict(list)
    unknown = []
    for at, title in enumerate(titles):
        bare = known.get(fold(_REMARK.sub("", title[:100])))
        if fold(title) in known:
            places[known[fold(title)]].append(at)
        elif bare and bare not in exact:
            reading.warn(f"{source}: column {quoted(title)} is read as {bare}; units are not converted")
            places[bare].append(at)
        elif title:
            unknown.append(title)
    for name, found in places.items():
        if len(found) > 1:
            numbers = some([at + 1 for at in found])
            reading.faults.add(f"{source}: columns {numbers} are all named {name}; expected only one")
    for title in unknown:
        if remark := _resemblance(title, reading):
            reading.warn(f"{source}: column {quoted(title)} is ignored. {remark}")
    for column in reading.schema.columns:
        if not column.optional and column.name not in places:
            close = [title for title in unknown if similar_name(title, [column.name])]
            hint = f"Is it {quoted(close[0])}?" if close else f"Its columns are {some(list(map(quoted, titles)), 15)}"
            reading.faults.add(f"{source}: expected a column named {column.name}. {hint}")
    if not places:
        raise InputError("it has none of the expected columns")
    return {name: found[0] for name, found in places.items()}


def _resemblance(title: str, reading: Reading) -> str | None:
    for other in reading.others:
        for column in other.columns:
            if column.optional and fold(column.name) == fold(title):
                return f"It is read only in the table {other.name}"
    name = similar_name(title, [column.name for column in reading.schema.columns])
    return name and f"Did you mean {name}?"


def _aligned(source: str, rows: Iterable[Row], first: int, width: int, reading: Reading) -> Iterator[Row]:
    """Pass rows on, noting those with more cells than the header, as an unquoted `12,5` gives them."""
    slipped: dict[int, Cell] = {}
    longer = []
    for number, row in enumerate(rows, start=first):
        if len(row) > width:
            if extra := [cell for cell in row[width:] if trim(str(cell))]:
                slipped[number] = extra[0]
            elif any(row):
                longer.append(number)
        yield row
    cause = "A number or name that holds the separator must be in quotes"
    cells = list(slipped.values())
    reading.faults.add_rows(
        source,
        np.array(list(slipped), dtype=np.int64),
        lambda at: f"after the last column: found {quoted(cells[at])}, expected nothing. {cause}",
    )
    if longer:
        reading.warn(f"{source}: some rows have more separators than the header: {some(longer)}. {cause}")


def _gather(rows: Iterator[Row], place: dict[str, int]) -> dict[str, Cells]:
    codes: dict[str, dict[Cell, int]] = {name: defaultdict(count().__next__) for name in place}
    parts = {name: [np.zeros(0, dtype=np.int64)] for name in place}
    size = 0
    while chunk := list(islice(rows, _CHUNK)):
        size += len(chunk)
        if size > MAX_ROWS:
            raise InputError(f"it has more than {MAX_ROWS:,} rows, which is the limit")
        columns = list(islice(zip_longest(*chunk, fillvalue=""), max(place.values()) + 1))
        for name, at in place.items():
            cells = columns[at] if at < len(columns) else ("",) * len(chunk)
            parts[name].append(np.fromiter(map(codes[name].__getitem__, cells), dtype=np.int64, count=len(chunk)))
    return {name: trimmed(codes[name], np.concatenate(parts[name])) for name in place}


def trimmed(values: Iterable[Cell], code: Ints) -> Cells:
    return Cells([trim(value) if isinstance(value, str) else value for value in values], code)
