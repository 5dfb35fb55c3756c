"""A Lagrangian bound that pays for whole vehicles. Its proof is in docs/bound.md.

"Rolls cut equal rolls loaded" is priced at each mill's gate. A run then solves its trimming knapsack at those prices,
and each customer buys rolls at them, period by period, and pays for its vehicles.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.bounds.vehicles.customers import Customers, Purchases, customers_of
from bdcg_dist.methods.bounds.vehicles.gates import Gates, first_gates, toward_demand
from bdcg_dist.methods.shards.market import Earnings, Market
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.methods.shards.workspace import RelaxedWorkspace
from bdcg_dist.methods.stock.free import chain_grid
from bdcg_dist.model.arrays import Floats


@dataclass(frozen=True)
class BoundParams:
    branchings: int = 3000
    """The most for a group. Few need more, and memory grows with it."""
    ascent_branchings: int = 200
    """In a step of the ascent, which needs only a direction."""
    work_per_order: float = 2e6
    """The most operations of the search, however much time there is. A group that needs more gains little by it."""
    steps: int = 16
    """The most of the ascent. Further ones gain next to nothing."""
    least_steps: int = 4
    """The first steps lose, so the ascent is not begun without the work for this many."""
    step_work_per_order: float = 4500.0
    """What a step takes apart from its search, in that search's operations."""
    gate_step: float = 0.05
    """The first step on gate prices, as a share of a roll's freight. With more, the first steps lose more."""
    step_decay: float = 0.92
    """Of that step. Most of the gain then comes within ten."""
    stock_step: float = 0.6
    """The first step on a price of stock, where its seller and its buyer differ by a whole order."""
    stock_factors: tuple[float, float] = (0.5, 1.3)
    """On that price's next step, if its direction has turned and if it has not. Orders differ too much for one length.
    """


class BoundTask(NamedTuple):
    """The bound holds at any prices. The LP's duals make it tight, and an ascent tighter."""

    shard: Shard
    roll_prices: Floats
    """For the orders of the shard's pairs."""
    jumbo_prices: Floats
    work: float = np.inf
    """The operations that the sourcing search may take; likewise `ascent_work` for all steps before it."""
    ascent_work: float = 0.0
    params: BoundParams = BoundParams()


class Bound(NamedTuple):
    """Every plan costs at least `constant` less its runs' `earnings`. Those of a block's shards add up."""

    constant: float
    earnings: Earnings
    work: float


def bound_shard(worker: Worker, task: BoundTask) -> Bound:
    """The constant counts only the orders of the shard's periods."""
    market = RelaxedWorkspace(worker, task.shard).market
    prices, periods = market_prices(market, task.roll_prices), range(task.shard.first, task.shard.end)
    gates, customers = first_gates(market, prices, task.jumbo_prices), customers_of(market, periods)
    stock_prices, work = first_stock_prices(prices), 0.0
    if task.ascent_work > 0 and len(market.arcs.cost):
        gates, stock_prices, work = _ascend(customers, gates, stock_prices, task)
    bought = search_purchases(customers, gates.prices, stock_prices, task)
    return Bound(float(bought.cost.sum()), market.earnings(gates.prices, gates.ceiling), work + bought.work)


def search_purchases(customers: Customers, gate_prices: Floats, stock_prices: Floats, task: BoundTask) -> Purchases:
    """With all the work that the task allows."""
    work = min(task.work, task.params.work_per_order * customers.size)
    return customers.buy(gate_prices, stock_prices, task.params.branchings, work)


def first_stock_prices(prices: Floats) -> Floats:
    """By order: its closing stock sells halfway between its own price and the next order's."""
    return (prices + np.roll(prices, -1)) / 2


def market_prices(market: Market, roll_prices: Floats) -> Floats:
    """By order, with free stock, under which a later roll is never worth more than an earlier one."""
    prices, chain = roll_prices + market.holding, chain_grid(market.orders)
    prices[chain] = np.minimum.accumulate(prices[chain], axis=1)
    return prices


def _ascend(customers: Customers, gates: Gates, stock_prices: Floats, task: BoundTask) -> tuple[Gates, Floats, float]:
    """The best prices on a path that raises those of what customers buy, and the work that it took."""
    arcs, params = customers.market.arcs, task.params
    freight, order = float(np.median(arcs.cost - arcs.surcharge)), customers.uses.usual_order
    overhead = params.step_work_per_order * customers.size
    most_work = min(task.ascent_work / params.least_steps - overhead, params.work_per_order * customers.size)
    best, highest, mean, work = (gates, stock_prices), -np.inf, None, 0.0
    stock_step, last = np.full(len(stock_prices), params.stock_step * freight), np.zeros(len(stock_prices))
    # A search that is cut short points the wrong way. So less work means fewer steps, and not shallower ones.
    for step in range(params.steps + 1 if most_work > 0 else 0):
        bought = customers.buy(gates.prices, stock_prices, params.ascent_branchings, most_work)
        work += bought.work + overhead
        if bought.cost.sum() > highest:
            best, highest = (gates, stock_prices), bought.cost.sum()
        if step == params.steps or work * (step + 2) / (step + 1) > task.ascent_work:
            break
        mean = bought.rolls if mean is None else (mean + bought.rolls) / 2
        gates = toward_demand(gates, mean / order, params.gate_step * freight * params.step_decay**step)
        excess = np.clip(bought.stock / order, -1.0, 1.0).round(6)
        stock_step *= np.select((excess * last < 0, excess * last > 0), params.stock_factors, 1.0)
        stock_prices, last = stock_prices + stock_step * excess, np.where(excess != 0, excess, last)
    return *best, work
