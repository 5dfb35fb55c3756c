"""A worker's side of Phase 1: one round of column generation in one block, at the driver's terms for machine hours."""

import time
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.columns import BlockLp, renew_columns, rolls_of
from bdcg_dist.methods.blocks.lp.consolidation import with_markup
from bdcg_dist.methods.blocks.lp.schedule import LP, RoundSettings
from bdcg_dist.methods.blocks.workspace import Workspace, workspace
from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.plan import CUT_KEY, bundles_from
from bdcg_dist.solvers.first_order import PatternColumns, Point, RunTerms, advance
from bdcg_dist.subproblems.chains import chain_bounds


class LpTask(NamedTuple):
    block: int
    lp: BlockLp | Floats
    """Or the roll prices [pair, period] to begin at."""
    hours: RunTerms
    settings: RoundSettings
    """With the primal weight in money."""


class LpOutcome(NamedTuple):
    lp: BlockLp
    jumbos: Floats
    """By run."""
    constant: float
    profit: Floats
    """With patterns and true freight, every plan of the block costs at least `constant` - `profit` . its jumbos."""
    seconds: Floats
    """In trimming, chains and the master."""


def solve_round(worker: Worker, task: LpTask) -> LpOutcome:
    """Price at the point that the last round reached, and move on from it with the new columns."""
    space, settings = workspace(worker, task.block), task.settings
    lp = task.lp if isinstance(task.lp, BlockLp) else _first_point(space, task.lp, task.hours.price)
    clock, freight = [time.monotonic()], space.compact.arcs.freight
    if settings.step.consolidates:
        lp = with_markup(space, lp, settings.fluid_yield)
        freight = freight + lp.markup
    lp, best = renew_columns(space, lp, freight, settings)
    clock.append(time.monotonic())
    constant = _buyers_cost(space, lp.point.roll_price)
    clock.append(time.monotonic())
    lp = _reoptimise(space, lp, freight, task)
    clock.append(time.monotonic())
    jumbos = np.bincount(lp.patterns.run, lp.point.jumbos, len(best)).astype(float)
    return LpOutcome(lp, jumbos, constant, best - space.instance.rules.jumbo_cost, np.diff(clock))


def _first_point(space: Workspace, roll_prices: Floats, jumbo_price: Floats) -> BlockLp:
    """An LP with no columns. A commitment's row begins at what its roll costs to make and send."""
    rules, arcs = space.instance.rules, space.compact.arcs
    price = np.zeros(len(space.compact.rows.need))
    width_price = (rules.jumbo_cost + jumbo_price) / rules.usable_width
    price[arcs.row] = width_price[arcs.run] * arcs.width + arcs.freight
    price[: roll_prices.size] = roll_prices.ravel()
    point = Point(np.zeros(0), np.zeros_like(price), np.zeros_like(price), price, jumbo_price)
    return BlockLp(bundles_from((), CUT_KEY), point, np.zeros(0), np.zeros(0))


def _buyers_cost(space: Workspace, price: Floats) -> float:
    """The least that the orders and commitments can cost, if they may buy any rolls at these prices by row."""
    chains, rows = space.compact.chains, space.compact.rows
    orders = chains.demand.size
    cost = chain_bounds(chains, price[:orders].reshape(chains.demand.shape)).sum()
    return float(cost + price[orders:] @ rows.need[orders:])


def _reoptimise(space: Workspace, lp: BlockLp, freight: Floats, task: LpTask) -> BlockLp:
    pool, settings = lp.patterns, task.settings
    rolls = rolls_of(space, pool, settings.fluid_yield)
    transport = np.bincount(pool.owner, rolls * freight[pool.product], len(pool.count))
    cost, row = space.instance.rules.jumbo_cost[pool.run] + transport, space.compact.arcs.row[pool.product]
    columns = PatternColumns(np.ascontiguousarray(pool.run), cost, pool.start, row, rolls)
    weight = settings.primal_weight * lp.weight_boost
    point, drift = advance(space.compact.rows, columns, task.hours, lp.point, weight, LP.iterations)
    boost = lp.weight_boost * np.clip(drift / LP.balanced_drift, 0.5, 2.0)  # At most halved or doubled in a round.
    return lp._replace(point=point, weight_boost=float(np.clip(boost, 1.0, settings.most_boost)))
