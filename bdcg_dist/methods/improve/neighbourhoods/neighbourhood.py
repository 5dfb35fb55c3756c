"""A few runs of a plan as a problem of their own, with the other runs fixed."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdcg_dist._errors import PlanError
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.grades import grade_groups
from bdcg_dist.methods.improve.annealer.anneal import SearchPass
from bdcg_dist.methods.improve.neighbourhoods.params import RefineParams
from bdcg_dist.methods.improve.passes.pace import Pace
from bdcg_dist.methods.improve.passes.schedule import Pass
from bdcg_dist.methods.improve.passes.task import Searched, SearchTask, search_shard
from bdcg_dist.methods.improve.passes.windings import windings_of
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import Shard, whole_shard
from bdcg_dist.methods.shards.plans import merge_runs
from bdcg_dist.methods.shards.workspace import share_instance
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.fixing import fix_runs
from bdcg_dist.model.plan import Plan

_WORK_PER_COOLING, _WORK_PER_SWEEP = 0.02, 1.5e-4
"""Counted work that does not shrink with the runs, and is most of a cooling of a few small ones."""


class Change(NamedTuple):
    """What some runs of a plan do instead."""

    runs: Flags
    plan: Plan


class Begin(NamedTuple):
    """A plan or a draft to cool, and where in the schedule to begin."""

    start: Plan
    begin: float
    reheat: float = 1.0


def offer_change(job: Job, change: Change) -> bool:
    """Offer the job its own plan with this change, unless that breaks a rule."""
    assert job.plan is not None
    try:
        return job.offer(merge_runs([job.plan.of_runs(~change.runs), change.plan.of_runs(change.runs)]))
    except PlanError:
        return False


class Neighbourhood:
    """`job` is the problem of the free runs. `jumbos` are by its windings, and `roll_prices` by its orders."""

    def __init__(
        self, whole: Job, runs: Ints, roll_prices: Floats, search: BlocksParams, params: RefineParams, rng: Generator
    ) -> None:
        assert whole.plan is not None and whole.cover is not None
        instance, network = whole.instance, whole.network
        self._search, self.params, self.rng = search, params, rng
        self._is_free = np.isin(np.arange(len(instance.ids.run)), runs)
        pairs = np.unique(network.route_pair[self._is_free[network.route_run]])
        self.part = part = fix_runs(instance, whole.plan, ~self._is_free, pairs)
        self.orders = instance.orders.of(pairs)
        """The part's orders, in the numbers of the whole."""
        self.job = Job(part.instance, whole.settings, InlinePool(), whole.budget)
        self.plan, self.cover = part.lower(whole.plan), part.lower(whole.cover)
        self.job.offer(self.plan)
        self.jumbos, self.roll_prices = part.instance.rules.winding_jumbos(self.plan.cuts), roll_prices[self.orders]
        self._pace = Pace(self.job)
        share_instance(self.job)

    def search(self, begins: list[Begin], jumbos: Ints, most: Ints, second_chances: int = 0) -> None:
        """Cool each grade from each begin, and offer the best of each. A draft has these jumbos by winding."""
        job, group, found = self.job, grade_groups(self.job), []
        changed = np.unique(group[job.instance.rules.windings.run[jumbos != self.jumbos]])
        for label in np.unique(group).tolist():
            is_own = group == label
            pairs = np.unique(job.network.route_pair[is_own[job.network.route_run]])
            shard = whole_shard(job.instance, np.flatnonzero(is_own), pairs)
            best = min((self._cool(shard, begin, jumbos, most) for begin in begins), key=lambda one: one.rank)
            for _ in range(second_chances if label in changed else 0):
                again = self._cool(shard, Begin(best.plan, *self.params.coolings[-1]), jumbos, most)
                best = min(best, again, key=lambda one: one.rank)
            found.append(Change(is_own, best.plan))
        # Grades whose jumbos changed can mostly be taken only together.
        for change in (Change(np.isin(group, changed), merge_runs([change.plan for change in found])), *found):
            offer_change(job, change)

    def change(self) -> Change | None:
        """In the numbers of the whole, if a better plan was found."""
        assert self.job.plan is not None
        return None if self.job.plan is self.plan else Change(self._is_free, self.part.lift(self.job.plan))

    def _cool(self, shard: Shard, begin: Begin, jumbos: Ints, most: Ints) -> Searched:
        job, instance, params = self.job, self.job.instance, self.params
        own = windings_of(instance, shard.runs)
        sizes = self._pace.run_sizes(np.bincount(instance.rules.windings.run, jumbos).astype(float))[shard.runs] + 1
        sweeps = self._pace.within_allowance(Pass("", params.sweeps, params.cooling_effort), sizes).sweeps
        seconds = max(job.budget.clock_limit(params.cooling_effort), 1e-3)
        cooling = SearchPass(sweeps, seconds, begin.begin, int(self.rng.integers(2**63)), begin.reheat)
        given = jumbos[own], most[own], self.roll_prices[instance.orders.of(shard.pairs)], None
        (searched,) = job.pool.map(
            search_shard, [SearchTask(shard, begin.start, self.cover, *given, cooling, self._search)]
        )
        job.budget.charge(_WORK_PER_COOLING + _WORK_PER_SWEEP * sweeps + self._pace.expected(sweeps, sizes))
        return searched
