"""From rows of cells to named columns: find the header, and gather the cells below it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Sized
from itertools import chain, count, islice, zip_longest

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Cell, Cells, Grid, trimmed
from bdcg_dist.files.tables.faults import quoted, some
from bdcg_dist.files.tables.headers import Header, Reading, header_score, how_to_name, read_header
from bdcg_dist.files.tables.names import trim
from bdcg_dist.files.tables.schema import MAX_ROWS

HEADER_ROWS = 50
"""How far down the header may be."""
_CHUNK = 2_000

Row = Sequence[Cell]


def grid_from_rows(source: str, dialect: str, rows: Iterator[Row], reading: Reading) -> Grid:
    top = list(islice(rows, HEADER_ROWS))
    filled = [at for at, row in enumerate(top) if any(trim(str(cell)) for cell in row)]
    names = ", ".join(column.name for column in reading.schema.columns if not column.optional)
    if not filled:
        raise InputError(f"it is empty; expected at least a header row with {names}")
    header = max(filled, key=lambda at: header_score(top[at], reading.schema))
    if not header_score(top[header], reading.schema):
        found = quoted(",".join(map(str, top[header])))
        found += "" if found.isascii() else ". If its encoding was guessed wrongly, set instance.encoding"
        raise InputError(
            f"expected a header with {names} in the first {HEADER_ROWS} rows, but it starts with {found}"
            + how_to_name(reading.schema)
        )
    matched = read_header(source, top[header], reading)
    body: Iterator[Row] = chain(top[header + 1 :], rows)
    if dialect != "xlsx":
        body = _aligned(source, body, header + 2, len(top[header]), reading)
    columns = _gather(body, matched)
    size = len(next(iter(columns.values())).code)
    return Grid(source, dialect, np.arange(size) + header + 2, columns, matched.headings, matched.titles)


def require_row_limit(rows: int, headings: Sized) -> None:
    """Each cell of a cross table becomes a row."""
    if rows * max(len(headings), 1) > MAX_ROWS:
        raise InputError(f"it has more than {MAX_ROWS:,} {'cells' if len(headings) else 'rows'}, which is the limit")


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


def _gather(rows: Iterator[Row], header: Header) -> dict[str, Cells]:
    place = header.place
    codes: dict[str, dict[Cell, int]] = {name: defaultdict(count().__next__) for name in place}
    parts = {name: [np.zeros(0, dtype=np.int64)] for name in place}
    size = 0
    while chunk := list(islice(rows, _CHUNK)):
        size += len(chunk)
        require_row_limit(size, header.headings)
        columns = list(islice(zip_longest(*chunk, fillvalue=""), max(place.values()) + 1))
        for name, at in place.items():
            cells = columns[at] if at < len(columns) else ("",) * len(chunk)
            parts[name].append(np.fromiter(map(codes[name].__getitem__, cells), dtype=np.int64, count=len(chunk)))
    return {name: trimmed(codes[name], np.concatenate(parts[name])) for name in place}
