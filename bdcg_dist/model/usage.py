"""What a plan's patterns and loads use and cost, read from the instance's tables and nothing of the solver's."""

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, find
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles


def bundle_sums(bundles: Bundles, per_roll: Floats | Ints | float) -> Floats:
    """For one jumbo or vehicle of each bundle, the sum over its rolls of an amount given by entry."""
    return sums(bundles.owner, bundles.rolls.astype(float) * per_roll, len(bundles.count))


def sums(group: Ints, amounts: Floats | Ints, size: int) -> Floats:
    """Sums by group, in floats so that no edited count can overflow."""
    return np.bincount(group, amounts, minlength=size).astype(float)


def pattern_widths(instance: Instance, cuts: Bundles) -> Floats:
    """In millionths."""
    return bundle_sums(cuts, instance.products.width[cuts.product])


def roll_weights(instance: Instance, run: Ints, product: Ints) -> Floats:
    """The weight of each run's roll of each product; NaN where the run may not make it."""
    listed, size = instance.run_products, len(instance.ids.product)
    own = instance.runs.grade[run] == instance.products.grade[product]
    weight = np.where(own, instance.products.weight[product], np.nan)
    return _override(weight, listed.run * size + listed.product, listed.weight, run * size + product)


def load_weights(instance: Instance, loads: Bundles) -> Floats:
    return bundle_sums(loads, roll_weights(instance, loads.run[loads.owner], loads.product))


def load_positions(instance: Instance, loads: Bundles) -> Floats:
    return bundle_sums(loads, instance.products.positions[loads.product])


def vehicle_costs(instance: Instance, run: Ints, customer: Ints, vehicle: Ints) -> Floats:
    """The freight of one vehicle on each lane; NaN where there is no such lane."""

    def lane(origin: Ints, to: Ints, kind: Ints) -> Ints:
        return (origin * len(instance.ids.customer) + to) * len(instance.ids.vehicle) + kind

    cost = np.full(len(run), np.nan)
    for origin, table in ((instance.runs.mill[run], instance.freight), (run, instance.run_freight)):
        cost = _override(cost, lane(*table[:3]), table.cost, lane(origin, customer, vehicle))
    return cost


def _override(values: Floats, keys: Ints, listed: Floats, wanted: Ints) -> Floats:
    row = find(keys, wanted)
    values[row >= 0] = listed[row[row >= 0]]
    return values
