"""The columns of a shard's LP: pricing adds patterns to the pool, and the least promising idle ones leave it.

Beside real patterns there are *fluid* columns. One stands for a whole deckle cut into a single roll, in any fraction.
They keep prices steady while real patterns are few.
"""

import numpy as np

from bdcg_dist.methods.blocks.lp.schedule import RoundSettings
from bdcg_dist.methods.blocks.lp.shard_lp import LpModel, LpState
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.plan import Bundles, concatenate
from bdcg_dist.subproblems.least_width import price_wide_patterns
from bdcg_dist.subproblems.trimming import Trimming


def rolls_of(model: LpModel, patterns: Bundles, fluid_yield: float) -> Floats:
    """By entry: the rolls from one jumbo."""
    return np.where(patterns.rolls == 0, _fluid_rolls(model, fluid_yield)[patterns.product], patterns.rolls)


def without_fluid(model: LpModel, patterns: Bundles) -> Bundles:
    """Each fluid column becomes as many of its roll as fit."""
    return patterns._replace(rolls=np.where(patterns.rolls, patterns.rolls, model.whole_rolls[patterns.product]))


def windings_of(model: LpModel, patterns: Bundles) -> Ints:
    return model.arcs.winding[patterns.product[patterns.start[:-1]]]


def renew_columns(
    model: LpModel, state: LpState, value: Floats, jumbo_cost: Floats, settings: RoundSettings
) -> tuple[LpState, Floats]:
    """Price at this value of a roll by arc, and this cost of a jumbo by winding, which is infinite if its run is
    closed.

    Also return a bound on what a pattern of each winding is worth.
    """
    arcs, rules, params, run = model.arcs, model.rules, settings.params, model.rules.windings.run
    cost = jumbo_cost + state.point.jumbo_price[run] * model.space.market.length
    parts = [state.patterns, _best_fluid_columns(model, value, cost, settings.fluid_yield)]
    if settings.step.generates_patterns:
        threshold = np.maximum(cost - params.pricing_margin * settings.primal_weight, 0.0)
        offered = np.where(np.isfinite(cost)[arcs.winding], value, 0.0)
        problems = Trimming(model.space.market.winding_start, arcs.width, offered, rules.room[run], threshold)
        found = price_wide_patterns(problems, rules.min_width[run], params.new_patterns, params.pricing_tables)
        best = found.best
        parts.append(hashed(Bundles(run[found.problem, None], found.problem, found.start, found.item, found.rolls)))
    else:
        best = _fluid_values(model, value)
    pool = concatenate(parts)
    worth = np.bincount(pool.owner, rolls_of(model, pool, settings.fluid_yield) * value[pool.product], len(pool.count))
    return _pruned(model, state, pool, cost[windings_of(model, pool)] - worth, params.idle_patterns_per_order), best


def hashed(patterns: Bundles) -> Bundles:
    """With a hash of each as its `count`. A collision only costs a pattern its place; no bound rests on it."""
    mixed = (patterns.product.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    terms = (mixed ^ (mixed >> np.uint64(32))).view(np.int64) * patterns.rolls
    return patterns._replace(count=np.diff(np.append(0, np.cumsum(terms))[patterns.start]))


def _fluid_rolls(model: LpModel, fluid_yield: float) -> Floats:
    """By arc. At a yield of a half, the column is a real pattern; or, if that is too narrow, it gives no rolls."""
    rules, arcs = model.rules, model.arcs
    rolls = np.maximum(rules.rolls_per_jumbo(arcs.run, arcs.width, fluid_yield), model.whole_rolls)
    if not rules.min_width.any():
        return rolls
    fading = rules.rolls_per_jumbo(arcs.run, arcs.width, max(2 * fluid_yield - 1, 1e-3))
    return np.where(model.whole_rolls * arcs.width >= rules.min_width[arcs.run], rolls, fading)


def _fluid_values(model: LpModel, value: Floats) -> Floats:
    """By winding: no pattern is worth more than a whole deckle of the roll that is worth most for its width."""
    arcs, windings = model.arcs, model.rules.windings
    per_width = -_least(arcs.winding, -value / arcs.width, len(windings.run))
    return np.maximum(per_width, 0.0) * model.rules.usable_width[windings.run]


def _best_fluid_columns(model: LpModel, value: Floats, cost: Floats, fluid_yield: float) -> Bundles:
    """For each row, the one from the open run that delivers a roll most cheaply."""
    arcs = model.arcs
    loss = cost[arcs.winding] / _fluid_rolls(model, fluid_yield) - value
    arc = np.flatnonzero((loss == _least(arcs.row, loss, len(model.rows.need))[arcs.row]) & np.isfinite(loss))
    return Bundles(arcs.run[arc, None], arc, np.arange(len(arc) + 1), arc, np.zeros_like(arc))


def _pruned(model: LpModel, state: LpState, pool: Bundles, reduced_cost: Floats, idle_share: float) -> LpState:
    """The LP with this pool, which begins with its own columns, less duplicates, closed runs and idle ones."""
    rows, owner, known = model.rows, pool.owner, len(state.point.jumbos)
    jumbos, is_open = np.pad(state.point.jumbos, (0, len(pool.count) - known)), np.isfinite(reduced_cost)
    # A row that loses its last column has a price that runs away, so each keeps its best.
    row = model.arcs.row[pool.product]
    is_best = reduced_cost[owner] == _least(row, reduced_cost[owner], len(rows.need))[row]
    reduced_cost[owner[is_best]] = -np.inf

    distinct = np.unique(pool.count, return_index=True)[1]
    distinct = distinct[is_open[distinct]]
    is_idle = (jumbos[distinct] == 0) & (distinct < known)
    orders = np.count_nonzero(rows.lost_limit + rows.safety_stock)
    room = int(idle_share * orders) + len(state.point.jumbo_price)
    idle = distinct[is_idle]
    kept = np.concatenate((distinct[~is_idle], idle[np.argsort(reduced_cost[idle], kind="stable")[:room]]))
    # Columns of one length and state lie together, which lets the processor predict the master's loops.
    kept = kept[np.argsort(np.diff(pool.start)[kept] * 2 + (jumbos[kept] > 0), kind="stable")]
    return state._replace(patterns=pool.select(kept), point=state.point._replace(jumbos=jumbos[kept]))


def _least(group: Ints, values: Floats, size: int) -> Floats:
    least = np.full(size, np.inf)
    np.minimum.at(least, group, values)
    return least
