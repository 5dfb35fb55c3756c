"""Recognise a table's header, and find the schema's columns in it under whatever names they have."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Cell, Unreadable
from bdcg_dist.files.tables.faults import Faults, Warn, quoted, some
from bdcg_dist.files.tables.names import TOTALS, fold, similar_name, trim
from bdcg_dist.files.tables.schema import REMARK, Across, Column, Schema

FIGURE = Column("figure", REMARK, optional=True, aliases=("key figure", "measure"))
"""The column of a cross table that says what each row holds."""
_IN_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")


class Reading(NamedTuple):
    """What one table is read against, and where the findings go."""

    schema: Schema
    others: Sequence[Schema]
    faults: Faults
    warn: Warn


class Header(NamedTuple):
    place: dict[str, int]
    """Where each column that is to be read stands."""
    headings: dict[str, Cell]
    """Of a cross table: the titles of its columns of figures, by their keys in `place`."""


def header_score(row: Sequence[Cell], schema: Schema) -> int:
    """How well the row names the table's columns. A column's own name counts twice as much as an alias."""
    names = {_bare(cell) for cell in row if isinstance(cell, str) and len(cell) < 100}
    return sum(
        2 if fold(column.name) in names else not names.isdisjoint(_folded(column.aliases)) for column in schema.columns
    )


def match_columns(source: str, cells: Sequence[Cell], reading: Reading) -> Header:
    """An unknown title that looks like a known one gets a warning, and a missing column is a fault."""
    titles, columns, across = [trim(str(cell)) for cell in cells], reading.schema.columns, reading.schema.across
    headings: dict[int, Cell] = {}
    if across and not header_score(titles, Schema("", (reading.schema.column(across.heading),))):
        headings = _headings(source, cells, across, reading)
        if headings:
            spread = (across.heading, across.figures[0])
            columns = (*(column for column in columns if column.name not in spread), FIGURE)
    unknown = {at: title for at, title in enumerate(titles) if title and at not in headings}
    place = _by_name(source, unknown, columns, reading)
    missing = [column for column in columns if column.name not in place]
    place |= _by_alias(source, unknown, missing, reading)
    for at, title in unknown.items():
        if remark := _resemblance(title, columns, reading):
            reading.warn(f"{source}: column {quoted(title)} is ignored. {remark}")
        elif headings and at > min(headings) and not _is_total(title):
            reading.warn(f"{source}: column {quoted(title)} is ignored, since it names no {across and across.heading}")
    for column in missing:
        if not column.optional and column.name not in place:
            close = [title for title in unknown.values() if similar_name(title, [column.name])]
            hint = f"Is it {quoted(close[0])}?" if close else f"Its columns are {some(list(map(quoted, titles)), 15)}"
            reading.faults.add(f"{source}: expected a column named {column.name}. {hint}")
    if not place:
        raise InputError("it has none of the expected columns")
    return Header(place | {f"#{at}": at for at in headings}, {f"#{at}": cell for at, cell in headings.items()})


@cache
def _folded(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(fold, names))


def _bare(title: str) -> str:
    return fold(_IN_BRACKETS.sub("", title[:100]))


def _is_total(title: str) -> bool:
    return not TOTALS.isdisjoint(map(fold, [title, *title.split()]))


def _headings(source: str, cells: Sequence[Cell], across: Across, reading: Reading) -> dict[int, Cell]:
    """After the first heading any title with a digit is taken for one, so that a mistyped one is not passed over."""
    headings: dict[int, Cell] = {}
    for at, cell in enumerate(cells):
        title = trim(cell) if isinstance(cell, str) else cell
        if isinstance(title, Unreadable):
            reading.faults.add(f"{source}, column {at + 1} of the header: found {quoted(title)}. {title.reason}")
        elif across.is_heading(title) or (headings and re.search(r"\d", str(title)) and not _is_total(str(title))):
            headings[at] = title
    return headings


def _by_name(source: str, unknown: dict[int, str], columns: Sequence[Column], reading: Reading) -> dict[str, int]:
    """The columns that go by their own names, whose titles are taken out of `unknown`."""
    known = {fold(column.name): column.name for column in columns}
    exact = {known[fold(title)] for title in unknown.values() if fold(title) in known}
    places: dict[str, list[int]] = defaultdict(list)
    for at, title in list(unknown.items()):
        name = known.get(fold(title))
        if name is None:
            name = known.get(_bare(title))
            if name is None or name in exact:
                continue
            reading.warn(f"{source}: column {quoted(title)} is read as {name}; units are not converted")
        places[name].append(at)
        del unknown[at]
    for name, found in places.items():
        if len(found) > 1:
            numbers = some([at + 1 for at in found])
            reading.faults.add(f"{source}: columns {numbers} are all named {name}; expected only one")
    return {name: found[0] for name, found in places.items()}


def _by_alias(source: str, unknown: dict[int, str], missing: Sequence[Column], reading: Reading) -> dict[str, int]:
    """The missing columns that go by another name, whose titles are taken out of `unknown`."""
    place, is_foreign = {}, any(not column.optional for column in missing)
    for column in missing:
        aliases = _folded(column.aliases + (column.weak_aliases if is_foreign else ()))
        found = [at for at, title in unknown.items() if _bare(title) in aliases]
        titles = [unknown.pop(at) for at in found]
        if not found:
            continue
        place[column.name] = found[0]
        if len(found) > 1 and column.kind != REMARK:
            reading.faults.add(
                f"{source}: {' and '.join(map(quoted, titles))} could each be the column {column.name}; "
                f"expected the right one to be named {column.name}"
            )
        else:
            units = "; units are not converted" if _IN_BRACKETS.search(titles[0]) else ""
            reading.warn(f"{source}: column {quoted(titles[0])} is read as {column.name}{units}")
    return place


def _resemblance(title: str, columns: Sequence[Column], reading: Reading) -> str | None:
    for other in reading.others:
        for column in other.columns:
            if column.optional and column.kind != REMARK and fold(column.name) == fold(title):
                return f"It is read only in the table {other.name}"
    hinted = [column.name for column in columns if _bare(title) in _folded(column.weak_aliases)]
    spelled = [column.name for column in columns if column.kind != REMARK]
    name = hinted[0] if hinted else similar_name(title, spelled)
    return name and f"Did you mean {name}?"
