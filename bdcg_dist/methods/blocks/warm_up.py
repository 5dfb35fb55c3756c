"""Load the kernels before any step's time is measured out. After an install, two workers compile half of them each."""

import gc

import numpy as np

from bdcg_dist.cluster.pool import Abandoned, Worker
from bdcg_dist.methods.blocks.bound.vehicles import tighten
from bdcg_dist.methods.blocks.lp.round import LpTask, solve_round
from bdcg_dist.methods.blocks.lp.schedule import PATTERNS, RoundSettings
from bdcg_dist.methods.blocks.partition import Block
from bdcg_dist.methods.blocks.workspace import workspace
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.search.layout import Jumbos, lay_out
from bdcg_dist.methods.search.patterns import with_fewer_patterns
from bdcg_dist.methods.search.plans import plan_of
from bdcg_dist.methods.search.sweep import sweep
from bdcg_dist.solvers.first_order import RunTerms


def warm_up(job: Job, blocks: list[Block], *, relaxes: bool) -> None:
    has_routes = np.diff(job.network.route_start) > 0
    smallest = max((number for number, block in enumerate(blocks) if has_routes[block.runs].any()), default=0)
    tasks = [(smallest, relaxes and number % 2 == 1) for number in range(max(job.pool.size, 2))]
    try:
        job.pool.map(_load, tasks, job.budget.is_over)
    except Abandoned:
        if not job.budget.interrupt.is_set():
            job.emit(Notice("The time ran out before the workers were ready. A first run needs about 15 s to compile."))
        raise


def _load(worker: Worker, task: tuple[int, bool]) -> None:
    """Collecting garbage would add an eighth to the time of compiling."""
    collects = gc.isenabled()
    gc.disable()
    try:
        _call_kernels(worker, task)
    finally:
        if collects:
            gc.enable()


def _call_kernels(worker: Worker, task: tuple[int, bool]) -> None:
    space, relaxes = workspace(worker, task[0]), task[1]
    instance, network = space.instance, space.network
    none, prices = np.zeros(len(instance.ids.run)), np.zeros(space.chains.demand.shape)
    jumbos = Jumbos(np.zeros(0, dtype=np.int64), np.zeros((0, 1), dtype=np.int64))
    layout = lay_out(instance, network, space.chains, jumbos, none.astype(np.int64))
    if relaxes:
        solve_round(
            worker, LpTask(task[0], prices, RunTerms(none, none, none + 1), RoundSettings(PATTERNS, 1.0, 1.0, 1.0))
        )
        tighten(instance, network, space.chains, prices, none)
        plan_of(instance, network, layout, with_fewer_patterns(instance, network, jumbos))
    else:
        sweep(layout.search, layout.scratch, 0)
