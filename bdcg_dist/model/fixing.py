"""The problem that is left when some runs of a plan stay as they are."""

from dataclasses import replace

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, stack, sums, take, total
from bdcg_dist.model.deliveries import load_arrivals
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.orders.allotment import allot
from bdcg_dist.model.plan import Plan
from bdcg_dist.model.subset import Part, restrict
from bdcg_dist.model.tables import Receipts, with_blanks


def fix_runs(instance: Instance, plan: Plan, is_fixed: Flags, pairs: Ints | None = None) -> Part:
    """The other runs and these pairs (by default all), with the hours that are left and the fixed runs' deliveries.

    A plan of the part costs what it costs in the whole, less a constant. `plan` may hold the other runs too: the
    part's `Orders.inflow` then counts the fixed rolls and the receipts toward the orders that they serve in `plan`.
    The part excuses fixed rolls beyond an overrun limit, so only a check of the whole finds those.
    """
    pairs = np.arange(len(instance.pairs.product)) if pairs is None else pairs
    kept = plan.of_runs(is_fixed)
    part = restrict(replace(instance, capacity=hours_left(instance, kept)), np.flatnonzero(~is_fixed), pairs)
    rolls = _deliveries_to(instance, kept, pairs)
    left = replace(part.instance, fixed=stack([part.instance.fixed, rolls]))
    if instance.is_dated and len(kept.loads.count) < len(plan.loads.count):
        left = _allotted(left, _deliveries_to(instance, plan.of_runs(~is_fixed), pairs))
    return part._replace(instance=left)


def hours_left(instance: Instance, plan: Plan) -> Floats:
    """[machine, period]: the capacity that the plan does not use."""
    return np.maximum(instance.capacity - hours_taken(instance, plan), 0.0)


def hours_taken(instance: Instance, plan: Plan) -> Floats:
    """[machine, period], with the hours of setups."""
    hours = instance.rules.run_hours(plan.cuts)
    hours += instance.rules.setup_hours * (hours > 0)
    by_machine = sums(instance.machine_period, hours, instance.capacity.size)
    return by_machine.reshape(instance.capacity.shape)


def _deliveries_to(instance: Instance, plan: Plan, pairs: Ints) -> Receipts:
    """One row for each day and each of these pairs, which are numbered by their position."""
    pair, day, rolls = load_arrivals(instance, plan.loads)
    days = int(instance.period_start[-1])
    is_own = np.isin(pair, pairs) & (day < days)
    key, row = np.unique(np.searchsorted(pairs, pair[is_own]) * days + day[is_own], return_inverse=True)
    period = instance.period_of(key % days)
    day_of_period = key % days - instance.period_start[period] + 1
    return with_blanks(Receipts(key // days, period, total(row, rolls[is_own], len(key)), day_of_period))


def _allotted(instance: Instance, planned: Receipts) -> Instance:
    """The instance with each receipt and fixed delivery split by the orders that it serves beside the planned ones."""
    orders, rows = instance.orders, stack([instance.receipts, instance.fixed, planned])
    split = allot(orders, rows.pair, instance.day(rows.period, rows.arrival_day), rows.quantity)
    place = split.order - orders.start[orders.pair[split.order]]
    rows = take(rows, split.arrival)._replace(quantity=split.rolls, allotted_to=place)
    is_receipt = split.arrival < len(instance.receipts.pair)
    is_fixed = ~is_receipt & (split.arrival < len(instance.receipts.pair) + len(instance.fixed.pair))
    return replace(instance, receipts=take(rows, is_receipt), fixed=take(rows, is_fixed))
