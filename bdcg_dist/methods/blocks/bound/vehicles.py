"""A Lagrangian bound that pays for whole vehicles. Its proof is in docs/bound.md.

"Rolls cut equal rolls loaded" is priced at each mill's gate. A run then solves its trimming knapsack at those prices,
and each customer buys rolls at them, period by period, and pays for its vehicles.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.bound.demand import Uses, filled, list_uses, rank_uses
from bdcg_dist.methods.blocks.bound.groups import Groups, build_groups
from bdcg_dist.methods.blocks.bound.lifting import lift_values
from bdcg_dist.methods.blocks.bound.sourcing import bound_sourcing
from bdcg_dist.methods.blocks.lp.compact import Arcs, build_compact
from bdcg_dist.methods.blocks.partition import Shard
from bdcg_dist.methods.blocks.workspace import relaxed_workspace
from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.model.chains import Chains
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

_BRANCHINGS = 3000
"""For each customer and period, at an effort of 1. Few need more, and memory grows with it."""

_SHARES = (0.2, 0.3, 0.5, 1.0)
"""Prices rise in passes, so that the first roll does not take all the room that it shares with others."""


class Bound(NamedTuple):
    """Every plan costs at least `constant` - `profit` . its jumbos by run."""

    constant: float
    profit: Floats


def bound_shard(worker: Worker, task: tuple[Shard, Floats, Floats]) -> Bound:
    """`tighten` for some periods of a block. The results of its shards add up to the block's."""
    shard, roll_prices, jumbo_prices = task
    space = relaxed_workspace(worker, shard)
    periods = range(shard.first, shard.end)
    return tighten(space.instance, space.network, space.chains, roll_prices, jumbo_prices, periods=periods)


def tighten(
    instance: Instance,
    network: Network,
    chains: Chains,
    roll_prices: Floats,
    jumbo_prices: Floats,
    effort: float = 1.0,
    periods: range | None = None,
) -> Bound:
    """It holds at any `roll_prices[pair, period]` and `jumbo_prices[run]`; the LP's duals make it tight.

    If the instance has only the runs of some `periods`, the constant counts only the orders of those.
    """
    periods = range(instance.periods) if periods is None else periods
    compact = build_compact(instance, network, chains)
    # Stock keeps for free, so a later roll is never worth more than an earlier one.
    roll_prices = np.where(chains.is_mts[:, None], np.minimum.accumulate(roll_prices, axis=1), roll_prices).ravel()
    uses = list_uses(compact.chains, periods)
    groups = build_groups(instance, network, uses)
    offered = _offers(compact.arcs, roll_prices, len(network.route_run))[groups.route]
    gate_prices, worth = _gate_prices(
        instance, network, groups, offered, instance.rules.least_jumbo_cost + jumbo_prices
    )
    stock_prices = (roll_prices + np.roll(roll_prices, -1)) / 2
    delivered = gate_prices + compact.pattern_charge[groups.route]
    unserved, change = _customers_cost(groups, uses, delivered, stock_prices, int(_BRANCHINGS * effort))
    own = unserved.reshape(chains.demand.shape)[:, periods.start : periods.stop]
    return Bound(float(own.sum()) + change, worth - instance.rules.least_jumbo_cost)


def _offers(arcs: Arcs, roll_prices: Floats, routes: int) -> Floats:
    """By route: what its order pays for a roll, less the arc's cost."""
    offered, free = np.zeros(routes), arcs.row < len(roll_prices)
    offered[arcs.route[free]] = roll_prices[arcs.row[free]] - arcs.cost[free]
    return offered


def _gate_prices(
    instance: Instance, network: Network, groups: Groups, offered: Floats, affordable: Floats
) -> tuple[Floats, Floats]:
    """The price of a roll on each of the groups' routes, and by run the most that a pattern is worth at those prices.

    A run has one price for each width. It starts at the best offer and rises, committed rolls first, while no pattern
    is worth more than the best was, or than the `affordable` cost of a jumbo.
    """
    run, width = network.route_run[groups.route], instance.products.width[instance.pairs.product]
    widths, kind = np.unique(width[network.route_pair[groups.route]], return_inverse=True)
    key, item = np.unique(run * len(widths) + kind, return_inverse=True)
    value = np.zeros(len(key))
    np.maximum.at(value, item, offered)
    sizes = np.bincount(key // len(widths), minlength=len(affordable))
    never = np.full(len(affordable), np.inf)
    runs = Trimming(starts(sizes), widths[key % len(widths)], value, instance.rules.room, never)
    worth = np.maximum(price_patterns(runs).best, np.where(sizes > 0, affordable, 0.0))
    committed = np.bincount(item, groups.committed, len(key)) > 0
    shares = np.vstack((committed, np.outer(_SHARES, np.ones(len(key)))))
    return lift_values(runs._replace(threshold=worth), shares)[item], worth


def _customers_cost(
    groups: Groups, uses: Uses, gate_prices: Floats, stock_prices: Floats, branchings: int
) -> tuple[Floats, float]:
    """What each order pays if it gets nothing, and a bound on how rolls and vehicles change that."""
    demand = rank_uses(uses, stock_prices)
    held = filled(demand, np.zeros(len(uses.useful)))
    wanted = filled(demand, uses.useful) - held
    position: Ints = np.full(len(uses.useful), -1)
    position[groups.order] = np.arange(len(groups.order))
    piece = np.flatnonzero((wanted > 0) & (position[demand.order] >= 0))
    piece = piece[np.argsort(position[demand.order[piece]], kind="stable")]
    order = position[demand.order[piece]]
    price = np.full(groups.problems.cell_start[-1], np.inf)
    price[groups.route_cell] = gate_prices / groups.size[groups.route_order]
    problems = groups.problems._replace(
        price=price,
        piece_start=starts(np.bincount(order, minlength=len(groups.order))),
        gain=demand.gain[piece] / groups.size[order],
        length=wanted[piece] * groups.size[order],
    )
    unserved = uses.unmet + stock_prices[uses.seller] * uses.opening
    unserved -= np.bincount(demand.order, demand.gain * held, len(unserved))
    committed = groups.committed_freight + gate_prices @ groups.committed
    return unserved, float(committed - bound_sourcing(problems, branchings).sum())
