"""A worker's side of Phase 2: search one shard, or join the shards of one block. Both end with the checker."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import PlanError
from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.improve.annealer.anneal import SearchPass, anneal
from bdcg_dist.methods.improve.annealer.gains import jumbo_gains
from bdcg_dist.methods.improve.annealer.layout import lay_out
from bdcg_dist.methods.improve.annealer.plans import jumbos_of_plan, jumbos_of_search, plan_of
from bdcg_dist.methods.improve.mending import mend
from bdcg_dist.methods.improve.passes.bulk.planner import BulkPlanner, has_many_rolls, is_bulk
from bdcg_dist.methods.improve.passes.first_jumbos import fit_jumbos
from bdcg_dist.methods.improve.passes.fixed_runs import FixedRuns, beside_fixed_runs
from bdcg_dist.methods.improve.passes.windings import whole_windings, windings_of
from bdcg_dist.methods.improve.polish import without_useless_rolls
from bdcg_dist.methods.improve.routing import Draft, cost_beside, orders_beside
from bdcg_dist.methods.packing.patterns.reduction import with_fewer_patterns
from bdcg_dist.methods.packing.rolls import faulty_runs
from bdcg_dist.methods.shards.partition import Block, Shard
from bdcg_dist.methods.shards.plans import merge_runs
from bdcg_dist.methods.shards.workspace import part_of, shared_instance
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.checker import Costing, broken_rules, check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, build_network
from bdcg_dist.model.orders.book import Orders, useful_supply
from bdcg_dist.model.plan import Bundles, Plan, concatenate, tidy
from bdcg_dist.model.subset import Part

_ANNEALING = 0.93
"""Of a task's time. The rest is for recutting in fewer patterns."""
_FINISHING = 3.0
"""Packing and checking the plan take about this many times as long as setting the search up."""
_MOST_CARRIED = 0.5
"""The time that a worker's earlier tasks of a pass saved or overran changes its next by at most this share."""
_LEAST_WHEN_LATE = 0.05
"""Of its time, for a task that begins after its pass should have ended. That is enough to mend a rounding."""
_LEAST_LP_SECONDS = 2.0
"""For the LP of a shard that is too large to search. Its answer is worth a short delay."""


class SearchTask(NamedTuple):
    """Plans are in the numbers of the whole instance."""

    shard: Shard
    start: Plan
    """A `Draft`, or a plan, which need not keep the mill rules."""
    cover: Plan
    jumbos: Ints
    """By winding of the shard's runs, as is `most_jumbos`."""
    most_jumbos: Ints
    roll_prices: Floats
    """By order of the shard's pairs; NaN where an order must not trade."""
    fixed: FixedRuns | None
    """None if no other run serves the shard's pairs."""
    cooling: SearchPass
    params: BlocksParams
    turn: int | None = None
    """Tasks with the same number are of one pass, and a worker hands on the time that one of them leaves."""
    due: float = math.inf
    """When the pass ends, in seconds since the epoch. A task that begins late hurries, lest the whole pass be lost."""


class CheckedPlan(NamedTuple):
    plan: Plan
    costing: Costing
    """In the numbers of its shard or block."""


class Searched(NamedTuple):
    plan: Plan
    cost: float
    """Beside fixed runs, it is only for comparing plans of the same task."""
    costing: Costing | None = None
    """None beside fixed runs: only the whole block can be costed."""
    sweeps: int = 0
    seconds: float = 0.0
    gains: Floats | None = None
    """By winding of the shard's runs: about what one more jumbo would gain. 0 if the shard was not searched."""

    @property
    def rank(self) -> tuple[float, int]:
        """Fewer patterns break a tie in cost."""
        return self.cost, len(self.plan.cuts.count)


def search_shard(worker: Worker, task: SearchTask) -> Searched:
    """A plan within `most_jumbos`; never worse than a feasible start plan that is within them too."""
    began, seconds = time.monotonic(), task.cooling.seconds
    turn, saved = worker.cache.get("time saved", (None, 0.0))
    saved = saved if task.turn is not None and turn == task.turn else 0.0
    allowed = allowed_seconds(seconds, saved, task.due - time.time())
    found = _ShardSearch(worker, task, began).run(task.cooling._replace(seconds=allowed), lambda: worker.is_abandoned)
    spent = time.monotonic() - began
    worker.cache["time saved"] = task.turn, saved + seconds - spent
    return found._replace(seconds=spent)


def allowed_seconds(planned: float, saved: float, until_due: float) -> float:
    """For a task whose worker has `saved` some seconds earlier in the pass."""
    carried = planned * (1 + min(max(saved / planned, -_MOST_CARRIED), _MOST_CARRIED))
    return min(carried, max(until_due, _LEAST_WHEN_LATE * planned))


def join_shards(worker: Worker, task: tuple[Block, list[Plan], Plan, Ints]) -> CheckedPlan:
    """The block's plan, from the plans of its shards, its cover and its windings' most jumbos."""
    block, plans, cover, most_jumbos = task
    part = part_of(worker, *block)
    most_jumbos = most_jumbos[_own_windings(worker, part)]
    found = _checked(part.instance, part.lower(merge_runs(plans)), part.lower(cover), most_jumbos)
    return found._replace(plan=part.lift(found.plan))


def rank(checked: CheckedPlan) -> tuple[float, int]:
    """Fewer patterns break a tie in cost."""
    return checked.costing.objective, len(checked.plan.cuts.count)


class _ShardSearch:
    """One task, in the numbers of its shard."""

    def __init__(self, worker: Worker, task: SearchTask, began: float) -> None:
        self._part = part = part_of(worker, task.shard.runs, task.shard.pairs)
        self._task, self._began = task, began
        self._instance, self._network = part.instance, build_network(part.instance)
        self._cover, self._start, own = part.lower(task.cover), part.lower(task.start), _own_windings(worker, part)
        self._jumbos, self._most = task.jumbos[own], task.most_jumbos[own]
        self._own, self._gains = own, np.zeros(len(task.jumbos))
        if task.fixed is None:
            self._orders = orders_beside(part.instance, self._start)
        else:
            self._orders = beside_fixed_runs(part.instance.orders, task.shard, task.fixed)

    def run(self, cooling: SearchPass, stop: Callable[[], bool]) -> Searched:
        instance, network, start = self._instance, self._network, self._start
        is_draft = isinstance(self._task.start, Draft)
        plans, sweeps = [start] if not is_draft and self._fits(start) else [], 0
        if useful_supply(self._orders)[network.route_order].any():
            is_large = is_bulk(instance, network, self._jumbos, self._most)
            if is_large or (is_draft and has_many_rolls(start.cuts)):
                planner, seconds = BulkPlanner(instance, network, self._orders), max(cooling.seconds, _LEAST_LP_SECONDS)
                plans.append(start := planner.plan(start, self._cover, self._most, seconds))
                self._jumbos = instance.rules.winding_jumbos(start.cuts)
            if not is_large:
                plan, sweeps = self._annealed(start, cooling, stop)
                plans.append(plan)
        judged = [self._judged(plan) for plan in plans or [self._cover]]
        best = min(judged, key=lambda found: (not self._fits(found.plan), found.rank))
        return best._replace(plan=self._part.lift(best.plan), sweeps=sweeps, gains=self._gains)

    def _fits(self, plan: Plan) -> bool:
        return bool((self._instance.rules.winding_jumbos(plan.cuts) <= self._most).all())

    def _annealed(self, start: Plan, cooling: SearchPass, stop: Callable[[], bool]) -> tuple[Plan, int]:
        instance, network, orders, params = self._instance, self._network, self._orders, self._task.params
        prices = self._task.roll_prices
        begun, cover = (jumbos_of_plan(instance, network, plan, orders) for plan in (start, self._cover))
        first = fit_jumbos(instance, network, begun, cover, self._jumbos, prices)
        layout = lay_out(instance, network, orders, first, self._most)
        seconds = max(_ANNEALING * cooling.seconds - _FINISHING * (time.monotonic() - self._began), cooling.seconds / 4)
        prices = trade_prices(network, orders, prices)
        sweeps = anneal(layout, prices, params.search, cooling._replace(seconds=seconds), stop)
        plan, self._gains[self._own] = plan_of(instance, network, layout, jumbos_of_search(layout)), jumbo_gains(layout)
        if params.recut_per_sweep:
            effort = min(params.recut_per_sweep * sweeps, params.most_recut)
            plan = plan._replace(cuts=_recut(instance, plan.cuts, effort, cooling.seed))
        return plan, sweeps

    def _judged(self, plan: Plan) -> Searched:
        """The plan without its useless rolls, mended if need be, and its cost."""
        instance, network = self._instance, self._network
        if self._task.fixed is None:
            plan, costing = _checked(instance, without_useless_rolls(instance, network, plan), self._cover, self._most)
            return Searched(plan, costing.objective, costing)
        # Only a whole block can tell whether its shards pass an order's overrun together.
        lenient = replace(instance, pairs=instance.pairs._replace(overrun=np.full(len(instance.pairs.overrun), np.inf)))
        plan = without_useless_rolls(instance, network, plan, self._orders)
        if broken_rules(lenient, plan):
            plan = mend(lenient, plan, self._cover, self._most)
        return Searched(plan, cost_beside(instance, network, self._orders, plan))


def trade_prices(network: Network, orders: Orders, prices: Floats) -> Floats:
    """By order; NaN where no run can add a useful roll to the commitments, since the LP has no say in that price."""
    has_route = np.bincount(network.route_order, minlength=orders.size) > 0
    has_use = useful_supply(orders._replace(firm_inflow=orders.firm_inflow + orders.committed)) > 0
    return np.where(has_route & has_use, prices, np.nan)


def _own_windings(worker: Worker, part: Part) -> Ints:
    """By winding of the part: its position among the whole instance's windings of the part's runs."""
    whole = shared_instance(worker)
    return np.searchsorted(windings_of(whole, part.runs), whole_windings(whole, part))


def _recut(instance: Instance, cuts: Bundles, effort_per_run: float, seed: int) -> Bundles:
    """The same rolls in fewer patterns. Runs that break a rule are left out: those would load a slower kernel."""
    is_faulty = faulty_runs(instance, cuts)[cuts.run]
    sound = cuts.select(~is_faulty)
    fewer = with_fewer_patterns(instance, sound, effort_per_run * len(np.unique(sound.run)), seed)
    return tidy(concatenate([fewer, cuts.select(is_faulty)])) if is_faulty.any() else fewer


def _checked(instance: Instance, plan: Plan, cover: Plan, most_jumbos: Ints) -> CheckedPlan:
    """The plan, mended if need be: the search can leave a breach of a mill rule that it began with."""
    try:
        return CheckedPlan(plan, check_plan(instance, plan))
    except PlanError:
        plan = mend(instance, plan, cover, most_jumbos)
        return CheckedPlan(plan, check_plan(instance, plan))
