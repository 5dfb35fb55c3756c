"""Prices to begin with, and the scale of prices, read off the instance."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.lp.grade_lp import grade_prices
from bdcg_dist.model.arrays import Floats, owners
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.model.plan import Prices

_USUAL_ORDER = 12.0
"""The rolls in an order at which the LP's step sizes need no correction."""
_MOST_MARKUP = 15.0
"""The scale of prices is at most this many times what a roll costs to make and send, since a lost sale may be written
as a huge cost that is never paid.
"""


class Typical(NamedTuple):
    width_price: float
    price: float
    order_size: float
    """How many times larger than usual the orders are."""


def typical_roll(instance: Instance) -> Typical:
    """Where hours are short, width sells for about what the less valuable orders lose without it."""
    pairs, width = instance.pairs, instance.products.width[instance.pairs.product]
    worth = pairs.lost_sale_cost.astype(float)
    np.maximum.at(worth, instance.penalties.pair, instance.penalties.slope)
    wanted = np.maximum(pairs.demand, pairs.safety_stock)
    priced = (worth > 0) & wanted.any(axis=1)
    if not priced.any():
        return Typical(1.0 / max(width.max(initial=1), 1), 1.0, 1.0)
    width_price = float(np.quantile((worth / width)[priced], 0.25))
    width_price = min(width_price, _MOST_MARKUP * _width_cost(instance) or np.inf)
    order_size = max(float(wanted[wanted > 0].mean()) / _USUAL_ORDER, 1.0)
    return Typical(width_price, width_price * float(width[priced].mean()), order_size)


def _width_cost(instance: Instance) -> float:
    """About what a unit of width costs to make, and to send in a full vehicle."""
    rules = instance.rules
    return _median(rules.least_jumbo_cost / np.maximum(rules.usable_width, 1)) + _width_freight(instance)


def _width_freight(instance: Instance) -> float:
    products, vehicles = instance.products, instance.vehicles
    share = np.maximum(products.weight.mean() / vehicles.max_weight, products.positions.mean() / vehicles.max_positions)
    freight = np.concatenate([lanes.cost * share[lanes.vehicle] for lanes in (instance.freight, instance.run_freight)])
    return _median(freight / products.width.mean())


def _median(costs: Floats) -> float:
    return float(np.median(costs)) if len(costs) else 0.0


def first_prices(instance: Instance, known: Prices | None) -> Prices:
    """The known prices, and a guess wherever there is none."""
    orders, width_price = instance.orders, typical_roll(instance).width_price
    freight = instance.products.width[instance.pairs.product[orders.pair]] * np.float64(_width_freight(instance))
    hours, at_mill = grade_prices(instance, freight, width_price)
    shape = (-1,) if instance.is_dated else instance.pairs.demand.shape
    guess = Prices(hours, np.minimum(at_mill + freight, _most_worth(orders)).reshape(shape))
    return guess.updated_by(known and known._replace(rolls=known.rolls.reshape(shape)))


def _most_worth(orders: Orders) -> Floats:
    """By order: no roll saves more than the dearest sale of its pair, and the steepest penalty in each period left."""
    sale, penalty = orders.lost_sale_cost.astype(float), np.zeros(len(orders.is_mts))
    np.maximum.at(sale, orders.pair[owners(orders.tier_start)], orders.tier_cost)
    np.maximum.at(penalty, orders.pair[owners(orders.segment_start)], orders.segment_slope)
    return sale[orders.pair] + penalty[orders.pair] * (orders.start[orders.pair + 1] - np.arange(orders.size))
