"""Choose among the columns that could be meant, by their titles and their cells. A doubt that remains is a fault."""

import re
from collections.abc import Mapping

import numpy as np

from bdcg_dist.files.tables.cells import Cells, Grid, blank_cells
from bdcg_dist.files.tables.columns import id_of
from bdcg_dist.files.tables.faults import Faults, quoted, some
from bdcg_dist.files.tables.headers import Rank, candidates, expected_columns, numbered
from bdcg_dist.files.tables.names import fold, similar_name
from bdcg_dist.files.tables.schema import REMARK, UNREAD, Column, Schema

Listed = Mapping[str, frozenset[str]]
"""By column, the ids that their own table lists."""


def choose_columns(grid: Grid, schema: Schema, listed: Listed, faults: Faults) -> Grid:
    """The grid with its columns under the schema's names, and all others in `unread`."""
    columns, found = expected_columns(schema, bool(grid.headings)), candidates(grid.titles, schema, bool(grid.headings))
    required = [column for column in columns if not column.optional]
    is_foreign = any(min(found.get(c.name, {}).values(), default=Rank.USUAL) > Rank.WITH_REMARK for c in required)
    chosen: dict[str, str] = {}
    for column in columns:
        ranks = {key: rank for key, rank in found.get(column.name, {}).items() if key not in chosen.values()}
        if not is_foreign:
            ranks = {key: rank for key, rank in ranks.items() if rank != Rank.WEAK}
        elif column.better and column.listed_in and column.title is None:
            # An order system's `Customer` is the party that pays, so it does not beat `Ship to`.
            ranks = {key: Rank.USUAL if rank < Rank.BETTER else rank for key, rank in ranks.items()}
        if best := _best(grid, column, ranks, listed.get(column.name) if column.listed_in else None):
            chosen[column.name] = best[0]
            _require_one(grid, schema, column, best, faults)
    result = Grid(
        grid.source,
        grid.dialect,
        grid.row,
        {name: grid.columns[key] for name, key in chosen.items()} | {key: grid.columns[key] for key in grid.headings},
        grid.headings,
        {name: grid.titles[key] or numbered("", key) for name, key in chosen.items()},
        _unread(grid, set(chosen.values())),
    )
    for column in columns:
        is_needed = column.title not in (None, UNREAD) or not (column.optional or column.unless in chosen)
        if is_needed and column.name not in chosen:
            faults.add(f"{grid.source}: {_missing(result, schema, column, listed)}")
    return result


def listed_share(cells: Cells, listed: frozenset[str]) -> float:
    """Of the column's distinct values."""
    values = cells.filled
    return sum(id_of(value) in listed for value in values) / max(len(values), 1)


def _best(grid: Grid, column: Column, ranks: dict[str, Rank], listed: frozenset[str] | None) -> list[str]:
    """The keys of the columns that nothing sets apart."""
    keys = list(ranks)
    if len(keys) > 1 or (keys and column.optional):
        fitting = [key for key in keys if ranks[key] <= Rank.WITH_REMARK or _could_hold(grid.columns[key], column)]
        keys = fitting if fitting or column.optional else keys
    share = {key: listed_share(grid.columns[key], listed) if listed and len(keys) > 1 else 0.0 for key in keys}
    keys = [key for key in keys if share[key] > 0] or keys
    best = min(((ranks[key], share[key] < 1) for key in keys), default=None)
    return [key for key in keys if (ranks[key], share[key] < 1) == best]


def _could_hold(cells: Cells, column: Column) -> bool:
    return any(not column.kind.is_number or re.search(r"\d", str(value)) for value in cells.filled)


def _require_one(grid: Grid, schema: Schema, column: Column, keys: list[str], faults: Faults) -> None:
    titles = [grid.titles[key] for key in keys]
    if len(keys) > 1 and len(set(map(fold, titles))) == 1:
        numbers = some([int(key[1:]) + 1 for key in keys])
        faults.add(f"{grid.source}: columns {numbers} are all named {column.title or column.name}; expected only one")
    elif column.kind != REMARK and not all(agree(grid.columns[keys[0]], grid.columns[key]) for key in keys[1:]):
        settings = " or ".join(schema.setting(column.name, title) for title in titles)
        advice = f"say which with {settings}" if schema.key else f"expected the right one to be named {column.name}"
        faults.add(
            f"{grid.source}: {' and '.join(map(quoted, titles))} could each be the column {column.name}; {advice}"
        )


def agree(one: Cells, other: Cells) -> bool:
    place = {value: at for at, value in enumerate(dict.fromkeys((*one.values, *other.values)))}
    first, second = (np.array([place[value] for value in cells.values])[cells.code] for cells in (one, other))
    return np.array_equal(first, second)


def _unread(grid: Grid, read: set[str]) -> dict[str, Cells]:
    unread: dict[str, Cells] = {}
    blank = blank_cells(len(grid.row))
    for key, title in grid.titles.items():
        cells = grid.columns.get(key, blank)
        if key not in read and (title or cells.filled):
            is_plain = title and title not in unread
            unread[title if is_plain else numbered(title, key)] = cells
    return unread


def _missing(grid: Grid, schema: Schema, column: Column, listed: Listed) -> str:
    ids, name = listed.get(column.name), column.title or column.name
    close = [title for title, cells in grid.unread.items() if ids and listed_share(cells, ids) == 1]
    close += [title for title in grid.unread if similar_name(title, [name])]
    titles = [*grid.titles.values(), *grid.unread]
    hint = f"Is it {quoted(close[0])}?" if close else f"Its columns are {some(list(map(quoted, titles)), 30)}."
    if schema.key:
        hint += f" Name it with {schema.setting(column.name, close[0] if close else 'HEADER')}"
    return f"expected a column named {name}. {hint}"
