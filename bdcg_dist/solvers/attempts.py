"""What the back ends share: limits, empty models, and trying again after a numerical failure."""

import math
import os
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bdcg_dist._errors import SolverError
from bdcg_dist.model.arrays import Floats
from bdcg_dist.solvers.interface import Limits, Solution, Status

Options = Mapping[str, Any]


class Failure(Exception):
    """One attempt ended with neither an answer nor a limit. The message is the solver's word for it."""


def without_point(status: Status, iterations: int = 0) -> Solution:
    bound = math.inf if status is Status.INFEASIBLE else -math.inf
    return Solution(status, math.inf, None, None, bound, iterations)


def without_columns(row_lower: Floats, row_upper: Floats) -> Solution:
    if (row_lower > 0).any() or (row_upper < 0).any():
        return without_point(Status.INFEASIBLE)
    return Solution(Status.OPTIMAL, 0.0, np.zeros(0), np.zeros(len(row_lower)), 0.0, 0)


def spread(values: Floats | float, size: int) -> Floats:
    """One number for each of `size` columns or rows."""
    return np.array(np.broadcast_to(values, size), dtype=float)


def solve_with_retries(
    attempt: Callable[[Limits, Options], Solution],
    retries: Sequence[Options],
    limits: Limits,
    write: Callable[[str], object],
) -> Solution:
    """Try the usual options and then each of `retries`, all within one limit; `write` saves a model that fails all."""
    deadline = time.monotonic() + limits.seconds
    reasons = []
    for options in ({}, *retries):
        left = deadline - time.monotonic()
        if left <= 0 or (limits.stop is not None and limits.stop()):
            return without_point(Status.STOPPED)
        try:
            return attempt(limits._replace(seconds=left), options)
        except Failure as failure:
            reasons.append(str(failure))
    handle, path = tempfile.mkstemp(prefix="bdcg_dist_model_", suffix=".mps")
    os.close(handle)
    write(path)
    raise SolverError(
        f"The solver failed with each of {len(reasons)} settings ({'; '.join(dict.fromkeys(reasons))}). "
        f"The model is in {path}. Costs or quantities of very different sizes are the usual cause."
    )
