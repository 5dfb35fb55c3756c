"""What a plan's patterns and loads use and cost, read from the instance's tables and nothing of the solver's."""

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, find, sums, take
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles
from bdcg_dist.model.tables import AS_MILL


def bundle_sums(bundles: Bundles, per_roll: Floats | Ints | float) -> Floats:
    """For one jumbo or vehicle of each bundle, the sum over its rolls of an amount given by entry."""
    return sums(bundles.owner, bundles.rolls.astype(float) * per_roll, len(bundles.count))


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


def pattern_hours(instance: Instance, cuts: Bundles) -> Floats:
    """Of one jumbo of each pattern. Its paper grows with the square of its rolls' diameter."""
    wound_to, runs = np.zeros(len(cuts.count)), instance.runs
    wound_to[cuts.owner] = instance.products.diameter[cuts.product]
    ratio = np.ones(len(wound_to))
    np.divide(wound_to, runs.diameter[cuts.run], out=ratio, where=(wound_to > 0) & (runs.diameter[cuts.run] > 0))
    return runs.hours_per_jumbo[cuts.run] * ratio**2


def run_hours(instance: Instance, cuts: Bundles) -> Floats:
    """The hours of each run's jumbos, without its setup."""
    runs = instance.runs
    if runs.diameter.any():
        return sums(cuts.run, cuts.count * pattern_hours(instance, cuts), len(runs.period))
    return sums(cuts.run, cuts.count, len(runs.period)) * runs.hours_per_jumbo


def vehicle_costs(instance: Instance, run: Ints, customer: Ints, vehicle: Ints) -> Floats:
    """The freight of one vehicle on each lane; NaN where there is no such lane."""
    cost = np.full(len(run), np.nan)
    for origin, table in ((instance.runs.mill[run], instance.freight), (run, instance.run_freight)):
        cost = _override(cost, _lane(instance, *table[:3]), table.cost, _lane(instance, origin, customer, vehicle))
    return cost


def arrival_days(instance: Instance, run: Ints, customer: Ints, vehicle: Ints) -> Ints:
    """The day, from 0, on which each lane's rolls arrive. It may lie after the horizon."""
    runs, own, transit = instance.runs, instance.run_freight, np.zeros(len(run))
    for origin, table in ((runs.mill[run], instance.freight), (run, take(own, own.transit_days != AS_MILL))):
        if table.transit_days.any() or transit.any():
            lane = _lane(instance, origin, customer, vehicle)
            transit = _override(transit, _lane(instance, *table[:3]), table.transit_days.astype(float), lane)
    return instance.day(runs.period, runs.ready_day)[run] + transit.astype(np.int64)


def _lane(instance: Instance, origin: Ints, customer: Ints, vehicle: Ints) -> Ints:
    return (origin * len(instance.ids.customer) + customer) * len(instance.ids.vehicle) + vehicle


def _override(values: Floats, keys: Ints, listed: Floats, wanted: Ints) -> Floats:
    row = find(keys, wanted)
    values[row >= 0] = listed[row[row >= 0]]
    return values
