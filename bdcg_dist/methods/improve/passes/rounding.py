"""From a shard's LP to a draft: whole numbers of its patterns, which the search then makes into a plan."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.columns import without_fluid
from bdcg_dist.methods.blocks.lp.shard_lp import LpModel, LpState, ShardLp, model_of
from bdcg_dist.methods.improve.passes.windings import whole_windings
from bdcg_dist.methods.improve.routing import Draft, draft_of
from bdcg_dist.methods.shards.workspace import shared_instance
from bdcg_dist.model.arrays import Floats, Ints, apportion
from bdcg_dist.model.plan import Bundles


class Rounded(NamedTuple):
    draft: Draft
    """In the numbers of the whole instance."""
    stock: Floats
    """By order of the shard's pairs: the LP's closing stock in whole rolls, or 0 if the order is not the shard's."""


def lp_jumbos(worker: Worker, lp: ShardLp, _: None) -> tuple[ShardLp, tuple[Ints, Floats]]:
    """The windings of the whole instance that the LP uses, each with its jumbos."""
    model = model_of(worker, lp)
    _patterns, winding, amount = _used_patterns(model, lp)
    return lp, (whole_windings(shared_instance(worker), model.space.part)[winding], amount)


def round_lp(worker: Worker, lp: ShardLp, task: tuple[Ints, Ints, int]) -> tuple[ShardLp, Rounded]:
    """The task has the whole instance's numbers of the shard's windings, their jumbos, and a seed."""
    model, (numbers, jumbos, seed) = model_of(worker, lp), task
    assert isinstance(lp.state, LpState)
    instance, part = model.space.instance, model.space.part
    stock = np.zeros(instance.orders.size)
    stock[model.order] = np.rint(lp.state.point.stock[: len(model.order)]) * model.is_owned
    jumbos = jumbos[np.searchsorted(numbers, whole_windings(shared_instance(worker), part))]
    lot = instance.rules.min_pattern_jumbos[instance.rules.windings.run]
    patterns = _sampled(*_used_patterns(model, lp), jumbos, lot, np.random.default_rng(seed))
    return lp, Rounded(Draft(*part.lift(draft_of(instance, model.space.network, patterns))), stock)


def _used_patterns(model: LpModel, lp: ShardLp) -> tuple[Bundles, Ints, Floats]:
    """The patterns, whose `product` holds routes, with their windings and jumbos. They are sorted by winding."""
    state = lp.state
    assert isinstance(state, LpState)
    used = np.flatnonzero(state.point.jumbos > 1e-9)
    first = model.arcs.route[state.patterns.product[state.patterns.start[used]]]
    winding = model.space.network.route_winding[first]
    ranked = np.lexsort((first, winding))
    patterns = without_fluid(model, state.patterns.select(used[ranked]))
    key = model.space.network.route_run[first[ranked], None]
    patterns = patterns._replace(key=key, product=model.arcs.route[patterns.product])
    return patterns, winding[ranked], state.point.jumbos[used[ranked]]


def _sampled(
    patterns: Bundles, winding: Ints, amount: Floats, jumbos: Ints, lot: Ints, rng: np.random.Generator
) -> Bundles:
    """Systematic sampling of each winding's patterns, in lots of `min_pattern_jumbos`: counts are next to the LP's."""
    count = apportion(winding, amount, jumbos // lot, rng.random(len(jumbos))) * lot[winding]
    winding = winding[count > 0]
    # The jumbos that make no whole lot join the winding's first pattern.
    leads = np.diff(winding, prepend=-1) != 0
    return patterns.select(count > 0)._replace(count=count[count > 0] + leads * (jumbos % lot)[winding])
