"""The restricted master in HiGHS or Gurobi: for exact rounds of Phase 1, and for Phase 2's integer master."""

from typing import Self

import numpy as np

from bdcg_dist.methods.bdcg.master.benders import CutRows
from bdcg_dist.methods.bdcg.master.plans import Counted, jumbos_by_run
from bdcg_dist.methods.bdcg.master.restricted import Fractional, Master, Solved, chains_behind_cuts
from bdcg_dist.methods.bdcg.master.shipments import Shipments
from bdcg_dist.methods.bdcg.solving import MasterSolver
from bdcg_dist.methods.bdcg.tuning import PaperParams
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import SLACK
from bdcg_dist.solvers.interface import Model

_NOISE = 1e-9
"""A count up to this is the solver's rounding error."""


class ExactMaster(Master):
    model: Model
    benders: CutRows

    def __init__(self, job: Job, shipments: Shipments, params: PaperParams, model: Model | None = None) -> None:
        self.solver = MasterSolver(job, params, model)
        cuts = CutRows(self.solver.model, chains_behind_cuts(job), job.instance)
        super().__init__(job, shipments, params, self.solver.model, cuts)
        self.jumbos, self.vehicles = np.zeros((2, 0))
        """The last solution, for the patterns and loads at the head of their pools."""

    @classmethod
    def copy_of(cls, source: Master, model: Model | None = None) -> Self:
        """With the patterns, loads and cuts of another master."""
        master = cls(source.job, source.shipments, source.params, model)
        master.add_patterns(source.patterns.rolls)
        master.add_loads(source.loads.rolls)
        master.benders.add(source.benders.cuts)
        master.last_duals = source.last_duals
        return master

    def solve(self, stage: Stage) -> Solved | None:
        """Solve the LP as it stands, fluid lanes and all. None if the stage ends first."""
        solution = self.solver.solve_relaxed(stage)
        if solution.values is None or solution.duals is None:
            return None
        self.take(solution.values)
        self.last_duals = self.duals(solution.duals)
        supply = self.supply(self.jumbos)[self.benders.pairs]
        return Solved(solution.objective, supply, self.benders.estimates(solution.values), self.last_duals)

    def solve_coupled(self, stage: Stage) -> Solved | None:
        """Solve the paper's restricted master: couple the lanes that the solution uses until it uses no fluid one."""
        while (solved := self.solve(stage)) is not None and len(fluid := self.fluid_shipments_in_use()):
            self.couple(fluid)
        return solved

    def take(self, values: Floats) -> None:
        """Make this point the last solution."""
        self.jumbos, self.vehicles = values[self.patterns.columns], values[self.loads.columns]

    def usage(self) -> tuple[Floats, Floats]:
        return self.jumbos, self.vehicles

    def fractional(self) -> Fractional:
        """The patterns that the last solution uses."""
        used = np.flatnonzero(self.jumbos > _NOISE)
        return Fractional(self.patterns.rolls[used], self.jumbos[used])

    def fluid_shipments_in_use(self) -> Ints:
        """While there are any, the last solution is only one of a relaxation of the paper's LP."""
        used = self.fractional().patterns.indices.astype(np.int64)
        return used[self.transport.rows[used] < 0]

    def couple_all(self) -> None:
        """Give every lane that any pattern uses the paper's rows."""
        self.couple(self.patterns.rolls.indices.astype(np.int64))

    def limit_runs_to_whole_jumbos(self) -> None:
        self.model.set_column_bounds(self.production.jumbo_columns, 0.0, self.instance.rules.max_jumbos.astype(float))

    def fits(self, patterns: Counted) -> bool:
        """Whether the machines' hours hold exactly, and not just within the solver's tolerance."""
        instance = self.instance
        hours = jumbos_by_run(self.shipments, patterns.used()) * instance.rules.jumbo_hours
        used = np.bincount(instance.machine_period, hours, instance.capacity.size)
        return bool((used <= instance.capacity.ravel() + SLACK).all())
