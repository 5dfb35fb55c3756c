"""Keeps the pool's actors alive, and turns the driver's messages into calls on them. Runs in the relay."""

import itertools
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty
from typing import Any, NoReturn

import ray

from bdcg_dist import __version__
from bdcg_dist.cluster.actor import PlannerWorker
from bdcg_dist.cluster.channel import Channel, Message

_MUSTER_SECONDS = 1.0
_LONGEST_PAUSE = 30.0


class Crew:
    def __init__(self, channel: Channel, workers: int | None) -> None:
        self._channel = channel
        self._limit = workers
        self._actors: dict[int, Any] = {}
        self._ready: set[int] = set()
        self._shared: dict[str, Any] = {}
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
                self._handle(self._channel.inbox.get(timeout=_MUSTER_SECONDS))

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
        started = actor.start.remote(__version__)
        self._when_done(worker, started, lambda name: self._channel.inbox.put(Message("ready", worker, text=name)))
        self._when_done(worker, actor.watch.remote())

    def _handle(self, message: Message) -> None:
        worker, ticket = message.worker, message.number
        if message.kind == "share":
            self._shared[message.text] = ray.put(message.parcel)
            for each in self._ready:
                self._share(each, message.text)
        elif worker not in self._actors:
            return  # It is lost, and the driver is about to hear so.
        elif message.kind == "run":
            call = self._actors[worker].run.remote(ticket, message.parcel)
            self._when_done(
                worker, call, lambda parcel: self._channel.send(Message("done", worker, ticket, "", parcel))
            )
        elif message.kind == "recall":
            call = self._actors[worker].recall.remote(ticket)
            self._when_done(
                worker, call, lambda won: self._channel.send(Message("recalled", worker, ticket)) if won else None
            )
        elif message.kind == "ready":
            self._ready.add(worker)
            for key in self._shared:
                self._share(worker, key)
            self._channel.send(message)
        else:
            self._dismiss(message)

    def _share(self, worker: int, key: str) -> None:
        self._when_done(worker, self._actors[worker].share.remote(key, self._shared[key]))

    def _dismiss(self, message: Message) -> None:
        """End an actor that is `lost`, or that the driver wants to `replace`."""
        ray.kill(self._actors.pop(message.worker))
        if message.kind == "lost":
            self._channel.send(message)
        if message.worker in self._ready:
            self._ready.remove(message.worker)
            self._next_muster, self._pause = 0.0, _MUSTER_SECONDS
        elif time.monotonic() >= self._paused_until:  # It never started, and the next may fare no better.
            self._paused_until = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def _when_done(self, worker: int, call: Any, then: Callable[[Any], None] = lambda value: None) -> None:
        """`then` runs in one of Ray's threads. Tasks return their errors, so a call fails only with its actor."""

        def finish(future: Future[Any]) -> None:
            if (error := future.exception()) is None:
                then(future.result())
            else:
                self._channel.inbox.put(Message("lost", worker, text=_reason(error)))

        call.future().add_done_callback(finish)


def _reason(error: BaseException) -> str:
    """The last line of Ray's account, which names the cause."""
    line = (str(error).strip() or type(error).__name__).splitlines()[-1]
    if "SYSTEM_ERROR" in line or "temporarily unavailable" in line:
        return "its process was killed, crashed or cannot be reached"
    return line.strip()[:300]
