"""Trimming and loading as one MIP per problem, for the paper's `*_mip` methods."""

import time

import numpy as np
from scipy.sparse import csr_array

from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.model.instance import SLACK, WIDTH_SCALE
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits, Status
from bdcg_dist.subproblems.knapsacks import Columns, Knapsacks
from bdcg_dist.subproblems.loading import Loading
from bdcg_dist.subproblems.trimming import Trimming, as_knapsacks


def price_patterns_mip(problems: Trimming, solver: str, limits: Limits) -> Columns:
    """At most one pattern per problem. `limits.seconds` is for the batch; a problem cut short has a bound as `best`."""
    knapsacks, unit = as_knapsacks(problems), np.array([WIDTH_SCALE, 1])
    size, capacity = knapsacks.size / unit, knapsacks.capacity / unit + SLACK
    return _price(knapsacks._replace(size=size, capacity=capacity), solver, limits)


def price_loads_mip(problems: Loading, solver: str, limits: Limits) -> Columns:
    """At most one load per problem, with `limits` as for patterns."""
    size = np.column_stack((problems.weight, problems.positions))
    capacity = np.column_stack((problems.max_weight, problems.max_positions)) + SLACK
    unlimited = np.full(len(size), np.inf)
    knapsacks = Knapsacks(problems.start, size, problems.value, unlimited, capacity, problems.threshold)
    return _price(knapsacks, solver, limits)


def _price(problems: Knapsacks, solver: str, limits: Limits) -> Columns:
    deadline = time.monotonic() + limits.seconds
    best, rolls = np.zeros(len(problems.threshold)), np.zeros(len(problems.value), dtype=np.int64)
    sizes = np.zeros(len(best), dtype=np.int64)
    for problem, capacity in enumerate(problems.capacity):
        item = np.arange(*problems.start[problem : problem + 2])
        item = item[(problems.value[item] > 0) & (problems.size[item] <= capacity).all(axis=1)]
        item = _best_of_each_size(problems, item)
        if len(item):
            value, left = problems.value[item], limits._replace(seconds=deadline - time.monotonic(), heuristics=False)
            best[problem], chosen = _solve(problems.size[item], value, capacity, solver, left)
            if value @ chosen > problems.threshold[problem]:
                rolls[item], sizes[problem] = chosen, np.count_nonzero(chosen)
    priced, item = np.flatnonzero(sizes), np.flatnonzero(rolls)
    return Columns(best, priced, starts(sizes[priced]), item, rolls[item])


def _best_of_each_size(problems: Knapsacks, item: Ints) -> Ints:
    """Items are unlimited, so of equally large ones only the most valuable matters, as in the paper's lemma."""
    item = item[np.argsort(-problems.value[item], kind="stable")]
    return item[np.unique(problems.size[item], axis=0, return_index=True)[1]]


def _solve(size: Floats, value: Floats, capacity: Floats, solver: str, limits: Limits) -> tuple[float, Ints]:
    """The optimum or a bound on it, and the best rolls that were found."""
    bound = float(((value[:, None] / size).max(axis=0) * capacity).min())
    nothing = np.zeros(len(value), dtype=np.int64)
    if limits.seconds <= 0 or (limits.stop is not None and limits.stop()):
        return bound, nothing
    model = new_model(solver)
    model.set_integer(model.add_columns(-value, 0.0, np.floor((capacity / size).min(axis=1))))
    model.add_rows(np.full(2, -np.inf), capacity, csr_array(size.T))
    solution = model.solve(limits)
    bound = min(bound, -solution.bound)
    if solution.values is None:
        return bound, nothing
    rolls = np.rint(solution.values).astype(np.int64)
    if (rolls @ size > capacity).any():  # The solver's tolerance let it in.
        return bound, nothing
    return float(value @ rolls) if solution.status is Status.OPTIMAL and limits.gap == 0 else bound, rolls
