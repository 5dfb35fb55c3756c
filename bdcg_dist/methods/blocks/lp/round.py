"""A worker's side of Phase 1: one round of column generation in one shard, at the driver's terms."""

import time
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.boost import no_boost
from bdcg_dist.methods.blocks.lp.columns import renew_columns, rolls_of, windings_of
from bdcg_dist.methods.blocks.lp.consolidation import with_markup
from bdcg_dist.methods.blocks.lp.master import PatternColumns, Point, Terms, Weights, advance
from bdcg_dist.methods.blocks.lp.schedule import RoundSettings
from bdcg_dist.methods.blocks.lp.shard_lp import LpModel, LpState, ShardLp, model_of
from bdcg_dist.methods.shards.market import Earnings
from bdcg_dist.methods.stock.proximal import cost_with_purchases
from bdcg_dist.model.arrays import Floats, sums
from bdcg_dist.model.plan import CUT_KEY, bundles_from


class RoundTask(NamedTuple):
    """The driver packs a hundred of these in a round, so each set of `Terms` travels as the columns of one array."""

    hour_terms: Floats
    """[run, 5]: the `Terms`; what each jumbo pays toward the setup, which is infinite for a closed run; and its boost.
    """
    transfer_terms: Floats
    """[transfer row, 3]."""
    boost: float = 1.0
    """The least for any of its rows."""

    @property
    def hours(self) -> Terms:
        return Terms(*self.hour_terms[:, :3].T.copy())

    @property
    def transfers(self) -> Terms:
        return Terms(*self.transfer_terms.T.copy())


class RoundOutcome(NamedTuple):
    jumbos: Floats
    """By run, in jumbos of its fastest winding."""
    taken: Floats
    """By transfer row: the rolls that it takes in."""
    sampled_prices: Floats
    missing: float
    """The jumbos that the orders lack, less those that they have too many."""
    constant: float
    earnings: Earnings
    """At true costs, a plan costs at least the sum over shards of `constant` less `earnings`."""
    columns: int
    entries: int
    seconds: tuple[float, float, float]
    """In trimming, chains and the master."""


def solve_round(worker: Worker, lp: ShardLp, task: RoundTask, settings: RoundSettings) -> tuple[ShardLp, RoundOutcome]:
    """Price at the point that the last round reached, and move on from it with the new columns.

    The primal weight of the `settings` is in money here.
    """
    model = model_of(worker, lp)
    state = lp.state if isinstance(lp.state, LpState) else _first_state(model, lp.state, task.hours.price)
    began = time.monotonic()
    roll_cost, jumbo_cost = model.arcs.cost, model.rules.windings.cost + task.hour_terms[model.rules.windings.run, 3]
    if settings.step.consolidates:
        state = with_markup(model, state, settings)
        roll_cost = roll_cost + state.markup
    # The shards' bounds add up only if all parties to an order price it alike.
    prices, least = state.point.roll_price.copy(), np.where(np.isinf(model.rows.spare), 0.0, -np.inf)
    prices[model.transfer_rows] = np.maximum(task.transfers.price, least[model.transfer_rows])

    value = prices[model.arcs.row] - roll_cost
    state, best = renew_columns(model, state, value, jumbo_cost, settings)
    priced, receipts = time.monotonic(), model.receipts
    received = np.minimum(receipts.cost + prices[receipts.source] - prices[receipts.row], 0.0) @ receipts.most
    constant = model.constant + cost_with_purchases(model.rows, prices) + float(received)
    bounded = time.monotonic()
    state, missing = _reoptimise(model, state, (roll_cost, jumbo_cost), task, settings)

    reached, transfers = state.point.roll_price, task.transfers
    lengths = state.point.jumbos * model.space.market.length[windings_of(model, state.patterns)]
    return lp._replace(state=state), RoundOutcome(
        jumbos=sums(state.patterns.run, lengths, len(task.hour_terms)),
        taken=transfers.target + (reached[model.transfer_rows] - transfers.price) / transfers.penalty,
        sampled_prices=_own_prices(model, state)[lp.sampled],
        missing=missing,
        constant=constant,
        earnings=model.space.market.earnings(value, best),
        columns=len(state.patterns.count),
        entries=len(state.patterns.product) + len(reached),
        seconds=(priced - began, bounded - priced, time.monotonic() - bounded),
    )


def price_only(worker: Worker, lp: ShardLp, task: RoundTask, settings: RoundSettings) -> tuple[ShardLp, RoundOutcome]:
    """A round for its bound alone, which leaves the LP as it was."""
    return lp, solve_round(worker, lp, task, settings)[1]


def tell_prices(worker: Worker, lp: ShardLp, _: None) -> tuple[ShardLp, Floats]:
    """The roll prices of the shard's own orders."""
    assert isinstance(lp.state, LpState)
    return lp, _own_prices(model_of(worker, lp), lp.state)


def _own_prices(model: LpModel, state: LpState) -> Floats:
    return state.point.roll_price[: len(model.order)][model.is_owned]


def _first_state(model: LpModel, roll_prices: Floats, jumbo_price: Floats) -> LpState:
    """An LP with no columns. A commitment's row begins at what its roll costs to make and send."""
    rules, arcs = model.rules, model.arcs
    price = np.zeros(len(model.rows.need))
    width_price = (rules.least_jumbo_cost + jumbo_price) / rules.usable_width
    is_made = arcs.row < len(model.order) + len(model.space.market.committed)
    price[arcs.row[is_made]] = (width_price[arcs.run] * arcs.width + arcs.cost)[is_made]
    price[: len(model.order)] = roll_prices[model.order]
    received = np.zeros(len(model.receipts.row))
    point = Point(np.zeros(0), np.zeros_like(price), np.zeros_like(price), price, jumbo_price, received)
    return LpState(bundles_from((), CUT_KEY), point, np.zeros(0), np.zeros(0), no_boost(len(price)))


def _reoptimise(
    model: LpModel, state: LpState, costs: tuple[Floats, Floats], task: RoundTask, settings: RoundSettings
) -> tuple[LpState, float]:
    """`costs` are those of a roll by arc, and of a jumbo by winding. The master counts in the runs' fastest jumbos."""
    pool, (roll_cost, jumbo_cost), params = state.patterns, costs, settings.params
    length, owner = model.space.market.length[windings_of(model, pool)], pool.owner
    rolls = rolls_of(model, pool, settings.fluid_yield) / length[owner]
    cost = jumbo_cost[windings_of(model, pool)] / length + np.bincount(
        owner, rolls * roll_cost[pool.product], len(length)
    )
    columns = PatternColumns(np.ascontiguousarray(pool.run), cost, pool.start, model.arcs.row[pool.product], rolls)
    point = state.point._replace(jumbos=state.point.jumbos * length)

    # A run's price has to keep pace with those of the rows that it serves.
    by_row = np.maximum(state.boost.factor, task.boost)
    flow, run, runs = rolls * point.jumbos[owner], pool.run[owner], len(task.hour_terms)
    served = np.bincount(run, flow * np.log(by_row)[columns.row], runs) / (np.bincount(run, flow, runs) + 1e-9)
    by_run = np.maximum(np.exp(served), task.hour_terms[:, 4])
    weights = Weights(settings.primal_weight * by_row, settings.primal_weight * by_run)
    rows, transfers = model.rows, (model.transfer_rows, task.transfers)
    point, violation = advance(rows, columns, model.receipts, task.hours, transfers, point, weights, params.iterations)
    boost = state.boost.after(violation, 1 + rows.lost_limit + rows.safety_stock, params.boost)
    missing = float(violation.sum() * point.jumbos.sum() / max(flow.sum(), 1.0))
    return state._replace(point=point._replace(jumbos=point.jumbos / length), boost=boost), missing
