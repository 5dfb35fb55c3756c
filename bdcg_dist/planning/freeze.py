"""Keep some runs of a plan as they are, by taking them out of the instance."""

from dataclasses import dataclass, replace

import numpy as np

from bdcg_dist._errors import InfeasibleError
from bdcg_dist.model.arrays import Flags, take
from bdcg_dist.model.checker import TOLERANCE, broken_rules, check_plan
from bdcg_dist.model.deliveries import deliveries
from bdcg_dist.model.fixing import fix_runs, hours_taken
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan, combine, concatenate
from bdcg_dist.model.subset import Part, jumbos_of
from bdcg_dist.planning.changes import some_runs

MISFIT = "The frozen part of the plan does not fit the data:"


@dataclass(frozen=True, eq=False)
class Frozen:
    """Runs that are settled, and the problem that is left. Pairs and machines keep their numbers, so prices do too."""

    runs: Flags
    plan: Plan
    """What those runs cut and load, in the numbers of the whole."""
    cost: float
    """Their production, setups and transport. Add it to any cost or bound of `instance`."""
    rest: Part

    @property
    def instance(self) -> Instance:
        """The other runs, with the hours that are left, and the frozen deliveries as `Instance.fixed`."""
        return self.rest.instance

    def complete(self, plan: Plan) -> Plan:
        """A plan of `instance` with the frozen runs put back."""
        return combine([self.plan, self.rest.lift(plan)])


def freeze_runs(instance: Instance, plan: Plan, runs: Flags) -> Frozen:
    """Take these runs of the plan out of the instance. A frozen run that the plan leaves idle stays idle."""
    kept = plan.of_runs(runs)
    owed = take(instance.commitments, runs[instance.commitments.run])
    alone = replace(instance, commitments=owed)
    if broken := broken_rules(alone, kept):
        raise InfeasibleError("\n  ".join([MISFIT, *broken, *_crowded_runs(instance, kept)]))
    _require_room_for_commitments(instance, kept, runs)
    costs = check_plan(alone, kept).costs
    rest = fix_runs(instance, kept, runs)
    return Frozen(runs, kept, costs["production"] + costs["setups"] + costs["transport"], rest)


def _require_room_for_commitments(instance: Instance, kept: Plan, runs: Flags) -> None:
    """The frozen deliveries must leave each order's overrun room for what other runs are committed to."""
    owed, pairs = take(instance.commitments, ~runs[instance.commitments.run]), instance.pairs
    if not np.isfinite(pairs.overrun[owed.pair]).any():
        return
    key = np.column_stack((owed.run, pairs.customer[owed.pair], owed.vehicle))
    each = np.ones_like(owed.run)
    promised = Bundles(key, each, np.arange(len(each) + 1), pairs.product[owed.pair], owed.quantity)
    orders, due = instance.orders, deliveries(instance, Plan(kept.cuts, concatenate([kept.loads, promised])))
    faults = []
    for order in np.flatnonzero(due.supply + due.inflow > orders.limit):
        pair = orders.pair[order]
        when = "" if orders.is_surplus[order] else f", {instance.calendar.name(orders.period[order])}"
        faults.append(
            f"product {instance.ids.product[pairs.product[pair]]} to {instance.ids.customer[pairs.customer[pair]]}"
            f"{when}: with the other runs' commitments, the delivery passes its overrun"
        )
    if faults:
        raise InfeasibleError("\n  ".join([MISFIT, *faults]))


def _crowded_runs(instance: Instance, plan: Plan) -> list[str]:
    """The checker names a machine that is over its capacity; the planner needs the runs to set free."""
    over = (hours_taken(instance, plan) > instance.capacity + TOLERANCE).ravel()
    crowded = over[instance.machine_period] & (jumbos_of(instance, plan) > 0)
    return [f"those hours are taken by {some_runs(instance, crowded, shown=20)}"] if crowded.any() else []
