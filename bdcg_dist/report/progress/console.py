"""Lines for the user. On a terminal, each solve also has a live line below them, which is drawn over and over."""

import os
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import NamedTuple, TextIO

_ERASE = "\r\x1b[J"
"""From the cursor's line down. It rests on the first live line, so this holds after a resize or an echoed ^C too."""
_NO_WRAP, _WRAP = "\x1b[?7l", "\x1b[?7h"
"""A line with double-width letters is then cut off, and still takes one row."""


class Room(NamedTuple):
    """What a live line may use."""

    columns: int
    has_blocks: bool
    """Whether the terminal's encoding has the block characters of a bar."""
    label: str
    """Tells apart solves that run side by side; empty for a single one."""


Line = Callable[[Room], str]


class Console:
    """Says nothing on a stream that is None, and outlives one that is closed: a lost terminal must not cost a plan.

    A subclass that labels its lines and passes them on to another console sets only `_console` and `_label`.
    """

    _console: "Console"
    _label = ""

    def __init__(self, out: TextIO | None, errors: TextIO | None) -> None:
        self._out, self._errors = out, errors
        self._lock = threading.Lock()
        self._shows_details = False
        self._lines: dict[Hashable, tuple[str, Line]] = {}
        self._drawn = ""

    @property
    def shows_details(self) -> bool:
        """Whether progress comes with the solver's own steps and figures."""
        return self._root._shows_details

    @shows_details.setter
    def shows_details(self, value: bool) -> None:
        self._root._shows_details = value

    @property
    def is_live(self) -> bool:
        """Whether live lines are shown."""
        return self._root._screen() is not None

    def say(self, text: str) -> None:
        self._print(self._out, text)

    def warn(self, text: str) -> None:
        self._print(self._errors, f"Warning: {text}")

    def show(self, owner: Hashable, line: Line | None) -> None:
        """Draw the owner's live line, or with None take it away."""
        root = self._root
        with root._lock:
            if line is None:
                root._lines.pop(owner, None)
            else:
                root._lines[owner] = self._label, line
            root._draw()

    @property
    def _root(self) -> "Console":
        return self._console._root if self._label else self

    def _print(self, stream: TextIO | None, text: str) -> None:
        with self._lock:
            if self._drawn and self._screen() is not None:
                _write(self._out, _ERASE)
            self._drawn = ""
            _write(stream, text + "\n")
            self._draw()

    def _draw(self) -> None:
        if not (self._lines or self._drawn) or (screen := self._screen()) is None:
            return
        # The last column stays empty, since some terminals wrap as soon as it is written.
        columns, most = (screen.columns or 80) - 1, max((screen.lines or 24) - 2, 1)
        has_blocks = "utf" in str(getattr(self._out, "encoding", "")).lower()
        widest = max((len(label) for label, _ in self._lines.values()), default=0)
        rows = [line(Room(columns, has_blocks, label.ljust(widest))) for label, line in self._lines.values()]
        if len(rows) > most:
            rows[most:] = [f"and {len(rows) - most} more"]
        if (text := "\n".join(row[:columns] for row in rows)) != self._drawn:
            up = f"\x1b[{len(rows) - 1}A" if len(rows) > 1 else ""
            _write(self._out, f"{_ERASE}{_NO_WRAP}{text}{_WRAP}\r{up}" if text else _ERASE)
            self._drawn = text

    def _screen(self) -> os.terminal_size | None:
        """The terminal's size, if it can move its cursor and is ours. A background job must not erase a prompt."""
        if self._out is None or os.environ.get("TERM", "") in ("", "dumb", "unknown"):
            return None
        try:
            size = os.get_terminal_size(self._out.fileno())
        except (OSError, ValueError, AttributeError):
            return None
        with suppress(OSError):  # It is not the controlling terminal, so no shell shares it with us.
            if os.tcgetpgrp(self._out.fileno()) != os.getpgrp():
                return None
        return size


def _write(stream: TextIO | None, text: str) -> None:
    if stream is not None:
        with suppress(OSError, ValueError):
            stream.write(text)
            stream.flush()
