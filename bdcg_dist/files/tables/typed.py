"""Read tables as people save them, into columns of ids and numbers that remember their rows."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bdcg_dist.files.csv_text import Labels, unescape
from bdcg_dist.files.tables.across import Spread, unpivot
from bdcg_dist.files.tables.cells import Cells, Grid, Unreadable
from bdcg_dist.files.tables.choosing import choose_columns
from bdcg_dist.files.tables.columns import (
    SURE_DIGITS,
    NumberColumn,
    id_complaint,
    id_of,
    may_have_lost_digits,
    number_columns,
)
from bdcg_dist.files.tables.faults import Faults, Warn, counted, quoted, some
from bdcg_dist.files.tables.marks import decimal_mark
from bdcg_dist.files.tables.names import Suggester
from bdcg_dist.files.tables.rows import data_rows
from bdcg_dist.files.tables.schema import ID, Schema
from bdcg_dist.files.tables.sources import Origin, Sources
from bdcg_dist.model.arrays import Flags, Floats, Ints, Texts

FEW = 3
"""So many different wrong values in a column are stray slips, and each is shown. More are a habit, and are counted."""


@dataclass
class Table:
    """Every column of a schema. An id that is missing or wrong is the empty text, and such a number is NaN."""

    source: str
    row: Ints
    """Each row's number in its file."""
    cells: dict[str, Cells]
    """The columns that the file has, as they were written."""
    labels: dict[str, Labels] = field(default_factory=dict)
    numbers: dict[str, Floats] = field(default_factory=dict)
    spread: Spread | None = None
    """If the file is a cross table, several rows here come from each of its rows."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """The header of each column that the file has."""

    def select(self, chosen: Flags) -> "Table":
        if chosen.all():
            return self
        return replace(
            self,
            row=self.row[chosen],
            cells={name: cells.keep(chosen) for name, cells in self.cells.items()},
            labels={name: Labels(texts, position[chosen]) for name, (texts, position) in self.labels.items()},
            numbers={name: numbers[chosen] for name, numbers in self.numbers.items()},
            spread=self.spread and self.spread._replace(figure=self.spread.figure[chosen]),
        )

    def texts(self, column: str) -> Texts:
        texts, position = self.labels[column]
        return texts[position]

    def distinct(self, column: str) -> list[str]:
        """The column's ids, in the order in which they first appear."""
        texts, position = self.labels[column]
        used, first = np.unique(position, return_index=True)
        return [text for text in texts[used[np.argsort(first)]] if text]

    def positions(self, column: str, known: Texts) -> Ints:
        """Each row's position among the known ids, or -1."""
        texts, position = self.labels[column]
        place = {text: at for at, text in enumerate(known)}
        return np.array([place.get(text, -1) for text in texts], dtype=np.int64)[position]

    def look_up(self, column: str, known: Texts, home: str, faults: Faults) -> Ints:
        """As `positions`, with a fault for each id that the table `home` does not list."""
        found, texts = self.positions(column, known), self.texts(column)
        if (unknown := (found < 0) & (texts != "")).any():
            hint = Suggester(known).hint

            def expected(at: int) -> str:
                return f"a {column} that is listed in {home}{hint(texts[at])}"

            self.reject(unknown, column, expected, faults, self.labels[column].position)
        return found

    def reject(
        self, wrong: Flags, column: str, expected: str | Callable[[int], str], faults: Faults, cause: Ints | None = None
    ) -> None:
        """A fault for each wrong row. `expected` ends the sentence, and may depend on the row's position.

        Rows with the same `cause`, which by default is all of them, are described once and then counted.
        """
        places = np.flatnonzero(wrong)

        def finding(at: int) -> str:
            cell = self.cells[column].cell(at) if column in self.cells else ""
            found = quoted(cell) if cell != "" else "an empty cell"
            address = f" in cell {cell.address}" if isinstance(cell, Unreadable) and cell.address else ""
            return f"found {found}{address}, expected {expected if isinstance(expected, str) else expected(at)}"

        def describe(number: int) -> str:
            at = int(places[number])
            return f"column {self._title(column, at)}: {finding(at)}"

        if self.spread is not None and column == self.spread.across.heading:
            for at in places[np.unique(self.cells[column].code[places], return_index=True)[1]]:
                faults.add(f"{self.source}, header: {finding(int(at))}")
        else:
            faults.add_rows(self.source, self.row[places], describe, None if cause is None else cause[places])

    def complain(self, column: str, complaints: dict[int, str], faults: Faults) -> None:
        """Reject the rows of some of the column's distinct cells, each with what was expected of it."""
        if complaints:
            values, code = self.cells[column]
            # Complaints that differ only in the numbers that they quote have one cause.
            gist = {at: re.sub(r"[\d.-]", "", complaint) for at, complaint in complaints.items()}
            first = {text: at for at, text in reversed(gist.items())}
            causes = np.full(len(values), -1)
            causes[list(gist)] = list(gist) if len(gist) <= FEW else [first[text] for text in gist.values()]
            cause = causes[code]
            self.reject(cause >= 0, column, lambda at: complaints[int(code[at])], faults, cause)

    def _title(self, column: str, at: int) -> str:
        """A cross table holds its figures under other titles."""
        if self.spread is None or column != self.spread.across.figures[self.spread.figure[at]]:
            return column
        return quoted(self.cells[self.spread.across.heading].cell(at))


def read_tables(
    origin: str | Origin,
    schemas: Sequence[Schema],
    faults: Faults,
    warn: Warn,
    csv_first: bool = False,
) -> dict[str, Table]:
    """The tables of a folder, workbook or mapping, by name, without those that are absent or cannot be read.

    Two files for one table are a fault, unless `csv_first` lets the CSV file win.
    """
    by_name = {schema.name: schema for schema in schemas}
    found = Sources(schemas, faults, warn, csv_first=csv_first).read(
        Path(origin) if isinstance(origin, str) else origin
    )
    named = {name: choose_columns(grid, by_name[name], {}, faults) for name, grid in found.items()}
    grids = {name: data_rows(grid, by_name[name], faults, warn) for name, grid in named.items()}
    return typed_tables(grids, by_name, faults, warn)


def typed_tables(
    found: Mapping[str, Grid], by_name: Mapping[str, Schema], faults: Faults, warn: Warn
) -> dict[str, Table]:
    """From grids whose columns are chosen and whose rows are all data."""
    grids, spreads = dict(found), {}
    for name, grid in found.items():
        if grid.headings:
            grids[name], spreads[name] = unpivot(grid, by_name[name], faults)
    numbers = {name: number_columns(grid, by_name[name]) for name, grid in grids.items()}
    tables = {}
    for name, grid in grids.items():
        alike = [
            column for other in grids if grids[other].dialect == grid.dialect for column in numbers[other].values()
        ]
        table = tables[name] = blank_table(by_name[name], grid)
        table.spread, table.titles = spreads.get(name), grid.titles
        for column in grid.columns:
            if column in numbers[name]:
                mark = by_name[name].decimal_mark or decimal_mark(grid, column, numbers[name], alike, warn)
                table.numbers[column] = _numbers(table, column, numbers[name][column], mark, faults, warn)
            else:
                wrong = _wrong_ids(table, column, faults, warn) if by_name[name].column(column).kind == ID else set()
                table.labels[column] = _labels(
                    table.cells[column], wrong, guarded=grid.dialect not in ("xlsx", "typed")
                )
    return tables


def blank_table(schema: Schema, grid: Grid | None = None) -> Table:
    """A table with the rows of the grid, if any, and nothing in them."""
    table = Table(grid.source, grid.row, grid.columns) if grid else Table(schema.name, np.zeros(0, dtype=np.int64), {})
    for column in schema.columns:
        if column.kind.is_number:
            table.numbers[column.name] = np.full(len(table.row), np.nan)
        else:
            table.labels[column.name] = Labels(np.array([""], dtype=object), np.zeros(len(table.row), dtype=np.int64))
    return table


def _numbers(table: Table, name: str, column: NumberColumn, mark: str | None, faults: Faults, warn: Warn) -> Floats:
    code = table.cells[name].code
    if len(signs := column.currencies) > 1:
        faults.add(f"{table.source}, column {name}: found {' and '.join(signs)}, expected one currency")
    if (dashes := column.doubtful_dashes) and len(rows := table.row[np.isin(code, dashes)]):
        warn(f"{table.source}, column {name}: a dash is read as 0 in {counted(len(rows), 'row')} ({some(rows)})")
    value, complaints = column.values(mark)
    table.complain(name, complaints, faults)
    return value[code]


def _wrong_ids(table: Table, name: str, faults: Faults, warn: Warn) -> set[int]:
    """Among the column's distinct cells."""
    values = table.cells[name].values
    complaints = {at: complaint for at, cell in enumerate(values) if (complaint := id_complaint(cell))}
    table.complain(name, complaints, faults)
    if long := [cell for cell in values if may_have_lost_digits(cell)]:
        warn(
            f"{table.source}, column {name}: ids such as {id_of(long[0])} are stored as floating-point numbers, which "
            f"may have lost the digits after the first {SURE_DIGITS}. Export the column as text"
        )
    return set(complaints)


def _labels(cells: Cells, wrong: set[int], guarded: bool) -> Labels:
    """`guarded` text may have an apostrophe that keeps a spreadsheet from running it."""
    texts = ["" if at in wrong else id_of(cell) for at, cell in enumerate(cells.values)]
    place: dict[str, int] = {}
    merged = [place.setdefault(unescape(text) if guarded and "'" in text else text, len(place)) for text in texts]
    return Labels(np.array(list(place), dtype=object), np.array(merged, dtype=np.int64)[cells.code])
