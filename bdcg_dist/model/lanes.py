"""What a vehicle costs from a run to a customer, and on which day it arrives."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, join
from bdcg_dist.model.tables import AS_MILL

if TYPE_CHECKING:
    from bdcg_dist.model.instance import Instance


def lanes(instance: Instance, run: Ints, customer: Ints) -> tuple[Floats, Ints]:
    """[row, vehicle]: the cost and the arrival day, from each run to its customer.

    The cost is infinite where there is no lane, or where the rolls would arrive after the horizon.
    """
    runs, customers = instance.runs, len(instance.ids.customer)
    cost = np.full((len(run), len(instance.ids.vehicle)), np.inf)
    transit = np.zeros(cost.shape, dtype=np.int64)
    by_mill, by_run = instance.freight, instance.run_freight
    for origin, listed, table in ((runs.mill[run], by_mill.mill, by_mill), (run, by_run.run, by_run)):
        link, row = join(origin * customers + customer, listed * customers + table.customer)
        lane, days = (link, table.vehicle[row]), table.transit_days[row]
        cost[lane], transit[lane] = table.cost[row], np.where(days == AS_MILL, transit[lane], days)
    day = instance.day(runs.period, runs.ready_day)[run, None] + transit
    cost[day >= instance.period_start[-1]] = np.inf
    return cost, day


def arrival_days(instance: Instance, run: Ints, customer: Ints, vehicle: Ints) -> Ints:
    """The day of the horizon, from 0, on which each lane's rolls arrive."""
    if not instance.is_dated:
        return instance.period_start[instance.runs.period[run] + 1] - 1
    return lanes(instance, run, customer)[1][np.arange(len(run)), vehicle]
