"""Read tables as people save them, into columns of ids and numbers that remember their rows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bdcg_dist.files.csv_text import Labels, unescape
from bdcg_dist.files.instance.schema import Kind, Schema
from bdcg_dist.files.tables.columns import NumberColumn, id_complaint, id_of
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.grids import Cells, Grid
from bdcg_dist.files.tables.names import Suggester, fold
from bdcg_dist.files.tables.numerals import COMMA, POINT
from bdcg_dist.files.tables.sources import Sources
from bdcg_dist.files.tables.text import SEPARATORS
from bdcg_dist.model.arrays import Flags, Floats, Ints, Texts

_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totaal", "totale", "summa", "yhteensa"}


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
            self.reject(unknown, column, lambda at: f"a {column} that is listed in {home}{hint(texts[at])}", faults)
        return found

    def reject(self, wrong: Flags, column: str, expected: str | Callable[[int], str], faults: Faults) -> None:
        """A fault for each wrong row. `expected` ends the sentence, and may depend on the row's position."""
        places = np.flatnonzero(wrong)

        def describe(number: int) -> str:
            at = int(places[number])
            cell = self.cells[column].cell(at) if column in self.cells else ""
            wanted = (expected if isinstance(expected, str) else expected(at)).removeprefix("expected ")
            return f"column {column}: found {quoted(cell) if cell != '' else 'an empty cell'}, expected {wanted}"

        faults.add_rows(self.source, self.row[places], describe)


def read_tables(
    path: str | Path,
    schemas: Sequence[Schema],
    faults: Faults,
    warn: Warn,
    known_ids: Iterable[str] = (),
    csv_first: bool = False,
) -> dict[str, Table]:
    """The tables of a folder or workbook, by name, without those that are absent or cannot be read.

    `known_ids` are ids that the tables are likely to hold, which help to tell a code page. Two files for one
    table are a fault, unless `csv_first` lets the CSV file win.
    """
    by_name = {schema.name: schema for schema in schemas}
    found = Sources(schemas, faults, warn, csv_first).read(Path(path), known_ids)
    grids = {name: _data_rows(grid, by_name[name], faults, warn) for name, grid in found.items()}
    numbers = {name: _number_columns(grid, by_name[name]) for name, grid in grids.items()}
    tables = {}
    for name, grid in grids.items():
        alike = [
            column for other in grids if grids[other].dialect == grid.dialect for column in numbers[other].values()
        ]
        table = tables[name] = blank_table(by_name[name], grid)
        for column in grid.columns:
            if column in numbers[name]:
                mark = _decimal_mark(grid, column, numbers[name], alike, warn)
                table.numbers[column] = _numbers(table, column, numbers[name][column], mark, faults)
            else:
                table.labels[column] = _labels(table, column, grid.dialect in SEPARATORS, faults)
    return tables


def blank_table(schema: Schema, grid: Grid | None = None) -> Table:
    """A table with the rows of the grid, if any, and nothing in them."""
    table = Table(grid.source, grid.row, grid.columns) if grid else Table(schema.name, np.zeros(0, dtype=np.int64), {})
    for column in schema.columns:
        if column.kind == Kind.ID:
            table.labels[column.name] = Labels(np.array([""], dtype=object), np.zeros(len(table.row), dtype=np.int64))
        else:
            table.numbers[column.name] = np.full(len(table.row), np.nan)
    return table


def _number_columns(grid: Grid, schema: Schema) -> dict[str, NumberColumn]:
    present = [column for column in schema.columns if column.name in grid.columns and column.kind != Kind.ID]
    return {column.name: NumberColumn(column, grid.columns[column.name]) for column in present}


def _data_rows(grid: Grid, schema: Schema, faults: Faults, warn: Warn) -> Grid:
    """Without empty rows, a row of units at the top, and totals or a note at the bottom."""
    grid = grid.select(~np.logical_and.reduce([cells.blank for cells in grid.columns.values()]))
    if len(grid.row) > 1 and _is_units(grid, schema):
        faults.add(f"{grid.source}, row {grid.row[0]}: found only text where numbers belong. If it is units, delete it")
        grid = grid.select(grid.row != grid.row[0])
    if len(grid.row) > 1 and _is_total(grid, schema):
        warn(f"{grid.source}, row {grid.row[-1]}: it is taken for a row of totals and left out")
        grid = grid.select(grid.row != grid.row[-1])
    if len(grid.row) > 1 and len(grid.columns) > 2:
        filled = [cells.cell(-1) for cells in grid.columns.values() if cells.cell(-1) != ""]
        if len(filled) == 1:
            found = f"found only {quoted(filled[0])}, expected a whole row"
            faults.add(f"{grid.source}, row {grid.row[-1]}: {found}. If it is a note below the table, delete it")
            grid = grid.select(grid.row != grid.row[-1])
    return grid


def _is_units(grid: Grid, schema: Schema) -> bool:
    first = {column: str(grid.columns[column.name].cell(0)) for column in schema.columns if column.name in grid.columns}
    numbers = [text for column, text in first.items() if column.kind != Kind.ID and text]
    has_ids = any(text for column, text in first.items() if column.kind == Kind.ID)
    return len(numbers) > has_ids and not any(letter.isdecimal() for text in numbers for letter in text)


def _is_total(grid: Grid, schema: Schema) -> bool:
    """A customer may be called Total, so the row must also lack a cell or hold the sum of those above it."""
    last = {name: cells.cell(-1) for name, cells in grid.columns.items()}
    if not any(fold(str(cell)) in _TOTALS for cell in last.values()):
        return False
    if any(last.get(column.name) == "" for column in schema.columns if not column.optional):
        return True
    for name, column in _number_columns(grid, schema).items():
        for mark in (POINT, COMMA):
            value = column.values(mark)[0][grid.columns[name].code]
            if len(value) > 2 and value[-1] > np.nanmax(value[:-1], initial=0) and _sums_up(value):
                return True
    return False


def _sums_up(value: Floats) -> bool:
    return bool(np.isclose(np.nansum(value[:-1]), value[-1], rtol=1e-6))


def _decimal_mark(
    grid: Grid, name: str, columns: dict[str, NumberColumn], alike: list[NumberColumn], warn: Warn
) -> str | None:
    """What settles a number such as 1.234. Unless the table's other numbers agree on it, the user is told."""
    column = columns[name]
    doubtful = [str(grid.columns[name].values[at]) for at in column.doubtful]
    written = {mark for mark in (POINT, COMMA) if any(mark in text for text in doubtful)}
    shown = {mark for other in columns.values() for mark in other.marks}
    standard = grid.dialect in (",", "parquet") and written == {POINT}
    if not doubtful or (standard and COMMA not in shown):
        return POINT
    if len(shown) == 1 and not standard:
        return min(shown)
    if shown:
        marks, ground = column.marks or shown, "the numbers beside it"
    elif marks := {mark for other in alike for mark in other.marks}:
        ground = "the other tables"
    elif not column.is_whole and any(other.has_ungrouped_thousands for other in columns.values()):
        marks, ground = written, "the numbers in the thousands that have no separator"
    if len(marks) != 1:
        return None
    mark = min(marks)
    role = "decimal mark" if mark in doubtful[0] else "thousands separator"
    warn(f"{grid.source}, column {name}: {quoted(doubtful[0])} is taken to have a {role}, going by {ground}")
    return mark


def _numbers(table: Table, name: str, column: NumberColumn, mark: str | None, faults: Faults) -> Floats:
    if len(signs := column.currencies) > 1:
        faults.add(f"{table.source}, column {name}: found {' and '.join(signs)}, expected one currency")
    value, complaints = column.values(mark)
    _complain(table, name, complaints, faults)
    return value[table.cells[name].code]


def _labels(table: Table, name: str, guarded: bool, faults: Faults) -> Labels:
    values, code = table.cells[name]
    complaints = {at: complaint for at, cell in enumerate(values) if (complaint := id_complaint(cell))}
    _complain(table, name, complaints, faults)
    texts = ["" if at in complaints else id_of(cell) for at, cell in enumerate(values)]
    place: dict[str, int] = {}
    merged = [place.setdefault(unescape(text) if guarded and "'" in text else text, len(place)) for text in texts]
    return Labels(np.array(list(place), dtype=object), np.array(merged, dtype=np.int64)[code])


def _complain(table: Table, name: str, complaints: dict[int, str], faults: Faults) -> None:
    if complaints:
        code = table.cells[name].code
        table.reject(np.isin(code, list(complaints)), name, lambda at: complaints[int(code[at])], faults)
