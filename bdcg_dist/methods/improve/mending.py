"""Make a plan keep the mill rules by taking out what breaks them. A search can refill the hours that this frees."""

import numpy as np

from bdcg_dist.methods.packing.rolls import faulty_patterns, rolls_of, share_out, without_rolls
from bdcg_dist.model.arrays import Flags, Ints, find, total
from bdcg_dist.model.deliveries import deliveries, load_arrivals
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.orders.allotment import allot
from bdcg_dist.model.plan import Bundles, Plan, combine, concatenate


def mend(instance: Instance, plan: Plan, cover: Plan, most_jumbos: Ints) -> Plan:
    """A run that fails a commitment gets the cover, and as many of its own as `most_jumbos` by winding then allows."""
    covered, rules = np.zeros(len(instance.ids.run), dtype=bool), instance.rules
    while True:
        reserved = cover.of_runs(covered)
        room = np.maximum(most_jumbos - rules.winding_jumbos(reserved.cuts), 0)
        count = share_out(room, rules.pattern_windings(plan.cuts), plan.cuts.count, -plan.cuts.count)
        cuts = plan.cuts._replace(count=count).select(count > 0)
        mended = combine([reserved, within_rules(instance, Plan(cuts, plan.loads), reserved)])
        if not (failing := failing_runs(instance, mended.loads) & ~covered).any():
            return mended
        covered |= failing


def within_rules(instance: Instance, plan: Plan, reserved: Plan) -> Plan:
    """As much of the plan as keeps the mill rules beside `reserved`, which keeps them by itself.

    The plan must load every roll that it cuts. Loaded rolls that it does not cut are taken out too.
    """
    (cuts, loads), rules = plan, instance.rules
    is_open = rules.run_hours(reserved.cuts) > 0
    while True:
        cuts = cuts.select(~faulty_patterns(instance, cuts))
        cuts = cuts.select((is_open | (rules.run_hours(cuts) >= rules.min_hours - SLACK))[cuts.run])

        made, cut_row, load_row = run_products(instance, Plan(cuts, loads))
        rolls, excess = rolls_of(loads), _beyond_overruns(instance, loads, reserved)
        uncut = total(load_row, rolls, len(made)) - total(cut_row, rolls_of(cuts), len(made))
        if uncut.any():
            is_committed = commitment_rows(instance, loads) >= 0
            loads = without_rolls(loads, share_out(uncut, load_row, rolls, is_committed - (excess > 0) * 2))
        elif excess.any():
            surplus = total(load_row, excess, len(made))
            cuts = without_rolls(cuts, share_out(surplus, cut_row, rolls_of(cuts), cuts.count[cuts.owner]))
            loads = without_rolls(loads, excess)
        else:
            return Plan(cuts, loads)


def _beyond_overruns(instance: Instance, loads: Bundles, reserved: Plan) -> Ints:
    """By entry, the rolls that must go. Receipts, commitments and then the reserved rolls come first to an order."""
    orders, held = instance.orders, len(reserved.loads.rolls)
    if np.isinf(orders.limit).all():
        return np.zeros_like(loads.rolls)
    both = concatenate([reserved.loads, loads])
    _, _, supply, inflow = deliveries(instance, Plan(reserved.cuts, both))
    (pair, day, rolls), is_reserved = load_arrivals(instance, both), np.arange(len(both.rolls)) < held
    owed = np.append(instance.commitments.quantity, 0)
    rolls = rolls - share_out(owed, commitment_rows(instance, both) % len(owed), rolls, ~is_reserved * 1)
    rolls *= np.isin(pair, orders.pair[supply + inflow > orders.limit])
    taken = orders.inflow + orders.committed
    first = allot(orders, pair, day, rolls * is_reserved, taken)
    taken += total(first.order, first.rolls, orders.size)
    own = allot(orders, pair, day, rolls * ~is_reserved, taken)
    excess = np.maximum(taken + total(own.order, own.rolls, orders.size) - orders.limit, 0).astype(np.int64)
    return total(own.arrival, share_out(excess, own.order, own.rolls, -own.cost), len(rolls))[held:]


def failing_runs(instance: Instance, loads: Bundles) -> Flags:
    """The runs that fail a commitment."""
    owed, row = instance.commitments, commitment_rows(instance, loads)
    sent = total(row[row >= 0], rolls_of(loads)[row >= 0], len(owed.run))
    return np.bincount(owed.run[sent < owed.quantity], minlength=len(instance.ids.run)) > 0


def commitment_rows(instance: Instance, loads: Bundles) -> Ints:
    """By entry, the commitment that it serves, or -1."""

    def lane(run: Ints, pair: Ints, vehicle: Ints) -> Ints:
        return (run * len(instance.pairs.product) + pair) * len(instance.ids.vehicle) + vehicle

    run, customer, vehicle = loads.key[loads.owner].T
    return find(lane(*instance.commitments[:3]), lane(run, instance.pair_of(loads.product, customer), vehicle))


def run_products(instance: Instance, plan: Plan) -> tuple[Ints, Ints, Ints]:
    """The plan's (run, product) keys, and the position among them of each entry of its cuts and of its loads."""
    cut, loaded = (side.run[side.owner] * len(instance.ids.product) + side.product for side in plan)
    made, row = np.unique(np.concatenate((cut, loaded)), return_inverse=True)
    return made, row[: len(cut)], row[len(cut) :]
