"""From a shard's LP to a draft: whole numbers of its patterns, which the search then makes into a plan."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.columns import without_fluid
from bdcg_dist.methods.blocks.lp.shard_lp import LpModel, LpState, ShardLp, model_of
from bdcg_dist.methods.improve.passes.bulk import is_bulk, plan_in_bulk
from bdcg_dist.model.arrays import Floats, Ints, apportion
from bdcg_dist.model.plan import Bundles, Plan


class RoundingTask(NamedTuple):
    jumbos: Ints
    most_jumbos: Ints
    cover: Plan
    transfers: Floats
    """By transfer row: the rolls that it should take in."""
    seconds: float
    seed: int


class Rounded(NamedTuple):
    """In the numbers of the whole instance."""

    start: Bundles | Plan
    """The draft, whose `product` holds pairs; or, for a shard that is too large to search, its plan."""
    closing_stock: Ints
    """By position in the shard's pairs: what the LP carries past its last period."""


def round_lp(worker: Worker, lp: ShardLp, task: RoundingTask) -> tuple[ShardLp, Rounded]:
    model, state = model_of(worker, lp), lp.state
    assert isinstance(state, LpState)
    space, periods = model.space, model.space.instance.periods
    stock = np.zeros(len(lp.shard.pairs) * periods)
    stock[model.order] = state.point.stock[: len(model.order)]
    closing_stock = np.rint(stock.reshape(-1, periods)[:, lp.shard.end - 1]).astype(np.int64)
    if is_bulk(space, task.jumbos, task.most_jumbos):
        cover = space.part.lower(task.cover)
        plan = plan_in_bulk(model, state, cover, task.most_jumbos, task.transfers, task.seconds)
        return lp, Rounded(space.part.lift(plan), closing_stock)
    draft = _sample_patterns(model, state, task.jumbos, np.random.default_rng(task.seed))
    pair = space.part.pairs[space.network.route_pair[model.arcs.route[draft.product]]]
    return lp, Rounded(draft._replace(key=space.part.runs[draft.key], product=pair), closing_stock)


def _sample_patterns(model: LpModel, state: LpState, jumbos: Ints, rng: np.random.Generator) -> Bundles:
    """Systematic sampling of each run's patterns, in lots of its `min_pattern_jumbos`: counts are next to the LP's."""
    used = np.flatnonzero(state.point.jumbos > 1e-9)
    used = used[np.lexsort((state.patterns.product[state.patterns.start[used]], state.patterns.run[used]))]
    patterns, amount = state.patterns.select(used), state.point.jumbos[used]
    run, lot = patterns.run, model.rules.min_pattern_jumbos
    count = apportion(run, amount, jumbos // lot, rng.random(len(jumbos))) * lot[run]
    sampled = without_fluid(model, patterns)._replace(count=count).select(count > 0)
    # The jumbos that make no whole lot join the run's first pattern.
    leads = np.diff(sampled.run, prepend=-1) != 0
    return sampled._replace(count=sampled.count + leads * (jumbos % lot)[sampled.run])
