"""How busy a pool's workers have been, and how much has passed between them and the driver."""

import threading
import time
from dataclasses import asdict, dataclass, field


@dataclass(frozen=True)
class Usage:
    """Totals since the pool opened. The difference of two readings is the usage between them."""

    busy_seconds: float = 0.0
    """Spent in tasks that have ended, over all workers."""
    available_seconds: float = 0.0
    """For which workers were up, over all workers."""
    bytes_sent: int = 0
    """Tasks and shared values that left the driver. A shared value leaves it once, however many workers there are."""
    bytes_received: int = 0
    tasks: int = 0
    """One call that serves all the actor states of a worker counts once."""

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(**{name: total + getattr(other, name) for name, total in vars(self).items()})

    def __sub__(self, other: "Usage") -> "Usage":
        return Usage(**{name: total - getattr(other, name) for name, total in vars(self).items()})

    @property
    def busy_share(self) -> float:
        return min(self.busy_seconds / self.available_seconds, 1.0) if self.available_seconds > 0 else 0.0

    def figures(self) -> dict[str, float]:
        """As `summary.json` and MLflow have them."""
        return {"busy_share": self.busy_share, **asdict(self)}


@dataclass(eq=False)
class Meter:
    """Adds up a pool's usage. What a part of a pool uses also counts for the `whole`."""

    whole: "Meter | None" = None
    _total: Usage = field(default_factory=Usage)
    _workers: int = 0
    _since: float = field(default_factory=time.monotonic)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def read(self) -> Usage:
        with self._lock:
            self._bring_up_to_date()
            return self._total

    def count(self, busy_seconds: float = 0.0, bytes_sent: int = 0, bytes_received: int = 0, tasks: int = 0) -> None:
        with self._lock:
            self._total += Usage(busy_seconds, 0.0, bytes_sent, bytes_received, tasks)
        if self.whole is not None:
            self.whole.count(busy_seconds, bytes_sent, bytes_received, tasks)

    def add_workers(self, change: int) -> None:
        with self._lock:
            self._bring_up_to_date()
            self._workers += change
        if self.whole is not None:
            self.whole.add_workers(change)

    def _bring_up_to_date(self) -> None:
        now = time.monotonic()
        self._total += Usage(available_seconds=self._workers * (now - self._since))
        self._since = now
