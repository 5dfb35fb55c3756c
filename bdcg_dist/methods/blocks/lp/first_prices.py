"""Prices to begin with, and the scale of prices, read off the instance."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Prices

_USUAL_ORDER = 12.0
"""The rolls in an order at which the LP's step sizes need no correction."""
_MOST_MARKUP = 15.0
"""The first guess is at most this many times what a roll costs to make and send. A lost sale may be written as a huge
cost that is never paid, and prices climb faster from too low a guess than they settle from one so high.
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
    rules, products, vehicles = instance.rules, instance.products, instance.vehicles
    share = np.maximum(products.weight.mean() / vehicles.max_weight, products.positions.mean() / vehicles.max_positions)
    freight = np.concatenate([lanes.cost * share[lanes.vehicle] for lanes in (instance.freight, instance.run_freight)])
    costs = rules.least_jumbo_cost / np.maximum(rules.usable_width, 1), freight / products.width.mean()
    return sum(float(np.median(cost)) for cost in costs if len(cost))


def first_prices(instance: Instance, known: Prices | None) -> Prices:
    """The known prices, and a guess wherever there is none."""
    width_price, rules = typical_roll(instance).width_price, instance.rules
    rent = np.maximum(width_price * rules.usable_width - rules.jumbo_cost, 0.0) / rules.jumbo_hours
    slot, slots = instance.machine_period, instance.capacity.size
    hours = np.bincount(slot, rent, slots) / np.maximum(np.bincount(slot, minlength=slots), 1)
    rolls: Floats = instance.products.width[instance.pairs.product[instance.orders.pair]] * np.float64(width_price)
    shape = (-1,) if instance.is_dated else instance.pairs.demand.shape
    guess = Prices(hours.reshape(instance.capacity.shape), rolls.reshape(shape))
    return guess.updated_by(known and known._replace(rolls=known.rolls.reshape(shape)))
