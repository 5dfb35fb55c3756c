"""The driver's side of the connection to Ray: which workers are alive, and which pool each of them works for.

Every pool is a group here, and every worker is in one group, so pools on different threads never share a worker. The
thread that reads from the relay keeps this record, and passes each answer to the group that waits for it.
"""

import itertools
import os
import threading
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from bdcg_dist import _notices
from bdcg_dist._errors import InputError, PlannerError
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.channel import Message
from bdcg_dist.cluster.groups import STAND_IN, Answer, WorkerGroup, WorkerHandle
from bdcg_dist.cluster.launch import Relay, RelaySettings
from bdcg_dist.cluster.limits import usable_cpus
from bdcg_dist.cluster.pool import WorkersLost
from bdcg_dist.cluster.serving import StandIn
from bdcg_dist.cluster.usage import Meter

_START_SECONDS = 600.0
"""The least patience with a cluster that is starting its first worker: an autoscaler takes minutes to add a node."""
_CONNECT_SECONDS = 20.0
"""The least patience with a cluster that has not answered yet."""
_STALE_SECONDS = 5.0
"""How long a task of an abandoned map may keep its worker from a later map. A new worker starts in about as long."""
_RECONNECT_SECONDS = 2.0
"""The least time between two starts of the relay, so that a head which is down is not asked in a tight loop."""


class Dispatcher:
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
        self._settings = RelaySettings(local, workers, settings.address, list(modules))
        self.patience, self.stale_seconds = settings.patience, _STALE_SECONDS
        self.task_ids = itertools.count()
        self.trouble = ""
        """The last thing that went wrong."""
        self.whole = WorkerGroup(0, Meter())
        """It has the workers while the pool is not split."""
        self._parts: list[WorkerGroup] = []
        self._group_numbers = itertools.count(1)
        self._notify = notify
        self._untold: list[str] = []
        self._size = self._settings.workers if local else None
        self._requested = 1
        self._has_answered = threading.Event()
        self._has_connected = self._has_worked = self._is_down = False
        self._empty_since: float | None = None
        self._refusal: PlannerError | None = None
        self._lock = threading.RLock()
        self._relay_lock = threading.RLock()
        """Held to start or end the relay. Ending it waits for the reading thread, which needs the other lock."""
        self._stand_in = StandIn(self._hear) if stands_in and local else None
        if self._stand_in is not None:
            self.whole.handles[STAND_IN] = WorkerHandle(STAND_IN, self._stand_in.server.name)
            self.whole.meter.add_workers(1)
        self._launch()

    def size(self, group: WorkerGroup) -> int:
        """The group's part of the workers that the cluster has or is starting."""
        if self._size is None:
            self._has_answered.wait(max(self._launched + _CONNECT_SECONDS - time.monotonic(), 0.0))
        if self._size is None and self._refusal is not None:
            raise self._refusal
        with self._lock:
            size = self._size or 1
            return size if group is self.whole else max(len(group.handles), size // len(self._groups), 1)

    def handles(self, group: WorkerGroup, with_stand_in: bool = False) -> dict[int, WorkerHandle]:
        """Once there is an actor, the stand-in is left out: it stays only to pass on what it holds."""
        with self._lock:
            handles = dict(group.handles)
        if len(handles) > 1 and not with_stand_in:
            handles.pop(STAND_IN, None)
        return handles

    def request(self, workers: int) -> None:
        with self._lock:
            self._requested = max(self._requested, workers)
            self._relay.channel.send(Message("request", number=workers))

    def share(self, group: WorkerGroup, key: str, payload: bytes) -> None:
        with self._lock:
            group.shared[key] = payload
            self._send_shared(group, key)

    def run(self, group: WorkerGroup, handle: WorkerHandle, task_id: int, payload: bytes) -> None:
        """Send a task. The group gets exactly one answer to it, even if the worker has just gone."""
        with self._lock:
            message = Message("run", handle.worker, task_id, payload=payload)
            if group.handles.get(handle.worker) is not handle:
                group.inbox.put(Answer(task_id))
            elif handle.worker == STAND_IN and self._stand_in is not None:
                self._stand_in.run(message, group.shared)
            else:
                self._relay.channel.send(message)
                group.meter.count(bytes_sent=len(payload))
            handle.task_ids.append(task_id)

    def give_up(self, group: WorkerGroup, task_ids: Collection[int]) -> None:
        """Tell the workers that nobody waits for these tasks any more."""
        with self._lock:
            for handle in group.handles.values():
                for task_id in handle.task_ids:
                    if task_id in task_ids:
                        self._abandon(handle, task_id)
                        handle.stale_task, handle.stale_since = task_id, time.monotonic()

    def split(self, count: int) -> list[WorkerGroup]:
        with self._lock:
            parts = [WorkerGroup(next(self._group_numbers), Meter(self.whole.meter)) for _ in range(count)]
            if STAND_IN in self.whole.handles:
                self._drop(self.whole, STAND_IN, has_died=False)
            self._parts += parts
            self._pass_on(self.whole, list(self.whole.handles))
            return parts

    def dissolve(self, group: WorkerGroup) -> None:
        """Its workers go to the other parts, or back to the whole pool."""
        with self._lock:
            if group in self._parts:
                self._parts.remove(group)
                self._pass_on(group, list(group.handles))
                self._relay.channel.send(Message("dissolve", number=group.number))
                group.shared.clear()

    def spare_a_worker(self, group: WorkerGroup) -> None:
        """Between its maps, a group with several workers gives one to a group that has lost all of its own."""
        with self._lock:
            if len(group.handles) > 1 and not all(other.handles for other in self._groups):
                self._pass_on(group, [max(group.handles)])

    def keep_up(self) -> None:
        """Tell of losses, replace what is stuck or dead, and raise once there is no more hope of a worker."""
        with self._lock:
            untold, self._untold = self._untold, []
            self._replace_stale()
        for text in untold:
            self._notify(text)
        with self._relay_lock:
            if self._is_down:
                self._relay.end()
            if self._refusal is not None:
                raise self._refusal
            if self._is_down and time.monotonic() > self._launched + _RECONNECT_SECONDS:
                self._launch()
        with self._lock:
            if not any(group.handles for group in self._groups):
                self._check_patience()

    def close(self) -> None:
        with self._relay_lock:
            with self._lock:
                self._refusal, self._is_down = PlannerError("The pool of workers is closed."), True
                self._drop_all()
                self.whole.shared.clear()
            self._relay.end()

    @property
    def _groups(self) -> list[WorkerGroup]:
        return self._parts or [self.whole]

    def _launch(self) -> None:
        with self._lock:
            self._is_down, self._launched = False, time.monotonic()
            self._relay = Relay(self._settings, self._hear)
            self.request(self._requested)
            for group in (self.whole, *self._parts):
                for key in group.shared:
                    self._send_shared(group, key)

    def _abandon(self, handle: WorkerHandle, task_id: int) -> None:
        if handle.worker == STAND_IN and self._stand_in is not None:
            self._stand_in.server.abandon(task_id)
        else:
            self._relay.channel.send(Message("abandon", handle.worker, task_id))

    def _send_shared(self, group: WorkerGroup, key: str) -> None:
        self._relay.channel.send(Message("share", number=group.number, text=key, payload=group.shared[key]))
        group.meter.count(bytes_sent=len(group.shared[key]))

    def _hear(self, message: Message) -> None:
        with self._lock:
            if self._is_down:
                return
            group = next((group for group in self._groups if message.worker in group.handles), None)
            reason = message.text.rstrip(".")
            if message.kind == "connected":
                if message.number == 0 and not self._has_connected:
                    self._untold.append("The Ray cluster has no free CPU. Waiting for it to add a node or free one.")
                self._size, self._has_connected = message.number, True
                self._has_answered.set()
            elif message.kind == "ready":
                self._has_worked, self._empty_since = True, None
                self._assign(WorkerHandle(message.worker, message.text))
            elif message.kind == "ended":
                self._lose_relay(reason or "its process was killed")
            elif message.kind == "failed":
                self._report(f"A worker could not start: {reason}.")
            elif group is not None and message.kind == "lost":
                self._report(f"Lost a worker ({group.handles[message.worker].name}): {reason}.")
                self._drop(group, message.worker, has_died=True)
            elif group is not None:
                self._answered(group, message)
            self._relieve_stand_in()

    def _relieve_stand_in(self) -> None:
        """It goes once there is an actor, and it has neither a task nor an actor state."""
        handles = self.whole.handles
        if self._stand_in is None or len(handles) == 1:
            return
        if not handles[STAND_IN].task_ids and not self._stand_in.server.worker.states:
            self._drop(self.whole, STAND_IN, has_died=False)

    def _answered(self, group: WorkerGroup, message: Message) -> None:
        handle, task_id = group.handles[message.worker], message.number
        if task_id not in handle.task_ids:
            return
        handle.task_ids.remove(task_id)
        for notice in message.text.splitlines():
            _notices.post(f"On a worker: {notice}")
        if not handle.task_ids or handle.task_ids[0] > handle.stale_task:
            handle.stale_since = None
        if message.payload:
            received = 0 if handle.worker == STAND_IN else len(message.payload)
            group.meter.count(busy_seconds=message.seconds, bytes_received=received, tasks=1)
        group.inbox.put(Answer(task_id, message.payload))

    def _assign(self, handle: WorkerHandle) -> None:
        """Give a worker to the group that has the fewest. It forgets all that it held, so it gets a new handle."""
        group = min(self._groups, key=lambda group: len(group.handles))
        self._relay.channel.send(Message("assign", handle.worker, group.number))
        group.handles[handle.worker] = replace(handle, task_ids=list(handle.task_ids))
        group.meter.add_workers(1)
        group.inbox.put(None)

    def _pass_on(self, group: WorkerGroup, workers: list[int]) -> None:
        for worker in workers:
            self._assign(self._drop(group, worker, has_died=False))

    def _drop(self, group: WorkerGroup, worker: int, has_died: bool) -> WorkerHandle:
        handle = group.handles.pop(worker)
        if worker == STAND_IN and self._stand_in is not None:
            self._stand_in.close()
            self._stand_in = None
        group.meter.add_workers(-1)
        for place, task_id in enumerate(handle.task_ids):
            group.inbox.put(Answer(task_id, was_fatal=has_died and place == 0))
        return handle

    def _drop_all(self) -> None:
        for group in self._groups:
            for worker in list(group.handles):
                self._drop(group, worker, has_died=True)

    def _replace_stale(self) -> None:
        for group in self._groups:
            for worker, handle in list(group.handles.items()):
                if handle.stale_since is not None and time.monotonic() > handle.stale_since + self.stale_seconds:
                    self._relay.channel.send(Message("replace", worker))
                    self._drop(group, worker, has_died=False)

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
            self._untold.append(f"{trouble} The run goes on.")

    def _check_patience(self) -> None:
        self._empty_since = self._empty_since or time.monotonic()
        patience = self.patience
        if not self._has_worked and not self.trouble:
            patience = max(patience, _CONNECT_SECONDS if self._size is None else _START_SECONDS)
        if time.monotonic() <= self._empty_since + patience:
            return
        if not self._has_connected:
            raise self._cannot_connect(f"no answer within {patience:g} s")
        if self._has_worked:
            raise WorkersLost(f"No worker is left, and none came back within {patience:g} s. {self.trouble}".strip())
        raise WorkersLost(f"No worker started within {patience:g} s. {self.trouble or 'No CPU was free.'}")

    def _cannot_connect(self, reason: str) -> PlannerError:
        if self._settings.local:
            return PlannerError(f"Ray did not start: {reason}. cluster=inline runs without Ray.")
        address = self._settings.address or os.environ.get("RAY_ADDRESS")
        return InputError(
            f"cluster=attach could not join the Ray cluster {f'at {address}' if address else 'on this node'}: "
            f"{reason}. Check cluster.address and the token, and run on a node of the cluster."
        )
