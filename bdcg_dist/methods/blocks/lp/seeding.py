"""Let a shard's LP learn from a start plan: its patterns become columns, and consolidation leans toward its links."""

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.columns import hashed
from bdcg_dist.methods.blocks.lp.shard_lp import LpState, ShardLp, model_of
from bdcg_dist.methods.improve.annealer.plans import jumbos_of_plan
from bdcg_dist.model.plan import Bundles, Plan, concatenate, tidy

_MOST_ROLLS = 10**7
"""A larger plan is not used: listing its rolls one by one would take gigabytes."""


def seed_lp(worker: Worker, lp: ShardLp, plan: Plan) -> tuple[ShardLp, None]:
    model, state = model_of(worker, lp), lp.state
    space, arcs, plan = model.space, model.arcs, model.space.part.lower(plan)
    if not isinstance(state, LpState) or plan.cuts.rolls @ plan.cuts.count[plan.cuts.owner] > _MOST_ROLLS:
        return lp, None
    arc_of = np.full(len(space.network.route_run) + 1, -1)
    arc_of[arcs.route[::-1]] = np.arange(len(arcs.route))[::-1]
    winding, routes = jumbos_of_plan(space.instance, space.network, plan)
    run = model.rules.windings.run[winding]
    slots, start = arc_of[routes].ravel(), np.arange(len(run) + 1) * routes.shape[1]
    patterns = tidy(Bundles(run[:, None], np.ones_like(run), start, np.maximum(slots, 0), (slots >= 0) * 1))
    state = state._replace(
        patterns=concatenate([state.patterns, hashed(patterns)]),
        point=state.point._replace(jumbos=np.pad(state.point.jumbos, (0, len(patterns.count)))),
        earlier_flow=np.bincount(slots[slots >= 0], minlength=len(arcs.route)).astype(float),
    )
    return lp._replace(state=state), None
