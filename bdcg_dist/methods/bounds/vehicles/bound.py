"""A Lagrangian bound that pays for whole vehicles. Its proof is in docs/bound.md.

"Rolls cut equal rolls loaded" is priced at each mill's gate. A run then solves its trimming knapsack at those prices,
and each customer buys rolls at them, period by period, and pays for its vehicles.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.compact import Arcs, build_compact
from bdcg_dist.methods.bounds.vehicles.customers import Customers
from bdcg_dist.methods.bounds.vehicles.demand import list_uses
from bdcg_dist.methods.bounds.vehicles.gates import Gates, first_gates, toward_demand
from bdcg_dist.methods.bounds.vehicles.groups import build_groups
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.methods.shards.workspace import relaxed_workspace
from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.chains import Chains
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network


@dataclass(frozen=True)
class BoundParams:
    branchings: int = 3000
    """For each customer and period, at an effort of 1. Few need more, and memory grows with it."""
    ascent_branchings: int = 200
    """In a step of the ascent, which needs only a direction."""
    gate_step: float = 0.09
    """The first step on gate prices, as a share of a roll's freight. With twice as much, the first steps lose."""
    stock_step: float = 0.3
    """The same on the price of stock, where its seller and its buyer differ by a whole order."""
    step_decay: float = 0.9
    """Most of the gain then comes within ten steps."""


BOUND = BoundParams()


class Bound(NamedTuple):
    """Every plan costs at least `constant` - `profit` . its jumbos by run."""

    constant: float
    profit: Floats


def bound_shard(worker: Worker, task: tuple[Shard, Floats, Floats], steps: int = 0) -> Bound:
    """`tighten` for some periods of a block. The results of its shards add up to a bound on the block."""
    shard, roll_prices, jumbo_prices = task
    space, periods = relaxed_workspace(worker, shard), range(shard.first, shard.end)
    return tighten(space.instance, space.network, space.chains, roll_prices, jumbo_prices, periods=periods, steps=steps)


def tighten(
    instance: Instance,
    network: Network,
    chains: Chains,
    roll_prices: Floats,
    jumbo_prices: Floats,
    effort: float = 1.0,
    *,
    periods: range | None = None,
    steps: int = 0,
) -> Bound:
    """It holds at any `roll_prices[pair, period]` and `jumbo_prices[run]`; the LP's duals make it tight, and so many
    `steps` of ascent from them tighter.

    If the instance has only the runs of some `periods`, the constant counts only the orders of those.
    """
    periods = range(instance.periods) if periods is None else periods
    compact, jumbo_cost = build_compact(instance, network, chains), instance.rules.least_jumbo_cost
    # Stock keeps for free, so a later roll is never worth more than an earlier one.
    roll_prices = np.where(chains.is_mts[:, None], np.minimum.accumulate(roll_prices, axis=1), roll_prices).ravel()
    uses = list_uses(compact.chains, periods)
    groups = build_groups(instance, network, uses)
    offered = _offers(compact.arcs, roll_prices, len(network.route_run))[groups.route]
    gates = first_gates(instance, network, groups, offered, jumbo_cost + jumbo_prices)
    is_own = np.tile(np.isin(np.arange(instance.periods), periods), len(chains.demand))
    customers = Customers(groups, uses, is_own, compact.pattern_charge[groups.route])
    stock_prices = (roll_prices + np.roll(roll_prices, -1)) / 2
    if steps and len(compact.arcs.cost):
        gates, stock_prices = _ascend(customers, gates, stock_prices, float(np.median(compact.arcs.cost)), steps)
    cost = customers.buy(gates.prices, stock_prices, int(BOUND.branchings * effort)).cost
    return Bound(cost, gates.runs.threshold - jumbo_cost)


def _offers(arcs: Arcs, roll_prices: Floats, routes: int) -> Floats:
    """By route: what its order pays for a roll, less the arc's cost."""
    offered, free = np.zeros(routes), arcs.row < len(roll_prices)
    offered[arcs.route[free]] = roll_prices[arcs.row[free]] - arcs.cost[free]
    return offered


def _ascend(
    customers: Customers, gates: Gates, stock_prices: Floats, freight: float, steps: int
) -> tuple[Gates, Floats]:
    """The best prices on a path that raises those of what customers buy. `freight` is the usual one of a roll."""
    best, highest, mean = (gates, stock_prices), -np.inf, None
    for step in range(steps + 1):
        purchases = customers.buy(gates.prices, stock_prices, BOUND.ascent_branchings)
        if purchases.cost > highest:
            best, highest = (gates, stock_prices), purchases.cost
        if step < steps:
            length, order = freight * BOUND.step_decay**step, customers.uses.usual_order
            mean = purchases.rolls if mean is None else (mean + purchases.rolls) / 2
            gates = toward_demand(gates, mean / order, BOUND.gate_step * length)
            stock_prices = stock_prices + BOUND.stock_step * length * np.clip(purchases.stock / order, -1.0, 1.0)
    return best
