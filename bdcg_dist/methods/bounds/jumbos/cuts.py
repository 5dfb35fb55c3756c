"""Trimming as cuts on the model of counts, which keeps that model a relaxation however few they are."""

import itertools

import numpy as np

from bdcg_dist.methods.bounds.jumbos.params import JumboBoundParams
from bdcg_dist.methods.formulation.whole.counts import CountModel
from bdcg_dist.methods.formulation.whole.generated import PatternLp
from bdcg_dist.methods.packing.columns import Columns, LpSolution
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, find
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

_TRACE = 1e-3
"""With this much of every width to cut, each gets the highest price that it can have."""
_LIKELY = 3
"""Patterns for each item that the cutting-stock LPs start with."""


class TrimCuts:
    """At any prices by width, a winding cuts no more value than its jumbos times the worth of its best pattern."""

    def __init__(
        self, counts: CountModel, lp: PatternLp, centre: LpSolution, params: JumboBoundParams, stage: Stage
    ) -> None:
        """`centre` solves `lp`, which has the same items. Its prices give the first cuts; the others lie near it."""
        self._counts, self._params, model = counts, params, counts.model
        items = np.arange(len(counts.item_winding))
        matrix = matrix_of((model.rows, len(items)), (counts.item_rows, items, 1.0))
        self._cut = model.add_columns(np.zeros(len(items)), 0.0, counts.item_limit.astype(float), matrix)
        model.set_row_bounds(counts.item_rows, 0.0, 0.0)
        trimming = new_model(stage.solver)
        trimming.add_rows(np.zeros(len(items)), np.inf)
        self._patterns = Columns(trimming, counts.families(items), stage)
        self._patterns.add_bins(counts.single_rolls(items))
        likely = lp.columns.bins.select(np.argsort(lp.columns.reduced_costs(centre.duals))[: _LIKELY * len(items)])
        self._patterns.add(likely._replace(product=find(lp.counts.item_rows, likely.product)))
        self._central_rolls = np.bincount(counts.route_item, centre.values[lp.counts.shipments], len(items))
        for prices in (counts.item_width.astype(float), centre.duals[lp.counts.item_rows]):
            worth = self._worth(prices)
            scale = np.where(worth > 0, worth, 1.0)
            self._add(np.flatnonzero(worth > 0), prices / scale[counts.item_winding], worth / scale)

    def cut_off(self, values: Floats) -> bool:
        """Add a cut for each winding whose rolls need more jumbos than it has, and say whether there was one.

        The prices are the duals of the cutting-stock LP for rolls halfway to the centre, which cut deeper.
        """
        counts, rolls = self._counts, values[self._cut]
        wanted = np.minimum((rolls + self._central_rolls) / 2 + _TRACE, counts.item_limit)
        self._patterns.model.set_row_bounds(np.arange(len(rolls)), wanted, np.inf)
        rounds = itertools.count(1)
        fewest = self._patterns.generate(lambda value, bound: next(rounds) > self._params.pattern_rounds, "dual")
        if fewest is None:
            return False
        worth = self._worth(fewest.duals)
        excess = np.bincount(counts.item_winding, fewest.duals * rolls, len(worth)) - worth * values[counts.jumbos]
        overfull = np.flatnonzero(excess > self._params.least_excess)
        self._add(overfull, fewest.duals, worth)
        return len(overfull) > 0

    def tighten(self, stage: Stage) -> float:
        """Cut off the LP's solutions while they overfill a winding or break a lot cut. Return its last value."""
        value = -np.inf
        for _ in range(self._params.cut_rounds):
            solution = stage.solve_lp(self._counts.model, "dual")
            if solution.duals is None or solution.values is None:
                break
            value = solution.bound
            if stage.is_over() or not self._counts.lot_cuts.cut_off(solution.values) | self.cut_off(solution.values):
                break
        return value

    def _worth(self, prices: Floats) -> Floats:
        counts, rules = self._counts, self._counts.instance.rules
        never = np.full(len(counts.jumbos), np.inf)
        trimming = Trimming(counts.item_start, counts.item_width, prices, rules.room[rules.windings.run], never)
        return price_patterns(trimming, 1, counts.item_limit).best

    def _add(self, windings: Ints, prices: Floats, worth: Floats) -> None:
        counts, row = self._counts, np.arange(len(windings))
        entries = (
            (row, counts.jumbos[windings], worth[windings]),
            (find(windings, counts.item_winding), self._cut, -prices),
        )
        counts.model.add_rows(
            np.zeros(len(windings)), np.inf, matrix_of((len(windings), counts.model.columns), *entries)
        )
