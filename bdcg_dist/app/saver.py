"""Writing to disk beside a solve, without taking more than a few percent of its time."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Pace:
    pause: float = 25.0
    """After a write, the next of its kind waits this many times as long as that one took."""
    urgent_pause: float = 4.0
    """The same for a write that is worth more of the solve's time."""
    longest_pause: float = 120.0
    """Seconds. Only the urgent pause may be longer, so that slow writes never take more than a fifth of the time."""


USUAL_PACE = Pace()


class Saver:
    """Does the latest write that it was given, on its own thread, once the pause after the last one is over."""

    def __init__(self, subject: str, warn: Callable[[str], None], pace: Pace = USUAL_PACE) -> None:
        self._subject, self._warn, self._pace = subject, warn, pace
        self._changed = threading.Condition()
        self._pending: Callable[[], None] | None = None
        self._urgent = self._at_once = self._hurried = self._stopped = self._failing = False
        self._ended, self._took = -math.inf, 0.0
        self._thread = threading.Thread(target=self._serve, name=f"save {subject}", daemon=True)
        self._thread.start()

    def submit(self, write: Callable[[], None], urgent: bool = False, at_once: bool = False) -> None:
        with self._changed:
            self._pending, self._urgent = write, urgent or self._urgent
            self._at_once |= at_once
            self._changed.notify()

    def hurry(self) -> None:
        """Pause no more."""
        with self._changed:
            self._hurried = True
            self._changed.notify()

    def stop(self) -> None:
        """Wait for a write that is under way, and start no other."""
        with self._changed:
            self._stopped = True
            self._changed.notify()
        self._thread.join()

    def flush(self) -> None:
        """Stop, and do the write that was still waiting."""
        self.stop()
        write, self._pending = self._pending, None
        if write is not None:
            self._attempt(write)

    def _serve(self) -> None:
        while (write := self._next()) is not None:
            self._attempt(write)

    def _next(self) -> Callable[[], None] | None:
        with self._changed:
            while not self._stopped:
                pause = self._pace.urgent_pause * self._took
                if not self._urgent:
                    pause = max(pause, min(self._pace.pause * self._took, self._pace.longest_pause))
                wait = 0.0 if self._at_once or self._hurried else self._ended + pause - time.monotonic()
                if self._pending is not None and wait <= 0:
                    write, self._pending = self._pending, None
                    self._urgent = self._at_once = False
                    return write
                self._changed.wait(None if self._pending is None else wait)
        return None

    def _attempt(self, write: Callable[[], None]) -> None:
        began = time.monotonic()
        try:
            write()
            self._failing = False
        except Exception as error:  # Whatever it is, the solve can go on, and a later write may succeed.
            if not self._failing:
                self._warn(f"Could not save the {self._subject} ({error}). The last one that was saved is intact.")
            self._failing = True
        self._ended = time.monotonic()
        self._took = self._ended - began
