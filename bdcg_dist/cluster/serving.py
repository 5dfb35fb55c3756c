"""A worker's side of the pool, wherever it runs: in a Ray actor, or in the driver until there is one."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from bdcg_dist.cluster.channel import Message
from bdcg_dist.cluster.payloads import pack, pack_failure, unpack
from bdcg_dist.cluster.pool import Worker


class Server:
    """Runs one task at a time, in the order of their ids. Only `abandon` may come from another thread."""

    def __init__(self, name: str) -> None:
        self.name, self.worker = name, Worker()
        self._lock = threading.Lock()
        self._started = -1
        self._abandoned: set[int] = set()

    def reset(self) -> None:
        """Forget all that the last pool left here."""
        self.worker = Worker()

    def share(self, key: str, payload: bytes) -> None:
        if key in self.worker.shared:
            self.worker.cache.clear()
        self.worker.shared[key] = unpack(payload)

    def run(self, message: Message) -> Message:
        """Answer with the packed (outcome, error), or with no payload for an abandoned task."""
        task_id, done = message.number, Message("done", message.worker, message.number)
        with self._lock:
            if task_id in self._abandoned:
                self._abandoned.remove(task_id)
                return done
            self._started, self.worker.is_abandoned = task_id, False
        began = time.perf_counter()
        try:
            task, item = unpack(message.payload)
            answer = pack((task(self.worker, item), None))
        except Exception as error:
            answer = pack_failure(error, self.name)
        return done._replace(seconds=time.perf_counter() - began, payload=answer)

    def abandon(self, task_id: int) -> None:
        """A task that is running is told so, and may end early. One that has not started never will."""
        with self._lock:
            if task_id == self._started:
                self.worker.is_abandoned = True
            elif task_id > self._started:
                self._abandoned.add(task_id)


class StandIn:
    """A thread of the driver that works while Ray starts. Its answers go to `deliver`, as an actor's do."""

    def __init__(self, deliver: Callable[[Message], None]) -> None:
        self.server, self._deliver = Server("the driver"), deliver
        self._thread = ThreadPoolExecutor(1, "stand-in")
        self._unpacked: dict[str, bytes] = {}

    def run(self, message: Message, shared: dict[str, bytes]) -> None:
        """Shared values are unpacked only for a task, so a stand-in that gets none takes no memory."""
        self._thread.submit(self._serve, message, dict(shared))

    def close(self) -> None:
        """A task that is running cannot be stopped, and is not waited for."""
        self.server.worker.is_abandoned = True
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _serve(self, message: Message, shared: dict[str, bytes]) -> None:
        try:
            for key, payload in shared.items():
                if self._unpacked.get(key) is not payload:
                    self.server.share(key, payload)
            self._unpacked = shared
            answer = self.server.run(message)
        except BaseException as error:  # Nobody reads this thread's errors, and the pool must get an answer.
            answer = Message("lost", message.worker, text=repr(error))
        self._deliver(answer)
