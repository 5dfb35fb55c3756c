"""How a caller describes the tables that it wants read, and the limits on any table's size."""

import shlex
from collections.abc import Callable
from typing import Literal, NamedTuple

from bdcg_dist.files.tables.cells import Cell
from bdcg_dist.files.tables.names import Phrase

MAX_ROWS = 10_000_000
"""In one table."""
MAX_BYTES = 1_000_000_000
"""Of one file, once unpacked."""
MAX_NUMBER = 10**15


class Kind(NamedTuple):
    """What the cells of a column may hold."""

    expected: str
    """How a message about a wrong cell ends."""
    holds: Literal["id", "remark", "number", "number or text"] = "number"
    """No cell is wrong in a column of remarks, nor in one of numbers or text, whose text the caller interprets."""
    least: float = 0
    most: float = MAX_NUMBER
    whole: bool = False
    signs: str = ""
    """What may stand beside the number, such as currency signs."""
    percent: bool = False
    """Whether `10%` is 0.1."""
    plain_dash: bool = False
    """A dash is 0 wherever 0 is allowed, but it gets a warning unless it can mean nothing else."""
    counts: bool = False
    """Whether it is a quantity, where `2.000` beside `840` is as likely two thousand as two."""

    @property
    def is_number(self) -> bool:
        return self.holds not in ("id", "remark")


ID = Kind("an id", "id")
REMARK = Kind("any text", "remark")


UNREAD = ""


class Column(NamedTuple):
    name: str
    kind: Kind
    optional: bool = False
    aliases: tuple[str, ...] = ()
    """Other headers that are read as this column where it is missing."""
    weak_aliases: tuple[str, ...] = ()
    """Those that count only in a table that needs an alias for a required column. A table that otherwise follows the
    schema may well carry a column of its own under such a name."""
    better: tuple[Phrase, ...] = ()
    """Headers that beat the aliases, as a date of delivery beats a bare date."""
    usual: tuple[Phrase, ...] = ()
    """Headers that rank with the aliases."""
    worse: tuple[Phrase, ...] = ()
    """Headers that are read only if there is no other."""
    listed_in: str = ""
    """The table that lists its ids. Of two columns that could be meant, one with listed ids wins."""
    unless: str = ""
    """Another column, beside which this one is not required."""
    title: str | None = None
    """The header that the user has named for it, or `UNREAD`."""


class Across(NamedTuple):
    """A table may be a cross table: one column for each value of `heading`, whose cells hold one of the `figures`."""

    heading: str
    is_heading: Callable[[Cell], bool]
    figures: tuple[str, ...]
    """Columns of the schema. A row holds the first, unless its cell in the column `figure` names another."""


class Schema(NamedTuple):
    name: str
    columns: tuple[Column, ...]
    optional: bool = False
    across: Across | None = None
    part_of: str = ""
    """A table whose place this one may take. Beside that table, this one is not read."""
    keeps_unread: bool = False
    """Whether the cells of the columns that are not read are kept, for the caller to look at."""
    skipped: tuple[str, ...] = ()
    """Headers that the user has told us to leave unread."""
    decimal_mark: str | None = None
    """As the user has stated it."""
    key: str = ""
    """The setting with which the user names this table's columns, if there is one."""

    def setting(self, column: str, value: str) -> str:
        """The line that settles a doubt, ready for a shell."""
        if not value.isalnum():
            value = shlex.quote(value) if any(sign in value for sign in '"$`!\\') else f'"{value}"'
        return f"{self.key}.{column}={value}"

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)
