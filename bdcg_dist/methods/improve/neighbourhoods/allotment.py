"""Allot the machines' hours in whole jumbos, by branch and bound on the LP of the counts.

A MIP solver spends seconds on cuts at the root. Here a node is one warm LP, and the machines' totals come first.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bounds.jumbos.model import CountModel
from bdcg_dist.methods.improve.neighbourhoods.params import REFINE
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import hand_out
from bdcg_dist.methods.packing.columns import Columns, LpSolution
from bdcg_dist.methods.packing.rolls import share_out
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, find, total
from bdcg_dist.model.plan import CUT_KEY, Bundles, bundles_from, tidy

_WHOLE = 1e-6


class PatternLp:
    """The model of counts with patterns as columns, starting from those of a plan."""

    def __init__(self, job: Job, cuts: Bundles, stage: Stage) -> None:
        self.counts = counts = CountModel(job)
        self.columns = Columns(counts.model, counts.families(counts.item_rows, counts.count_rows), stage)
        self.columns.add_bins(counts.single_rolls(counts.item_rows))
        widths, width = np.unique(job.instance.products.width, return_inverse=True)
        items = counts.item_run * len(widths) + np.searchsorted(widths, counts.item_width)
        item = find(items, cuts.run[cuts.owner] * len(widths) + width[cuts.product])
        self.columns.add(tidy(cuts._replace(product=counts.item_rows[item])))

    def solve(self, most_rounds: int = REFINE.pattern_rounds) -> LpSolution | None:
        rounds = itertools.count(1)
        return self.columns.generate(lambda value, bound: next(rounds) > most_rounds, "dual")

    def solve_with(self, jumbos: Ints) -> LpSolution | None:
        self.counts.limit(self.counts.jumbos, jumbos, jumbos)
        return self.solve()

    def draft(self, solution: LpSolution, jumbos: Ints) -> Bundles:
        """The solution's patterns rounded to these jumbos, with its shipments handed to them. `product` holds pairs."""
        counts, patterns = self.counts, self.columns.bins
        amount = np.zeros(len(self.columns))
        known = solution.values[self.columns.first :]
        amount[: len(known)] = known
        count = np.floor(amount + _WHOLE).astype(np.int64)
        left = (jumbos - total(patterns.run, count, len(jumbos))).clip(0)
        count += share_out(left, patterns.run, (amount - count > _WHOLE) * 1, count - amount)
        used = [self.columns.bin(column, int(count[column])) for column in np.flatnonzero(count).tolist()]
        cut = total(patterns.product, patterns.rolls * count[patterns.owner], counts.model.rows)
        shipped, rows = solution.values[counts.shipments], counts.item_rows[counts.route_item]
        wanted = np.round(shipped).astype(np.int64)
        rolls = share_out(cut, rows, wanted, np.where(counts.committed > 0, -np.inf, -shipped))
        draft = bundles_from((((run,), copies, held) for run, copies, held in hand_out(used, rows, rolls)), CUT_KEY)
        return draft._replace(product=counts.network.route_pair[draft.product])


class _Node(NamedTuple):
    value: float
    counts: Floats
    lower: Floats
    upper: Floats


def allot_jumbos(lp: PatternLp, least: Ints, cutoff: float, stage: Stage) -> Ints | None:
    """By run, the best whole jumbos found whose LP costs less than `cutoff`, or None. Vehicles stay fractional."""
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
            if away.max() <= _WHOLE:
                best, cutoff = whole[is_jumbos].astype(np.int64), node.value * (1 - REFINE.allotment_gap)
                break
            at = int(np.argmax(np.where(away > _WHOLE, away - rank, -np.inf)))
            # The other branches of totals come first. Below them, jumbos are rounded with the totals fixed.
            is_settled = is_jumbos[at] & ~is_jumbos
            low, high = np.where(is_settled, whole, node.lower), np.where(is_settled, whole, node.upper)
            below, above = high.copy(), low.copy()
            below[at], above[at] = np.floor(node.counts[at]), np.ceil(node.counts[at])
            node, other = sorted((solved(low, below), solved(above, high)), key=lambda child: child.value)
            heapq.heappush(waiting, (bool(is_jumbos[at]), other.value, next(number), other))
    counts.limit(columns, root.lower, root.upper)
    return best
