"""The columns of a block's LP: pricing adds patterns to the pool, and the least promising idle ones leave it.

Beside real patterns there are *fluid* columns. One stands for a whole deckle cut into a single roll, in any fraction.
They keep prices steady while real patterns are few.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.lp.schedule import LP, RoundSettings
from bdcg_dist.methods.blocks.workspace import Workspace
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.plan import Bundles, concatenate
from bdcg_dist.solvers.first_order import Point
from bdcg_dist.subproblems.trimming import Trimming, price_patterns


class BlockLp(NamedTuple):
    """All that a block's LP carries from one round to the next."""

    patterns: Bundles
    """Their `product` holds arcs and their `count` a hash. A fluid column has one arc and 0 `rolls`."""
    point: Point
    markup: Floats
    """By arc, the freight that consolidation adds; empty before it."""
    earlier_flow: Floats
    """By arc, the rolls of the start plan; empty without one."""
    weight_boost: float = 1.0
    """A factor on the primal weight, which rises while prices drift and quantities stand still."""


def rolls_of(space: Workspace, patterns: Bundles, fluid_yield: float) -> Floats:
    """By entry: the rolls from one jumbo."""
    return np.where(patterns.rolls == 0, _fluid_rolls(space, fluid_yield)[patterns.product], patterns.rolls)


def renew_columns(space: Workspace, lp: BlockLp, freight: Floats, settings: RoundSettings) -> tuple[BlockLp, Floats]:
    """Price at the LP's point, given the freight by arc. Also return the most that a pattern of each run is worth."""
    arcs, rules = space.compact.arcs, space.instance.rules
    value = lp.point.roll_price[arcs.row] - freight
    best = cost = rules.jumbo_cost + lp.point.jumbo_price
    parts = [lp.patterns, _best_fluid_columns(space, value, cost, settings.fluid_yield)]
    if settings.step.generates_patterns:
        threshold = np.maximum(cost - LP.pricing_margin * settings.primal_weight, 0.0)
        runs = Trimming(arcs.start, arcs.width, value, rules.room, threshold)
        found = price_patterns(runs, most=LP.new_patterns, tables=LP.pricing_tables)
        best = found.best
        parts.append(hashed(Bundles(found.problem[:, None], found.problem, found.start, found.item, found.rolls)))
    pool = concatenate(parts)
    worth = np.bincount(pool.owner, rolls_of(space, pool, settings.fluid_yield) * value[pool.product], len(pool.count))
    return _pruned(space, lp, pool, cost[pool.run] - worth), best


def hashed(patterns: Bundles) -> Bundles:
    """With a hash of each as its `count`. A collision only costs a pattern its place; no bound rests on it."""
    mixed = (patterns.product.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    terms = (mixed ^ (mixed >> np.uint64(32))).view(np.int64) * patterns.rolls
    return patterns._replace(count=np.diff(np.append(0, np.cumsum(terms))[patterns.start]))


def _fluid_rolls(space: Workspace, fluid_yield: float) -> Floats:
    """By arc."""
    rules, arcs = space.instance.rules, space.compact.arcs
    fluid = rules.rolls_per_jumbo(arcs.run, arcs.width, fluid_yield)
    return np.maximum(fluid, rules.whole_rolls_per_jumbo(arcs.run, arcs.width))


def _best_fluid_columns(space: Workspace, value: Floats, cost: Floats, fluid_yield: float) -> Bundles:
    """For each row, the one from the run that delivers a roll most cheaply."""
    arcs = space.compact.arcs
    loss = cost[arcs.run] / _fluid_rolls(space, fluid_yield) - value
    arc = np.flatnonzero(loss == _least(arcs.row, loss, len(space.compact.rows.need))[arcs.row])
    return Bundles(arcs.run[arc, None], arc, np.arange(len(arc) + 1), arc, np.zeros_like(arc))


def _pruned(space: Workspace, lp: BlockLp, pool: Bundles, reduced_cost: Floats) -> BlockLp:
    """The LP with this pool, which begins with its own columns, less duplicates and the worst of the idle ones."""
    rows, owner, known = space.compact.rows, pool.owner, len(lp.point.jumbos)
    jumbos = np.pad(lp.point.jumbos, (0, len(pool.count) - known))
    # A row that loses its last column has a price that runs away, so each keeps its best.
    row = space.compact.arcs.row[pool.product]
    is_best = reduced_cost[owner] == _least(row, reduced_cost[owner], len(rows.need))[row]
    reduced_cost[owner[is_best]] = -np.inf

    distinct = np.unique(pool.count, return_index=True)[1]
    is_idle = (jumbos[distinct] == 0) & (distinct < known)
    orders = np.count_nonzero(rows.lost_limit + rows.safety_stock)
    room = int(LP.idle_patterns_per_order * orders) + len(lp.point.jumbo_price)
    idle = distinct[is_idle]
    kept = np.concatenate((distinct[~is_idle], idle[np.argsort(reduced_cost[idle], kind="stable")[:room]]))
    # Columns of one length and state lie together, which lets the processor predict the master's loops.
    kept = kept[np.argsort(np.diff(pool.start)[kept] * 2 + (jumbos[kept] > 0), kind="stable")]
    return lp._replace(patterns=pool.select(kept), point=lp.point._replace(jumbos=jumbos[kept]))


def _least(group: Ints, values: Floats, size: int) -> Floats:
    least = np.full(size, np.inf)
    np.minimum.at(least, group, values)
    return least
