"""The pool interface, and the pool that runs everything in the calling process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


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


class Pool(Protocol):
    """Runs tasks that are pure functions of the shared values and their item, so any worker can redo any task."""

    @property
    def size(self) -> int:
        """How many tasks run at once."""

    def share(self, key: str, value: Any) -> None:
        """Give every worker, now and later, this value once. Replacing a value empties the caches."""

    def map(
        self,
        task: Callable[[Worker, Item], Outcome],
        items: Sequence[Item],
        stop: Callable[[], bool] | None = None,
    ) -> list[Outcome]:
        """Start the items in order, each on the next free worker, and return their outcomes in that order.

        `task` is a module-level function. It gets writable arrays, and must leave its item as it was.
        """

    def close(self) -> None: ...


class InlinePool:
    size = 1

    def __init__(self) -> None:
        self._worker = Worker()

    def share(self, key: str, value: Any) -> None:
        if key in self._worker.shared:
            self._worker.cache.clear()
        self._worker.shared[key] = value

    def map(
        self,
        task: Callable[[Worker, Item], Outcome],
        items: Sequence[Item],
        stop: Callable[[], bool] | None = None,
    ) -> list[Outcome]:
        outcomes = []
        for item in items:
            if stop is not None and stop():
                raise Abandoned
            outcomes.append(task(self._worker, item))
        return outcomes

    def close(self) -> None:
        self._worker = Worker()
