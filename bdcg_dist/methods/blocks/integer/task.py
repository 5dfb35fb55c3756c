"""The integer phase of one block: round its LP or take its plan, anneal, and pack the vehicles."""

import time
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.integer.bulk import plan_in_bulk
from bdcg_dist.methods.blocks.integer.rounding import fit_jumbos, round_patterns
from bdcg_dist.methods.blocks.lp.columns import BlockLp
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.blocks.workspace import Workspace, workspace
from bdcg_dist.methods.polish import drop_useless
from bdcg_dist.methods.search.anneal import SearchPass, anneal
from bdcg_dist.methods.search.layout import Jumbos, lay_out, most_rolls
from bdcg_dist.methods.search.patterns import with_fewer_patterns
from bdcg_dist.methods.search.plans import jumbos_from, jumbos_of_plan, jumbos_of_search, plan_of
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import jumbos_of

_MOST_SLOTS, MOST_JUMBOS_PER_RUN = 20_000_000, 2000
"""The search holds every roll. Past either size, a block is planned in bulk."""


class SearchTask(NamedTuple):
    """Plans are in the numbers of the whole instance, and arrays in those of the block."""

    block: int
    start: Plan | BlockLp
    cover: Plan
    jumbos: Ints
    most_jumbos: Ints
    roll_prices: Floats
    cooling: SearchPass
    params: BlocksParams


class BlockPlan(NamedTuple):
    plan: Plan
    cost: float
    jumbos: Ints
    sweeps: int
    seconds: float


def search_block(worker: Worker, task: SearchTask) -> BlockPlan:
    """A plan within `most_jumbos`; never worse than a start plan that is within them too."""
    began, space = time.monotonic(), workspace(worker, task.block)
    instance, cover = space.instance, space.part.lower(task.cover)
    start = task.start if isinstance(task.start, BlockLp) else space.part.lower(task.start)
    plan, sweeps = cover, 0
    if len(space.compact.arcs.run):
        if not _is_bulk(space, task):
            plan, sweeps = _annealed(space, task, _first_jumbos(space, task, start, cover), began)
        elif isinstance(start, BlockLp):
            plan = plan_in_bulk(space, start, cover, task.most_jumbos, max(task.cooling.seconds, 1.0))
    plans = [drop_useless(instance, space.network, space.chains, plan)]
    if isinstance(start, Plan) and (jumbos_of(instance, start) <= task.most_jumbos).all():
        plans.append(drop_useless(instance, space.network, space.chains, start))
    cost, _, best = min(
        (check_plan(instance, plan).objective, len(plan.cuts.count), at) for at, plan in enumerate(plans)
    )
    jumbos = jumbos_of(instance, plans[best])
    return BlockPlan(space.part.lift(plans[best]), cost, jumbos, sweeps, time.monotonic() - began)


def _is_bulk(space: Workspace, task: SearchTask) -> bool:
    slots = float(task.most_jumbos.sum()) * float(most_rolls(space.instance, space.network).max())
    return slots > _MOST_SLOTS or task.jumbos.sum() > MOST_JUMBOS_PER_RUN * np.count_nonzero(task.jumbos)


def _first_jumbos(space: Workspace, task: SearchTask, start: Plan | BlockLp, cover: Plan) -> Jumbos:
    instance, network = space.instance, space.network
    if isinstance(start, BlockLp):
        jumbos = jumbos_from(round_patterns(space, start, task.jumbos, np.random.default_rng(task.cooling.seed)))
    else:
        jumbos = jumbos_of_plan(instance, network, start)
    return fit_jumbos(space, jumbos, jumbos_of_plan(instance, network, cover), task.jumbos, task.roll_prices)


def _annealed(space: Workspace, task: SearchTask, first: Jumbos, began: float) -> tuple[Plan, int]:
    instance, network, params = space.instance, space.network, task.params.search
    layout = lay_out(instance, network, space.chains, first, task.most_jumbos)
    is_served = np.isin(np.arange(task.roll_prices.size), space.compact.arcs.row)
    prices = np.where(is_served, task.roll_prices.ravel(), np.nan)  # The LP has no say in the others' prices.
    # Finishing takes a few times as long as the work so far, and is part of the task's time.
    seconds = max(task.cooling.seconds - 3 * (time.monotonic() - began), task.cooling.seconds / 2)
    sweeps = anneal(layout, prices, params, task.cooling._replace(seconds=seconds))
    jumbos = jumbos_of_search(layout)
    if task.params.fewer_patterns:
        jumbos = with_fewer_patterns(instance, network, jumbos)
    return plan_of(instance, network, layout, jumbos), sweeps
