"""The customers' side of the vehicle bound: what they buy at given prices, and the least that it costs them."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bounds.vehicles.groups import Groups, build_groups
from bdcg_dist.methods.bounds.vehicles.sourcing import Sourcing, bound_sourcing
from bdcg_dist.methods.shards.market import Market
from bdcg_dist.methods.stock.by_period import Demand, Uses, filled, list_uses, rank_uses
from bdcg_dist.methods.stock.priced import chain_bounds
from bdcg_dist.model.arrays import Flags, Floats, Ints, starts, sums


class Purchases(NamedTuple):
    cost: Floats
    """By customer: a bound on rolls, vehicles, lost sales and stock together."""
    rolls: Floats
    """By arc."""
    stock: Floats
    """By order: how much more of its closing stock is bought than sold. 0 where that price must stay."""
    work: float


class Customers(NamedTuple):
    market: Market
    groups: Groups
    uses: Uses
    is_own: Flags
    """By order: whether it counts here. Other shards count the rest, at the first prices of stock."""

    @property
    def size(self) -> int:
        """The orders that take part in the search."""
        return len(self.groups.order)

    def buy(self, gate_prices: Floats, stock_prices: Floats, branchings: int, work: float) -> Purchases:
        """`gate_prices` are by arc, and `stock_prices` by order."""
        market, groups, uses = self.market, self.groups, self.uses
        prices = gate_prices + market.pattern_charge + market.arcs.surcharge
        demand, orders = rank_uses(uses, stock_prices), len(uses.useful)
        held = filled(demand, np.zeros(orders))
        unserved = market.constant + uses.unmet + stock_prices[uses.seller] * uses.opening
        unserved -= np.bincount(demand.order, demand.gain * held, orders)
        surplus, bought, work = bound_sourcing(self._problems(demand, held, prices), branchings, work)
        cost = by_customer(market, np.arange(orders), unserved * self.is_own) + groups.committed_freight
        cost += committed_costs(market, prices) - by_customer(
            market, groups.order[groups.problems.order_start[:-1]], surplus
        )
        if self.is_own.all():
            cost = np.maximum(cost, _linear_costs(market, gate_prices))

        rolls = bought[groups.feed_cell] / groups.size[groups.feed_order]
        used = filled(demand, sums(groups.order[groups.feed_order], rolls, orders))
        stock = sums(uses.seller % orders, uses.opening, orders)
        stock -= np.bincount(demand.stock + 1, used, orders + 1)[1:]
        is_inside = self.is_own & np.roll(self.is_own, -1) & uses.is_penalised
        by_arc = np.bincount(groups.feed_arc, rolls[: len(groups.feed_arc)], len(prices)) + committed_rolls(market)
        return Purchases(cost, by_arc, stock * is_inside, work)

    def _problems(self, demand: Demand, held: Floats, prices: Floats) -> Sourcing:
        groups, useful = self.groups, self.uses.useful
        wanted, position = filled(demand, useful) - held, np.full(len(useful), -1)
        position[groups.order] = np.arange(len(groups.order))
        piece = np.flatnonzero((wanted > 0) & (position[demand.order] >= 0))
        piece = piece[np.argsort(position[demand.order[piece]], kind="stable")]
        order, fed = position[demand.order[piece]], np.concatenate((prices[groups.feed_arc], groups.receipt_cost))
        # The search takes no price below 0. Adding as much to an order's gains as to its prices changes no surplus.
        shift = np.zeros(len(groups.order))
        np.maximum.at(shift, groups.feed_order, -fed)
        price = np.full(groups.problems.cell_start[-1], np.inf)
        price[groups.feed_cell] = (fed + shift[groups.feed_order]) / groups.size[groups.feed_order]
        return groups.problems._replace(
            price=price,
            piece_start=starts(np.bincount(order, minlength=len(groups.order))),
            gain=(demand.gain[piece] + shift[order]) / groups.size[order],
            length=wanted[piece] * groups.size[order],
        )


def customers_of(market: Market, periods: range) -> Customers:
    uses, period = list_uses(market.orders, market.wanted, periods), market.orders.period
    return Customers(market, build_groups(market, uses), uses, (periods.start <= period) & (period < periods.stop))


def _linear_costs(market: Market, gate_prices: Floats) -> Floats:
    """By customer: its least cost with linear freight and uncut chains. It is the better for large loads."""
    arcs, orders, cost = market.arcs, market.orders, gate_prices + market.arcs.cost
    price, is_free = np.full(orders.size, np.inf), arcs.row < orders.size
    np.minimum.at(price, arcs.row[is_free], cost[is_free])
    by_order = market.constant + np.minimum(price, 0.0) * market.wanted
    by_order[orders.start[:-1]] += chain_bounds(orders, np.maximum(price, 0.0))
    return by_customer(market, np.arange(orders.size), by_order) + committed_costs(market, cost)


def by_customer(market: Market, order: Ints, amounts: Floats) -> Floats:
    customer = market.instance.pairs.customer[market.orders.pair[order]]
    return sums(customer, amounts, len(market.instance.is_mts))


def committed_rolls(market: Market) -> Floats:
    """By arc."""
    return np.concatenate((np.zeros(market.orders.size), market.committed, [0.0]))[market.arcs.row]


def committed_costs(market: Market, prices: Floats) -> Floats:
    return by_customer(market, market.network.route_order[market.arcs.route], committed_rolls(market) * prices)
