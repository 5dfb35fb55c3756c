"""Plans during Phase 1 of a large master: a first usable one, and one whenever the gap target may be within reach."""

from bdcg_dist.methods.bdcg.master.first_order import FirstOrderMaster
from bdcg_dist.methods.bdcg.master.plans import Counted
from bdcg_dist.methods.bdcg.refill import refill
from bdcg_dist.methods.bdcg.rounding import round_by_run
from bdcg_dist.methods.bdcg.schedule import Schedule


class InterimPlans:
    def __init__(self, master: FirstOrderMaster, cover: Counted, schedule: Schedule) -> None:
        self._master, self._cover, self._schedule = master, cover, schedule
        self._params = master.params.interim
        self._has_planned = False
        self._next_try = 0.0
        """The reading of the budget before which the target is not tried for again."""

    def consider(self, distance: float) -> None:
        """Make a plan if one is due. The master's value is `distance` above the bound."""
        job, schedule = self._master.job, self._schedule
        if not (self._master.is_large and job.settings.method.refill) or job.is_done() or schedule.is_over():
            return
        is_near = schedule.progress >= self._params.target_from and distance <= self._params.lp_share * job.settings.gap
        lacks_plan = not self._has_planned and job.gap > self._params.usable_gap
        if is_near and job.budget.spent >= self._next_try:
            self._plan(job.budget.spent)
            self._next_try = 2 * job.budget.spent
        elif lacks_plan and schedule.progress >= self._params.first_from:
            self._plan(self._params.first_allowance * job.budget.spent)

    def _plan(self, allowance: float) -> None:
        master, job = self._master, self._master.job
        self._has_planned = True
        with job.timed("phase2"):
            rounded = round_by_run(master, self._cover, master.fractional())
            refill(job, rounded, min(allowance, self._params.stage_share * self._schedule.stage.left))
