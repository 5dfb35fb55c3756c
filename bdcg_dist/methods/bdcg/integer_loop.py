"""The integer Benders loop over fixed pools: solve the MIP, cut off what it underestimates, and solve again."""

import numpy as np

from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.plans import Counted, columns_of, jumbos_by_run, plan_of
from bdcg_dist.methods.bdcg.rounding import offer_polished
from bdcg_dist.methods.bdcg.solving import solve_integer
from bdcg_dist.methods.bdcg.tuning import PHASE2
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, take
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.plan import Plan
from bdcg_dist.solvers.interface import Status


class IntegerLoop:
    def __init__(self, job: Job, master: ExactMaster, subproblems: Subproblems, start: Plan) -> None:
        """Make the master integer. The start's own patterns and loads join the pools."""
        self._job, self._master, self._subproblems = job, master, subproblems
        patterns, loads = columns_of(job.instance, master.shipments, start)
        master.add_patterns(patterns.rolls)
        master.add_loads(loads.rolls)
        master.couple(master.patterns.rolls.indices.astype(np.int64))
        self._jumbos, self._vehicles = master.patterns.counts_of(*patterns), master.loads.counts_of(*loads)
        self._cost = np.inf
        """Of the incumbent, which is `_jumbos` and `_vehicles`."""
        for columns in (master.patterns.columns, master.loads.columns, master.production.jumbo_columns):
            master.model.set_integer(columns)
        self._separate(self._jumbos, np.zeros(len(master.benders.pairs)))

    def run(self, stage: Stage, *, fix_loads: bool = False) -> bool:
        """Return whether the loop ended by itself: with a solution within the MIP gap that violates no cut."""
        job, master = self._job, self._master
        while not (stage.is_over() or job.is_done()):
            master.model.set_column_bounds(master.patterns.columns, self._jumbos, self._jumbos)
            master.model.set_column_bounds(master.loads.columns, self._vehicles, self._vehicles)
            start = solve_integer(job, stage, master.model)
            self._cost = start.objective
            master.model.set_column_bounds(master.patterns.columns, 0.0, np.inf)
            if not fix_loads:
                master.model.set_column_bounds(master.loads.columns, 0.0, np.inf)
            solution = solve_integer(job, stage, master.model, start)
            if solution.values is None:
                return False
            cuts = self._take(solution.values, solution.objective)
            job.report(
                "fixed_loads" if fix_loads else "phase2", master_value=solution.objective, cuts=len(master.benders)
            )
            if cuts == 0:
                return solution.status is Status.OPTIMAL
        return False

    def _take(self, values: Floats, objective: float) -> int:
        """Offer a solution's plan, add the cuts that it violates and return their number."""
        job, master = self._job, self._master
        jumbos, vehicles = np.rint(values[master.patterns.columns]), np.rint(values[master.loads.columns])
        patterns = Counted(master.patterns.rolls, jumbos.astype(np.int64))
        if not self._fits(patterns):
            return 0
        plan = plan_of(master.shipments, patterns, Counted(master.loads.rolls, vehicles.astype(np.int64)))
        offer_polished(job, plan)
        cuts, unpaid = self._separate(jumbos, values[master.benders.cost_columns])
        if objective + unpaid < self._cost:
            self._jumbos, self._vehicles = jumbos, vehicles
        return cuts

    def _separate(self, jumbos: Floats, estimate: Floats) -> tuple[int, float]:
        benders = self._master.benders
        supply = self._master.supply(jumbos)[benders.pairs]
        cost, cuts = self._subproblems.chains(benders.pairs, supply[None], self._job.budget.is_over)
        violation = cost - estimate
        return benders.add(take(cuts, violation > PHASE2.violation * np.maximum(cost, 1.0))), float(violation.sum())

    def _fits(self, patterns: Counted) -> bool:
        """Whether the hours hold exactly, and not just within the solver's tolerance."""
        instance = self._job.instance
        hours = jumbos_by_run(self._master.shipments, patterns.used()) * instance.runs.hours_per_jumbo
        used = np.bincount(instance.machine_period, hours, instance.capacity.size)
        return bool((used <= instance.capacity.ravel() + SLACK).all())
