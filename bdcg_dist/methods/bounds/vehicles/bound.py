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
    gate_step: float = 0.09
    """The first step on gate prices, as a share of a roll's freight. With twice as much, the first steps lose."""
    stock_step: float = 0.3
    """The same on the price of stock, where its seller and its buyer differ by a whole order."""
    step_decay: float = 0.9
    """Most of the gain then comes within ten steps."""


class BoundTask(NamedTuple):
    """The bound holds at any prices. The LP's duals make it tight, and so many `steps` of ascent tighter."""

    shard: Shard
    roll_prices: Floats
    """For the orders of the shard's pairs."""
    jumbo_prices: Floats
    work: float = np.inf
    """The operations that the sourcing search may take; likewise `step_work` in each step."""
    steps: int = 0
    step_work: float = np.inf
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
    if task.steps and len(market.arcs.cost):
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
    most_work = min(
        task.step_work, params.work_per_order * customers.size * params.ascent_branchings / params.branchings
    )
    best, highest, mean, work = (gates, stock_prices), -np.inf, None, 0.0
    for step in range(task.steps + 1):
        bought = customers.buy(gates.prices, stock_prices, params.ascent_branchings, most_work)
        work += bought.work
        if bought.cost.sum() > highest:
            best, highest = (gates, stock_prices), bought.cost.sum()
        if step < task.steps:
            length = freight * params.step_decay**step
            mean = bought.rolls if mean is None else (mean + bought.rolls) / 2
            gates = toward_demand(gates, mean / order, params.gate_step * length)
            stock_prices = stock_prices + params.stock_step * length * np.clip(bought.stock / order, -1.0, 1.0)
    return *best, work
