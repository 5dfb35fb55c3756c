"""A bound that counts whole jumbos and whole vehicles together: the MIP of the counts, with trimming as cuts.

A plan without its useless rolls keeps every row of that model, at no more than its cost. So whatever the MIP solver has
proven at any moment holds for all plans, whichever columns are whole.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bdcg_dist._errors import SolverError
from bdcg_dist.methods.bounds.jumbos.cuts import TrimCuts
from bdcg_dist.methods.bounds.jumbos.model import CountModel
from bdcg_dist.methods.improve.neighbourhoods.allotment import PatternLp
from bdcg_dist.methods.improve.neighbourhoods.neighbourhood import grade_groups
from bdcg_dist.methods.improve.neighbourhoods.params import REFINE
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.subset import restrict
from bdcg_dist.solvers.interface import Status


class JumboBound:
    """It only reads the job, so it can run on a thread beside steps that improve the job's plan."""

    def __init__(self, job: Job) -> None:
        self._job = job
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
        whole = _Mip(job, stage, self._raise)
        if whole.is_exhausted:
            return
        before = whole.bound
        whole.solve(stage.share(REFINE.totals_share))
        is_loose = whole.bound - before < REFINE.least_totals_gain * (job.objective - before)
        if is_loose and len(np.unique(grade_groups(job)[job.network.route_run])) > 1:
            self._prove_by_grade(whole.hour_prices, stage)
        while not whole.is_exhausted and not stage.is_over():
            if (values := whole.solve(stage)) is not None:
                self.proposals.append(np.round(values[whole.counts.vehicles]).astype(np.int64))

    def _raise(self, bound: float) -> None:
        self.value = max(self.value, bound)

    def _prove_by_grade(self, hour_prices: Floats, stage: Stage) -> None:
        """With hours sold at a price, each grade has a search tree of its own, so their sizes only add up."""
        job, instance, network, plan = self._job, self._job.instance, self._job.network, self._job.plan
        price = instance.runs.cost_per_hour + hour_prices.ravel()[instance.machine_period]
        priced, group = replace(instance, runs=instance.runs._replace(cost_per_hour=price)), grade_groups(job)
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
            return _Mip(own, stage, rise, level=1)

        mips = [mip_of(number) for number in np.argsort(routes, kind="stable").tolist()]
        # The first turn ends with whole vehicles. What the small grades leave of it goes to the large ones.
        while (mips := [mip for mip in mips if not mip.is_exhausted]) and not stage.is_over():
            for done, mip in enumerate(mips):
                mip.solve(stage.share(1 / (len(mips) - done)))


class _Mip:
    """The MIP of one job. Each solve that ends makes the next one tighter, by cuts or by more whole columns."""

    def __init__(self, job: Job, stage: Stage, on_bound: Callable[[float], None], level: int = 0) -> None:
        assert job.plan is not None
        self._job, self._level, self._on_bound, self.bound = job, level, on_bound, -np.inf
        lp = PatternLp(job, job.plan.cuts, stage)
        centre = lp.solve(2 * REFINE.pattern_rounds)
        self.is_exhausted = centre is None
        if centre is None:
            return
        self.hour_prices = lp.counts.hour_prices(centre.duals)
        self.counts = counts = CountModel(job)
        counts.add_route_cuts()
        self._cuts = TrimCuts(counts, lp, centre, stage)
        self._rise(self._cuts.tighten(stage))
        # One run of each machine is whole once the others and their total are. Were it declared so, a presolve would
        # drop the total.
        jumbos = np.delete(counts.jumbos, np.unique(job.instance.machine_period, return_index=True)[1])
        self._levels = (counts.switches, counts.totals), (counts.vehicles,), (jumbos,), (counts.shipments,)

    def solve(self, stage: Stage) -> Floats | None:
        """A solution that costs less than the job's plan, if one was found."""
        self.counts.make_whole(*(columns for level in self._levels[: self._level + 1] for columns in level))
        cutoff = self._job.objective
        solution = stage.solve_mip(self.counts.model, cutoff, REFINE.mip_gap, self._rise)
        self._rise(min(solution.bound, cutoff))
        values = solution.values if solution.objective < cutoff else None
        is_cut = values is not None and self._cuts.cut_off(values)
        is_last = self._level == len(self._levels) - 1
        is_cut_short = solution.status is Status.STOPPED and self._level > 0
        self.is_exhausted = is_cut_short or solution.status is Status.INFEASIBLE or (is_last and not is_cut)
        self._level += not is_last
        return values

    def _rise(self, bound: float) -> None:
        if self.bound < bound < np.inf:
            self.bound = bound
            self._on_bound(bound)
