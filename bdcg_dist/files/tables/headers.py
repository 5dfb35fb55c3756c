"""Recognise a table's header, and find the titles in it that could stand for each of the schema's columns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Cell, Unreadable
from bdcg_dist.files.tables.faults import Faults, Warn, quoted
from bdcg_dist.files.tables.names import TOTALS, fold, trim
from bdcg_dist.files.tables.schema import REMARK, UNREAD, Across, Column, Schema
from bdcg_dist.files.tables.units import bare_title

FIGURE = Column("figure", REMARK, optional=True, aliases=("key figure", "measure"))
"""The column of a cross table that says what each row holds."""


class Reading(NamedTuple):
    """What one table is read against, and where the findings go."""

    schema: Schema
    faults: Faults
    warn: Warn


class Rank(IntEnum):
    """How surely a title stands for a column; the least wins."""

    OWN_NAME = 0
    WITH_REMARK = 1
    BETTER = 2
    USUAL = 3
    WEAK = 4
    WORSE = 5


class Header(NamedTuple):
    """Columns go by keys made of their positions until `choosing` has named them."""

    place: dict[str, int]
    """Where each column whose cells are needed stands."""
    headings: dict[str, Cell]
    """Of a cross table: the titles of its columns of figures."""
    titles: dict[str, str]
    """Of all other columns."""


def header_score(row: Sequence[Cell], schema: Schema) -> int:
    """How well the row names the table's columns. A column's own name counts twice as much as another."""
    titles = [cell for cell in row if isinstance(cell, str) and len(cell) < 100 and not cell[:1].isdigit()]
    names, score = {*map(bare_title, titles), *map(fold, titles)}, 0
    for column in schema.columns:
        if fold(column.title or column.name) in names:
            score += 2
        elif not column.optional:
            phrases = (*column.better, *column.usual)
            score += not names.isdisjoint(_folded(column.aliases)) or any(p.fits(t) for p in phrases for t in titles)
    return score


def read_header(source: str, cells: Sequence[Cell], reading: Reading) -> Header:
    schema, headings = reading.schema, {}
    if schema.across and _may_go_across(cells, schema, schema.across):
        headings = {f"#{at}": cell for at, cell in _headings(source, cells, schema.across, reading).items()}
    titles = {f"@{at}": trim(str(cell)) for at, cell in enumerate(cells) if f"#{at}" not in headings}
    wanted = {key for found in candidates(titles, schema, bool(headings)).values() for key in found}
    if not wanted:
        raise InputError(f"it has none of the expected columns{how_to_name(schema)}")
    keys = [*(key for key in titles if key in wanted or schema.keeps_unread), *headings]
    return Header({key: int(key[1:]) for key in keys}, headings, titles)


def how_to_name(schema: Schema) -> str:
    return f". Name its own headers with {schema.setting('COLUMN', 'HEADER')}" if schema.key else ""


def expected_columns(schema: Schema, is_across: bool) -> tuple[Column, ...]:
    if not (is_across and schema.across):
        return schema.columns
    spread = (schema.across.heading, schema.across.figures[0])
    return (*(column for column in schema.columns if column.name not in spread), FIGURE)


def candidates(titles: Mapping[str, str], schema: Schema, is_across: bool) -> dict[str, dict[str, Rank]]:
    """By column, the keys of the titles that could stand for it. A title that the user has named has no rival."""
    columns = expected_columns(schema, is_across)
    free = [column for column in columns if column.title is None]
    found: dict[str, dict[str, Rank]] = defaultdict(dict)
    named = {column.name: _keys_of(column.title, titles) for column in columns if column.title not in (None, UNREAD)}
    taken = {key for keys in named.values() for key in keys}
    for key, title in titles.items():
        if title and key not in taken and fold(title) not in map(fold, schema.skipped):
            for name, rank in _meanings(title, free):
                found[name].setdefault(key, rank)
    return found | {name: dict.fromkeys(keys, Rank.OWN_NAME) for name, keys in named.items()}


def numbered(title: str, key: str) -> str:
    """The name of a column whose title is blank, or is there twice."""
    return f"{title} (column {int(key[1:]) + 1})".strip()


def is_total(title: str) -> bool:
    return not TOTALS.isdisjoint(map(fold, [title, *title.split()]))


def _keys_of(wanted: str | None, titles: Mapping[str, str]) -> list[str]:
    exact = [key for key, title in titles.items() if trim(str(wanted)) in (title, numbered(title, key))]
    return exact or [key for key, title in titles.items() if title and fold(title) == fold(str(wanted))]


def _meanings(title: str, columns: Sequence[Column]) -> list[tuple[str, Rank]]:
    """A remark is taken off only if the whole title means nothing, since `Quantity (open)` is not `Quantity`."""
    if own := [(column.name, Rank.OWN_NAME) for column in columns if fold(column.name) == fold(title)]:
        return own
    whole = [meaning for column in columns for meaning in _by_other_names(column, title, fold(title))]
    if whole:
        return whole
    bare = bare_title(title)
    own = [(column.name, Rank.WITH_REMARK) for column in columns if fold(column.name) == bare]
    stem = re.sub(r"[(\[].*", "", title)
    return own or [meaning for column in columns for meaning in _by_other_names(column, stem, bare)]


def _by_other_names(column: Column, title: str, folded: str) -> Iterator[tuple[str, Rank]]:
    for rank, phrases, aliases in (
        (Rank.BETTER, column.better, ()),
        (Rank.USUAL, column.usual, column.aliases),
        (Rank.WEAK, (), column.weak_aliases),
        (Rank.WORSE, column.worse, ()),
    ):
        if folded in _folded(aliases) or any(phrase.fits(title) for phrase in phrases):
            yield column.name, rank


@cache
def _folded(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(fold, names))


def _may_go_across(cells: Sequence[Cell], schema: Schema, across: Across) -> bool:
    """Not if a column is plainly the one that would go across, nor if one may be and few titles look like headings."""
    column = schema.column(across.heading)
    names = {bare_title(trim(str(cell))) for cell in cells}
    if column.title or not names.isdisjoint(_folded((column.name, *column.aliases))):
        return False
    has_rival = any(_meanings(trim(str(cell)), [column]) for cell in cells)
    return not has_rival or sum(map(across.is_heading, cells)) > 1


def _headings(source: str, cells: Sequence[Cell], across: Across, reading: Reading) -> dict[int, Cell]:
    """After the first heading any title with a digit is taken for one, so that a mistyped one is not passed over."""
    headings: dict[int, Cell] = {}
    skipped = _folded(reading.schema.skipped)
    for at, cell in enumerate(cells):
        title = trim(cell) if isinstance(cell, str) else cell
        if isinstance(title, Unreadable):
            reading.faults.add(f"{source}, column {at + 1} of the header: found {quoted(title)}. {title.reason}")
        elif fold(str(title)) in skipped:
            continue
        elif across.is_heading(title) or (headings and re.search(r"\d", str(title)) and not is_total(str(title))):
            headings[at] = title
    return headings
