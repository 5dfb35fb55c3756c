"""A worker's side of the pool, wherever it runs: in a Ray actor, or in the driver until there is one."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from bdcg_dist.cluster.channel import Message
from bdcg_dist.cluster.parcels import pack, pack_failure, unpack
from bdcg_dist.cluster.pool import Worker


class Server:
    """Runs one task at a time, in the order of their tickets. Only `recall` may come from another thread."""

    def __init__(self, name: str) -> None:
        self.name, self.worker = name, Worker()
        self._claims = threading.Lock()
        self._started = -1
        self._recalled: set[int] = set()

    def reset(self) -> None:
        """Forget all that the last pool left here."""
        self.worker = Worker()

    def share(self, key: str, parcel: bytes) -> None:
        if key in self.worker.shared:
            self.worker.cache.clear()
        self.worker.shared[key] = unpack(parcel)

    def run(self, order: Message) -> Message:
        """Answer with the packed (outcome, error), or with no parcel after a recall."""
        ticket, done = order.number, Message("done", order.worker, order.number)
        with self._claims:
            if ticket in self._recalled:
                self._recalled.remove(ticket)
                return done
            self._started, self.worker.is_abandoned = ticket, False
        began = time.perf_counter()
        try:
            task, item = unpack(order.parcel)
            answer = pack((task(self.worker, item), None))
        except Exception as error:
            answer = pack_failure(error, self.name)
        return done._replace(seconds=time.perf_counter() - began, parcel=answer)

    def recall(self, ticket: int, is_abandoned: bool) -> bool:
        """Give back a task unless it has started. An abandoned one that has started is told so, and may end early."""
        with self._claims:
            if is_abandoned and ticket == self._started:
                self.worker.is_abandoned = True
            if ticket > self._started:
                self._recalled.add(ticket)
            return ticket > self._started


class StandIn:
    """A thread of the driver that works while Ray starts. Its answers go to `deliver`, as an actor's do."""

    def __init__(self, deliver: Callable[[Message], None]) -> None:
        self.server, self._deliver = Server("the driver"), deliver
        self._thread = ThreadPoolExecutor(1, "stand-in")
        self._unpacked: dict[str, bytes] = {}

    def run(self, order: Message, shared: dict[str, bytes]) -> None:
        """Shared values are unpacked only for a task, so a stand-in that gets none takes no memory."""
        self._thread.submit(self._serve, order, dict(shared))

    def close(self) -> None:
        """A task that is running cannot be stopped, and is not waited for."""
        self.server.worker.is_abandoned = True
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _serve(self, order: Message, shared: dict[str, bytes]) -> None:
        try:
            for key, parcel in shared.items():
                if self._unpacked.get(key) is not parcel:
                    self.server.share(key, parcel)
            self._unpacked = shared
            answer = self.server.run(order)
        except BaseException as error:  # Nobody reads this thread's errors, and the pool must get an answer.
            answer = Message("lost", order.worker, text=repr(error))
        self._deliver(answer)
