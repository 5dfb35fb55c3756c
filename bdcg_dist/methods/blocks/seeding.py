"""Let a block's LP learn from a start plan: its patterns become columns, and consolidation leans toward its links."""

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.block_lp import BlockLp, hashed
from bdcg_dist.methods.blocks.workspace import workspace
from bdcg_dist.methods.search.plans import jumbos_of_plan
from bdcg_dist.model.plan import Bundles, Plan, concatenate, tidy

_MOST_ROLLS = 10**7
"""A larger plan is not unrolled."""


def seed_block(worker: Worker, task: tuple[int, BlockLp, Plan]) -> BlockLp:
    space, lp = workspace(worker, task[0]), task[1]
    plan, outlets = space.part.lower(task[2]), space.compact.outlets
    if plan.cuts.rolls @ plan.cuts.count[plan.cuts.owner] > _MOST_ROLLS:
        return lp
    outlet_of = np.full(len(space.network.route_run) + 1, -1)
    outlet_of[outlets.route[::-1]] = np.arange(len(outlets.route))[::-1]
    run, routes = jumbos_of_plan(space.instance, space.network, plan)
    slots, start = outlet_of[routes].ravel(), np.arange(len(run) + 1) * routes.shape[1]
    patterns = tidy(Bundles(run[:, None], np.ones_like(run), start, np.maximum(slots, 0), (slots >= 0) * 1))
    return lp._replace(
        patterns=concatenate([lp.patterns, hashed(patterns)]),
        point=lp.point._replace(jumbos=np.pad(lp.point.jumbos, (0, len(patterns.count)))),
        earlier_flow=np.bincount(slots[slots >= 0], minlength=len(outlets.route)).astype(float),
    )
