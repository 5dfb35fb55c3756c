"""The driver's records of workers, of the groups that they work in, and of what became of their tasks."""

from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import NamedTuple

from bdcg_dist.cluster.usage import Meter

STAND_IN = -2
"""The number of the worker that is a thread of the driver."""


@dataclass(eq=False)
class WorkerHandle:
    worker: int
    name: str
    task_ids: list[int] = field(default_factory=list)
    """Sent and not yet answered. The first is running."""
    stale_since: float | None = None
    """When the map of its running task was given up."""
    stale_task: int = -1
    """Its last task of that map."""


class Answer(NamedTuple):
    """What became of a task."""

    task_id: int
    payload: bytes = b""
    """Empty if the task was abandoned before it started, or its worker is gone."""
    was_fatal: bool = False
    """The worker died while running it."""


@dataclass(eq=False)
class WorkerGroup:
    """The workers, shared values and answers of one pool."""

    number: int
    meter: Meter
    handles: dict[int, WorkerHandle] = field(default_factory=dict)
    shared: dict[str, bytes] = field(default_factory=dict)
    inbox: SimpleQueue[Answer | None] = field(default_factory=SimpleQueue)
    """None only wakes the pool, to look at its workers again."""
