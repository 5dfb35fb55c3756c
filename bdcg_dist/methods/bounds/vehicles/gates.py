"""The multipliers of the vehicle bound: a price for each winding and width, with a ceiling on a pattern's value."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bounds.vehicles.lifting import lift_values
from bdcg_dist.methods.shards.market import Market
from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.subproblems.least_width import price_wide_patterns
from bdcg_dist.subproblems.trimming import Trimming

_SHARES = (0.2, 0.3, 0.5, 1.0)
"""Prices rise in passes, so that the first roll does not take all the room that it shares with others."""


class Gates(NamedTuple):
    windings: Trimming
    """Its items are the widths, its values their prices, and its thresholds the ceilings."""
    item: Ints
    """By arc."""

    @property
    def prices(self) -> Floats:
        """By arc. One is below 0 only under `min_width`, for a width that no order takes without limit."""
        return self.windings.value[self.item]

    @property
    def ceiling(self) -> Floats:
        return self.windings.threshold


def first_gates(market: Market, roll_prices: Floats, jumbo_prices: Floats) -> Gates:
    """A price starts at the best that an order offers. It rises, committed rolls first, while no pattern is worth more
    than the best was, or than a jumbo and its hours cost.
    """
    arcs, rules, orders = market.arcs, market.instance.rules, market.orders.size
    run, (widths, kind) = rules.windings.run, np.unique(arcs.width, return_inverse=True)
    key, item = np.unique(arcs.winding * len(widths) + kind, return_inverse=True)
    offered = np.where(arcs.row < orders, np.append(roll_prices, 0.0)[np.minimum(arcs.row, orders)] - arcs.cost, 0.0)
    value = np.where(rules.min_width[run[key // len(widths)]] > 0, -np.inf, 0.0)
    np.maximum.at(value, item, offered)

    sizes = np.bincount(key // len(widths), minlength=len(run))
    affordable = rules.windings.cost + rules.least_setup_share[run] + jumbo_prices[run] * market.length
    affordable = np.where(sizes > 0, np.maximum(affordable, 0.0), 0.0)
    problems = Trimming(starts(sizes), widths[key % len(widths)], value, rules.room[run], affordable)
    problems = problems._replace(
        threshold=np.maximum(price_wide_patterns(problems, rules.min_width[run]).best, affordable)
    )
    committed = np.bincount(item, (arcs.row >= orders) & (arcs.row < market.filler_row), len(key)) > 0
    shares = np.vstack((committed, np.outer(_SHARES, np.ones(len(key)))))
    value, ceiling = lift_values(problems, shares), problems.threshold
    # A run with hours to spare would earn its margin on all that it can sell. Giving the margin up costs less.
    has_spare_hours = 2 * market.reach(value[item], ceiling) <= rules.windings.max_jumbos
    scale = np.divide(affordable, ceiling, out=np.ones(len(run)), where=has_spare_hours & (ceiling > 0))
    return Gates(problems._replace(value=value * scale[key // len(widths)], threshold=ceiling * scale), item)


def toward_demand(gates: Gates, bought: Floats, step: float) -> Gates:
    """Lower the prices of the widths that nobody buys by up to `step`, and let the others take the room.

    `bought` is by arc, in orders of the usual size. The result lies halfway between two sets of prices that keep to
    the ceilings, so it keeps to them too.
    """
    problems = gates.windings
    orders = np.bincount(gates.item, bought, len(problems.value))
    wanted = orders / (orders + 0.25)  # Half way from 0 to 1 at a quarter of an order.
    everyone = np.ones(len(wanted))
    shares = np.vstack((wanted**2 / 2, wanted**2, wanted, 0.4 * everyone, everyone))
    lowered = np.maximum(problems.value - step * (1 - wanted), np.minimum(problems.value, 0.0))
    lifted = lift_values(problems._replace(value=lowered), shares)
    return gates._replace(windings=problems._replace(value=(problems.value + lifted) / 2))
