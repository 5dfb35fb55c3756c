"""The driver's side of the connection to Ray: which workers are alive, and which pool each of them works for.

Every pool is a team here, and every worker is in one team, so pools on different threads never share a worker. The
thread that reads from the relay keeps this record, and passes each answer to the team that waits for it.
"""

import itertools
import os
import threading
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from queue import SimpleQueue
from typing import NamedTuple

from bdcg_dist import _notices
from bdcg_dist._errors import InputError, PlannerError
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.channel import Message
from bdcg_dist.cluster.launch import Orders, Relay
from bdcg_dist.cluster.limits import usable_cpus
from bdcg_dist.cluster.pool import WorkersLost
from bdcg_dist.cluster.schedule import STAND_IN, Hand
from bdcg_dist.cluster.serving import StandIn
from bdcg_dist.cluster.usage import Meter

_START_SECONDS = 120.0
"""The least patience with a cluster that is starting its first worker: imports from a network disk are slow."""
_CONNECT_SECONDS = 20.0
"""The least patience with a cluster that has not answered yet."""
_STALE_SECONDS = 5.0
"""How long a task of an abandoned map may keep its worker from a later map. A new worker starts in about as long."""
_RECONNECT_SECONDS = 2.0
"""The least time between two starts of the relay, so that a head which is down is not asked in a tight loop."""


class Answer(NamedTuple):
    """What became of a task."""

    worker: int
    ticket: int
    parcel: bytes = b""
    """Empty if the task was recalled or its worker is gone."""
    was_fatal: bool = False
    """The worker died while running it."""


@dataclass(eq=False)
class Team:
    """The workers, shared values and answers of one pool."""

    number: int
    meter: Meter
    hands: dict[int, Hand] = field(default_factory=dict)
    shared: dict[str, bytes] = field(default_factory=dict)
    inbox: SimpleQueue[Answer | None] = field(default_factory=SimpleQueue)
    """None only wakes the pool, to look at its workers again."""


class Switchboard:
    """Any thread may call any method."""

    def __init__(
        self,
        settings: ClusterSettings,
        notify: Callable[[str], None],
        modules: Sequence[str] = (),
        stands_in: bool = False,
    ) -> None:
        local = settings.name == "local"
        workers = settings.workers or (usable_cpus() if local else None)
        self._orders = Orders(local, workers, settings.address, list(modules))
        self.patience = settings.patience
        self.tickets = itertools.count()
        self.trouble = ""
        """The last thing that went wrong."""
        self.whole = Team(0, Meter())
        """It has the workers while the pool is not split."""
        self._parts: list[Team] = []
        self._team_numbers = itertools.count(1)
        self._notify = notify
        self._untold: list[str] = []
        self._size = self._orders.workers if local else None
        self._has_answered = threading.Event()
        self._has_connected = self._has_worked = self._is_down = False
        self._unmanned_since: float | None = None
        self._refusal: PlannerError | None = None
        self._lock = threading.RLock()
        self._relay_lock = threading.RLock()
        """Held to start or end the relay. Ending it waits for the reading thread, which needs the other lock."""
        self._stand_in = StandIn(self._hear) if stands_in and local else None
        if self._stand_in is not None:
            self.whole.hands[STAND_IN] = Hand(STAND_IN, self._stand_in.server.name)
            self.whole.meter.add_workers(1)
        self._launch()

    def size(self, team: Team) -> int:
        """The team's part of the workers that the cluster has or is starting."""
        if self._size is None:
            self._has_answered.wait(max(self._launched + _CONNECT_SECONDS - time.monotonic(), 0.0))
        if self._size is None and self._refusal is not None:
            raise self._refusal
        with self._lock:
            size = self._size or 1
            return size if team is self.whole else max(len(team.hands), size // len(self._teams), 1)

    def hands(self, team: Team, with_stand_in: bool = False) -> dict[int, Hand]:
        """Once there is an actor, the stand-in is left out: it stays only to hand over what it holds."""
        with self._lock:
            hands = dict(team.hands)
        if len(hands) > 1 and not with_stand_in:
            hands.pop(STAND_IN, None)
        return hands

    def request(self, workers: int) -> None:
        self._relay.channel.send(Message("request", number=workers))

    def share(self, team: Team, key: str, parcel: bytes) -> None:
        with self._lock:
            team.shared[key] = parcel
            self._send_shared(team, key)

    def run(self, team: Team, hand: Hand, ticket: int, parcel: bytes) -> None:
        """Send a task. The team gets exactly one answer to it, even if the worker has just gone."""
        with self._lock:
            order = Message("run", hand.worker, ticket, parcel=parcel)
            if team.hands.get(hand.worker) is not hand:
                team.inbox.put(Answer(hand.worker, ticket))
            elif hand.worker == STAND_IN and self._stand_in is not None:
                self._stand_in.run(order, team.shared)
            else:
                self._relay.channel.send(order)
                team.meter.count(bytes_sent=len(parcel))
            hand.tickets.append(ticket)

    def recall(self, worker: int, ticket: int) -> None:
        self._relay.channel.send(Message("recall", worker, ticket))

    def give_up(self, team: Team, tickets: Collection[int]) -> None:
        """Call back the queued ones of these tasks, and tell the running ones that nobody waits for them."""
        with self._lock:
            for hand in team.hands.values():
                for ticket in hand.tickets:
                    if ticket in tickets:
                        self._abandon(hand, ticket)
                        hand.stale_ticket, hand.stale_since = ticket, time.monotonic()

    def split(self, count: int) -> list[Team]:
        with self._lock:
            parts = [Team(next(self._team_numbers), Meter(self.whole.meter)) for _ in range(count)]
            if STAND_IN in self.whole.hands:
                self._drop(self.whole, STAND_IN, has_died=False)
            self._parts += parts
            self._pass_on(self.whole, list(self.whole.hands))
            return parts

    def disband(self, team: Team) -> None:
        """Its workers go to the other parts, or back to the whole pool."""
        with self._lock:
            if team in self._parts:
                self._parts.remove(team)
                self._pass_on(team, list(team.hands))
                self._relay.channel.send(Message("disband", number=team.number))
                team.shared.clear()

    def spare_a_worker(self, team: Team) -> None:
        """Between its maps, a team with several workers gives one to a team that has lost all of its own."""
        with self._lock:
            if len(team.hands) > 1 and not all(other.hands for other in self._teams):
                self._pass_on(team, [max(team.hands)])

    def keep_up(self) -> None:
        """Tell of losses, replace what is stuck or dead, and raise once there is no more hope of a worker."""
        with self._lock:
            untold, self._untold = self._untold, []
            self._replace_stale()
        for trouble in untold:
            self._notify(f"{trouble} The run goes on.")
        with self._relay_lock:
            if self._is_down:
                self._relay.end()
            if self._refusal is not None:
                raise self._refusal
            if self._is_down and time.monotonic() > self._launched + _RECONNECT_SECONDS:
                self._launch()
        with self._lock:
            if not any(team.hands for team in self._teams):
                self._check_patience()

    def close(self) -> None:
        with self._relay_lock:
            with self._lock:
                self._refusal, self._is_down = PlannerError("The pool of workers is closed."), True
                self._drop_all()
                self.whole.shared.clear()
            self._relay.end()

    @property
    def _teams(self) -> list[Team]:
        return self._parts or [self.whole]

    def _launch(self) -> None:
        with self._lock:
            self._is_down, self._launched = False, time.monotonic()
            self._relay = Relay(self._orders, self._hear)
            for team in (self.whole, *self._parts):
                for key in team.shared:
                    self._send_shared(team, key)

    def _abandon(self, hand: Hand, ticket: int) -> None:
        if hand.worker == STAND_IN and self._stand_in is not None:
            self._stand_in.server.recall(ticket, is_abandoned=True)
        else:
            self._relay.channel.send(Message("abandon", hand.worker, ticket))

    def _send_shared(self, team: Team, key: str) -> None:
        self._relay.channel.send(Message("share", number=team.number, text=key, parcel=team.shared[key]))
        team.meter.count(bytes_sent=len(team.shared[key]))

    def _hear(self, message: Message) -> None:
        with self._lock:
            if self._is_down:
                return
            team = next((team for team in self._teams if message.worker in team.hands), None)
            reason = message.text.rstrip(".")
            if message.kind == "connected":
                self._size, self._has_connected = message.number, True
                self._has_answered.set()
            elif message.kind == "ready":
                self._has_worked, self._unmanned_since = True, None
                self._enlist(Hand(message.worker, message.text))
            elif message.kind == "ended":
                self._lose_relay(reason or "its process was killed")
            elif message.kind == "failed":
                self._report(f"A worker could not start: {reason}.")
            elif team is not None and message.kind == "lost":
                self._report(f"Lost a worker ({team.hands[message.worker].name}): {reason}.")
                self._drop(team, message.worker, has_died=True)
            elif team is not None:
                self._answered(team, message)
            self._relieve_stand_in()

    def _relieve_stand_in(self) -> None:
        """It goes once there is an actor, and it has neither a task nor a resident state."""
        hands = self.whole.hands
        if self._stand_in is None or len(hands) == 1:
            return
        if not hands[STAND_IN].tickets and not self._stand_in.server.worker.residents:
            self._drop(self.whole, STAND_IN, has_died=False)

    def _answered(self, team: Team, message: Message) -> None:
        """A task is `done`, or was `recalled` before it started."""
        hand, ticket = team.hands[message.worker], message.number
        if ticket not in hand.tickets:
            return
        hand.tickets.remove(ticket)
        for notice in message.text.splitlines():
            _notices.post(f"On a worker: {notice}")
        if not hand.tickets or hand.tickets[0] > hand.stale_ticket:
            hand.stale_since = None
        if message.parcel:
            received = 0 if hand.worker == STAND_IN else len(message.parcel)
            team.meter.count(busy_seconds=message.seconds, bytes_received=received, tasks=1)
        team.inbox.put(Answer(message.worker, ticket, message.parcel))

    def _enlist(self, hand: Hand) -> None:
        """Give a worker to the team that has the fewest. It forgets all that it held, so it is a new `Hand`."""
        team = min(self._teams, key=lambda team: len(team.hands))
        self._relay.channel.send(Message("assign", hand.worker, team.number))
        team.hands[hand.worker] = replace(hand, tickets=list(hand.tickets))
        team.meter.add_workers(1)
        team.inbox.put(None)

    def _pass_on(self, team: Team, workers: list[int]) -> None:
        for worker in workers:
            self._enlist(self._drop(team, worker, has_died=False))

    def _drop(self, team: Team, worker: int, has_died: bool) -> Hand:
        hand = team.hands.pop(worker)
        if worker == STAND_IN and self._stand_in is not None:
            self._stand_in.close()
            self._stand_in = None
        team.meter.add_workers(-1)
        for place, ticket in enumerate(hand.tickets):
            team.inbox.put(Answer(worker, ticket, was_fatal=has_died and place == 0))
        return hand

    def _drop_all(self) -> None:
        for team in self._teams:
            for worker in list(team.hands):
                self._drop(team, worker, has_died=True)

    def _replace_stale(self) -> None:
        for team in self._teams:
            for worker, hand in list(team.hands.items()):
                if hand.stale_since is not None and time.monotonic() > hand.stale_since + _STALE_SECONDS:
                    self._relay.channel.send(Message("replace", worker))
                    self._drop(team, worker, has_died=False)

    def _lose_relay(self, reason: str) -> None:
        self._is_down = True
        if self._has_connected:
            self._report(f"Lost the connection to Ray: {reason}.")
            self._drop_all()
        else:
            self._refusal = self._cannot_connect(reason)
            self._has_answered.set()

    def _report(self, trouble: str) -> None:
        if trouble != self.trouble:
            self.trouble = trouble
            self._untold.append(trouble)

    def _check_patience(self) -> None:
        self._unmanned_since = self._unmanned_since or time.monotonic()
        patience = self.patience
        if not self._has_worked and not self.trouble:
            patience = max(patience, _CONNECT_SECONDS if self._size is None else _START_SECONDS)
        if time.monotonic() <= self._unmanned_since + patience:
            return
        if not self._has_connected:
            raise self._cannot_connect(f"no answer within {patience:g} s")
        if self._has_worked:
            raise WorkersLost(f"No worker is left, and none came back within {patience:g} s. {self.trouble}".strip())
        raise WorkersLost(f"No worker started within {patience:g} s. {self.trouble or 'No CPU was free.'}")

    def _cannot_connect(self, reason: str) -> PlannerError:
        if self._orders.local:
            return PlannerError(f"Ray did not start: {reason}. cluster=inline runs without Ray.")
        address = self._orders.address or os.environ.get("RAY_ADDRESS")
        return InputError(
            f"cluster=attach could not join the Ray cluster {f'at {address}' if address else 'on this node'}: "
            f"{reason}. Check cluster.address and the token, and run on a node of the cluster."
        )
