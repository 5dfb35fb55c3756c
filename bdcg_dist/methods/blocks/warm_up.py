"""Get the workers ready before any step's time is measured out: give them the instance, and load the kernels.

After an install, two workers compile half of the kernels each.
"""

import gc

import numpy as np

from bdcg_dist.cluster.pool import Abandoned, Worker
from bdcg_dist.methods.blocks.bound.vehicles import bound_shard
from bdcg_dist.methods.blocks.lp.round import RoundTask, solve_round
from bdcg_dist.methods.blocks.lp.schedule import PATTERNS, RoundSettings
from bdcg_dist.methods.blocks.lp.shard_lp import ShardLp
from bdcg_dist.methods.blocks.partition import Shard, run_routes
from bdcg_dist.methods.blocks.workspace import relaxed_workspace, share_instance
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.patterns.reduction import with_fewer_patterns
from bdcg_dist.methods.search.layout import Jumbos, lay_out
from bdcg_dist.methods.search.plans import plan_of
from bdcg_dist.methods.search.sweep import sweep
from bdcg_dist.model.instance import Instance


def warm_up(job: Job, *, relaxes: bool) -> None:
    """Only if the method `relaxes` are the kernels of Phase 1 loaded."""
    share_instance(job)
    sample = _sample(job.instance)
    tasks = [(sample, relaxes and number % 2 == 1) for number in range(max(job.pool.size, 2))]
    try:
        job.pool.map(_load, tasks, job.budget.is_over)
    except Abandoned:
        if not job.budget.interrupt.is_set():
            job.emit(Notice("The time ran out before the workers were ready. A first run needs about 15 s to compile."))
        raise


def _sample(instance: Instance) -> Shard:
    """The run with the most routes, and the pairs of its grade."""
    run = np.argsort(-run_routes(instance), kind="stable")[:1]
    pairs = np.flatnonzero(np.isin(instance.products.grade[instance.pairs.product], instance.runs.grade[run]))
    return Shard(0, run, pairs, np.ones(len(pairs), dtype=bool), 0, instance.periods)


def _load(worker: Worker, task: tuple[Shard, bool]) -> None:
    """Collecting garbage would add an eighth to the time of compiling."""
    collects = gc.isenabled()
    gc.disable()
    try:
        _call_kernels(worker, *task)
    finally:
        if collects:
            gc.enable()


def _call_kernels(worker: Worker, shard: Shard, relaxes: bool) -> None:
    space = relaxed_workspace(worker, shard)
    instance, network = space.instance, space.network
    if len(network.route_run) == 0:
        return
    by_run, prices = np.zeros(len(shard.runs)), np.zeros(space.chains.demand.shape)
    jumbos = Jumbos(np.zeros(0, dtype=np.int64), np.zeros((0, 1), dtype=np.int64))
    layout = lay_out(instance, network, space.chains, jumbos, by_run.astype(np.int64))
    if relaxes:
        task = RoundTask(np.ones((len(by_run), 3)), np.ones((0, 3)))
        solve_round(worker, ShardLp(shard, np.zeros(0, dtype=np.int64), prices), task, RoundSettings(PATTERNS, 1, 1, 1))
        bound_shard(worker, (shard, prices, by_run))
        with_fewer_patterns(instance, plan_of(instance, network, layout, jumbos).cuts, 0.0, 0)
    else:
        sweep(layout.search, layout.scratch, layout.book, 0)
