"""Collect what is wrong with a set of tables, so that the user sees all of it at once."""

from collections.abc import Callable, Sequence

from bdcg_dist._errors import InputError
from bdcg_dist.model.arrays import Ints

Warn = Callable[[str], None]

LISTED = 25
"""How many rows with the same fault in one column are spelled out."""


class Faults:
    def __init__(self) -> None:
        self.count = 0
        self._lines: list[str] = []

    def add(self, message: str) -> None:
        self.count += 1
        self._lines.append(message)

    def add_rows(self, source: str, rows: Ints, describe: Callable[[int], str]) -> None:
        """One fault in each of these rows of a file. `describe` takes a position in `rows`."""
        self.count += len(rows)
        self._lines += [f"{source}, row {row}, {describe(at)}" for at, row in enumerate(rows[:LISTED])]
        if len(rows) > LISTED:
            self._lines.append(
                f"{source}: likewise in {counted(len(rows) - LISTED, 'more row')}: {some(rows[LISTED:])}"
            )

    def raise_any(self, subject: str) -> None:
        if self._lines:
            raise InputError("\n  ".join([f"{subject} has {counted(self.count, 'fault')}:", *self._lines]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Sequence[object] | Ints, most: int = 5) -> str:
    """The first few items, as a list in a sentence."""
    return ", ".join(str(item) for item in items[:most]) + (", ..." if len(items) > most else "")


def quoted(value: object) -> str:
    """A cell's value for a message: short, and with unprintable characters spelled out."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
