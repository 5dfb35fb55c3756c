"""The model of counts with patterns as columns that are generated as its LP asks for them."""

import itertools

import numpy as np

from bdcg_dist.methods.formulation.whole.counts import CountModel
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import hand_out
from bdcg_dist.methods.packing.columns import Columns, LpSolution
from bdcg_dist.methods.packing.rolls import share_out
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Ints, find, total
from bdcg_dist.model.plan import CUT_KEY, Bundles, bundles_from, tidy

WHOLE = 1e-6
"""A count that is no further than this from a whole number is whole."""


class PatternLp:
    """The model of counts with patterns as columns, starting from those of a plan."""

    def __init__(self, job: Job, cuts: Bundles, rounds: int, stage: Stage) -> None:
        """A solve makes at most so many `rounds` of column generation."""
        self._rounds = rounds
        self.counts = counts = CountModel(job)
        self.columns = Columns(counts.model, counts.families(counts.item_rows, counts.count_rows), stage)
        self.columns.add_bins(counts.single_rolls(counts.item_rows))
        widths, width = np.unique(job.instance.products.width, return_inverse=True)
        items = counts.item_winding * len(widths) + np.searchsorted(widths, counts.item_width)
        item = find(items, job.instance.rules.pattern_windings(cuts)[cuts.owner] * len(widths) + width[cuts.product])
        key = job.instance.rules.pattern_windings(cuts)[:, None]
        self.columns.add(tidy(cuts._replace(key=key, product=counts.item_rows[item])))

    def solve(self, most_rounds: int | None = None) -> LpSolution | None:
        rounds = itertools.count(1)
        return self.columns.generate(lambda value, bound: next(rounds) > (most_rounds or self._rounds), "dual")

    def solve_with(self, jumbos: Ints) -> LpSolution | None:
        self.counts.limit(self.counts.jumbos, jumbos, jumbos)
        return self.solve()

    def rounded(self, solution: LpSolution, jumbos: Ints) -> Bundles:
        """The solution's patterns rounded to these jumbos by winding, with its shipments. `product` holds routes."""
        counts, patterns = self.counts, self.columns.bins
        amount = np.zeros(len(self.columns))
        known = solution.values[self.columns.first :]
        amount[: len(known)] = known
        count = np.floor(amount + WHOLE).astype(np.int64)
        left = (jumbos - total(patterns.run, count, len(jumbos))).clip(0)
        count += share_out(left, patterns.run, (amount - count > WHOLE) * 1, count - amount)
        used = [self.columns.bin(column, int(count[column])) for column in np.flatnonzero(count).tolist()]
        cut = total(patterns.product, patterns.rolls * count[patterns.owner], counts.model.rows)
        shipped, rows = solution.values[counts.shipments], counts.item_rows[counts.route_item]
        wanted = np.round(shipped).astype(np.int64)
        rolls = share_out(cut, rows, wanted, np.where(counts.committed > 0, -np.inf, -shipped))
        run, filled = counts.instance.rules.windings.run, hand_out(used, rows, rolls)
        return bundles_from((((run[winding],), copies, held) for winding, copies, held in filled), CUT_KEY)
