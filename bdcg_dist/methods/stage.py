"""A share of the budget, and solves that keep within it."""

from bdcg_dist.methods.job import Job
from bdcg_dist.solvers.interface import Limits, Model, Solution

_WORK_PER_SOLVE = 1e-3
_WORK_PER_BARRIER_ENTRY = 3e-6
"""Per iteration and per row or column."""
_WORK_PER_SIMPLEX_ENTRY = 3e-8
_NODES_PER_WORK = 1e5
"""Times one over the number of rows and columns."""


class Stage:
    """The next `allowance` of the job's budget."""

    def __init__(self, job: Job, allowance: float) -> None:
        self._job, self._budget = job, job.budget
        self._ends = job.budget.spent + allowance

    @property
    def left(self) -> float:
        return min(max(self._ends - self._budget.spent, 0.0), self._budget.left)

    def is_over(self) -> bool:
        return self.left <= 0

    def share(self, share: float) -> "Stage":
        return Stage(self._job, share * self.left)

    def solve(self, model: Model, algorithm: str = "auto") -> Solution:
        """Solve an LP."""
        limits = Limits(self._budget.clock_limit(self.left), stop=self._budget.interrupt.is_set)
        with self._job.timed("master"):
            solution = model.solve(limits, algorithm=algorithm)
        self._charge(model, solution, _WORK_PER_BARRIER_ENTRY if algorithm == "barrier" else _WORK_PER_SIMPLEX_ENTRY)
        return solution

    def solve_integer(self, model: Model, start: Solution | None = None) -> Solution:
        """Solve a MIP to the method's gap."""
        nodes = min(self.left * _NODES_PER_WORK / (model.rows + model.columns + 1) + 1, 1e9)
        limits = Limits(
            seconds=self._budget.clock_limit(self.left),
            gap=self._job.settings.method.mip_gap,
            nodes=int(nodes) if self._budget.counts_work else None,
            stop=self._budget.interrupt.is_set,
        )
        with self._job.timed("master"):
            solution = model.solve(limits, start=None if start is None else start.values)
        self._charge(model, solution, _WORK_PER_SIMPLEX_ENTRY)
        return solution

    def _charge(self, model: Model, solution: Solution, rate: float) -> None:
        size = model.rows + model.columns
        self._budget.charge(_WORK_PER_SOLVE + size * (_WORK_PER_BARRIER_ENTRY + rate * solution.iterations))
