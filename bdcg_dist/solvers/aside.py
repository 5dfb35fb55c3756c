"""Run HiGHS on a thread of our own, while the calling thread waits for it and takes its news.

The first solve on a thread fixes that thread's `threads` option for good, and a later solve with another value fails.
So no solve runs on a thread that the user's program may use, and each of our threads serves one value.
"""

import os
import threading
from collections import defaultdict
from collections.abc import Callable
from queue import Empty, SimpleQueue

_POLL = 0.05

Call = Callable[[], object]
Post = Callable[[Call], None]
"""Hands a call to the waiting thread."""

_idle: defaultdict[int, list[SimpleQueue[Call]]] = defaultdict(list)
"""By `threads`, the inboxes of threads that have nothing to do. A new one costs as much as a small LP."""
os.register_at_fork(after_in_child=_idle.clear)


def run_aside(work: Callable[[Post], None], threads: int, stop: Callable[[], bool] | None, halt: Call) -> None:
    """Return when `work` has ended. `halt` asks it to end soon: once `stop` is true, or if the waiting thread fails."""
    news: SimpleQueue[Call | None] = SimpleQueue()
    failures: list[BaseException] = []
    has_ended = threading.Event()

    def run() -> None:
        try:
            work(news.put)
        except BaseException as error:
            failures.append(error)
        has_ended.set()
        news.put(None)

    inbox = _idle_thread(threads)
    inbox.put(run)
    try:
        while (call := _next(news)) is not None:
            call()
            if stop is not None and stop():
                halt()
    except BaseException:
        halt()
        has_ended.wait()
        raise
    finally:
        _idle[threads].append(inbox)
    if failures:
        raise failures.pop()


def _next(news: SimpleQueue[Call | None]) -> Call | None:
    try:
        return news.get(timeout=_POLL)
    except Empty:
        return lambda: None


def _idle_thread(threads: int) -> SimpleQueue[Call]:
    try:
        return _idle[threads].pop()
    except IndexError:
        inbox: SimpleQueue[Call] = SimpleQueue()
        threading.Thread(target=_serve, args=(inbox,), name="HiGHS", daemon=True).start()
        return inbox


def _serve(inbox: SimpleQueue[Call]) -> None:
    while True:
        inbox.get()()
