"""The problem that is left when some runs of a plan stay as they are."""

from dataclasses import replace

import numpy as np

from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import Part, jumbos_of, restrict, supply_of


def without_runs(instance: Instance, kept: Plan, runs: Flags) -> Part:
    """The other runs, with the hours that `kept` leaves and its deliveries as receipts. Pairs keep their numbers."""
    left = replace(
        instance,
        capacity=hours_left(instance, kept),
        pairs=instance.pairs._replace(receipts=instance.pairs.receipts + supply_of(instance, kept)),
    )
    return restrict(left, np.flatnonzero(~runs), np.arange(len(instance.pairs.product)))


def hours_left(instance: Instance, plan: Plan) -> Floats:
    """[machine, period]: the capacity that the plan does not use."""
    return np.maximum(instance.capacity - hours_taken(instance, plan), 0.0)


def hours_taken(instance: Instance, plan: Plan) -> Floats:
    """[machine, period]."""
    hours = jumbos_of(instance, plan) * instance.runs.hours_per_jumbo
    return usage.sums(instance.machine_period, hours, instance.capacity.size).reshape(instance.capacity.shape)
