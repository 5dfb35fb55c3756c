"""How much a solve may still do: seconds on the clock, or counted work when it must be repeatable."""

import math
import threading
import time
from dataclasses import dataclass, field


@dataclass
class Budget:
    limit: float
    counts_work: bool = False
    """If so, only `charge` uses the budget up, and no decision may read a clock or the number of workers."""
    began: float = field(default_factory=time.monotonic)
    interrupt: threading.Event = field(default_factory=threading.Event)
    _work: float = 0.0

    @property
    def seconds(self) -> float:
        """On the clock, for reports."""
        return time.monotonic() - self.began

    @property
    def spent(self) -> float:
        return self._work if self.counts_work else self.seconds

    @property
    def left(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(self.limit - self.spent, 0.0)

    def charge(self, work: float) -> None:
        """Count work that was done, as an estimate of its seconds on two cores made from sizes and iterations."""
        self._work += work

    def extend(self, least: float) -> None:
        """Raise the limit, if need be, so that this much is left."""
        self.limit = max(self.limit, self.spent + least)

    def is_over(self) -> bool:
        return self.left <= 0

    def clock_limit(self, allowance: float = math.inf) -> float:
        """The seconds to give a solver for this much of the budget: no limit when work is counted."""
        return math.inf if self.counts_work else min(allowance, self.left)
