"""The pool of Ray actors, as the driver uses it."""

import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from queue import Empty
from typing import Any

from bdcg_dist._errors import PlannerError
from bdcg_dist.cluster.dispatcher import Dispatcher
from bdcg_dist.cluster.groups import Answer, WorkerGroup, WorkerHandle
from bdcg_dist.cluster.payloads import pack, unpack
from bdcg_dist.cluster.pool import Abandoned, Item, Outcome, Stop, Worker, WorkersLost
from bdcg_dist.cluster.schedule import Schedule
from bdcg_dist.cluster.usage import Usage

MOST_DEATHS = 4
"""A task under which this many workers have died is not tried again."""

_POLL_SECONDS = 0.05
"""How often a map that is waiting looks at its `stop`."""


class RayPool:
    """All the workers of a dispatcher, or with `part` those of one group. One thread at a time may use it."""

    def __init__(self, dispatcher: Dispatcher, part: WorkerGroup | None = None, most_deaths: int = MOST_DEATHS) -> None:
        self._most_deaths = most_deaths
        self._dispatcher = dispatcher
        self._group = part or dispatcher.whole
        self._release = (
            weakref.finalize(self, dispatcher.close)
            if part is None
            else weakref.finalize(self, dispatcher.dissolve, part)
        )

    @property
    def size(self) -> int:
        """With `attach`, the first reading waits a while for the connection, and later ones follow the cluster."""
        return self._dispatcher.size(self._group)

    @property
    def usage(self) -> Usage:
        return self._group.meter.read()

    def request(self, workers: int) -> None:
        self._dispatcher.request(workers)

    def share(self, key: str, value: Any) -> None:
        self._dispatcher.share(self._group, key, pack(value))

    def map(self, task: Callable[[Worker, Item], Outcome], items: Sequence[Item], stop: Stop = None) -> list[Outcome]:
        self._dispatcher.spare_a_worker(self._group)
        schedule = Schedule(len(items))
        outcomes: list[Any] = [None] * len(items)
        try:
            while not schedule.is_done:
                self._keep_up(stop)
                self._send_to_idle(schedule, task, items)
                for answer in self._answers():
                    if answer.payload and answer.task_id in schedule.item_of:
                        outcomes[schedule.item_of.pop(answer.task_id)] = _opened(answer.payload)
                        continue
                    if answer.was_fatal:
                        self.check_deaths(schedule.blame(answer.task_id))
                    schedule.take_back(answer.task_id)
        finally:
            self._dispatcher.give_up(self._group, schedule.item_of)
        return outcomes

    def workers(self, stop: Stop = None, with_stand_in: bool = False) -> list[WorkerHandle]:
        """Those that are up, once there is one. A worker that has lost what it held is another `WorkerHandle`.

        A stand-in that an actor has relieved is among them only `with_stand_in`.
        """
        self._dispatcher.spare_a_worker(self._group)
        while True:
            self._keep_up(stop)
            if handles := self._dispatcher.handles(self._group, with_stand_in):
                return list(handles.values())
            list(self._answers())

    def map_on(
        self, task: Callable[[Worker, Item], Outcome], items: Mapping[WorkerHandle, Item], stop: Stop = None
    ) -> dict[WorkerHandle, Outcome]:
        """Run each item on its own worker. A worker that is lost has no outcome, and its item is not redone."""
        awaited: dict[int, WorkerHandle] = {}
        outcomes = {}
        try:
            for handle, item in items.items():
                awaited[self.post(handle, task, item)] = handle
            while awaited:
                self._keep_up(stop)
                for answer in self._answers():
                    sender = awaited.pop(answer.task_id, None)
                    if sender is not None and answer.payload:
                        outcomes[sender] = _opened(answer.payload)
        finally:
            self._dispatcher.give_up(self._group, awaited)
        return outcomes

    def post(self, handle: WorkerHandle, task: Callable[[Worker, Item], Any], item: Item) -> int:
        """Send a task to this worker without waiting for it, and return its id."""
        task_id = next(self._dispatcher.task_ids)
        self._dispatcher.run(self._group, handle, task_id, pack((task, item)))
        return task_id

    def check_deaths(self, deaths: int) -> None:
        """Give up on a task under which this many workers have died, if that is too many."""
        if deaths >= self._most_deaths:
            raise WorkersLost(
                f"{deaths} workers in turn died on the same task, which may need more memory than they have. "
                f"{self._dispatcher.trouble}"
            )

    def split(self, count: int) -> list["RayPool"]:
        return [RayPool(self._dispatcher, part, self._most_deaths) for part in self._dispatcher.split(count)]

    def close(self) -> None:
        """Safe while another thread is in `map`, which then raises."""
        self._release()

    def _keep_up(self, stop: Stop) -> None:
        if stop is not None and stop():
            raise Abandoned
        if not self._release.alive:
            raise PlannerError("The pool of workers is closed.")
        self._dispatcher.keep_up()

    def _send_to_idle(self, schedule: Schedule, task: Callable[[Worker, Item], Any], items: Sequence[Item]) -> None:
        for handle in self._dispatcher.handles(self._group).values():
            if schedule.waiting and not handle.task_ids:
                task_id = next(self._dispatcher.task_ids)
                self._dispatcher.run(self._group, handle, task_id, pack((task, items[schedule.issue(task_id)])))

    def _answers(self) -> Iterator[Answer]:
        """Wait a moment for one answer, then take all that have come."""
        seconds = _POLL_SECONDS
        with suppress(Empty):
            while True:
                answer, seconds = self._group.inbox.get(timeout=seconds), 0.0
                if answer is not None:
                    yield answer


def _opened(payload: bytes) -> Any:
    outcome, error = unpack(payload)
    if error is not None:
        raise error
    return outcome
