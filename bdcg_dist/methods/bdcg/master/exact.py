"""The restricted master in HiGHS or Gurobi: for the exact LP of a small instance, and for Phase 2's integer master."""

import numpy as np

from bdcg_dist.methods.bdcg.master.benders import CutRows
from bdcg_dist.methods.bdcg.master.restricted import Fractional, Master, Solved, chains_behind_cuts
from bdcg_dist.methods.bdcg.solving import solve_relaxed
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Ints
from bdcg_dist.solvers.choice import choose_solver, new_model
from bdcg_dist.solvers.interface import Model

_NOISE = 1e-9
"""A count up to this is the solver's rounding error."""


class ExactMaster(Master):
    model: Model
    benders: CutRows

    def __init__(self, source: Master) -> None:
        """With the patterns, loads and cuts of another master."""
        job, model = source.job, new_model(choose_solver(source.job.settings.solver))
        super().__init__(job, source.shipments, model, CutRows(model, chains_behind_cuts(job), job.instance.periods))
        self.add_patterns(source.patterns.rolls)
        self.add_loads(source.loads.rolls)
        self.benders.add(source.benders.cuts)
        self.jumbos = np.zeros(0)
        """The last solution, for the patterns at the head of the pool."""

    def solve(self, stage: Stage) -> Solved | None:
        """By the simplex method, from the last basis. None if the stage ends first."""
        solution = solve_relaxed(self.job, stage, self.model)
        if solution.values is None or solution.duals is None:
            return None
        self.jumbos = solution.values[self.patterns.columns]
        supply = self.supply(self.jumbos)[self.benders.pairs]
        estimates = solution.values[self.benders.cost_columns]
        return Solved(solution.objective, supply, estimates, self.duals(solution.duals))

    def fractional(self) -> Fractional:
        """The patterns that the last solution uses."""
        used = np.flatnonzero(self.jumbos > _NOISE)
        return Fractional(self.patterns.rolls[used], self.jumbos[used])

    def fluid_shipments_in_use(self) -> Ints:
        """While there are any, the last solution is only one of a relaxation of the paper's LP."""
        used = self.fractional().patterns.indices.astype(np.int64)
        return used[self.transport.rows[used] < 0]
