"""Which worker gets which item of a map, and what becomes of the items of a worker that dies."""

import heapq
import time
from collections import Counter
from dataclasses import dataclass, field

_ONE_ACCIDENT_SECONDS = 0.5
STAND_IN = -2
"""The number of the worker that is a thread of the driver."""


@dataclass(eq=False)
class Hand:
    """A worker as the driver sees it."""

    worker: int
    name: str
    tickets: list[int] = field(default_factory=list)
    """Sent and not yet answered. The first is running."""
    stale_since: float | None = None
    """When the map of its running task was given up."""
    stale_ticket: int = -1
    """Its last task of that map."""


class Schedule:
    """The items of one map. They start in order, and callers put the largest first."""

    def __init__(self, count: int) -> None:
        self.item_of: dict[int, int] = {}
        """By ticket, for the tasks that are out."""
        self._waiting = list(range(count))
        self._proven: set[int] = set()
        self._recalled: set[int] = set()
        self._deaths: Counter[int] = Counter()
        self._last_death: dict[int, float] = {}

    @property
    def is_done(self) -> bool:
        return not self._waiting and not self.item_of

    def next_worker(self, hands: dict[int, Hand]) -> int | None:
        """An idle worker; else one that should have its next task at hand when it ends the present one.

        Nothing queues behind a worker's first task, which may be very long, and the last items wait for idle workers.
        """
        if not self._waiting:
            return None
        idle = next((worker for worker, hand in hands.items() if not hand.tickets), None)
        if idle is not None or len(self._waiting) <= len(hands):
            return idle
        return next(
            (worker for worker, hand in hands.items() if len(hand.tickets) == 1 and worker in self._proven), None
        )

    def issue(self, ticket: int) -> int:
        """The first item that waits."""
        self.item_of[ticket] = heapq.heappop(self._waiting)
        return self.item_of[ticket]

    def recalls(self, hands: dict[int, Hand]) -> list[tuple[int, int]]:
        """The (worker, ticket) of queued tasks to ask back, because other workers have nothing to do."""
        queued = [
            (ticket, worker) for worker, hand in hands.items() for ticket in hand.tickets[1:] if ticket in self.item_of
        ]
        idle = sum(not hand.tickets for hand in hands.values())
        chosen = [(worker, ticket) for ticket, worker in sorted(queued)[:idle] if ticket not in self._recalled]
        self._recalled.update(ticket for _, ticket in chosen)
        return chosen

    def finish(self, worker: int, ticket: int) -> int:
        if worker != STAND_IN:  # A task that it had at hand would be kept from the actors that arrive.
            self._proven.add(worker)
        return self.item_of.pop(ticket)

    def take_back(self, ticket: int) -> None:
        if ticket in self.item_of:
            heapq.heappush(self._waiting, self.item_of.pop(ticket))

    def blame(self, ticket: int) -> int:
        """Count a death against the task that was running. The workers of one node die together, and count once."""
        if (item := self.item_of.get(ticket)) is None:
            return 0
        if time.monotonic() >= self._last_death.get(item, -_ONE_ACCIDENT_SECONDS) + _ONE_ACCIDENT_SECONDS:
            self._last_death[item] = time.monotonic()
            self._deaths[item] += 1
        return self._deaths[item]
