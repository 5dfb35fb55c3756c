"""A worker's side of Phase 2: search one shard, or join the shards of one block. Both end with the checker."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import PlanError
from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.compact import after_commitments
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.improve.annealer.anneal import SearchPass, anneal
from bdcg_dist.methods.improve.annealer.layout import Jumbos, lay_out
from bdcg_dist.methods.improve.annealer.plans import jumbos_from, jumbos_of_plan, jumbos_of_search, plan_of
from bdcg_dist.methods.improve.mending import mend
from bdcg_dist.methods.improve.passes.bulk import is_bulk
from bdcg_dist.methods.improve.passes.first_jumbos import fit_jumbos
from bdcg_dist.methods.improve.passes.surroundings import Surroundings, fenced
from bdcg_dist.methods.improve.polish import drop_useless
from bdcg_dist.methods.packing.patterns.reduction import with_fewer_patterns
from bdcg_dist.methods.packing.rolls import faulty_runs
from bdcg_dist.methods.shards.partition import Block, Shard
from bdcg_dist.methods.shards.plans import merge_runs
from bdcg_dist.methods.shards.workspace import Workspace, part_of
from bdcg_dist.model.arrays import Floats, Ints, find, total
from bdcg_dist.model.chains import useful_supply
from bdcg_dist.model.checker import Costing, check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import route_of
from bdcg_dist.model.plan import Bundles, Plan, concatenate, tidy
from bdcg_dist.model.subset import Part, jumbos_of, supply_of

_ANNEALING = 0.93
"""Of a task's time. The rest is for recutting in fewer patterns."""
_FINISHING = 3.0
"""Packing and checking the plan take about this many times as long as setting the search up."""


class SearchTask(NamedTuple):
    """Plans and drafts are in the numbers of the whole instance, and arrays in those of the shard."""

    shard: Shard
    start: Plan | Bundles
    """A plan, which need not keep the mill rules, or a draft from the LP."""
    cover: Plan
    jumbos: Ints
    most_jumbos: Ints
    roll_prices: Floats
    surroundings: Surroundings | None
    """None if the shard is a whole block."""
    cooling: SearchPass
    params: BlocksParams


class CheckedPlan(NamedTuple):
    plan: Plan
    costing: Costing
    """In the numbers of its shard or block."""


class Searched(NamedTuple):
    found: CheckedPlan
    sweeps: int
    seconds: float


def search_shard(worker: Worker, task: SearchTask) -> Searched:
    """A plan within `most_jumbos`; never worse than a feasible start plan that is within them too."""
    began, shard = time.monotonic(), task.shard
    part = part_of(worker, shard.runs, shard.pairs)
    cover, start = part.lower(task.cover), _lowered(part, task.start)
    if task.surroundings is not None:
        part = fenced(part, shard, start_supply(part.instance, start), task.surroundings)
    space, sweeps = Workspace(part), 0
    plans = [start] if isinstance(start, Plan) and (jumbos_of(part.instance, start) <= task.most_jumbos).all() else []
    if _has_use(space) and not is_bulk(space, task.jumbos, task.most_jumbos):
        prices = task.roll_prices[:, shard.first : shard.end]
        plan, sweeps = _annealed(space, task, _first_jumbos(space, task, start, cover, prices), prices, began)
        plans.append(plan)
    judge = part.instance if task.surroundings is None else _without_overruns(part.instance)
    plans = [drop_useless(space.instance, space.network, space.chains, plan) for plan in plans or [cover]]
    checked = [_checked(judge, plan, cover, task.most_jumbos) for plan in plans]
    best = min(checked, key=lambda found: ((jumbos_of(judge, found.plan) > task.most_jumbos).any(), rank(found)))
    return Searched(best._replace(plan=part.lift(best.plan)), sweeps, time.monotonic() - began)


def join_shards(worker: Worker, task: tuple[Block, list[Plan], Plan, Ints]) -> CheckedPlan:
    """The block's plan, from the plans of its shards, its cover and its runs' most jumbos."""
    block, plans, cover, most_jumbos = task
    part = part_of(worker, *block)
    found = _checked(part.instance, part.lower(merge_runs(plans)), part.lower(cover), most_jumbos)
    return found._replace(plan=part.lift(found.plan))


def rank(checked: CheckedPlan) -> tuple[float, int]:
    """Fewer patterns break a tie in cost."""
    return checked.costing.objective, len(checked.plan.cuts.count)


def start_supply(instance: Instance, start: Plan | Bundles) -> Ints:
    """[pair, period]: what a plan or a draft delivers."""
    if isinstance(start, Plan):
        return supply_of(instance, start)
    order = start.product * instance.periods + instance.runs.period[start.run[start.owner]]
    shape = instance.pairs.demand.shape
    return total(order, start.rolls * start.count[start.owner], instance.pairs.demand.size).reshape(shape)


def _has_use(space: Workspace) -> bool:
    """Whether any run can cut a roll that lowers a cost."""
    network = space.network
    return bool(useful_supply(space.chains)[network.route_pair, space.instance.runs.period[network.route_run]].any())


def _lowered(part: Part, start: Plan | Bundles) -> Plan | Bundles:
    if isinstance(start, Plan):
        return part.lower(start)
    return start._replace(key=find(part.runs, start.key), product=find(part.pairs, start.product))


def _first_jumbos(space: Workspace, task: SearchTask, start: Plan | Bundles, cover: Plan, prices: Floats) -> Jumbos:
    instance, network = space.instance, space.network
    if isinstance(start, Plan):
        jumbos = jumbos_of_plan(instance, network, start)
    else:
        jumbos = jumbos_from(start._replace(product=route_of(network, start.run[start.owner], start.product)))
    return fit_jumbos(space, jumbos, jumbos_of_plan(instance, network, cover), task.jumbos, prices)


def _annealed(space: Workspace, task: SearchTask, first: Jumbos, prices: Floats, began: float) -> tuple[Plan, int]:
    instance, network, cooling = space.instance, space.network, task.cooling
    layout = lay_out(instance, network, space.chains, first, task.most_jumbos)
    seconds = max(_ANNEALING * cooling.seconds - _FINISHING * (time.monotonic() - began), cooling.seconds / 2)
    sweeps = anneal(layout, _trade_prices(space, prices), task.params.search, cooling._replace(seconds=seconds))
    plan = plan_of(instance, network, layout, jumbos_of_search(layout))
    if task.params.recut_per_sweep:
        effort = min(task.params.recut_per_sweep * sweeps, task.params.most_recut)
        plan = plan._replace(cuts=_recut(instance, plan.cuts, effort, cooling.seed))
    return plan, sweeps


def _trade_prices(space: Workspace, prices: Floats) -> Floats:
    """By order; NaN where no run can add a useful roll to the commitments, since the LP has no say in that price."""
    instance, network = space.instance, space.network
    has_route = np.zeros(prices.shape, dtype=bool)
    has_route[network.route_pair, instance.runs.period[network.route_run]] = True
    has_use = useful_supply(after_commitments(instance, space.chains)) > 0
    return np.where(has_route & has_use, prices, np.nan).ravel()


def _recut(instance: Instance, cuts: Bundles, effort_per_run: float, seed: int) -> Bundles:
    """The same rolls in fewer patterns. Runs that break a rule are left out: those would load a slower kernel."""
    is_faulty = faulty_runs(instance, cuts)[cuts.run]
    sound = cuts.select(~is_faulty)
    fewer = with_fewer_patterns(instance, sound, effort_per_run * len(np.unique(sound.run)), seed)
    return tidy(concatenate([fewer, cuts.select(is_faulty)])) if is_faulty.any() else fewer


def _without_overruns(instance: Instance) -> Instance:
    """Only a whole block can tell whether its shards pass an order's overrun together."""
    return replace(instance, pairs=instance.pairs._replace(overrun=np.full(len(instance.pairs.overrun), np.inf)))


def _checked(instance: Instance, plan: Plan, cover: Plan, most_jumbos: Ints) -> CheckedPlan:
    """The plan, mended if need be: the search can leave a breach of a mill rule that it began with."""
    try:
        return CheckedPlan(plan, check_plan(instance, plan))
    except PlanError:
        plan = mend(instance, plan, cover, most_jumbos)
        return CheckedPlan(plan, check_plan(instance, plan))
