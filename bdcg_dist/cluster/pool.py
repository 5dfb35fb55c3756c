"""The pool interface, and the pool that runs everything in the calling process."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from bdcg_dist.cluster.usage import Meter, Usage

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Stop = Callable[[], bool] | None
"""Polled during a map; true abandons it."""


class Abandoned(Exception):
    """`map` gave up because its `stop` said so."""


class WorkersLost(Exception):
    """No worker is left and none came back. The message says what became of them."""


@dataclass
class Worker:
    """What a task finds in the process that runs it."""

    shared: dict[str, Any] = field(default_factory=dict)
    """The values given to `Pool.share`."""
    cache: dict[Any, Any] = field(default_factory=dict)
    """Whatever tasks keep to save time. It may be emptied at any moment, so no result may depend on it."""
    states: dict[int, Any] = field(default_factory=dict)
    """The states that `ActorStates` keeps here. Tasks leave them alone."""
    is_abandoned: bool = False
    """Turns true on an actor when nobody waits for the running task any more."""


class Pool(Protocol):
    """Runs tasks that are pure functions of the shared values and their item, so any worker can redo any task."""

    @property
    def size(self) -> int:
        """How many tasks run at once."""

    @property
    def usage(self) -> Usage:
        """So far, that of its parts included."""

    def request(self, workers: int) -> None:
        """Say how many workers the solve can keep busy. An autoscaling cluster is asked to grow to that many."""

    def share(self, key: str, value: Any) -> None:
        """Give every worker, now and later, this value once. Replacing a value empties the caches."""

    def map(self, task: Callable[[Worker, Item], Outcome], items: Sequence[Item], stop: Stop = None) -> list[Outcome]:
        """Start the items in order, each on the next free worker, and return their outcomes in that order.

        `task` is a module-level function. It gets writable arrays, and must leave its item as it was.
        """

    def split(self, count: int) -> Sequence["Pool"]:
        """Deal the workers out to pools that can be used side by side, each on a thread and with its own shared values.

        The workers of a part that closes go to the other parts. This pool may be used again once all have closed.
        """

    def close(self) -> None: ...


class InlinePool:
    """Its one worker is the calling thread, so nothing is sent."""

    size = 1

    def __init__(self) -> None:
        self._worker = Worker()
        self._meter = Meter()
        self._meter.add_workers(1)

    @property
    def worker(self) -> Worker:
        return self._worker

    @property
    def usage(self) -> Usage:
        return self._meter.read()

    def request(self, workers: int) -> None:
        """There is no cluster to ask."""

    def share(self, key: str, value: Any) -> None:
        if key in self._worker.shared:
            self._worker.cache.clear()
        self._worker.shared[key] = value

    def map(self, task: Callable[[Worker, Item], Outcome], items: Sequence[Item], stop: Stop = None) -> list[Outcome]:
        outcomes = []
        for item in items:
            if stop is not None and stop():
                raise Abandoned
            began = time.monotonic()
            outcomes.append(task(self._worker, item))
            self._meter.count(busy_seconds=time.monotonic() - began, tasks=1)
        return outcomes

    def split(self, count: int) -> list["InlinePool"]:
        return [InlinePool() for _ in range(count)]

    def close(self) -> None:
        self._worker = Worker()
