"""Settle whether the mark in a number such as 1.234 or 1,234 is a decimal mark or a thousands separator."""

import statistics

from bdcg_dist.files.tables.cells import Grid
from bdcg_dist.files.tables.columns import NumberColumn
from bdcg_dist.files.tables.faults import Warn, quoted
from bdcg_dist.files.tables.numerals import COMMA, POINT

_HALFWAY = 1000**0.5
"""Numbers that are more times apart than this are nearer to a thousand times each other than to each other."""


def decimal_mark(
    grid: Grid, name: str, columns: dict[str, NumberColumn], alike: list[NumberColumn], warn: Warn
) -> str | None:
    """None if nothing settles it. Unless the table's other numbers agree on it, the user is told.

    `columns` are those of the table, and `alike` those of all tables with its separator.
    """
    column = columns[name]
    doubtful = [str(grid.columns[name].values[at]) for at in column.doubtful]
    if not doubtful:
        return POINT

    def taken(mark: str, ground: str) -> str:
        role = "decimal mark" if mark in doubtful[0] else "thousands separator"
        warn(f"{grid.source}, column {name}: {quoted(doubtful[0])} is taken to have a {role}, going by {ground}")
        return mark

    written = {mark for mark in (POINT, COMMA) if any(mark in text for text in doubtful)}
    shown = {mark for other in columns.values() for mark in other.marks}
    is_standard = grid.dialect in (",", "typed") and written == {POINT}
    if is_standard and not shown:
        if column.counts and column.unmarked:
            return None
        plain, decimals = column.unmarked, column.as_decimals
        looks_grouped = plain and statistics.median(plain) > _HALFWAY * statistics.median(decimals)
        return taken(POINT, "the commas between the cells") if column.counts or looks_grouped else POINT
    if len(shown) == 1 and not (is_standard and shown == {COMMA}):
        return min(shown)
    if shown:
        marks, ground = column.marks or shown, "the numbers beside it"
    elif column.is_whole and written == {COMMA} and any(value % 1 for value in column.as_decimals):
        marks, ground = {POINT}, "the whole numbers that the column must hold"
    elif column.counts and column.unmarked and written == {POINT}:
        # Beside 840, only a thousands separator explains 2.000; a table that says otherwise is not to be trusted.
        marks, ground = {mark for other in alike for mark in other.marks} & {COMMA}, "the other tables"
    elif marks := {mark for other in alike for mark in other.marks}:
        ground = "the other tables"
    elif column.is_whole and written == {COMMA} and grid.dialect == "," and column.unmarked:
        marks, ground = {POINT}, "the numbers beside it that have no decimals"
    elif not column.is_whole and any(other.has_ungrouped_thousands for other in columns.values()):
        marks, ground = written, "the numbers in the thousands that have no separator"
    return taken(min(marks), ground) if len(marks) == 1 else None
