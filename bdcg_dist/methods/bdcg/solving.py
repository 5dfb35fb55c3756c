"""The solver that holds a master. Its solves can be interrupted, and their time is reported as the master's."""

import math
from collections.abc import Callable

from bdcg_dist.cluster.limits import usable_cpus
from bdcg_dist.methods.bdcg.tuning import PaperParams
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits, Model, Solution, Status


class MasterSolver:
    def __init__(self, job: Job, params: PaperParams, model: Model | None = None) -> None:
        """With a new model of the job's solver, unless one is given."""
        self._job, self._params = job, params
        if model is None:
            model = new_model(job.settings.solver)
            # Counted work must not depend on the machine, and a solver's path depends on its threads.
            model.configure(1 if job.budget.counts_work else usable_cpus(), job.settings.solver_options)
        self.model = model
        self._barrier_cost = math.inf
        """Of the last solve by the interior-point method, in the budget's units."""
        self._barrier_turns, self._next_turns = 1, 1

    def solve_relaxed(self, stage: Stage) -> Solution:
        """Solve the LP to a vertex, by whichever method has lately been the quicker.

        From the last basis the simplex method wins once few columns and cuts change between solves. Until then the
        interior-point method can be many times quicker. Gurobi runs both at once, so it is left to choose.
        """
        budget = self._job.budget
        if self.model.solver != "highs" or self.model.rows < self._params.phase1.barrier_rows:
            return self._solve_lp(stage, "auto")
        if self._barrier_turns == 0:
            before = budget.spent
            solution = self._solve_lp(stage.part(self._params.phase1.simplex_patience * self._barrier_cost), "auto")
            if solution.status is Status.STOPPED or budget.spent - before > self._barrier_cost:
                self._barrier_turns, self._next_turns = self._next_turns, 2 * self._next_turns
            else:
                self._next_turns = 1
            if solution.status is not Status.STOPPED or stage.is_over():
                return solution
        before = budget.spent
        solution = self._solve_lp(stage, "crossover")
        self._barrier_cost, self._barrier_turns = budget.spent - before, self._barrier_turns - 1
        return solution

    def solve_integer(
        self, stage: Stage, start: Floats | None = None, on_point: Callable[[Floats], object] | None = None
    ) -> Solution:
        """Solve the MIP to the method's gap."""
        job, model, work = self._job, self.model, self._params.work
        nodes = min(stage.left / work.node_line / (model.rows + model.columns + 1) + 1, 1e9)
        limits = Limits(
            seconds=job.budget.clock_limit(stage.left),
            gap=job.settings.method.mip_gap,
            nodes=int(nodes) if job.budget.counts_work else None,
            stop=job.budget.interrupt.is_set if job.budget.counts_work else job.is_done,
            on_point=on_point,
        )
        with job.timed("master"):
            solution = model.solve(limits, start=start)
        self._charge(solution, work.simplex_line)
        return solution

    def _solve_lp(self, stage: Stage, algorithm: str) -> Solution:
        job = self._job
        limits = Limits(job.budget.clock_limit(stage.left), stop=job.budget.interrupt.is_set)
        with job.timed("master"):
            solution = self.model.solve(limits, algorithm=algorithm)
        self._charge(solution, self._params.work.simplex_line)
        if solution.status is Status.INFEASIBLE and algorithm != "crossover":
            return self._solve_lp(stage, "crossover")  # No master is, so rounding errors have spoilt the basis.
        if algorithm == "crossover":
            job.budget.charge(self._params.work.barrier_line * (self.model.rows + self.model.columns))
        return solution

    def _charge(self, solution: Solution, rate: float) -> None:
        work, size = self._params.work, self.model.rows + self.model.columns
        self._job.budget.charge(work.solve + size * (work.setup_line + rate * solution.iterations))
