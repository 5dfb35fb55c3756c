"""The Lagrangian bound: what any prices for rolls, commitments and freight prove about the optimum."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.master.restricted import Duals
from bdcg_dist.methods.bdcg.master.shipments import Shipments
from bdcg_dist.methods.formulation.production import fractional_jumbos, lagrangian_bound
from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.instance import Instance


class Bounds(NamedTuple):
    relaxation: float
    """On the paper's LP."""
    integer: float
    """On any plan: a run holds a whole number of jumbos."""


def lagrangian_bounds(instance: Instance, revenue: float, best: Floats) -> Bounds:
    """The chains buy rolls at the prices and the runs sell them; the bound is the buyers' cost less the runs' profit.

    `revenue` is the chains' least cost with purchases, plus eta times the commitments. `best` is at least the value of
    every pattern of the run, at freight prices that no load can beat.
    """
    profit = best - instance.rules.jumbo_cost
    limits = (fractional_jumbos(instance), instance.rules.max_jumbos)
    return Bounds(*(lagrangian_bound(instance, revenue, profit, most) for most in limits))


def fluid_pattern_values(instance: Instance, shipments: Shipments, duals: Duals) -> Floats:
    """A `best` that needs no pricing: the whole deckle at the run's highest value per width, at fluid freight."""
    value = duals.rolls.ravel()[shipments.order] - shipments.rate
    value[shipments.owed] += duals.owed
    per_width = np.zeros(len(instance.ids.run))
    np.maximum.at(per_width, shipments.run, value / instance.products.width[shipments.product])
    return per_width * instance.rules.usable_width
