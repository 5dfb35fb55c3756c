"""The pool of Ray actors, as the driver uses it."""

import itertools
import os
import time
import weakref
from collections.abc import Callable, Sequence
from queue import Empty
from typing import Any

from bdcg_dist._errors import InputError, PlannerError
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.channel import Message
from bdcg_dist.cluster.kernel_lock import lock_kernel_cache
from bdcg_dist.cluster.launch import Orders, Relay
from bdcg_dist.cluster.limits import usable_cpus
from bdcg_dist.cluster.parcels import pack, unpack
from bdcg_dist.cluster.pool import Abandoned, Item, Outcome, Worker, WorkersLost
from bdcg_dist.cluster.schedule import Hand, Schedule

MOST_DEATHS = 4
"""A task under which this many workers have died is not tried again."""

_POLL_SECONDS = 0.05
_START_SECONDS = 120.0
"""The least patience with a cluster that is starting its first worker."""
_CONNECT_SECONDS = 20.0
"""The least patience with a cluster that has not answered yet."""
_STALE_SECONDS = 5.0
"""How long a task of an abandoned map may keep its worker from a later map."""
_RECONNECT_SECONDS = 2.0


class RayPool:
    def __init__(self, settings: ClusterSettings, notify: Callable[[str], None]) -> None:
        local = settings.name == "local"
        self._orders = Orders(local, settings.workers or (usable_cpus() if local else None), settings.address)
        self._patience = settings.patience
        self._notify = notify
        self._shared: dict[str, bytes] = {}
        self._hands: dict[int, Hand] = {}
        self._tickets = itertools.count()
        self._schedule = Schedule(0)
        self._outcomes: list[Any] = []
        self._size = self._orders.workers if local else None
        self._has_connected = self._has_worked = False
        self._unmanned_since: float | None = None
        self._trouble = ""
        self._refusal: PlannerError | None = None
        self._launch()

    @property
    def size(self) -> int:
        """With `attach`, the first reading waits a while for the connection, and later ones follow the cluster."""
        while self._size is None and self._refusal is None and time.monotonic() < self._launched + _CONNECT_SECONDS:
            self._listen()
        return self._size or 1

    def share(self, key: str, value: Any) -> None:
        lock_kernel_cache()
        self._shared[key] = pack(value)
        self._relay.channel.send(Message("share", text=key, parcel=self._shared[key]))

    def map(
        self,
        task: Callable[[Worker, Item], Outcome],
        items: Sequence[Item],
        stop: Callable[[], bool] | None = None,
    ) -> list[Outcome]:
        lock_kernel_cache()
        outcomes: list[Any] = [None] * len(items)
        self._schedule, self._outcomes = Schedule(len(items)), outcomes
        try:
            self._listen(0.0)
            while not self._schedule.is_done:
                if stop is not None and stop():
                    raise Abandoned
                self._keep_up()
                self._hand_out(task, items)
                self._listen()
        finally:
            self._give_up()
        return outcomes

    def close(self) -> None:
        """Safe while another thread is in `map`, which then raises."""
        self._refusal = PlannerError("The pool of workers is closed.")
        self._end_relay()
        self._shared = {}

    def _launch(self) -> None:
        self._relay = Relay(self._orders)
        self._end_relay = weakref.finalize(self, self._relay.end)
        self._launched = time.monotonic()
        for key, parcel in self._shared.items():
            self._relay.channel.send(Message("share", text=key, parcel=parcel))

    def _hand_out(self, task: Callable[[Worker, Item], Outcome], items: Sequence[Item]) -> None:
        while (worker := self._schedule.next_worker(self._hands)) is not None:
            ticket = next(self._tickets)
            parcel = pack((task, items[self._schedule.issue(ticket)]))
            self._relay.channel.send(Message("run", worker, ticket, parcel=parcel))
            self._hands[worker].tickets.append(ticket)
        for worker, ticket in self._schedule.recalls(self._hands):
            self._relay.channel.send(Message("recall", worker, ticket))

    def _give_up(self) -> None:
        """Leave the map. Its queued tasks are called back, and the outcomes of the running ones will be dropped."""
        for worker, hand in self._hands.items():
            for ticket in hand.tickets:
                if ticket in self._schedule.item_of:
                    self._relay.channel.send(Message("recall", worker, ticket))
                    hand.stale_since = time.monotonic()
        self._schedule, self._outcomes = Schedule(0), []

    def _keep_up(self) -> None:
        """Replace what is stuck or dead, and raise once there is no more hope of a worker."""
        if self._refusal is not None:
            raise self._refusal
        now = time.monotonic()
        for worker, hand in list(self._hands.items()):
            if hand.stale_since is not None and now > hand.stale_since + _STALE_SECONDS:
                self._relay.channel.send(Message("replace", worker))
                del self._hands[worker]
        if not self._end_relay.alive and now > self._launched + _RECONNECT_SECONDS:
            self._launch()
        if self._hands:
            return
        self._unmanned_since = self._unmanned_since or now
        patience = self._patience
        if not self._has_worked and not self._trouble:
            patience = max(patience, _CONNECT_SECONDS if self._size is None else _START_SECONDS)
        if now <= self._unmanned_since + patience:
            return
        if not self._has_connected:
            raise self._cannot_connect(f"no answer within {patience:g} s")
        if self._has_worked:
            raise WorkersLost(f"No worker is left, and none came back within {patience:g} s. {self._trouble}".strip())
        raise WorkersLost(f"No worker started within {patience:g} s. {self._trouble or 'No CPU was free.'}")

    def _listen(self, seconds: float = _POLL_SECONDS) -> None:
        """Wait for one message, then take in all that have come."""
        while True:
            try:
                message = self._relay.channel.inbox.get(timeout=seconds)
            except Empty:
                return
            if self._end_relay.alive:
                self._hear(message)
            seconds = 0.0

    def _hear(self, message: Message) -> None:
        if message.kind == "connected":
            self._size, self._has_connected = message.number, True
        elif message.kind == "ready":
            self._hands[message.worker] = Hand(message.text)
            self._has_worked, self._unmanned_since = True, None
        elif message.kind == "lost":
            self._lose_worker(message)
        elif message.kind == "ended":
            self._lose_relay(message.text or "its process was killed")
        elif message.worker in self._hands and message.number in self._hands[message.worker].tickets:
            self._answered(message)

    def _answered(self, message: Message) -> None:
        """A task is `done`, or was `recalled` before it started."""
        hand, ticket = self._hands[message.worker], message.number
        hand.tickets.remove(ticket)
        if not hand.tickets:
            hand.stale_since = None
        if not message.parcel:
            self._schedule.take_back(ticket)
        elif ticket in self._schedule.item_of:
            outcome, error = unpack(message.parcel)
            self._outcomes[self._schedule.finish(message.worker, ticket)] = outcome
            if error is not None:
                raise error

    def _lose_worker(self, message: Message) -> None:
        hand = self._hands.pop(message.worker, None)
        if hand is None:
            self._report(f"A worker could not start: {message.text.rstrip('.')}.")
        else:
            self._report(f"Lost a worker ({hand.name}): {message.text.rstrip('.')}.")
            self._redo(hand)

    def _lose_relay(self, reason: str) -> None:
        self._end_relay()
        if not self._has_connected:
            self._refusal = self._cannot_connect(reason)
            raise self._refusal
        self._report(f"Lost the connection to Ray: {reason.rstrip('.')}.")
        hands, self._hands = self._hands, {}
        for hand in hands.values():
            self._redo(hand)

    def _redo(self, hand: Hand) -> None:
        if hand.tickets and self._schedule.blame(hand.tickets[0]) >= MOST_DEATHS:
            raise WorkersLost(
                f"{MOST_DEATHS} workers in turn died on the same task, which may need more memory than they have. "
                f"{self._trouble}"
            )
        for ticket in hand.tickets:
            self._schedule.take_back(ticket)

    def _report(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._notify(f"{trouble} The run goes on.")

    def _cannot_connect(self, reason: str) -> PlannerError:
        if self._orders.local:
            return PlannerError(f"Ray did not start: {reason.rstrip('.')}. cluster=inline runs without Ray.")
        address = self._orders.address or os.environ.get("RAY_ADDRESS")
        return InputError(
            f"cluster=attach could not join the Ray cluster {f'at {address}' if address else 'on this node'}: "
            f"{reason.rstrip('.')}. Check cluster.address and the token, and run on a node of the cluster."
        )
