"""Run a solve in a child process, which can be ended at any moment even if the solver never looks up."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

from bdcg_dist.solvers.attempts import Failure, without_point
from bdcg_dist.solvers.interface import Limits, Solution, Status

Report = Callable[[Solution], None]
Message = tuple[bool, Solution | Failure]
Solve = Callable[[Any, Limits, Report], Solution]

_GRACE = 1.0
"""Seconds past its limit that a child has to end by itself, with its last bound."""
_POLL = 0.05
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from bdcg_dist.solvers.separate import serve; serve()"


def solve_separately(solve: Solve, problem: Any, limits: Limits) -> Solution:
    """What the module-level function `solve` returns, or if it is cut short, the last solution that it reported."""
    deadline = time.monotonic() + limits.seconds
    request = (solve, problem, limits._replace(stop=None, on_bound=None, on_point=None), deadline)
    messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
    # In a session of its own, the child does not get the Ctrl-C that is meant for its parent.
    command = [sys.executable, "-c", _CHILD, *sys.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as child:
        courier = threading.Thread(target=_exchange, args=(child.stdin, child.stdout, request, messages.put))
        courier.start()
        try:
            return _wait(messages, deadline + _GRACE, limits)
        finally:
            child.kill()
            courier.join()


def _wait(messages: queue.SimpleQueue[Message], deadline: float, limits: Limits) -> Solution:
    latest, is_last = without_point(Status.STOPPED), False
    while not is_last and time.monotonic() < deadline and not (limits.stop is not None and limits.stop()):
        with contextlib.suppress(queue.Empty):
            is_last, message = messages.get(timeout=_POLL)
            if isinstance(message, Solution):
                if limits.on_point is not None and message.values is not None and message.objective < latest.objective:
                    limits.on_point(message.values)
                latest = message
                if limits.on_bound is not None:
                    limits.on_bound(latest.bound)
            elif latest.values is None:
                raise message
    return latest


def _exchange(to_child: IO[bytes], from_child: IO[bytes], request: Any, deliver: Callable[[Any], None]) -> None:
    try:
        pickle.dump(request, to_child)
        to_child.flush()
        while True:
            deliver(pickle.load(from_child))
    except (OSError, EOFError, pickle.UnpicklingError):
        with contextlib.suppress(OSError):
            to_child.close()
        deliver((True, Failure("the solver's process died, perhaps for lack of memory")))


def serve() -> None:
    """The child's side. It ends when its input does, so it never outlives its parent."""
    to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    solve, problem, limits, deadline = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent).start()

    def send(message: Solution | Failure, is_last: bool = False) -> None:
        pickle.dump((is_last, message), to_parent)
        to_parent.flush()

    try:
        send(solve(problem, limits._replace(seconds=max(deadline - time.monotonic(), 0.0)), send), is_last=True)
    except Exception as error:
        send(Failure(str(error) or repr(error)), is_last=True)


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)
