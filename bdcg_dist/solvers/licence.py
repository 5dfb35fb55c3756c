"""Gurobi's environments. Each holds a licence token or a Compute Server job, so it lives only while models need it."""

import os
import threading
import weakref
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache
from typing import Any

import gurobipy

from bdcg_dist._errors import InputError, SolverError

FREE_LICENCE_SIZE = 2000
"""The most variables or constraints that the licence which comes with gurobipy allows."""
LINGER_SECONDS = 2.0
"""An environment outlives its last model by this long, so that a series of small models asks for one token."""
WAIT = "BDCG_DIST_GUROBI_WAIT"
"""The environment variable for the seconds that a licence or a place at a Gurobi server is waited for."""
_USUAL_WAIT = 5.0
"""No time limit or signal is read meanwhile, so it is within the few seconds that a run may take to stop."""


class NoLicence(SolverError):
    """Gurobi could not start."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@dataclass
class _Lease:
    environment: Any
    models: int = 0
    timer: threading.Timer | None = None


_leases: dict[int, _Lease] = {}
"""By thread, since two threads may not use one environment."""
_lock = threading.RLock()


def licensed_model(owner: object) -> Any:
    """An empty, silent model on one thread. It is disposed of when its owner goes."""
    thread = threading.get_ident()
    with _lock:
        if (lease := _leases.get(thread)) is not None:
            lease.models += 1
    if lease is None:
        lease = _Lease(_start(), models=1)  # Outside the lock, which other threads need to give their licences back.
        with _lock:
            _leases[thread] = lease
    model = gurobipy.Model(env=lease.environment)
    weakref.finalize(owner, _give_back, lease, model).atexit = False
    return model


def release_unused() -> None:
    """Dispose of the environments that have no model."""
    with _lock:
        for thread, lease in list(_leases.items()):
            if lease.models == 0:
                _leases.pop(thread).environment.dispose()


@cache
def is_full() -> bool:
    """Whether the licence allows large models. `NoLicence` is not remembered, since a token may come free."""

    class Probe: ...

    probe = Probe()
    model = licensed_model(probe)
    try:
        model.addMVar(FREE_LICENCE_SIZE + 1)
        model.optimize()
    except gurobipy.GurobiError:
        return False
    return True


def _start() -> Any:
    """`CSQueueTimeout` takes the request out of a server's queue. A server that never answers holds only a thread."""
    seconds, started = _wait(), Future[Any]()

    def start() -> None:
        try:
            started.set_result(gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "CSQueueTimeout": seconds}))
        except Exception as error:
            started.set_exception(error)

    threading.Thread(target=start, name="Gurobi licence", daemon=True).start()
    try:
        return started.result(seconds)
    except TimeoutError:
        started.add_done_callback(lambda late: late.exception() or late.result().dispose())
        reason = f"its server gave no licence within {seconds:g} s; {WAIT} sets that wait"
    except gurobipy.GurobiError as error:
        reason = " ".join(str(error).split()).rstrip(".")
    raise NoLicence(f"Gurobi could not start: {reason}. Mend its licence, or use solver=highs.", reason)


def _wait() -> float:
    text = os.environ.get(WAIT, "").strip()
    if text and not (text.replace(".", "", 1).isdecimal() and 0 < float(text) < threading.TIMEOUT_MAX):
        raise InputError(f"{WAIT}={text} is not a number of seconds above 0.")
    return float(text or _USUAL_WAIT)


def _give_back(lease: _Lease, model: Any) -> None:
    with _lock:
        model.dispose()
        lease.models -= 1
        if lease.models == 0 and (lease.timer is None or not lease.timer.is_alive()):
            lease.timer = threading.Timer(LINGER_SECONDS, _expire, [lease])
            lease.timer.daemon = True
            lease.timer.start()


def _expire(lease: _Lease) -> None:
    with _lock:
        lease.timer = None
        release_unused()
