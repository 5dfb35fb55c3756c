"""Running the engine on a thread of its own, so that a run ends on time even if the engine is stuck in native code."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from bdcg_dist.methods.budget import Budget
from bdcg_dist.model.instance import Instance

Value = TypeVar("Value")

INTERRUPT_GRACE = 8.0
"""Seconds that the engine has to hand in its last plan after a signal; twice that for a first plan."""
SHUTDOWN_SECONDS, SHUTDOWN_SHARE = 1.5, 0.1
"""The less of the two is kept back. Starting up takes most of a very short limit, and the solve needs the rest."""
SECONDS_PER_ORDER = 6e-5
"""Writing the plan, its report and its cutting list, for each (product, customer, period)."""
CHANGES_SECONDS_PER_ORDER = 4e-5
"""The same for what changed from a start plan."""
WORKBOOK_SECONDS_PER_ORDER = 3.3e-4
"""Between what it takes on a quiet core and on a shared one."""
CHANGES_SHEET_SECONDS = 3.3
"""The most that the workbook's sheet of changes takes: with more rows it is left out."""
ORDERS_PER_LINE = 0.3
"""An order line's rows of status and pegging take this share of an order's time."""
UNNOTICED_SECONDS = 3.0
NO_TIME_FOR_WORKBOOK = "plan.xlsx would have taken over a quarter of this solve's time; the CSV files hold its tables"


def solving_time(limit: float, instance: Instance, writes: bool, has_start: bool = False) -> float:
    """The part of a time limit that is left after an allowance for writing the results and shutting down."""
    if not writes:
        return limit
    allowance = min(min(SHUTDOWN_SECONDS, SHUTDOWN_SHARE * limit) + report_seconds(instance, has_start), limit / 3)
    if has_time_for_workbook(limit, instance, has_start):
        allowance += min(workbook_seconds(instance, has_start), limit / 2)
    return limit - allowance


def has_time_for_workbook(limit: float, instance: Instance, has_start: bool) -> bool:
    return workbook_seconds(instance, has_start) <= max(limit / 4, UNNOTICED_SECONDS)


def report_seconds(instance: Instance, has_start: bool = False) -> float:
    return (SECONDS_PER_ORDER + CHANGES_SECONDS_PER_ORDER * has_start) * _orders(instance)


def workbook_seconds(instance: Instance, has_start: bool = False) -> float:
    seconds = WORKBOOK_SECONDS_PER_ORDER * _orders(instance)
    return seconds + (min(seconds, CHANGES_SHEET_SECONDS) if has_start else 0.0)


def _orders(instance: Instance) -> float:
    return instance.pairs.demand.size + ORDERS_PER_LINE * len(instance.lines.pair)


def in_background(work: Callable[[], Value], name: str) -> "Future[Value]":
    """Unlike an executor's thread, this one does not keep the process alive."""
    future: Future[Value] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return future


def await_engine(
    engine: "Future[Value]", budget: Budget, has_plan: Callable[[], bool], tick: Callable[[], None] = lambda: None
) -> bool:
    """Wait until the engine has ended, and say so, or until it is overdue. Only a signal cuts short the first plan."""
    overdue = math.inf if budget.counts_work else budget.began + 1.03 * budget.limit + 4.0
    signalled = math.inf
    while not wait([engine], timeout=0.1).done:
        tick()
        now = time.monotonic()
        if budget.interrupt.is_set():
            signalled = min(signalled, now)
        if now > (min(overdue, signalled + INTERRUPT_GRACE) if has_plan() else signalled + 2 * INTERRUPT_GRACE):
            return False
    return True
