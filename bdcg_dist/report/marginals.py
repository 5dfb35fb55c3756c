"""What one more roll, delivered or ordered, changes if the rest of the plan stays as it is. Arrays are by order.

A warehouse's sales and stock are a cheapest flow through its periods, so one more roll takes the cheapest path from
its period to a sale or to the horizon's end, raising or lowering the closing stock of the periods on its way.
"""

from typing import Any

import numpy as np

from bdcg_dist.files.plan.pegging import Pegging
from bdcg_dist.model.arrays import Floats, owners, sums, total
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import Instance


def stocked(instance: Instance, cells: Any) -> Any:
    """A [pair, period] array by order, with 0 for MTO orders."""
    orders = instance.orders
    return cells[orders.pair, orders.period] * orders.is_mts[orders.pair]


def penalties(instance: Instance, shortfall: Any) -> Floats:
    """For being so far below safety stock."""
    orders = instance.orders
    order, reached = owners(orders.segment_start), np.concatenate(([0.0], np.cumsum(orders.segment_length)))
    rolls = np.clip(shortfall[order] - reached[:-1] + reached[orders.segment_start[order]], 0, orders.segment_length)
    return sums(order, rolls * orders.segment_slope, orders.size)


def savings_of_a_roll(instance: Instance, costing: Costing, pegging: Pegging) -> Floats:
    """For an MTO order, that is the dearest roll that it is short."""
    orders, savings = instance.orders, np.zeros(instance.orders.size)
    underrun_cost = np.minimum(instance.pairs.underrun_cost[pegging.lines.pair], pegging.lost_sale_cost)
    dearest = np.where(pegging.short > pegging.underrun, pegging.lost_sale_cost, underrun_cost * (pegging.short > 0))
    np.maximum.at(savings, pegging.order, dearest)
    sale = np.where(stocked(instance, costing.lost) > 0, -orders.lost_sale_cost[orders.pair], np.inf)
    more, less = _stock_steps(instance, costing)
    return np.where(orders.is_mts[orders.pair], -_cheapest_paths(instance, sale, more, less), savings)


def lost_sale_costs(instance: Instance, pegging: Pegging) -> Floats:
    """For an MTO order, that of its dearest line."""
    costs = instance.orders.lost_sale_cost[instance.orders.pair]
    costs[pegging.order] = 0.0
    np.maximum.at(costs, pegging.order, pegging.lost_sale_cost)
    return costs


def costs_of_more_demand(instance: Instance, costing: Costing, pegging: Pegging) -> Floats:
    """A lost sale at most; nothing if an MTO order has a roll to spare; below 0 if a sale saves holding."""
    orders, lost_sale = instance.orders, lost_sale_costs(instance, pegging)
    has_spare = total(pegging.order, pegging.on_time + pegging.early + pegging.late, orders.size) > orders.quantity
    sale = np.where(stocked(instance, costing.lost) < orders.quantity, lost_sale, np.inf)
    more, less = _stock_steps(instance, costing)
    from_stock = np.minimum(_cheapest_paths(instance, sale, less, more), lost_sale)
    return np.where(orders.is_mts[orders.pair], from_stock, lost_sale * ~has_spare)


def _stock_steps(instance: Instance, costing: Costing) -> tuple[Floats, Floats]:
    """The cost of one roll more in closing stock, and of one less."""
    orders, stock = instance.orders, stocked(instance, costing.inventory)
    more, now, less = (penalties(instance, orders.safety_stock - stock - step) for step in (1, 0, -1))
    holding = orders.holding_cost[orders.pair]
    return more - now + holding, np.where(stock > 0, less - now - holding, np.inf)


def _cheapest_paths(instance: Instance, stop: Floats, onward: Floats, back: Floats) -> Floats:
    """From each MTS order to any `stop`, or past the last period. A step costs what its earlier period says."""
    orders = instance.orders
    first, later, earlier = orders.start[:-1][orders.is_mts], stop.copy(), stop.copy()
    for period in range(instance.periods - 1, -1, -1):
        at = first + period
        later[at] = np.minimum(stop[at], onward[at] + (later[at + 1] if period < instance.periods - 1 else 0.0))
    for period in range(1, instance.periods):
        at = first + period
        earlier[at] = np.minimum(stop[at], back[at - 1] + earlier[at - 1])
    return np.minimum(later, earlier)
