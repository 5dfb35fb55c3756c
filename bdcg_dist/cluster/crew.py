"""Keeps the pool's actors alive, and turns the driver's messages into calls on them. Runs in the relay."""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NoReturn

import ray

from bdcg_dist import __version__
from bdcg_dist.cluster.actor import PlannerWorker
from bdcg_dist.cluster.channel import Channel, Message
from bdcg_dist.cluster.launch import Orders

_MUSTER_SECONDS = 1.0
"""How often to look for nodes that have joined: a worker takes longer than this to start."""
_LONGEST_PAUSE = 30.0
"""Seconds between tries at a worker that cannot start. The pause doubles up to here."""


class Crew:
    def __init__(self, channel: Channel, inbox: SimpleQueue[Message], orders: Orders) -> None:
        self._channel = channel
        self._inbox = inbox
        """The driver's messages, and those of Ray's threads."""
        self._limit, self._modules = orders.workers, orders.modules
        self._actors: dict[int, Any] = {}
        self._ready: set[int] = set()
        self._team_of: dict[int, int] = {}
        self._shared: defaultdict[int, dict[str, Any]] = defaultdict(dict)
        """By team and key: the value, in Ray's object store."""
        self._numbers = itertools.count()
        self._size = -1
        self._next_muster = 0.0
        self._pause = _MUSTER_SECONDS
        self._paused_until = 0.0

    def serve(self) -> NoReturn:
        while True:
            if time.monotonic() >= self._next_muster:
                self._muster()
            with suppress(Empty):
                self._handle(self._inbox.get(timeout=_MUSTER_SECONDS))

    def _muster(self) -> None:
        """Ask for an actor per CPU, which takes in nodes that have joined and replaces actors that have died."""
        self._next_muster = time.monotonic() + _MUSTER_SECONDS
        cpus = int(sum(node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]))
        size = min(cpus, self._limit or cpus)
        if size != self._size:
            self._size = size
            self._channel.send(Message("connected", number=size))
        if time.monotonic() >= self._paused_until:
            for _ in range(size - len(self._actors)):
                self._hire(next(self._numbers))

    def _hire(self, worker: int) -> None:
        actor = self._actors[worker] = PlannerWorker.remote()  # type: ignore[attr-defined]
        started = actor.start.remote(__version__, self._modules)
        self._when_done(worker, started, lambda name: self._inbox.put(Message("ready", worker, text=name)))
        self._when_done(worker, actor.watch.remote())

    def _handle(self, message: Message) -> None:
        worker = message.worker
        if message.kind == "share":
            self._shared[message.number][message.text] = ray.put(message.parcel)
            for member, team in self._team_of.items():
                if team == message.number:
                    self._share(member, message.text)
        elif message.kind == "disband":
            self._shared.pop(message.number, None)
        elif worker not in self._actors:
            return  # It is lost, and the driver is about to hear so.
        elif message.kind == "run":
            self._run(message)
        elif message.kind in ("recall", "abandon"):
            self._recall(worker, message.number, is_abandoned=message.kind == "abandon")
        elif message.kind == "ready":
            self._ready.add(worker)
            self._channel.send(message)
        elif message.kind == "assign":
            self._assign(worker, message.number)
        else:
            self._dismiss(message)

    def _run(self, message: Message) -> None:
        call = self._actors[message.worker].run.remote(message.to_bytes())
        self._when_done(message.worker, call, lambda answer: self._channel.send(Message.from_bytes(answer)))

    def _recall(self, worker: int, ticket: int, is_abandoned: bool) -> None:
        def answer(was_in_time: bool) -> None:
            if was_in_time:
                self._channel.send(Message("recalled", worker, ticket))

        self._when_done(worker, self._actors[worker].recall.remote(ticket, is_abandoned), answer)

    def _assign(self, worker: int, team: int) -> None:
        if worker in self._team_of:
            self._when_done(worker, self._actors[worker].reset.remote())
        self._team_of[worker] = team
        for key in self._shared[team]:
            self._share(worker, key)

    def _share(self, worker: int, key: str) -> None:
        self._when_done(worker, self._actors[worker].share.remote(key, self._shared[self._team_of[worker]][key]))

    def _dismiss(self, message: Message) -> None:
        """End an actor that is `lost`, or that the driver wants to `replace`."""
        ray.kill(self._actors.pop(message.worker))
        self._team_of.pop(message.worker, None)
        if message.worker in self._ready:
            self._channel.send(message._replace(kind="lost"))
            self._ready.remove(message.worker)
            self._next_muster, self._pause = 0.0, _MUSTER_SECONDS
            return
        self._channel.send(message._replace(kind="failed"))
        if time.monotonic() >= self._paused_until:  # It never started, and the next may fare no better.
            self._paused_until = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def _when_done(self, worker: int, call: Any, then: Callable[[Any], None] = lambda value: None) -> None:
        """`then` runs in one of Ray's threads. Tasks return their errors, so a call fails only with its actor."""

        def finish(future: Future[Any]) -> None:
            if (error := future.exception()) is None:
                then(future.result())
            else:
                self._inbox.put(Message("lost", worker, text=_reason(error)))

        call.future().add_done_callback(finish)


def _reason(error: BaseException) -> str:
    """The last line of Ray's account, which names the cause."""
    line = (str(error).strip() or type(error).__name__).splitlines()[-1]
    if "SYSTEM_ERROR" in line or "temporarily unavailable" in line:
        return "its process was killed, crashed or cannot be reached"
    return line.strip()[:300]
