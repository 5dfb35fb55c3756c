"""Let a block's LP learn from a start plan: its patterns become columns, and consolidation leans toward its links."""

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.columns import BlockLp, hashed
from bdcg_dist.methods.blocks.workspace import workspace
from bdcg_dist.methods.search.plans import jumbos_of_plan
from bdcg_dist.model.plan import Bundles, Plan, concatenate, tidy

_MOST_ROLLS = 10**7
"""A larger plan is not unrolled."""


def seed_block(worker: Worker, task: tuple[int, BlockLp, Plan]) -> BlockLp:
    space, lp = workspace(worker, task[0]), task[1]
    plan, arcs = space.part.lower(task[2]), space.compact.arcs
    if plan.cuts.rolls @ plan.cuts.count[plan.cuts.owner] > _MOST_ROLLS:
        return lp
    arc_of = np.full(len(space.network.route_run) + 1, -1)
    arc_of[arcs.route[::-1]] = np.arange(len(arcs.route))[::-1]
    run, routes = jumbos_of_plan(space.instance, space.network, plan)
    slots, start = arc_of[routes].ravel(), np.arange(len(run) + 1) * routes.shape[1]
    patterns = tidy(Bundles(run[:, None], np.ones_like(run), start, np.maximum(slots, 0), (slots >= 0) * 1))
    return lp._replace(
        patterns=concatenate([lp.patterns, hashed(patterns)]),
        point=lp.point._replace(jumbos=np.pad(lp.point.jumbos, (0, len(patterns.count)))),
        earlier_flow=np.bincount(slots[slots >= 0], minlength=len(arcs.route)).astype(float),
    )
