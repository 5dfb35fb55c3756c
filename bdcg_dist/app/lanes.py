"""Solves side by side: each lane is a thread with a part of the session's workers."""

import math
from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from typing import TypeVar

from bdcg_dist.app.runner import Session
from bdcg_dist.app.supervision import in_background
from bdcg_dist.cluster.limits import usable_memory
from bdcg_dist.report.progress import Console

Value = TypeVar("Value")

_MEMORY_SHARE = 0.5
"""Of the driver's memory, the most that its lanes may need together. Local workers need the rest."""


class LabelledConsole(Console):
    """Puts a label before each line, so that the lines of solves side by side can be told apart."""

    def __init__(self, console: Console, label: str) -> None:
        self._console, self._label = console, label

    def say(self, text: str) -> None:
        self._console.say("\n".join(f"[{self._label}] {line}" for line in text.splitlines() if line))

    def warn(self, text: str) -> None:
        self._console.warn(f"[{self._label}] {text}")


def lane_count(solves: int, workers: int, bytes_per_solve: int) -> int:
    """The fewest lanes that get the solves done in the fewest turns, so that each has as many workers as it can."""
    room = int(_MEMORY_SHARE * usable_memory()) // max(bytes_per_solve, 1)
    turns = math.ceil(solves / max(min(workers, room), 1))
    return math.ceil(solves / turns) if solves else 1


def side_by_side(session: Session, count: int, work: Callable[[Session, int], Value]) -> list[Value]:
    """Call `work` with each lane's session and number. If one fails, its error is raised once all have ended."""
    if count == 1:
        return [work(session, 0)]

    def serve(lane: Session, number: int) -> Value:
        try:
            return work(lane, number)
        finally:
            lane.leave_lane()

    lanes = [in_background(partial(serve, lane, number), "lane") for number, lane in enumerate(session.lanes(count))]
    wait(lanes)
    return [lane.result() for lane in lanes]
