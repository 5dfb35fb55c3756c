"""Keeps the pool's actors alive, and turns the driver's messages into calls on them. Runs in the relay.

Ray's own `ActorPool` never resubmits a failed task, and reports no work left once its last actor has died.
"""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NoReturn

import ray

from bdcg_dist.cluster.actor import PlannerWorker, code_version
from bdcg_dist.cluster.channel import Channel, Message
from bdcg_dist.cluster.launch import RelaySettings

_RESIZE_SECONDS = 1.0
"""How often to look for free CPUs: a worker takes longer than this to start."""
_LONGEST_PAUSE = 30.0
"""Seconds between tries at a worker that cannot start. The pause doubles up to here."""


class ActorPool:
    def __init__(self, channel: Channel, inbox: SimpleQueue[Message], settings: RelaySettings) -> None:
        self._channel, self._settings = channel, settings
        self._inbox = inbox
        """The driver's messages, and those of Ray's threads."""
        self._version = code_version()
        self._actors: dict[int, Any] = {}
        self._ready: set[int] = set()
        self._unplaced: list[int] = []
        """The actors that wait for a node which the cluster does not have yet."""
        self._useful = 1
        """The workers that the solve can keep busy."""
        self._last_free = math.inf
        self._group_of: dict[int, int] = {}
        self._shared: defaultdict[int, dict[str, Any]] = defaultdict(dict)
        """By group and key: the value, in Ray's object store."""
        self._numbers = itertools.count()
        self._size = -1
        self._next_resize = self._paused_until = self._next_growth = 0.0
        self._pause = _RESIZE_SECONDS

    def serve(self) -> NoReturn:
        while True:
            if time.monotonic() >= self._next_resize:
                self._resize()
            with suppress(Empty):
                self._handle(self._inbox.get(timeout=_RESIZE_SECONDS))

    def _resize(self) -> None:
        """Take in nodes that have joined and CPUs that have come free, and replace actors that have died."""
        self._next_resize = time.monotonic() + _RESIZE_SECONDS
        if self._settings.local:
            size = self._settings.workers or 1
            for _ in range(size - len(self._actors) if time.monotonic() >= self._paused_until else 0):
                self._start_actor()
        else:
            limit = self._settings.workers or math.inf
            self._take_free_cpus(limit)
            self._ask_for_nodes(int(min(limit, self._useful)))
            size = len(self._actors) - len(self._unplaced)
        if size != self._size:
            self._size = size
            self._channel.send(Message("connected", number=size))

    def _take_free_cpus(self, limit: float) -> None:
        """Ray's count of free CPUs lags, so a CPU must be free twice running, and no actor may be on its way to it."""
        reading = ray.available_resources().get("CPU", 0)
        free, self._last_free = min(reading, self._last_free), reading
        placed = len(self._actors) - len(self._unplaced)
        if placed > len(self._ready) or time.monotonic() < self._paused_until:
            return
        for _ in range(int(min(free, limit - placed))):
            if self._unplaced:
                ray.kill(self._actors.pop(self._unplaced.pop()))
            self._start_actor()

    def _ask_for_nodes(self, wanted: int) -> None:
        """An autoscaler adds nodes for pending actors. These shun the present nodes, whose CPUs other jobs hold."""
        if len(self._actors) < wanted and time.monotonic() >= max(self._paused_until, self._next_growth):
            present = ",".join(node["NodeID"] for node in ray.nodes() if node["Alive"])
            for _ in range(wanted - len(self._actors)):
                self._unplaced.append(self._start_actor(label_selector={"ray.io/node-id": f"!in({present})"}))

    def _start_actor(self, **options: Any) -> int:
        worker = next(self._numbers)
        named = PlannerWorker.options(name=f"bdcg_dist worker {worker}", **options)  # type: ignore[attr-defined]
        actor = self._actors[worker] = named.remote()
        started = actor.start.remote(self._version, self._settings.modules)
        self._when_done(worker, started, lambda name: self._inbox.put(Message("ready", worker, text=name)))
        self._when_done(worker, actor.watch.remote())
        return worker

    def _handle(self, message: Message) -> None:
        worker = message.worker
        if message.kind == "share":
            self._shared[message.number][message.text] = ray.put(message.payload)
            for member, group in self._group_of.items():
                if group == message.number:
                    self._share(member, message.text)
        elif message.kind == "dissolve":
            self._shared.pop(message.number, None)
        elif message.kind == "request":
            self._useful = max(self._useful, message.number)
        elif worker not in self._actors:
            return  # It is lost, and the driver is about to hear so.
        elif message.kind == "run":
            call = self._actors[worker].run.remote(message.to_bytes())
            self._when_done(worker, call, lambda answer: self._channel.send(Message.from_bytes(answer)))
        elif message.kind == "abandon":
            self._when_done(worker, self._actors[worker].abandon.remote(message.number))
        elif message.kind == "ready":
            self._ready.add(worker)
            if worker in self._unplaced:
                self._unplaced.remove(worker)
                self._resize()
            self._channel.send(message)
        elif message.kind == "assign":
            self._assign(worker, message.number)
        else:
            self._end_actor(message)

    def _assign(self, worker: int, group: int) -> None:
        if worker in self._group_of:
            self._when_done(worker, self._actors[worker].reset.remote())
        self._group_of[worker] = group
        for key in self._shared[group]:
            self._share(worker, key)

    def _share(self, worker: int, key: str) -> None:
        self._when_done(worker, self._actors[worker].share.remote(key, self._shared[self._group_of[worker]][key]))

    def _end_actor(self, message: Message) -> None:
        """For an actor that is `lost` or `unschedulable`, or that the driver wants to `replace`."""
        worker = message.worker
        ray.kill(self._actors.pop(worker))
        self._group_of.pop(worker, None)
        if worker in self._ready:
            self._channel.send(message._replace(kind="lost"))
            self._ready.remove(worker)
            self._next_resize, self._pause = 0.0, _RESIZE_SECONDS
            return
        if worker in self._unplaced:
            self._unplaced.remove(worker)
            if message.kind == "unschedulable":  # The cluster cannot grow, which is no fault.
                self._next_growth = time.monotonic() + _LONGEST_PAUSE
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
                kind = "unschedulable" if isinstance(error, ray.exceptions.ActorUnschedulableError) else "lost"
                self._inbox.put(Message(kind, worker, text=_reason(error)))

        call.future().add_done_callback(finish)


def _reason(error: BaseException) -> str:
    """The last line of Ray's account, which names the cause."""
    line = (str(error).strip() or type(error).__name__).splitlines()[-1]
    if "SYSTEM_ERROR" in line or "temporarily unavailable" in line:
        return "its process was killed, crashed or cannot be reached"
    return line.strip()[:300]
