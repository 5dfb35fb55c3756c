"""A worker's side of `ActorStates`: the tasks that rebuild, advance, return and free the states that it holds.

A state's version is the number of maps that it has been through. A worker keeps the version that a map began from
beside the one that it made, until the next call shows which of them counts. So an abandoned map needs no undoing.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from bdcg_dist.cluster.payloads import pack, unpack
from bdcg_dist.cluster.pool import Worker

Task = Callable[[Worker, Any, Any], tuple[Any, Any]]

_MOST_FETCHED_BYTES = 32 * 2**20
"""In one answer, which is copied a few times on its way to the driver. The other states wait for the next call."""


class Recipe(NamedTuple):
    """How to make a state's present version."""

    base: Any
    """The state as the driver last had it."""
    log: list[tuple[bytes, Any]]
    """The packed task and the item of each map since."""


class Call(NamedTuple):
    """All that one worker is asked to do for one `ActorStates`."""

    key: int
    version: int
    kept: list[int]
    """The states that this worker holds by rights. It frees any other."""
    arrivals: dict[int, Recipe]
    task: bytes
    """Packed. If empty, it asks for the states themselves."""
    items: dict[int, Any]
    """By state."""


def serve_call(worker: Worker, call: Call) -> dict[int, tuple[Any, float]]:
    """By state: the task's outcome or the packed state, and the seconds that it took."""
    held = worker.states[call.key] = _still_needed(worker.states.get(call.key, {}), call)
    answers: dict[int, tuple[Any, float]] = {}
    task, fetched_bytes = call.task and unpack(call.task), 0
    for number, item in call.items.items():
        if number in call.arrivals:
            held[number] = {call.version: _rebuilt(worker, call.arrivals[number])}
        if worker.is_abandoned or fetched_bytes > _MOST_FETCHED_BYTES:
            break
        state, began = held[number][call.version], time.perf_counter()
        if not task:
            outcome = pack(state)
            fetched_bytes += len(outcome)
        else:
            held[number][call.version + 1], outcome = task(worker, state, item)
        answers[number] = outcome, time.perf_counter() - began
    return answers


def free_states(worker: Worker, key: int) -> None:
    worker.states.pop(key, None)


def _still_needed(held: dict[int, dict[int, Any]], call: Call) -> dict[int, dict[int, Any]]:
    """By state and version. A later version is kept, since an earlier call of this same map may have made it."""
    return {
        number: {version: state for version, state in held[number].items() if version >= call.version}
        for number in call.kept
    }


def _rebuilt(worker: Worker, recipe: Recipe) -> Any:
    state = recipe.base
    for task, item in recipe.log:
        if worker.is_abandoned:  # The driver will not count on this state.
            break
        state, _ = unpack(task)(worker, state, item)
    return state
