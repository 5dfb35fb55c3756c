"""A bound that counts whole jumbos and whole vehicles together: the MIP of the counts.

Trimming is in it as cuts or, where mill rules shape few enough patterns, as all of those. Some optimal plan
keeps every row of that model, at no more than its cost. So whatever the MIP solver has
proven at any moment holds for all plans, whichever columns are whole.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bdcg_dist._errors import SolverError
from bdcg_dist.methods.bounds.jumbos.cuts import TrimCuts
from bdcg_dist.methods.bounds.jumbos.params import JumboBoundParams
from bdcg_dist.methods.formulation.whole.counts import CountModel
from bdcg_dist.methods.formulation.whole.generated import PatternLp
from bdcg_dist.methods.formulation.whole.listed import list_patterns
from bdcg_dist.methods.grades import grade_groups
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.subset import restrict
from bdcg_dist.solvers.interface import Status


class JumboBound:
    """It only reads the job, so it can run on a thread beside steps that improve the job's plan."""

    def __init__(self, job: Job, params: JumboBoundParams) -> None:
        self._job, self._params = job, params
        self.value = -np.inf
        self.proposals: deque[Ints] = deque(maxlen=1)
        """The vehicles by lane in the latest solution of the MIP, which promises a cheaper plan."""
        self.failure: SolverError | None = None
        """It ends only this step, as the job has a plan and a bound without it."""

    def prove(self, stage: Stage) -> None:
        """Raise `value` until the stage is over or the MIP has nothing more to give."""
        try:
            self._prove(stage)
        except SolverError as error:
            self.failure = error

    def _prove(self, stage: Stage) -> None:
        job = self._job
        whole = _Mip(job, self._params, stage, self._raise)
        if whole.is_exhausted:
            return
        before = whole.bound
        whole.solve(stage.share(self._params.totals_share))
        is_loose = whole.bound - before < self._params.least_totals_gain * (job.objective - before)
        if is_loose and len(np.unique(grade_groups(job)[job.network.route_run])) > 1:
            self.prove_by_grade(whole.hour_prices, stage)
        while not whole.is_exhausted and not stage.is_over():
            if (values := whole.solve(stage)) is not None:
                self.proposals.append(np.round(values[whole.counts.vehicles]).astype(np.int64))

    def _raise(self, bound: float) -> None:
        self.value = max(self.value, bound)

    def prove_by_grade(self, hour_prices: Floats, stage: Stage) -> None:
        """With hours sold at a price, each grade has a search tree of its own, so their sizes only add up."""
        job, instance, network, plan = self._job, self._job.instance, self._job.network, self._job.plan
        runs, rent, group = instance.runs, hour_prices.ravel()[instance.machine_period], grade_groups(job)
        runs = runs._replace(
            cost_per_hour=runs.cost_per_hour + rent, setup_cost=runs.setup_cost + rent * runs.setup_hours
        )
        priced = replace(instance, runs=runs)
        labels, routes = np.unique(group[network.route_run], return_counts=True)
        pair_group = np.full(len(instance.pairs.product), labels[0])
        pair_group[network.route_pair] = group[network.route_run]
        bounds, worth = np.full(len(labels), -np.inf), float((hour_prices * instance.capacity).sum())

        def mip_of(number: int) -> _Mip:
            def rise(bound: float) -> None:
                bounds[number] = bound
                self._raise(bounds.sum() - worth)

            assert plan is not None
            label = labels[number]
            part = restrict(priced, np.flatnonzero(group == label), np.flatnonzero(pair_group == label))
            own = Job(part.instance, job.settings, job.pool, job.budget)
            own.offer(part.lower(plan))
            return _Mip(own, self._params, stage, rise, level=1)

        mips = [mip_of(number) for number in np.argsort(routes, kind="stable").tolist()]
        # The first turn ends with whole vehicles. What the small grades leave of it goes to the large ones.
        while (mips := [mip for mip in mips if not mip.is_exhausted]) and not stage.is_over():
            for done, mip in enumerate(mips):
                mip.solve(stage.share(1 / (len(mips) - done)))


class _Mip:
    """The MIP of one job. Each solve that ends makes the next one tighter, by cuts or by more whole columns."""

    def __init__(
        self, job: Job, params: JumboBoundParams, stage: Stage, on_bound: Callable[[float], None], level: int = 0
    ) -> None:
        self._job, self._params, self._level, self._on_bound, self.bound = job, params, level, on_bound, -np.inf
        self._cuts: TrimCuts | None = None
        rules = job.instance.rules
        is_ruled = ((rules.min_width > 0) | (rules.pattern_cost > 0) | (rules.min_pattern_jumbos > 1)).any()
        listed = list_patterns(job, params.most_patterns, stage) if is_ruled else None
        self.is_exhausted = not (self._begin_with_cuts(stage) if listed is None else self._begin(listed.counts, stage))
        if self.is_exhausted:
            return
        # One winding of each machine is whole once the others and their total are. Were it declared so, a presolve
        # would drop the total.
        counts, slot = self.counts, job.instance.machine_period[rules.windings.run]
        jumbos = np.delete(counts.jumbos, np.unique(slot, return_index=True)[1])
        self._levels = [(counts.switches, counts.totals), (counts.vehicles,), (jumbos,), (counts.shipments,)]
        if listed is not None:
            self._levels.append((listed.patterns, listed.pattern_switches))

    def _begin(self, counts: CountModel, stage: Stage) -> bool:
        self.counts = counts
        counts.add_route_cuts()
        root = counts.lot_cuts.tighten(stage)
        if root.duals is not None:
            self.hour_prices = counts.hour_prices(root.duals)
            self._rise(root.bound)
        return root.duals is not None

    def _begin_with_cuts(self, stage: Stage) -> bool:
        assert self._job.plan is not None
        lp = PatternLp(self._job, self._job.plan.cuts, self._params.pattern_rounds, stage)
        if (centre := lp.solve()) is None:
            return False
        self.hour_prices, self.counts = lp.counts.hour_prices(centre.duals), CountModel(self._job)
        self.counts.add_route_cuts()
        self._cuts = TrimCuts(self.counts, lp, centre, self._params, stage)
        self._rise(self._cuts.tighten(stage))
        return True

    def solve(self, stage: Stage) -> Floats | None:
        """A solution that costs less than the job's plan, if one was found."""
        self.counts.make_whole(*(columns for level in self._levels[: self._level + 1] for columns in level))
        cutoff = self._job.objective
        solution = stage.solve_mip(self.counts.model, cutoff, self._params.mip_gap, self._rise)
        self._rise(cutoff if solution.status is Status.INFEASIBLE else solution.bound)
        values = solution.values if solution.objective < cutoff else None
        is_cut = values is not None and self._cuts is not None and self._cuts.cut_off(values)
        is_last = self._level == len(self._levels) - 1
        is_cut_short = solution.status is Status.STOPPED and self._level > 0
        self.is_exhausted = is_cut_short or solution.status is Status.INFEASIBLE or (is_last and not is_cut)
        self._level += not is_last
        return values

    def _rise(self, bound: float) -> None:
        if self.bound < bound < np.inf:
            self.bound = bound
            self._on_bound(bound)
