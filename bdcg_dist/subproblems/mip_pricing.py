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

_FURTHER_GAP = 0.005
"""Only a problem's first MIP bounds anything, so the others stop at this gap."""


def price_patterns_mip(problems: Trimming, solver: str, limits: Limits, most: int = 1) -> Columns:
    """Up to `most` patterns per problem: the best, and each further one from a MIP without the items of those before.

    `limits.seconds` is for the batch; a problem cut short has a bound as `best`.
    """
    knapsacks, unit = as_knapsacks(problems), np.array([WIDTH_SCALE, 1])
    size, capacity = knapsacks.size / unit, knapsacks.capacity / unit + SLACK
    return _price(knapsacks._replace(size=size, capacity=capacity), solver, limits, most)


def price_loads_mip(problems: Loading, solver: str, limits: Limits) -> Columns:
    """At most one load per problem, with `limits` as for patterns."""
    size = np.column_stack((problems.weight, problems.positions))
    capacity = np.column_stack((problems.max_weight, problems.max_positions)) + SLACK
    unlimited = np.full(len(size), np.inf)
    knapsacks = Knapsacks(problems.start, size, problems.value, unlimited, capacity, problems.threshold)
    return _price(knapsacks, solver, limits, 1)


def _price(problems: Knapsacks, solver: str, limits: Limits, most: int) -> Columns:
    deadline, best = time.monotonic() + limits.seconds, np.zeros(len(problems.threshold))
    found: list[tuple[int, Ints, Ints]] = []
    for problem, (capacity, threshold) in enumerate(zip(problems.capacity, problems.threshold, strict=True)):
        unused = np.arange(*problems.start[problem : problem + 2])
        unused = unused[(problems.value[unused] > 0) & (problems.size[unused] <= capacity).all(axis=1)]
        for number in range(most):
            if not len(item := _best_of_each_size(problems, unused)):
                break
            left = limits._replace(seconds=deadline - time.monotonic(), heuristics=False)
            if number:
                left = left._replace(gap=max(limits.gap, _FURTHER_GAP), cutoff=-threshold)
            bound, rolls = _solve(problems.size[item], problems.value[item], capacity, solver, left)
            best[problem] = best[problem] if number else bound
            if not (rolls.any() and problems.value[item] @ rolls > threshold):
                break
            chosen = np.flatnonzero(rolls)[np.argsort(item[rolls > 0])]
            found.append((problem, item[chosen], rolls[chosen]))
            unused = np.setdiff1d(unused, item[chosen])
    owners, items, counts = zip(*found, strict=True) if found else ((), (), ())
    none, sizes = np.zeros(0, dtype=np.int64), np.array([len(each) for each in items], dtype=np.int64)
    entries = np.concatenate([none, *items]), np.concatenate([none, *counts])
    return Columns(best, np.array(owners, dtype=np.int64), starts(sizes), *entries)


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
