"""The customers' side of the vehicle bound: what they buy at given prices, and the least that it costs them."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bounds.vehicles.demand import Demand, Uses, filled, rank_uses
from bdcg_dist.methods.bounds.vehicles.groups import Groups
from bdcg_dist.methods.bounds.vehicles.sourcing import Sourcing, bound_sourcing
from bdcg_dist.model.arrays import Flags, Floats, starts


class Purchases(NamedTuple):
    cost: float
    """A bound on rolls, vehicles, lost sales and shortfalls together."""
    rolls: Floats
    """By route of the groups."""
    stock: Floats
    """By order: how much more of its closing stock is bought than sold. 0 where that price must stay."""


class Customers(NamedTuple):
    groups: Groups
    uses: Uses
    is_own: Flags
    """By order: whether it counts here. Other shards count the rest, at the first prices of stock."""
    pattern_charge: Floats
    """By route of the groups."""

    def buy(self, gate_prices: Floats, stock_prices: Floats, branchings: int) -> Purchases:
        groups, uses, prices = self.groups, self.uses, gate_prices + self.pattern_charge
        demand, orders = rank_uses(uses, stock_prices), len(uses.useful)
        held = filled(demand, np.zeros(orders))
        unserved = uses.unmet + stock_prices[uses.seller] * uses.opening
        unserved -= np.bincount(demand.order, demand.gain * held, orders)
        surplus, bought = bound_sourcing(self._problems(demand, held, prices), branchings)
        cost = unserved[self.is_own].sum() + groups.committed_freight + prices @ groups.committed - surplus.sum()

        rolls = bought[groups.route_cell] / groups.size[groups.route_order]
        used = filled(demand, np.bincount(groups.order[groups.route_order], rolls, orders).astype(float))
        stock = np.bincount(uses.seller % orders, uses.opening, orders).astype(float)
        stock -= np.bincount(demand.stock + 1, used, orders + 1)[1:]
        is_inside = self.is_own & np.roll(self.is_own, -1) & uses.is_penalised
        return Purchases(float(cost), rolls + groups.committed, stock * is_inside)

    def _problems(self, demand: Demand, held: Floats, prices: Floats) -> Sourcing:
        groups, useful = self.groups, self.uses.useful
        wanted, position = filled(demand, useful) - held, np.full(len(useful), -1)
        position[groups.order] = np.arange(len(groups.order))
        piece = np.flatnonzero((wanted > 0) & (position[demand.order] >= 0))
        piece = piece[np.argsort(position[demand.order[piece]], kind="stable")]
        order = position[demand.order[piece]]
        price = np.full(groups.problems.cell_start[-1], np.inf)
        price[groups.route_cell] = prices / groups.size[groups.route_order]
        return groups.problems._replace(
            price=price,
            piece_start=starts(np.bincount(order, minlength=len(groups.order))),
            gain=demand.gain[piece] / groups.size[order],
            length=wanted[piece] * groups.size[order],
        )
