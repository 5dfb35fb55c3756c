"""Look for the optimum of a small instance and its proof, by column generation, packing and MIPs."""

import numpy as np

from bdcg_dist.methods.exact.model import ExactModel
from bdcg_dist.methods.exact.params import ExactParams
from bdcg_dist.methods.exact.repack import repack
from bdcg_dist.methods.improve.offering import offer_polished
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import common_step, noise, round_up
from bdcg_dist.methods.packing.columns import LpSolution
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.plan import Bundles, Plan


class ExactSearch:
    def __init__(self, job: Job, stage: Stage, params: ExactParams) -> None:
        self.job, self.stage, self.params = job, stage, params
        rules, orders = job.instance.rules, job.instance.orders
        costs = (
            rules.windings.cost,
            rules.setup_cost,
            rules.pattern_cost,
            job.network.link_cost,
            job.network.route_cost,
            orders.loose.cost,
            orders.tier_cost,
            orders.holding_cost,
            orders.segment_slope,
        )
        self.step = common_step(np.concatenate([cost.ravel() for cost in costs]))

    @property
    def plan(self) -> Plan:
        assert self.job.plan is not None
        return self.job.plan

    @property
    def ceiling(self) -> float:
        """The most that a better plan costs."""
        return self.job.objective - max(self.step, 2 * noise(self.job.objective))

    def is_open(self) -> bool:
        return self.job.gap > 0 and not self.stage.is_over()

    def run(self, patience: float) -> None:
        """Each step gets about `patience` of the budget. No run may need whole patterns: see `mill_rules.py`."""
        if not self.is_open():
            return
        exact = ExactModel(self.job, self.stage)
        if (everything := exact.columns.list_all(self.params.few_columns)) is not None:
            self.solve(everything, self.stage.part(self.params.first_mip_share * patience), is_complete=True)
        if not self.is_open() or (root := self._relax(exact)) is None or not self.is_open():
            return
        began = self.job.budget.spent
        plan = repack(exact, root, self.params.hints_per_item, self.stage.part(self.params.repack_share * patience))
        exact.columns.add(exact.bins_of(plan))
        self.offer(plan)
        allowance = max(patience - (self.job.budget.spent - began), (1 - self.params.repack_share) * patience)
        while self.is_open():
            before = self.job.objective
            self._close_gap(exact, root, self.stage.part(allowance))
            allowance = patience
            if self.job.objective >= before:
                break

    def prove(self, bound: float) -> None:
        """No plan costs less than the bound, rounded up to a cost that a plan can have."""
        bound, best = round_up(bound, self.step), self.job.objective
        self.job.prove(max(bound, best) if bound >= best - 2 * noise(best) else bound)
        self.job.report("exact")

    def _relax(self, exact: ExactModel) -> LpSolution | None:
        exact.columns.add(exact.bins_of(self.plan))
        root = exact.columns.generate(lambda value, bound: bound > self.ceiling + noise(bound))
        if root is not None:
            self.prove(root.bound)
        return root

    def _close_gap(self, exact: ExactModel, root: LpSolution, stage: Stage) -> None:
        """Solve over every column that a better plan could use; or, if those are too many, over the likeliest."""
        if (needed := exact.columns.list_all(self.params.most_columns, root, self.ceiling)) is not None:
            self.solve(needed, stage, is_complete=True)
        else:
            exact.columns.add(exact.bins_of(self.plan))
            self.solve(exact.columns.bins, stage, is_complete=False)

    def solve(self, bins: Bundles, stage: Stage, *, is_complete: bool) -> None:
        """Look for a better plan among these columns. If they are all that such a plan needs, that proves a bound."""
        exact, best = ExactModel(self.job, stage), self.job.objective
        exact.columns.add(bins)
        exact.make_whole()
        solution = stage.solve_mip(exact.model, cutoff=self.ceiling + noise(best))
        if is_complete:  # Finding no plan below the cutoff proves that the one in hand is the best.
            self.prove(best if solution.bound == np.inf else solution.bound)
        if solution.values is not None:
            self.offer(exact.plan_of(solution.values))

    def offer(self, plan: Plan) -> None:
        """Offer the job a plan that may break a rule."""
        offer_polished(self.job, plan)
        self.prove(self.job.lower_bound)
