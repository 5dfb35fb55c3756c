"""Get the workers ready before any step's time is measured out: give them the instance, and load the kernels.

After an install they must be compiled. The workers share that work, and a greedy plan is there for the meantime.
"""

import gc
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import NotCompiled, without_compiling
from bdcg_dist.cluster.pool import Abandoned, Worker
from bdcg_dist.methods.blocks.lp.round import RoundTask, solve_round
from bdcg_dist.methods.blocks.lp.schedule import PATTERNS, RoundSettings
from bdcg_dist.methods.blocks.lp.shard_lp import ShardLp
from bdcg_dist.methods.bounds.vehicles.bound import BoundTask, bound_shard
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.improve.annealer.warm import search_calls
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.greedy import plan_greedily
from bdcg_dist.methods.shards.market import Market
from bdcg_dist.methods.shards.partition import Shard, run_routes, whole_shard
from bdcg_dist.methods.shards.workspace import RelaxedWorkspace, share_instance, shared_instance
from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model.instance import Instance
from bdcg_dist.subproblems.least_width import price_wide_patterns
from bdcg_dist.subproblems.trimming import Trimming

_GREEDY_ROUTES = 1_500_000
"""Past this many, a greedy plan takes longer than the compiling."""
_GREEDY_SECONDS = 2.0
"""After these, no more layers are begun."""
_COMPILING = (
    "Compiling the solver, which takes up to a minute of the limit. After an install this happens once for data with "
    "mill rules, and once for data without."
)


class _Errand(NamedTuple):
    sample: Shard
    relaxes: bool
    number: int
    may_compile: bool


def warm_up(job: Job, *, relaxes: bool) -> None:
    """Only if the method `relaxes` are the kernels of Phase 1 loaded."""
    share_instance(job)
    sample = _sample(job.instance)
    errands = [_Errand(sample, relaxes, number, False) for number in range(max(job.pool.size, 2))]
    try:
        if not all(job.pool.map(_load, errands, job.budget.is_over)):
            _compile(job, errands)
    except Abandoned:
        if not job.budget.interrupt.is_set():
            job.emit(Notice("The time ran out before the workers were ready. Give the next run a longer time_limit."))
        raise


def _compile(job: Job, errands: list[_Errand]) -> None:
    job.emit(Notice(_COMPILING))
    job.report("compiling")
    if plan_without_kernels(job):
        job.report("compiling")
    job.pool.map(_load, [errand._replace(may_compile=True) for errand in errands], job.budget.is_over)


def plan_without_kernels(job: Job) -> bool:
    """Offer a greedy plan, lest the clock run out on the commitments alone. Say whether one was made.

    Counted work has no such risk, and its plan must not depend on whether the kernels were there.
    """
    has_only_cover = job.plan is not None and job.plan is job.cover
    if not has_only_cover or job.budget.counts_work or run_routes(job.instance).sum() > _GREEDY_ROUTES:
        return False
    plan_greedily(job, _GREEDY_SECONDS)
    return True


def _sample(instance: Instance) -> Shard:
    """The run with the most routes, and the pairs of its grade."""
    run = np.argsort(-run_routes(instance), kind="stable")[:1]
    pairs = np.flatnonzero(np.isin(instance.products.grade[instance.pairs.product], instance.runs.grade[run]))
    return whole_shard(instance, run, pairs)


def _load(worker: Worker, errand: _Errand) -> bool:
    """Whether the worker has its kernels now. Collecting garbage would add an eighth to the time of compiling."""
    key, collects = ("kernels", errand.relaxes), gc.isenabled()
    if key in worker.cache:
        return True
    gc.disable()
    try:
        with nullcontext() if errand.may_compile else without_compiling():
            for call in _in_turn(_kernel_calls(worker, errand.sample, errand.relaxes), errand.number):
                if worker.is_abandoned:
                    return False
                call()
    except NotCompiled:
        return False
    finally:
        if collects:
            gc.enable()
    worker.cache[key] = True
    return True


def _in_turn(calls: list[Callable[[], object]], number: int) -> list[Callable[[], object]]:
    """Two workers begin at opposite ends and meet in the middle, where each loads what the other has compiled."""
    first = number // 2 % max(len(calls), 1)
    return calls[first:] + calls[:first] if number % 2 == 0 else (calls[first:] + calls[:first])[::-1]


def _kernel_calls(worker: Worker, shard: Shard, relaxes: bool) -> list[Callable[[], object]]:
    """The sweep is first: it takes nearly as long to compile as all the others."""
    space = RelaxedWorkspace(worker, shard)
    if len(space.network.route_run) == 0:
        return []
    none, calls = np.zeros(0, dtype=np.int64), search_calls(space.instance, space.network)
    calls.append(lambda: evaluate_chains(space.instance.orders, none, np.zeros(0)))
    return calls + _relaxation_calls(worker, shard, space.market) if relaxes else calls


def _relaxation_calls(worker: Worker, shard: Shard, market: Market) -> list[Callable[[], object]]:
    """They take little time whatever the user's quantities, since no roll has a price and no search any work."""
    runs, prices, none = len(shard.runs), np.zeros(market.orders.size), np.zeros(0, dtype=np.int64)
    lp, task = ShardLp(shard, none, none, prices), RoundTask(np.ones((runs, 5)), np.ones((0, 3)))
    calls: list[Callable[[], object]] = [
        lambda: bound_shard(worker, BoundTask(shard, prices, np.zeros(runs), work=0.0)),
        lambda: solve_round(worker, lp, task, RoundSettings(PATTERNS, 1, 1)),
    ]
    if "min_width" in shared_instance(worker).mill_rules:
        one_narrow_roll = Trimming(np.array([0, 1]), np.array([2]), np.ones(1), np.array([[3, 9]]), np.zeros(1))
        calls.append(lambda: price_wide_patterns(one_narrow_roll, np.array([3])))
    return calls
