"""A share of a solve's budget, and the calls to the LP and MIP solver that draw on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from bdcg_dist.methods.budget import Budget
from bdcg_dist.solvers.interface import Limits, Model, Solution, Status

_NODES_PER_WORK = 100
"""Branch-and-bound nodes of a MIP with few columns that take about one unit of counted work."""


@dataclass(frozen=True)
class Stage:
    budget: Budget
    solver: str
    until: float = math.inf
    """The reading of `budget.spent` at which this stage ends."""

    @property
    def left(self) -> float:
        return max(min(self.budget.left, self.until - self.budget.spent), 0.0)

    def is_over(self) -> bool:
        return self.left <= 0

    def part(self, allowance: float) -> "Stage":
        """The next `allowance` of this stage, or what is left of it."""
        return replace(self, until=min(self.until, self.budget.spent + allowance))

    def share(self, share: float) -> "Stage":
        """This share of what is left."""
        return self.part(share * self.left)

    def solve_lp(self, model: Model, algorithm: str) -> Solution:
        """For LPs that take milliseconds: the interrupt is read between them."""
        solution = model.solve(Limits(self.budget.clock_limit(self.left)), algorithm=algorithm)
        self._charge(model, solution, overhead=5e-4)
        return solution

    def solve_mip(
        self, model: Model, cutoff: float = math.inf, gap: float = 0.0, on_bound: Callable[[float], None] | None = None
    ) -> Solution:
        """Seek a point that costs at most `cutoff`. The bound is infinite if there is none.

        A caller that follows the bound with `on_bound` wants that most, and no time goes into heuristics.
        """
        counted = self.budget.counts_work and math.isfinite(self.left)
        nodes = 1 + int(self.left * _NODES_PER_WORK / (1 + model.columns / 1000)) if counted else None
        limits = Limits(self.budget.clock_limit(self.left), gap, nodes, self.budget.interrupt.is_set, cutoff)
        solution = model.solve(limits._replace(heuristics=on_bound is None, on_bound=on_bound))
        self._charge(model, solution, overhead=0.05 + 2e-4 * solution.iterations)
        return solution._replace(bound=math.inf) if solution.status is Status.INFEASIBLE else solution

    def _charge(self, model: Model, solution: Solution, overhead: float) -> None:
        """Count the seconds that HiGHS takes on such a model, as fitted to its size and its iterations."""
        size = model.columns + 10 * model.rows
        self.budget.charge(overhead + 4e-7 * size + 2e-8 * (size + 1000) * solution.iterations)
