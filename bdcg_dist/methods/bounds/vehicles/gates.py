"""Prices at the mills' gates: a run has one for each width, and none of its patterns is worth more than a ceiling."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bounds.vehicles.groups import Groups
from bdcg_dist.methods.bounds.vehicles.lifting import lift_values
from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

_SHARES = (0.2, 0.3, 0.5, 1.0)
"""Prices rise in passes, so that the first roll does not take all the room that it shares with others."""


class Gates(NamedTuple):
    runs: Trimming
    """Its items are the widths, its values their prices, and its thresholds the ceilings."""
    item: Ints
    """By route of the groups."""

    @property
    def prices(self) -> Floats:
        """By route of the groups."""
        return self.runs.value[self.item]


def first_gates(instance: Instance, network: Network, groups: Groups, offered: Floats, affordable: Floats) -> Gates:
    """A price starts at the best that is `offered` on a route. It rises, committed rolls first, while no pattern is
    worth more than the best was, or than the `affordable` cost of a jumbo.
    """
    run, width = network.route_run[groups.route], instance.products.width[instance.pairs.product]
    widths, kind = np.unique(width[network.route_pair[groups.route]], return_inverse=True)
    key, item = np.unique(run * len(widths) + kind, return_inverse=True)
    value = np.zeros(len(key))
    np.maximum.at(value, item, offered)
    sizes = np.bincount(key // len(widths), minlength=len(affordable))
    never = np.full(len(affordable), np.inf)
    runs = Trimming(starts(sizes), widths[key % len(widths)], value, instance.rules.room, never)
    runs = runs._replace(threshold=np.maximum(price_patterns(runs).best, np.where(sizes > 0, affordable, 0.0)))
    committed = np.bincount(item, groups.committed, len(key)) > 0
    shares = np.vstack((committed, np.outer(_SHARES, np.ones(len(key)))))
    return Gates(runs._replace(value=lift_values(runs, shares)), item)


def toward_demand(gates: Gates, bought: Floats, step: float) -> Gates:
    """Lower the prices of the widths that nobody buys by up to `step`, and let the others take the room.

    `bought` is by route, in orders of the usual size. The result lies halfway between two sets of prices that keep to
    the ceilings, so it keeps to them too.
    """
    runs = gates.runs
    orders = np.bincount(gates.item, bought, len(runs.value))
    wanted = orders / (orders + 0.25)  # Half way from 0 to 1 at a quarter of an order.
    everyone = np.ones(len(wanted))
    shares = np.vstack((wanted**2 / 2, wanted**2, wanted, 0.4 * everyone, everyone))
    lifted = lift_values(runs._replace(value=runs.value - step * (1 - wanted)), shares)
    return gates._replace(runs=runs._replace(value=(runs.value + lifted) / 2))
