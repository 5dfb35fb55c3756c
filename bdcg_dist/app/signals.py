"""Signals that ask a run to end with its best plan."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

NAMES = ("SIGINT", "SIGTERM", "SIGUSR1")


def catching(interrupt: threading.Event, names: Sequence[str] = NAMES) -> AbstractContextManager[None]:
    """Set `interrupt` on a signal."""
    caught = False

    def handle(number: int, frame: object) -> None:
        nonlocal caught
        if not caught:  # A second signal may land inside `set`, whose lock is not reentrant.
            caught = True
            interrupt.set()

    return _handled(names, handle)


def not_catching() -> AbstractContextManager[None]:
    """Let a signal end the process at once, for work that has no plan to lose."""
    return _handled(NAMES, signal.SIG_DFL)


def ignore_signals() -> None:
    """For a process that another one ends."""
    for name in NAMES:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)


@contextmanager
def _handled(names: Sequence[str], handler: Any) -> Iterator[None]:
    """Only the main thread may handle signals; on another, this does nothing."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if on_main_thread and hasattr(signal, name)]
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)
