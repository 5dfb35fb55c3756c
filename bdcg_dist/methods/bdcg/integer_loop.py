"""The paper's Algorithm 1, over fixed pools: solve the MIP, cut off what it underestimates, and solve again."""

from functools import partial

import numpy as np

from bdcg_dist.methods.bdcg import study
from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.plans import Counted, Whole, columns_of, plan_of
from bdcg_dist.methods.bdcg.rounding import offer_polished
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, take
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import Plan
from bdcg_dist.solvers.interface import Status


class IntegerLoop:
    def __init__(self, master: ExactMaster, subproblems: Subproblems) -> None:
        self._job, self._master, self._subproblems = master.job, master, subproblems
        self._jumbos, self._vehicles = np.zeros((2, 0))
        """The incumbent, which each MIP starts from: the solution of least true cost so far."""
        self._cost = np.inf
        self._last_seen: Ints = np.zeros(0, dtype=np.int64)
        master.limit_runs_to_whole_jumbos()

    def run_with_fixed_loads(self, start: Whole, stage: Stage) -> None:
        """The warm start's Benders pass. The rounded-up loads have room to spare, which more jumbos can fill."""
        self._begin_at(start)
        self._run("fixed_loads", stage)
        study.note_warm_start(self._job)

    def consider(self, plan: Plan) -> None:
        """Go on from this plan if it is cheaper than the incumbent. Its patterns and loads then join the pools."""
        if check_plan(self._job.instance, plan).objective < self._cost:
            self._begin_at(columns_of(self._job.instance, self._master.shipments, plan))

    def run(self, stage: Stage) -> bool:
        """Return whether the loop ended by itself: with a solution within the MIP gap that violates no cut."""
        return self._run("integer_master", stage)

    def _begin_at(self, start: Whole) -> None:
        """Make the master integer, and add the cuts at the start's supply."""
        master = self._master
        master.add_patterns(start.patterns.rolls)
        master.add_loads(start.loads.rolls)
        master.couple_all()
        for columns in (master.patterns.columns, master.loads.columns, master.production.jumbo_columns):
            master.model.set_integer(columns)
        self._jumbos, self._vehicles = master.patterns.counts_of(*start.patterns), master.loads.counts_of(*start.loads)
        self._separate(self._jumbos, np.zeros(len(master.benders.pairs)))

    def _run(self, step: str, stage: Stage) -> bool:
        job, master, model = self._job, self._master, self._master.model
        while not (stage.is_over() or job.is_done()):
            # With every count fixed, the solver fills in the rest of a start: lost sales, stock and theta.
            model.set_column_bounds(master.patterns.columns, self._jumbos, self._jumbos)
            model.set_column_bounds(master.loads.columns, self._vehicles, self._vehicles)
            start = master.solver.solve_integer(stage)
            self._cost = start.objective
            model.set_column_bounds(master.patterns.columns, 0.0, np.inf)
            if step != "fixed_loads":
                model.set_column_bounds(master.loads.columns, 0.0, np.inf)
            job.ran(step)
            solution = master.solver.solve_integer(stage, start.values, partial(self._offer, step))
            if solution.values is None or not self._offer(step, solution.values):
                return False
            jumbos, vehicles = np.rint(master.jumbos), np.rint(master.vehicles)
            cuts, unpaid = self._separate(jumbos, master.benders.estimates(solution.values))
            if solution.objective + unpaid < self._cost:
                self._jumbos, self._vehicles, self._cost = jumbos, vehicles, solution.objective + unpaid
            job.report(step, master_value=solution.objective, cuts=len(master.benders))
            if cuts == 0:
                return solution.status is Status.OPTIMAL
        return False

    def _offer(self, step: str, values: Floats) -> bool:
        """Offer the plan of a point that the solver has found. Return whether it has one."""
        master = self._master
        master.take(values)
        patterns = Counted(master.patterns.rolls, np.rint(master.jumbos).astype(np.int64))
        loads = Counted(master.loads.rolls, np.rint(master.vehicles).astype(np.int64))
        if not master.fits(patterns):
            return False
        if not np.array_equal(counts := np.append(patterns.count, loads.count), self._last_seen):
            self._last_seen = counts
            study.note_incumbent(self._job, step, offer_polished(self._job, plan_of(master.shipments, patterns, loads)))
        return True

    def _separate(self, jumbos: Floats, estimate: Floats) -> tuple[int, float]:
        """Add the violated cuts. Return their number, and what the chains cost beyond the estimate."""
        benders, tolerance = self._master.benders, self._master.params.phase2.violation
        supply = self._master.supply(jumbos)[benders.pairs]
        cost, cuts = self._subproblems.chains(benders.pairs, supply[None], self._job.budget.is_over)
        violation = cost - estimate
        return benders.add(take(cuts, violation > tolerance * np.maximum(cost, 1.0))), float(violation.sum())
