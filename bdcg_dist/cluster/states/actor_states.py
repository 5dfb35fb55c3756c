"""States that stay on the workers from one map to the next, so that only items and outcomes travel.

The driver keeps each state as it last had it, with the calls made since. If a worker is lost, another replays those
calls. So outcomes depend neither on the number of workers nor on faults.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from bdcg_dist.cluster.groups import STAND_IN, WorkerHandle
from bdcg_dist.cluster.payloads import pack, unpack
from bdcg_dist.cluster.pool import InlinePool, Item, Outcome, Pool, Stop, Worker
from bdcg_dist.cluster.states.calls import Call, Recipe, Task, free_states, serve_call
from bdcg_dist.cluster.states.placement import NOWHERE, Workload, most_hosts, place, rebalance
from bdcg_dist.model.arrays import Floats, Ints

if TYPE_CHECKING:
    from bdcg_dist.cluster.ray_pool import RayPool

State = TypeVar("State")

_MAPS_BETWEEN_MOVES = 3
"""It takes this many to change a state's expected time, and weighing moves costs the driver a millisecond."""

_keys = itertools.count()


class ActorStates(Generic[State]):
    """`states` are the first ones, and `seconds` a guess at how long a task takes on each.

    Nobody may change a state or an item in place, and a value of `Pool.share` that tasks read may be replaced only
    before the first map or right after `fetch`, since a replay reads them again.
    """

    def __init__(self, pool: Pool, states: Sequence[State], seconds: Sequence[float]) -> None:
        if len(seconds) != len(states):
            raise ValueError(f"{len(seconds)} times for {len(states)} states")
        self._count = len(states)
        self._keeper: _InProcess | _OnActors
        if isinstance(pool, InlinePool):
            self._keeper = _InProcess(pool, states)
        else:
            self._keeper = _OnActors(cast("RayPool", pool), states, seconds)

    def map(
        self, task: Callable[[Worker, State, Item], tuple[State, Outcome]], items: Sequence[Item], stop: Stop = None
    ) -> list[Outcome]:
        """Give item i to state i, which becomes the state that the task returns. If this raises, no state has changed.

        `task` is deterministic: a module-level function, or a `partial` of one with what all the items have in common.
        """
        if len(items) != self._count:
            raise ValueError(f"{len(items)} items for {self._count} states")
        return self._keeper.map(task, items, stop) if self._count else []

    def fetch(self, stop: Stop = None) -> list[State]:
        """Bring all states to the driver, and make them the point to rebuild from. They also stay where they are."""
        return self._keeper.fetch(stop)

    def close(self) -> None:
        """Free the states, without waiting for the workers."""
        self._keeper.close()


class InlineCall(NamedTuple):
    """An item of `InlinePool.map`. It holds what would travel to an actor, and so not the state."""

    key: int
    number: int
    task: Task | None
    """None asks for the state."""
    item: Any


def serve_inline(worker: Worker, call: InlineCall) -> Any:
    present, following = worker.states[call.key]
    if call.task is None:
        return present[call.number]
    following[call.number], outcome = call.task(worker, present[call.number], call.item)
    return outcome


class _InProcess:
    """Nothing can be lost here, so nothing is logged."""

    def __init__(self, pool: InlinePool, states: Sequence[Any]) -> None:
        self._pool, self._key = pool, next(_keys)
        self._present = list(states)
        self._following: dict[int, Any] = {}
        self._is_fetched = True
        pool.worker.states[self._key] = self._present, self._following

    def map(self, task: Task, items: Sequence[Any], stop: Stop) -> list[Any]:
        calls = [InlineCall(self._key, number, task, item) for number, item in enumerate(items)]
        try:
            outcomes = self._pool.map(serve_inline, calls, stop)
            self._present[:] = [self._following[number] for number in range(len(items))]
        finally:
            self._following.clear()
        self._is_fetched = False
        return outcomes

    def fetch(self, stop: Stop) -> list[Any]:
        if self._is_fetched:
            return list(self._present)
        calls = [InlineCall(self._key, number, None, None) for number in range(len(self._present))]
        states = self._pool.map(serve_inline, calls, stop)
        self._is_fetched = True
        return states

    def close(self) -> None:
        free_states(self._pool.worker, self._key)
        self._present.clear()


class _OnActors:
    def __init__(self, pool: RayPool, states: Sequence[Any], seconds: Sequence[float]) -> None:
        self._pool, self._key = pool, next(_keys)
        self._version = 0
        self._recipes = [Recipe(state, []) for state in states]
        self._homes: list[WorkerHandle | None] = [None] * len(states)
        self._hosts: set[WorkerHandle] = set()
        """Every worker that may hold something."""
        self._destinations: dict[int, WorkerHandle] = {}
        """For the states that are being moved."""
        self._workload = Workload(seconds)
        self._most_hosts = most_hosts(self._workload.expected(None))
        self._weighed_for: list[WorkerHandle] = []
        """The workers that there were when moves were last weighed."""

    def map(self, task: Task, items: Sequence[Any], stop: Stop) -> list[Any]:
        kind = getattr(task, "func", task)
        seconds = self._workload.expected(kind)
        self._move_if_it_pays(seconds, stop)
        packed_task = pack(task)
        answers: dict[int, tuple[Any, float]] = {}
        self._visit(packed_task, dict(enumerate(items)), seconds, answers.__setitem__, stop)
        self._version += 1
        for recipe, item in zip(self._recipes, items, strict=True):
            recipe.log.append((packed_task, item))
        outcomes, taken = zip(*(answers[number] for number in range(len(items))), strict=True)
        self._workload.record(kind, np.array(taken))
        return list(outcomes)

    def fetch(self, stop: Stop) -> list[Any]:
        self._bring(range(len(self._recipes)), stop)
        return [recipe.base for recipe in self._recipes]

    def close(self) -> None:
        for handle in self._hosts:
            self._pool.post(handle, free_states, self._key)
        self._hosts, self._recipes = set(), []

    def _bring(self, numbers: Sequence[int], stop: Stop) -> None:
        def keep(number: int, answer: tuple[Any, float]) -> None:
            self._recipes[number] = Recipe(unpack(answer[0]), [])

        changed = {number: None for number in numbers if self._recipes[number].log}
        self._visit(b"", changed, self._workload.expected(None), keep, stop)

    def _move_if_it_pays(self, seconds: Floats, stop: Stop) -> None:
        """A state moves by way of the driver, and arrives with its next task."""
        handles = self._pool.workers(stop)[: self._most_hosts]
        if (stand_in := self._stand_in()) is not None and stand_in not in handles:
            self._vacate(stand_in, stop)
        homes = _positions(self._homes, handles)
        if (homes == NOWHERE).any():  # Placing those comes first, and may restore the balance.
            return
        if handles == self._weighed_for and self._version % _MAPS_BETWEEN_MOVES:
            return
        self._weighed_for = handles
        better = rebalance(seconds, homes, len(handles))
        moving = np.flatnonzero(better != homes).tolist()
        self._bring(moving, stop)
        for number in moving:
            self._homes[number], self._destinations[number] = None, handles[better[number]]

    def _stand_in(self) -> WorkerHandle | None:
        return next((handle for handle in self._hosts if handle.worker == STAND_IN), None)

    def _vacate(self, handle: WorkerHandle, stop: Stop) -> None:
        leaving = [number for number, home in enumerate(self._homes) if home is handle]
        self._bring(leaving, stop)
        self._homes = [None if home is handle else home for home in self._homes]
        self._hosts.remove(handle)
        self._pool.post(handle, free_states, self._key)

    def _visit(
        self,
        task: bytes,
        items: dict[int, Any],
        seconds: Floats,
        take: Callable[[int, tuple[Any, float]], None],
        stop: Stop,
    ) -> None:
        """Send each worker one call for all its states, and again for those that got no answer."""
        waiting, deaths, is_first_try = dict(items), Counter[int](), True
        while waiting:
            handles = self._pool.workers(stop, with_stand_in=self._stand_in() is not None)[: self._most_hosts]
            # At first, workers that are still starting are left their part. The others take it if they stay away.
            expected = min(self._pool.size, self._most_hosts) if is_first_try else 0
            calls = self._calls(task, waiting, seconds, handles, expected)
            self._hosts.update(calls)
            replies = self._pool.map_on(serve_call, calls, stop)
            for handle, call in calls.items():
                if handle not in replies:
                    deaths.update(call.items.keys())
                for number, answer in replies.pop(handle, {}).items():
                    self._homes[number] = handle
                    self._destinations.pop(number, None)
                    take(number, answer)
                    del waiting[number]
            self._pool.check_deaths(max(deaths.values(), default=0))
            is_first_try = False

    def _calls(
        self, task: bytes, items: dict[int, Any], seconds: Floats, handles: list[WorkerHandle], expected_workers: int
    ) -> dict[WorkerHandle, Call]:
        homes = _positions(self._homes, handles)
        intended = [self._destinations.get(number, home) for number, home in enumerate(self._homes)]
        planned = place(seconds, _positions(intended, handles), max(len(handles), expected_workers))
        calls = [Call(self._key, self._version, [], {}, task, {}) for _ in handles]
        for number, (home, host) in enumerate(zip(homes.tolist(), planned.tolist(), strict=True)):
            if home != NOWHERE:
                calls[home].kept.append(number)
            if number in items and host < len(handles):
                calls[host].items[number] = items[number]
                if home == NOWHERE:
                    calls[host].arrivals[number] = self._recipes[number]
        return {handle: call for handle, call in zip(handles, calls, strict=True) if call.items}


def _positions(homes: Sequence[WorkerHandle | None], handles: list[WorkerHandle]) -> Ints:
    """By state: where its home is among the workers that are up."""
    position: dict[WorkerHandle | None, int] = {handle: index for index, handle in enumerate(handles)}
    return np.array([position.get(home, NOWHERE) for home in homes], dtype=np.int64)
