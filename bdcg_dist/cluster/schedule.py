"""The items of one map, and what becomes of those of a worker that dies."""

import heapq
import time
from collections import Counter

_ONE_ACCIDENT_SECONDS = 0.5
"""The workers of a node that fails are reported dead within this time of each other."""


class Schedule:
    """Items start in order, each on an idle worker. Callers put the largest first."""

    def __init__(self, count: int) -> None:
        self.item_of: dict[int, int] = {}
        """By task id, for the tasks that are out."""
        self.waiting = list(range(count))
        """A heap of items."""
        self._deaths: Counter[int] = Counter()
        self._last_death: dict[int, float] = {}

    @property
    def is_done(self) -> bool:
        return not self.waiting and not self.item_of

    def issue(self, task_id: int) -> int:
        """The first item that waits."""
        self.item_of[task_id] = heapq.heappop(self.waiting)
        return self.item_of[task_id]

    def take_back(self, task_id: int) -> None:
        if task_id in self.item_of:
            heapq.heappush(self.waiting, self.item_of.pop(task_id))

    def blame(self, task_id: int) -> int:
        """Count a death against the task that was running. The workers of one node die together, and count once."""
        if (item := self.item_of.get(task_id)) is None:
            return 0
        if time.monotonic() >= self._last_death.get(item, -_ONE_ACCIDENT_SECONDS) + _ONE_ACCIDENT_SECONDS:
            self._last_death[item] = time.monotonic()
            self._deaths[item] += 1
        return self._deaths[item]
