"""Collect what is wrong with a set of tables, so that the user sees all of it at once."""

from collections.abc import Callable, Sequence

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.model.arrays import Ints

Warn = Callable[[str], None]

LISTED = 10
"""How many different faults of one column are spelled out, and how many rows are named for each."""


class Faults:
    def __init__(self) -> None:
        self.count = 0
        self._lines: list[str] = []

    def add(self, message: str) -> None:
        self.count += 1
        self._lines.append(message)

    def add_rows(self, source: str, rows: Ints, describe: Callable[[int], str], cause: Ints | None = None) -> None:
        """One fault in each of these rows of a file. `describe` takes a position in `rows`.

        Rows with the same `cause`, which by default is all of them, are described once and then counted.
        """
        cause = np.zeros(len(rows), dtype=np.int64) if cause is None else cause
        firsts = np.sort(np.unique(cause, return_index=True)[1])
        for first in firsts[:LISTED]:
            others = np.setdiff1d(rows[cause == cause[first]], rows[first])
            likewise = f" (likewise in {_listed(others)})" if len(others) else ""
            self._lines.append(f"{source}, row {rows[first]}, {describe(int(first))}{likewise}")
            self.count += 1 + len(others)
        if len(rest := np.unique(rows[np.isin(cause, cause[firsts[LISTED:]])])):
            self._lines.append(f"{source}: there are such faults in {_listed(rest)}")
            self.count += len(rest)

    def raise_any(self, subject: str) -> None:
        if self._lines:
            raise InputError("\n  ".join([f"{subject} has {counted(self.count, 'fault')}:", *self._lines]))


def _listed(rows: Ints) -> str:
    return f"{counted(len(rows), 'more row')}: {some(rows, LISTED)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Sequence[object] | Ints, most: int = 5) -> str:
    """The first few items, as a list in a sentence."""
    return ", ".join(str(item) for item in items[:most]) + (", ..." if len(items) > most else "")


def quoted(value: object) -> str:
    """A cell's value for a message: short, and with unprintable characters spelled out."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
