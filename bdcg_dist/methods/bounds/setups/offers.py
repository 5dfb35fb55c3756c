"""A worker's side: a block as runs that offer rolls to layers of demand, and its vehicle bound with setups charged."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.bounds.vehicles.bound import BoundTask, first_stock_prices, market_prices, search_purchases
from bdcg_dist.methods.bounds.vehicles.customers import by_customer, committed_costs, committed_rolls, customers_of
from bdcg_dist.methods.bounds.vehicles.gates import first_gates
from bdcg_dist.methods.shards.market import Market
from bdcg_dist.methods.shards.workspace import RelaxedWorkspace
from bdcg_dist.methods.stock.layers import Layers, list_layers
from bdcg_dist.model.arrays import Floats, Ints, starts, sums


class Offers(NamedTuple):
    """An offer is a run's cheapest arc to an order. They are sorted by run."""

    start: Ints
    """By run, as is `load`."""
    load: Floats
    """The length that its commitments take."""
    order: Ints
    cost: Floats
    size: Floats
    """The share of a jumbo of the run's length that a roll takes. No pattern's rolls take more than it lasts."""
    wanted: Floats
    """The rolls of an MTO order; 0 for a chain."""


class Charges(NamedTuple):
    """What the ascent found for one block."""

    task: BoundTask
    jumbo_price: Floats
    """By run: all that a jumbo of its length costs."""
    setup_share: Floats
    """By offer: the part of the setup that its order pays if it takes all that it can."""
    layer_price: Floats


def list_offers(worker: Worker, task: BoundTask) -> tuple[Offers, Layers]:
    market = RelaxedWorkspace(worker, task.shard).market
    arcs, prices, runs = market.arcs, market_prices(market, task.roll_prices), len(task.shard.runs)
    size, arc = _sizes(market, prices, task.jumbo_prices), _cheapest_arcs(market)[0]
    wanted = np.maximum(market.orders.quantity - market.orders.inflow, 0.0) * ~market.orders.is_mts[market.orders.pair]
    start = starts(np.bincount(arcs.run[arc], minlength=runs))
    load = sums(arcs.run, committed_rolls(market) * size, runs)
    offers = Offers(start, load, arcs.row[arc], arcs.cost[arc], np.maximum(size[arc], 0.0), wanted[arcs.row[arc]])
    return offers, list_layers(market.orders, prices)


def bound_with_setups(worker: Worker, charges: Charges) -> tuple[float, float]:
    """The least that the block's customers pay, with the setup shares on their rolls; and the search's work."""
    task = charges.task
    market = RelaxedWorkspace(worker, task.shard).market
    arcs, orders, prices = market.arcs, market.orders, market_prices(market, task.roll_prices)
    gate_prices = _sizes(market, prices, task.jumbo_prices) * charges.jumbo_price[arcs.run]
    offer, charged = _cheapest_arcs(market)[1], gate_prices.copy()
    charged[offer >= 0] += charges.setup_share[offer[offer >= 0]] / market.wanted[arcs.row[offer >= 0]]
    customers = customers_of(market, range(market.instance.periods))
    bought = search_purchases(customers, charged, first_stock_prices(prices), task)

    # A warehouse's layers pay their prices, which spreads no setup over the stock of later periods.
    layers, by_order = list_layers(orders, prices), market.constant.copy()
    by_order[orders.start[:-1]] += layers.constant + np.bincount(
        layers.pair, layers.rolls * charges.layer_price, len(orders.is_mts)
    )
    layered = by_customer(market, np.arange(orders.size), by_order) + committed_costs(market, gate_prices + arcs.cost)
    cost = np.where(market.instance.is_mts, np.maximum(bought.cost, layered), bought.cost)
    return float(cost.sum()), bought.work


def _sizes(market: Market, prices: Floats, jumbo_prices: Floats) -> Floats:
    """By arc: its gate price over its pattern's ceiling, which counts the trim that the LP found; or else its width."""
    gates, arcs = first_gates(market, prices, jumbo_prices), market.arcs
    ceiling, fluid = gates.ceiling[arcs.winding], arcs.width / market.instance.rules.usable_width[arcs.run]
    return np.divide(gates.prices, ceiling, out=fluid, where=ceiling > 0) * market.length[arcs.winding]


def _cheapest_arcs(market: Market) -> tuple[Ints, Ints]:
    """Each offer's arc; and each arc's offer, or -1."""
    arcs, orders, cost = market.arcs, market.orders.size, market.arcs.cost
    arc = np.flatnonzero((arcs.row < orders) & (market.instance.rules.possible_jumbos[arcs.run] > 0))
    arc = arc[np.lexsort((cost[arc], arcs.row[arc], arcs.run[arc]))]
    is_first, offer = np.diff(arcs.run[arc] * orders + arcs.row[arc], prepend=-1) != 0, np.full(len(cost), -1)
    offer[arc] = np.cumsum(is_first) - 1
    return arc[is_first], offer
