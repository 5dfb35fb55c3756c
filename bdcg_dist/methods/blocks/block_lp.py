"""One round of column generation in a block, at the driver's terms for machine hours."""

import time
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.consolidation import real_freight
from bdcg_dist.methods.blocks.workspace import Workspace, workspace
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.plan import CUT_KEY, Bundles, bundles_from, concatenate
from bdcg_dist.solvers.first_order import PatternColumns, Point, RunTerms, advance
from bdcg_dist.subproblems.chains import chain_bounds
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

STEPS = 60
"""First-order iterations in a round."""
_NEW_PATTERNS, _TABLES = 20, 3
"""For each run in a round, and the pricing tables that they come from."""
_MARGIN = 0.5
"""Times the weight: patterns this near to paying come in too, since prices are about to move."""
_IDLE_PER_ORDER = 2.0
_DRIFT = 3.0


class BlockLp(NamedTuple):
    patterns: Bundles
    """Their `product` holds outlets and their `count` a hash. A *fluid* column has one outlet and 0 `rolls`: it stands
    for a share of the deckle cut into that roll, in any fraction, and keeps prices steady while patterns are few."""
    point: Point
    markup: Floats
    """By outlet, the freight that consolidation adds; empty before it."""
    earlier_flow: Floats
    """By outlet, the rolls of the start plan; empty without one."""
    haste: float = 1.0
    """A factor on the weight, which rises while prices drift and quantities stand still."""


class Terms(NamedTuple):
    weight: float
    fluid_yield: float
    cuts_patterns: bool
    consolidates: bool
    most_haste: float = 1.0


class LpTask(NamedTuple):
    block: int
    lp: BlockLp | Floats
    """Or the roll prices [pair, period] to begin at."""
    hours: RunTerms
    terms: Terms


class LpOutcome(NamedTuple):
    lp: BlockLp
    jumbos: Floats
    constant: float
    profit: Floats
    """With patterns and true freight, every plan of the block costs at least `constant` - `profit` . its jumbos."""
    seconds: Floats
    """In trimming, chains and the master."""


def solve_round(worker: Worker, task: LpTask) -> LpOutcome:
    """Price at the point that the last round reached, and move on from it with the new columns."""
    space, terms = workspace(worker, task.block), task.terms
    lp = task.lp if isinstance(task.lp, BlockLp) else _first_point(space, task.lp, task.hours.price)
    clock, freight = [time.monotonic()], space.compact.outlets.freight
    if terms.consolidates:
        flow = _rolls(space, lp.patterns, terms) * lp.point.jumbos[lp.patterns.owner]
        flow = np.bincount(lp.patterns.product, flow, len(freight)).astype(float)
        flow = (flow + lp.earlier_flow) / 2 if len(lp.earlier_flow) else flow
        markup = np.maximum(real_freight(space, flow) - freight, 0.0)
        lp = lp._replace(markup=(markup + lp.markup) / 2 if len(lp.markup) else markup / 2)
        freight = freight + lp.markup
    lp, best = _renew_columns(space, lp, freight, terms)
    clock.append(time.monotonic())
    constant = _buyers_cost(space, lp.point.roll_price)
    clock.append(time.monotonic())
    point, drift = _reoptimise(space, lp, freight, task)
    lp = lp._replace(
        point=point, haste=float(np.clip(lp.haste * np.clip(drift / _DRIFT, 0.5, 2.0), 1.0, terms.most_haste))
    )
    jumbos = np.bincount(lp.patterns.run, lp.point.jumbos, len(best)).astype(float)
    return LpOutcome(lp, jumbos, constant, best - space.instance.rules.jumbo_cost, np.diff([*clock, time.monotonic()]))


def _first_point(space: Workspace, roll_prices: Floats, jumbo_price: Floats) -> BlockLp:
    rows, outlets = space.compact.rows, space.compact.outlets
    price = np.zeros(len(rows.need))
    worth = (space.instance.rules.jumbo_cost + jumbo_price) / space.instance.rules.usable_width
    price[outlets.row] = worth[outlets.run] * outlets.width + outlets.freight
    price[: roll_prices.size] = roll_prices.ravel()
    point = Point(np.zeros(0), np.zeros_like(price), np.zeros_like(price), price, jumbo_price)
    return BlockLp(bundles_from((), CUT_KEY), point, np.zeros(0), np.zeros(0))


def _rolls(space: Workspace, pool: Bundles, terms: Terms) -> Floats:
    return np.where(pool.rolls == 0, _fluid_rolls(space, terms)[pool.product], pool.rolls)


def _fluid_rolls(space: Workspace, terms: Terms) -> Floats:
    """By outlet."""
    rules, outlets = space.instance.rules, space.compact.outlets
    fluid = rules.rolls_per_jumbo(outlets.run, outlets.width, terms.fluid_yield)
    return np.maximum(fluid, rules.whole_rolls_per_jumbo(outlets.run, outlets.width))


def _renew_columns(space: Workspace, lp: BlockLp, freight: Floats, terms: Terms) -> tuple[BlockLp, Floats]:
    """Also return the most that a pattern of each run is worth."""
    instance, outlets, point = space.instance, space.compact.outlets, lp.point
    value = point.roll_price[outlets.row] - freight
    best = worth = instance.rules.jumbo_cost + point.jumbo_price
    gain = value - worth[outlets.run] / _fluid_rolls(space, terms)
    fluid = np.flatnonzero(gain == -_least(outlets.row, -gain, len(point.roll_price))[outlets.row])
    parts = [lp.patterns, Bundles(outlets.run[fluid, None], fluid, np.arange(len(fluid) + 1), fluid, 0 * fluid)]
    if terms.cuts_patterns:
        threshold = np.maximum(worth - _MARGIN * terms.weight, 0.0)
        runs = Trimming(outlets.start, outlets.width, value, instance.rules.room, threshold)
        found = price_patterns(runs, most=_NEW_PATTERNS, tables=_TABLES)
        best = found.best
        parts.append(hashed(Bundles(found.problem[:, None], found.problem, found.start, found.item, found.rolls)))
    pool = concatenate(parts)
    jumbos, owner = np.pad(point.jumbos, (0, len(pool.count) - len(point.jumbos))), pool.owner
    reduced = worth[pool.run] - np.bincount(owner, _rolls(space, pool, terms) * value[pool.product], len(jumbos))
    # A row that loses its last column has a price that runs away, so each keeps its best.
    row = outlets.row[pool.product]
    reduced[owner[reduced[owner] == _least(row, reduced[owner], len(point.roll_price))[row]]] = -np.inf
    keep = np.unique(pool.count, return_index=True)[1]
    is_idle = (jumbos[keep] == 0) & (keep < len(point.jumbos))
    rows, idle = space.compact.rows, keep[is_idle]
    room = int(_IDLE_PER_ORDER * np.count_nonzero(rows.lost_limit + rows.safety_stock)) + len(worth)
    keep = np.concatenate((keep[~is_idle], idle[np.argsort(reduced[idle], kind="stable")[:room]]))
    # Columns of one length and state lie together, which lets the processor predict the master's loops.
    keep = keep[np.argsort(np.diff(pool.start)[keep] * 2 + (jumbos[keep] > 0), kind="stable")]
    return lp._replace(patterns=pool.select(keep), point=point._replace(jumbos=jumbos[keep])), best


def _least(group: Ints, values: Floats, size: int) -> Floats:
    least = np.full(size, np.inf)
    np.minimum.at(least, group, values)
    return least


def _buyers_cost(space: Workspace, price: Floats) -> float:
    chains, rows = space.compact.chains, space.compact.rows
    orders = chains.demand.size
    cost = chain_bounds(chains, price[:orders].reshape(chains.demand.shape)).sum()
    return float(cost + price[orders:] @ rows.need[orders:])


def _reoptimise(space: Workspace, lp: BlockLp, freight: Floats, task: LpTask) -> tuple[Point, float]:
    pool, rolls = lp.patterns, _rolls(space, lp.patterns, task.terms)
    cost = space.instance.rules.jumbo_cost[pool.run] + np.bincount(
        pool.owner, rolls * freight[pool.product], len(pool.count)
    )
    row = space.compact.outlets.row[pool.product]
    columns = PatternColumns(np.ascontiguousarray(pool.run), cost, pool.start, row, rolls)
    return advance(space.compact.rows, columns, task.hours, lp.point, task.terms.weight * lp.haste, STEPS)


def hashed(patterns: Bundles) -> Bundles:
    """A collision only costs a pattern its place in the pool; no bound rests on it."""
    mixed = (patterns.product.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    terms = (mixed ^ (mixed >> np.uint64(32))).view(np.int64) * patterns.rolls
    return patterns._replace(count=np.diff(np.append(0, np.cumsum(terms))[patterns.start]))
