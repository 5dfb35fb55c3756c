"""Signals that ask a run to end with its best plan."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

NAMES = ("SIGINT", "SIGTERM", "SIGUSR1")


@contextmanager
def catching(interrupt: threading.Event) -> Iterator[None]:
    """Set `interrupt` on a signal. Only the main thread may handle signals; on another, this does nothing."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in NAMES if on_main_thread and hasattr(signal, name)]
    caught = False

    def handle(number: int, frame: object) -> None:
        nonlocal caught
        if not caught:  # A second signal may land inside `set`, whose lock is not reentrant.
            caught = True
            interrupt.set()

    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
