"""The pool of Ray actors, as the driver uses it."""

import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from queue import Empty
from typing import Any

from bdcg_dist._errors import PlannerError
from bdcg_dist.cluster.parcels import pack, unpack
from bdcg_dist.cluster.pool import Abandoned, Item, Outcome, Stop, Worker, WorkersLost
from bdcg_dist.cluster.schedule import Hand, Schedule
from bdcg_dist.cluster.switchboard import Answer, Switchboard, Team
from bdcg_dist.cluster.usage import Usage

MOST_DEATHS = 4
"""A task under which this many workers have died is not tried again."""

_POLL_SECONDS = 0.05
"""How often a map that is waiting looks at its `stop`."""


class RayPool:
    """All the workers of a switchboard, or with `part` those of one team. One thread at a time may use it."""

    def __init__(self, switchboard: Switchboard, part: Team | None = None) -> None:
        self._board = switchboard
        self._team = part or switchboard.whole
        self._release = (
            weakref.finalize(self, switchboard.close)
            if part is None
            else weakref.finalize(self, switchboard.disband, part)
        )

    @property
    def size(self) -> int:
        """With `attach`, the first reading waits a while for the connection, and later ones follow the cluster."""
        return self._board.size(self._team)

    @property
    def usage(self) -> Usage:
        return self._team.meter.read()

    def request(self, workers: int) -> None:
        self._board.request(workers)

    def share(self, key: str, value: Any) -> None:
        self._board.share(self._team, key, pack(value))

    def map(self, task: Callable[[Worker, Item], Outcome], items: Sequence[Item], stop: Stop = None) -> list[Outcome]:
        self._board.spare_a_worker(self._team)
        schedule = Schedule(len(items))
        outcomes: list[Any] = [None] * len(items)
        try:
            while not schedule.is_done:
                self._keep_up(stop)
                self._hand_out(schedule, task, items)
                for answer in self._answers():
                    if answer.parcel and answer.ticket in schedule.item_of:
                        outcomes[schedule.finish(answer.worker, answer.ticket)] = _opened(answer.parcel)
                        continue
                    if answer.was_fatal:
                        self.check_deaths(schedule.blame(answer.ticket))
                    schedule.take_back(answer.ticket)
        finally:
            self._board.give_up(self._team, schedule.item_of)
        return outcomes

    def workers(self, stop: Stop = None, with_stand_in: bool = False) -> list[Hand]:
        """Those that are up, once there is one. A worker that has lost what it held is another `Hand`.

        A stand-in that an actor has relieved is among them only `with_stand_in`.
        """
        self._board.spare_a_worker(self._team)
        while True:
            self._keep_up(stop)
            if hands := self._board.hands(self._team, with_stand_in):
                return list(hands.values())
            list(self._answers())

    def map_on(
        self, task: Callable[[Worker, Item], Outcome], items: Mapping[Hand, Item], stop: Stop = None
    ) -> dict[Hand, Outcome]:
        """Run each item on its own worker. A worker that is lost has no outcome, and its item is not redone."""
        awaited: dict[int, Hand] = {}
        outcomes = {}
        try:
            for hand, item in items.items():
                awaited[self.post(hand, task, item)] = hand
            while awaited:
                self._keep_up(stop)
                for answer in self._answers():
                    sender = awaited.pop(answer.ticket, None)
                    if sender is not None and answer.parcel:
                        outcomes[sender] = _opened(answer.parcel)
        finally:
            self._board.give_up(self._team, awaited)
        return outcomes

    def post(self, hand: Hand, task: Callable[[Worker, Item], Any], item: Item) -> int:
        """Send a task to this worker without waiting for it, and return its ticket."""
        ticket = next(self._board.tickets)
        self._board.run(self._team, hand, ticket, pack((task, item)))
        return ticket

    def check_deaths(self, deaths: int) -> None:
        """Give up on a task under which this many workers have died, if that is too many."""
        if deaths >= MOST_DEATHS:
            raise WorkersLost(
                f"{MOST_DEATHS} workers in turn died on the same task, which may need more memory than they have. "
                f"{self._board.trouble}"
            )

    def split(self, count: int) -> list["RayPool"]:
        return [RayPool(self._board, part) for part in self._board.split(count)]

    def close(self) -> None:
        """Safe while another thread is in `map`, which then raises."""
        self._release()

    def _keep_up(self, stop: Stop) -> None:
        if stop is not None and stop():
            raise Abandoned
        if not self._release.alive:
            raise PlannerError("The pool of workers is closed.")
        self._board.keep_up()

    def _hand_out(self, schedule: Schedule, task: Callable[[Worker, Item], Any], items: Sequence[Item]) -> None:
        hands = self._board.hands(self._team)
        while (worker := schedule.next_worker(hands)) is not None:
            ticket = next(self._board.tickets)
            self._board.run(self._team, hands[worker], ticket, pack((task, items[schedule.issue(ticket)])))
        for worker, ticket in schedule.recalls(hands):
            self._board.recall(worker, ticket)

    def _answers(self) -> Iterator[Answer]:
        """Wait a moment for one answer, then take all that have come."""
        seconds = _POLL_SECONDS
        with suppress(Empty):
            while True:
                answer, seconds = self._team.inbox.get(timeout=seconds), 0.0
                if answer is not None:
                    yield answer


def _opened(parcel: bytes) -> Any:
    outcome, error = unpack(parcel)
    if error is not None:
        raise error
    return outcome
