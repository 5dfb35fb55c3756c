"""A share of a solve's budget, and the solver calls that draw on it."""

import math
from dataclasses import dataclass, replace

from bdcg_dist.methods.budget import Budget
from bdcg_dist.solvers.interface import Limits, Model, Solution, Status

_NODES_PER_UNIT = 100


@dataclass(frozen=True)
class Effort:
    budget: Budget
    solver: str
    until: float = math.inf
    """The reading of `budget.spent` at which this share ends."""

    @property
    def left(self) -> float:
        return max(min(self.budget.left, self.until - self.budget.spent), 0.0)

    def is_over(self) -> bool:
        return self.left <= 0

    def part(self, allowance: float) -> "Effort":
        return replace(self, until=min(self.until, self.budget.spent + allowance))

    def solve_lp(self, model: Model, algorithm: str) -> Solution:
        """These LPs take milliseconds, so the interrupt is read between them."""
        solution = model.solve(Limits(self.budget.clock_limit(self.left)), algorithm=algorithm)
        self._charge(model, solution, overhead=5e-4)
        return solution

    def solve_mip(self, model: Model, cutoff: float) -> Solution:
        """Seek a point that costs at most `cutoff`. The bound is infinite if there is none."""
        counted = self.budget.counts_work and math.isfinite(self.left)
        nodes = 1 + int(self.left * _NODES_PER_UNIT / (1 + model.columns / 1000)) if counted else None
        limits = Limits(
            self.budget.clock_limit(self.left), nodes=nodes, stop=self.budget.interrupt.is_set, cutoff=cutoff
        )
        solution = model.solve(limits)
        self._charge(model, solution, overhead=0.05 + 2e-4 * solution.iterations)
        return solution._replace(bound=math.inf) if solution.status is Status.INFEASIBLE else solution

    def _charge(self, model: Model, solution: Solution, overhead: float) -> None:
        size = model.columns + 10 * model.rows
        self.budget.charge(overhead + 4e-7 * size + 2e-8 * (size + 1000) * solution.iterations)
