"""Which worker holds which actor state: longest first at the outset, and a few moves later when they pay."""

import heapq
import math
from collections import deque
from collections.abc import Hashable, Sequence

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, sums

NOWHERE = -1

_MEASURES = 5
"""A state's work is the middle one of this many of its latest times, so that one hiccup moves nothing."""
_LEAST_GAIN = 0.02
"""Moves must shorten a map by this share. Less is within the noise of the times."""
_MAPS_AHEAD = 10
"""Moves must pay for themselves within this many maps, since the times drift."""
_ROUND_TRIP_SECONDS = 0.01
"""To bring a few states to the driver."""
_CALL_SECONDS = 3e-4
"""Ray's work on the driver's node for one call, half of it to send and half to receive. Calls take turns at that."""
_SETTLING_TASKS = 2.0
"""Sending a state and rebuilding what its tasks cache takes about as long as this many of its tasks."""


class Workload:
    """The seconds that each state's task is expected to take."""

    def __init__(self, guesses: Sequence[float]) -> None:
        self._latest = np.maximum(np.array(guesses, dtype=float), 1e-9)
        self._is_guess = True
        self._times: dict[Hashable, deque[Floats]] = {}

    def record(self, task: Hashable, seconds: Floats) -> None:
        self._times.setdefault(task, deque(maxlen=_MEASURES)).append(seconds)
        if self._is_guess:  # The guesses tell the states apart, and these times tell the machine's speed.
            self._latest = self._latest * seconds.sum() / self._latest.sum()
            self._is_guess = False

    def expected(self, task: Hashable) -> Floats:
        """A task's first times include loading its kernels, so until there are two the last estimate stands."""
        times = self._times.get(task, ())
        if len(times) >= 2:
            self._latest = np.sort(times, axis=0)[(len(times) - 1) // 2]
        return self._latest


def place(seconds: Floats, homes: Ints, workers: int) -> Ints:
    """Give each state that is `NOWHERE` to the worker with the least work, longest first."""
    homes = homes.copy()
    loads = [(load, worker) for worker, load in enumerate(_loads(seconds, homes, workers).tolist())]
    heapq.heapify(loads)
    homeless = np.flatnonzero(homes == NOWHERE)
    for state in homeless[np.argsort(-seconds[homeless], kind="stable")]:
        load, worker = loads[0]
        homes[state] = worker
        heapq.heapreplace(loads, (load + seconds[state], worker))
    return homes


def most_hosts(seconds: Floats) -> int:
    """Beyond this many workers, calling one more takes longer than the work that it takes off the others."""
    even = math.ceil(math.sqrt(2 * seconds.sum() / _CALL_SECONDS))
    if even >= len(seconds):
        return len(seconds)
    # States come whole, so somewhat fewer hosts may share them more evenly.
    counts, homeless = range(math.ceil(0.75 * even), even + 1), np.full(len(seconds), NOWHERE)
    return min(counts, key=lambda hosts: _map_seconds(_loads(seconds, place(seconds, homeless, hosts), hosts)))


def rebalance(seconds: Floats, homes: Ints, workers: int) -> Ints:
    """Better homes if the moves to them clearly pay, else the same. Every state has a home."""
    before = _map_seconds(_loads(seconds, homes, workers))
    ideal = max(seconds.sum() / workers, seconds.max())
    if _map_seconds(np.full(workers, ideal)) > (1 - _LEAST_GAIN) * before:
        return homes
    better = homes.copy()
    for _ in range(2 * len(homes)):
        loads = _loads(seconds, better, workers)
        if loads.max() <= (1 + _LEAST_GAIN / 2) * ideal or not _relieve(seconds, better, loads):
            break
    gain, moved = before - _map_seconds(_loads(seconds, better, workers)), better != homes
    cost = _ROUND_TRIP_SECONDS + _SETTLING_TASKS * _loads(seconds[moved], better[moved], workers).max()
    return better if gain >= _LEAST_GAIN * before and _MAPS_AHEAD * gain > cost else homes


def _relieve(seconds: Floats, homes: Ints, loads: Floats) -> bool:
    """Move a state from the busiest worker to the idlest, or else swap two. Say whether either helped."""
    busiest, idlest = int(loads.argmax()), int(loads.argmin())
    gap = loads[busiest] - loads[idlest]
    given, taken = np.flatnonzero(homes == busiest), np.flatnonzero(homes == idlest)
    least_relief = _LEAST_GAIN / 4 * gap

    relief = np.minimum(seconds[given], gap - seconds[given])
    if relief.max() > least_relief / len(given):
        homes[given[relief.argmax()]] = idlest
        return True
    shifted = seconds[given, None] - seconds[taken]
    relief = np.minimum(shifted, gap - shifted)
    if relief.max(initial=0.0) > least_relief:
        one, other = np.unravel_index(relief.argmax(), relief.shape)
        homes[given[one]], homes[taken[other]] = idlest, busiest
        return True
    return False


def _map_seconds(loads: Floats) -> float:
    calls = _CALL_SECONDS * np.count_nonzero(loads)
    return float(max(loads.max() + calls / 2, calls))


def _loads(seconds: Floats, homes: Ints, workers: int) -> Floats:
    housed = homes != NOWHERE
    return sums(homes[housed], seconds[housed], workers)
