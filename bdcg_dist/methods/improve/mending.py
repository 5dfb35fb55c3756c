"""Make a plan keep the mill rules by taking out what breaks them. A search can refill the hours that this frees."""

import numpy as np

from bdcg_dist.methods.packing.rolls import faulty_patterns, rolls_of, share_out, without_rolls
from bdcg_dist.model.arrays import Flags, Ints, find, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan, combine
from bdcg_dist.model.subset import jumbos_of, supply_of


def mend(instance: Instance, plan: Plan, cover: Plan, most_jumbos: Ints) -> Plan:
    """A run that fails a commitment gets the cover, and as many of its own as `most_jumbos` then allows."""
    covered = np.zeros(len(instance.ids.run), dtype=bool)
    while True:
        reserved = cover.of_runs(covered)
        room = np.maximum(most_jumbos - jumbos_of(instance, reserved), 0)
        cuts = plan.cuts._replace(count=share_out(room, plan.cuts.run, plan.cuts.count, -plan.cuts.count))
        mended = combine([reserved, within_rules(instance, Plan(cuts.select(cuts.count > 0), plan.loads), reserved)])
        if not (failing := failing_runs(instance, mended.loads) & ~covered).any():
            return mended
        covered |= failing


def within_rules(instance: Instance, plan: Plan, reserved: Plan) -> Plan:
    """As much of the plan as keeps the mill rules beside `reserved`, which keeps them by itself.

    The plan must load every roll that it cuts. Loaded rolls that it does not cut are taken out too.
    """
    (cuts, loads), is_open = plan, jumbos_of(instance, reserved) > 0
    allowed = instance.most_delivered - supply_of(instance, reserved)
    while True:
        cuts = cuts.select(~faulty_patterns(instance, cuts))
        is_long_enough = total(cuts.run, cuts.count, len(is_open)) >= instance.rules.min_jumbos
        cuts = cuts.select((is_open | is_long_enough)[cuts.run])

        made, cut_row, load_row = run_products(instance, Plan(cuts, loads))
        order, rolls = _orders(instance, loads), rolls_of(loads)
        excess = np.maximum(total(order, rolls, allowed.size) - allowed.ravel(), 0).astype(np.int64)
        uncut = total(load_row, rolls, len(made)) - total(cut_row, rolls_of(cuts), len(made))
        is_committed = commitment_rows(instance, loads) >= 0
        if uncut.any():
            loads = without_rolls(loads, share_out(uncut, load_row, rolls, is_committed - (excess[order] > 0) * 2))
        elif excess.any():
            unloaded = share_out(excess, order, rolls, is_committed * 1)
            surplus = total(load_row, unloaded, len(made))
            cuts = without_rolls(cuts, share_out(surplus, cut_row, rolls_of(cuts), cuts.count[cuts.owner]))
            loads = without_rolls(loads, unloaded)
        else:
            return Plan(cuts, loads)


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


def _orders(instance: Instance, loads: Bundles) -> Ints:
    run, customer, _ = loads.key[loads.owner].T
    return instance.pair_of(loads.product, customer) * instance.periods + instance.runs.period[run]
