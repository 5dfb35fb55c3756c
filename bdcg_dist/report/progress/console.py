"""Lines for the user. On a terminal, each solve also has a live line below them, which is drawn over and over."""

import os
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import NamedTuple, TextIO

import rich.console
from rich.live import Live
from rich.text import Text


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
        self._live: Live | None = None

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
        with root._lock, suppress(OSError, ValueError):
            if line is None:
                root._lines.pop(owner, None)
            else:
                root._lines[owner] = self._label, line
            root._draw()

    @property
    def _root(self) -> "Console":
        return self._console._root if self._label else self

    def _print(self, stream: TextIO | None, text: str) -> None:
        if stream is None:
            return
        with self._lock:
            with suppress(OSError, ValueError):
                self._erase()
            with suppress(OSError, ValueError):
                print(text, file=stream, flush=True)
                self._draw()

    def _erase(self) -> None:
        live, self._live = self._live, None
        if live is not None:
            live.console.quiet = self._screen() is None
            live.stop()

    def _draw(self) -> None:
        if not self._lines or (screen := self._screen()) is None:
            self._erase()
            return
        if self._live is None:
            terminal = rich.console.Console(
                file=self._out, force_terminal=True, force_interactive=True, force_jupyter=False
            )
            self._live = Live(
                console=terminal, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self._live.start()
            terminal.show_cursor()  # Or a run that is killed or suspended would leave the shell without one.
        columns, lines = self._live.console.size = (screen.columns or 80, screen.lines or 24)
        widest = max(len(label) for label, _ in self._lines.values())
        # The terminal echoes ^C after the last line, and a line that wraps could not be erased.
        room = Room(columns - len("^C") - 1, "utf" in self._live.console.encoding, "")
        rows = [line(room._replace(label=label.ljust(widest))) for label, line in self._lines.values()]
        if len(rows) > (most := max(lines - 2, 1)):
            rows[most:] = [f"and {len(rows) - most} more"]
        if (text := Text("\n".join(rows), no_wrap=True, overflow="crop")) != self._live.get_renderable():
            self._live.update(text, refresh=True)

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
