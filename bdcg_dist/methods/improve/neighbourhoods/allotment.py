"""Allot the machines' hours in whole jumbos, by branch and bound on the LP of the counts.

A MIP solver spends seconds on cuts at the root. Here a node is one warm LP, and the machines' totals come first.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.formulation.whole.generated import WHOLE, PatternLp
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints


class _Node(NamedTuple):
    value: float
    counts: Floats
    lower: Floats
    upper: Floats


def allot_jumbos(lp: PatternLp, least: Ints, cutoff: float, gap: float, stage: Stage) -> Ints | None:
    """By winding, the best whole jumbos found whose LP costs less than `cutoff`, or None.

    Vehicles stay fractional. A further allotment is sought only if it could be better by the share `gap`.
    """
    counts = lp.counts
    groups = counts.switches, counts.totals, counts.jumbos
    columns, rank = np.concatenate(groups), np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    is_jumbos = rank == len(groups) - 1

    def solved(lower: Floats, upper: Floats) -> _Node:
        counts.limit(columns, lower, upper)
        if (lower < upper)[~is_jumbos].any():
            lp.solve(1)  # Other totals shift many jumbos between runs, which calls for other patterns.
        solution = stage.solve_lp(counts.model, "dual")
        if solution.duals is None or solution.values is None:
            return _Node(np.inf, lower, lower, upper)
        return _Node(solution.objective, solution.values[columns], lower, upper)

    lower = np.concatenate((np.zeros(len(columns) - len(least)), least))
    upper = np.concatenate((np.ones(len(counts.switches)), np.full(len(counts.totals), np.inf), counts.most_jumbos))
    root, number, best = solved(lower.astype(float), np.maximum(upper, lower)), itertools.count(1), None
    waiting = [(False, root.value, 0, root)]
    while waiting and not stage.is_over():
        node = heapq.heappop(waiting)[-1]
        while node.value < cutoff and not stage.is_over():
            whole = np.round(node.counts)
            away = np.abs(node.counts - whole)
            if away.max() <= WHOLE:
                best, cutoff = whole[is_jumbos].astype(np.int64), node.value * (1 - gap)
                break
            at = int(np.argmax(np.where(away > WHOLE, away - rank, -np.inf)))
            # The other branches of totals come first. Below them, jumbos are rounded with the totals fixed.
            is_settled = is_jumbos[at] & ~is_jumbos
            low, high = np.where(is_settled, whole, node.lower), np.where(is_settled, whole, node.upper)
            below, above = high.copy(), low.copy()
            below[at], above[at] = np.floor(node.counts[at]), np.ceil(node.counts[at])
            node, other = sorted((solved(low, below), solved(above, high)), key=lambda child: child.value)
            heapq.heappush(waiting, (bool(is_jumbos[at]), other.value, next(number), other))
    counts.limit(columns, root.lower, root.upper)
    return best
