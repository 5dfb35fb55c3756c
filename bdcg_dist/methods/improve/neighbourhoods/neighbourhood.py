"""A few runs of a plan as a problem of their own, with the other runs frozen."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdcg_dist._errors import PlanError
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.hours import hours_used
from bdcg_dist.methods.improve.annealer.anneal import SearchPass
from bdcg_dist.methods.improve.neighbourhoods.params import REFINE
from bdcg_dist.methods.improve.passes.pace import Pace
from bdcg_dist.methods.improve.passes.schedule import Pass
from bdcg_dist.methods.improve.passes.task import CheckedPlan, SearchTask, rank, search_shard
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.methods.shards.plans import merge_runs
from bdcg_dist.methods.shards.workspace import share_instance
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.plan import Bundles, Plan
from bdcg_dist.model.subset import jumbos_of, restrict, supply_of

_WORK_PER_COOLING, _WORK_PER_SWEEP = 0.02, 1.5e-4
"""Counted work that does not shrink with the runs, and is most of a cooling of a few small ones."""


class Change(NamedTuple):
    """What some runs of a plan do instead."""

    runs: Flags
    plan: Plan


class Begin(NamedTuple):
    """A plan or a draft to cool, and where in the schedule to begin."""

    start: Plan | Bundles
    begin: float
    reheat: float = 1.0


def grade_groups(job: Job) -> Ints:
    """A label by run. Runs with different labels serve no pair in common."""
    network, runs = job.network, len(job.instance.ids.run)
    size = runs + len(job.instance.pairs.product)
    edges = np.ones(len(network.route_run), dtype=bool), (network.route_run, runs + network.route_pair)
    return connected_components(coo_array(edges, shape=(size, size)), directed=False)[1][:runs].astype(np.int64)


def offer_change(job: Job, change: Change) -> bool:
    """Offer the job its own plan with this change, unless that breaks a rule."""
    assert job.plan is not None
    try:
        return job.offer(merge_runs([job.plan.of_runs(~change.runs), change.plan.of_runs(change.runs)]))
    except PlanError:
        return False


class Neighbourhood:
    """`job` has the free runs, the hours that are left to them, and the other runs' deliveries as receipts."""

    def __init__(self, whole: Job, runs: Ints, roll_prices: Floats, params: BlocksParams, rng: Generator) -> None:
        assert whole.plan is not None and whole.cover is not None
        instance, network = whole.instance, whole.network
        self._params, self.rng = params, rng
        self._is_free = np.isin(np.arange(len(instance.ids.run)), runs)
        frozen = whole.plan.of_runs(~self._is_free)
        hours = hours_used(instance, jumbos_of(instance, frozen)).reshape(instance.capacity.shape)
        pairs = instance.pairs._replace(receipts=instance.pairs.receipts + supply_of(instance, frozen))
        left = replace(instance, capacity=np.maximum(instance.capacity - hours, 0.0), pairs=pairs)
        self.part = part = restrict(left, runs, np.unique(network.route_pair[self._is_free[network.route_run]]))
        self.job = Job(part.instance, whole.settings, InlinePool(), whole.budget)
        self.plan, self.cover = part.lower(whole.plan), part.lower(whole.cover)
        self.job.offer(self.plan)
        self.jumbos, self.roll_prices = jumbos_of(part.instance, self.plan), roll_prices[part.pairs]
        self._pace = Pace(self.job)
        share_instance(self.job)

    def search(self, begins: list[Begin], jumbos: Ints, most: Ints, second_chances: int = 0) -> None:
        """Cool each grade from each begin, and offer the best of each. A draft has these jumbos by run."""
        job, group = self.job, grade_groups(self.job)
        found = []
        for label in np.unique(group).tolist():
            is_own = group == label
            pairs = np.unique(job.network.route_pair[is_own[job.network.route_run]])
            shard = Shard(0, np.flatnonzero(is_own), pairs, np.ones(len(pairs), dtype=bool), 0, job.instance.periods)
            best = min((self._cool(shard, begin, jumbos, most) for begin in begins), key=rank)
            for _ in range(second_chances if (jumbos != self.jumbos)[is_own].any() else 0):
                again = Begin(best.plan, *REFINE.coolings[-1])
                best = min(best, self._cool(shard, again, jumbos, most), key=rank)
            found.append(Change(is_own, best.plan))
        # Grades whose jumbos changed can mostly be taken only together.
        has_changed = np.isin(group, group[jumbos != self.jumbos])
        for change in (Change(has_changed, merge_runs([change.plan for change in found])), *found):
            offer_change(job, change)

    def change(self) -> Change | None:
        """In the numbers of the whole, if a better plan was found."""
        assert self.job.plan is not None
        return None if self.job.plan is self.plan else Change(self._is_free, self.part.lift(self.job.plan))

    def _cool(self, shard: Shard, begin: Begin, jumbos: Ints, most: Ints) -> CheckedPlan:
        job, runs, start = self.job, shard.runs, begin.start
        sizes = self._pace.run_sizes(jumbos)[runs] + 1
        sweeps = self._pace.within_allowance(Pass("", REFINE.sweeps, REFINE.cooling_effort), sizes).sweeps
        seconds = max(job.budget.clock_limit(REFINE.cooling_effort), 1e-3)
        cooling = SearchPass(sweeps, seconds, begin.begin, int(self.rng.integers(2**63)), begin.reheat)
        if isinstance(start, Bundles):
            start = start.select(np.isin(start.run, runs))
        given = jumbos[runs], most[runs], self.roll_prices[shard.pairs], None
        (searched,) = job.pool.map(search_shard, [SearchTask(shard, start, self.cover, *given, cooling, self._params)])
        job.budget.charge(_WORK_PER_COOLING + _WORK_PER_SWEEP * sweeps + self._pace.expected(sweeps, sizes))
        return searched.found
