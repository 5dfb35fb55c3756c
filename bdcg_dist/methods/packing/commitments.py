"""A plan that ships the commitments and keeps every rule, or the proof that there is none.

It holds the committed rolls, and the filler rolls that the mill rules call for. Most runs are settled greedily, with
fillers that no limit couples. The rest get the packer, every outlet for fillers and, if need be, an exact model.
"""

from dataclasses import replace

import numpy as np

from bdcg_dist._errors import InfeasibleError, PlannerError
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import cost_of, pack_greedily, quick_bound
from bdcg_dist.methods.packing.cover import reasons
from bdcg_dist.methods.packing.cover.fillers import Shipments, with_fillers
from bdcg_dist.methods.packing.tasks import Task, as_cuts, run_tasks
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Ints, take
from bdcg_dist.model.deliveries import committed_by_route
from bdcg_dist.model.fixing import fix_runs
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, build_network
from bdcg_dist.model.plan import Bundles, Plan, combine, empty_plan
from bdcg_dist.model.subset import restrict

GRACE = 5.0
"""Without this plan there is none at all, so the search gets this much even when the budget is gone."""
_FIRST_ALLOWANCE, _GROWTH = 1.0, 4
"""The packer's budget for a run in the first round, and its factor from round to round."""
_OUTLETS_PER_PRODUCT = 4
"""The greedy cover looks at no more: a run can reach one of them nearly always, and its network stays small."""
MOST_PATTERNS = 20_000
"""Of one winding in the exact model. HiGHS needs seconds for the root of a MIP with more."""


def cover_commitments(job: Job, most_patterns: int = MOST_PATTERNS) -> Plan:
    """A tidy, feasible plan with few jumbos. An `InfeasibleError` is raised only with proof."""
    instance, owed = job.instance, take(job.instance.commitments, job.instance.commitments.quantity > 0)
    if len(owed.run) == 0:
        return empty_plan()
    part = restrict(instance, np.unique(owed.run), np.union1d(owed.pair, _likely_outlets(instance)))
    if faults := list(reasons.unshippable(part.instance)):
        raise InfeasibleError(reasons.impossible(faults))
    plan, is_hard = _cover_greedily(part.instance)
    if not is_hard.any():
        return part.lift(plan)

    pairs = np.arange(len(instance.pairs.product)) if instance.mill_rules else np.unique(owed.pair)
    settled = part.lift(plan.of_runs(~is_hard))
    rest = fix_runs(instance, settled, ~np.isin(np.arange(len(instance.ids.run)), part.runs[is_hard]), pairs)
    budget = replace(job.budget)
    budget.extend(GRACE)
    searched = _cover_by_search(rest.instance, most_patterns, Stage(budget, job.settings.solver))
    if job.budget.counts_work:
        job.budget.charge(budget.spent - job.budget.spent)
    return combine([settled, rest.lift(searched)])


def _owed(instance: Instance, network: Network) -> Shipments:
    owed = committed_by_route(instance, network)
    owed = take(owed, owed.rolls > 0)
    return Shipments(network.route_run[owed.route], owed.route, owed.rolls)


def _tasks(instance: Instance) -> list[Task]:
    owed = take(instance.commitments, instance.commitments.quantity > 0)
    return list(run_tasks(instance, owed.run, instance.pairs.product[owed.pair], owed.quantity))


def _likely_outlets(instance: Instance) -> Ints:
    """For each product, a few pairs that take any number of rolls: warehouses first, and by falling demand."""
    if not instance.mill_rules:
        return np.zeros(0, dtype=np.int64)
    pairs = instance.pairs
    order = np.lexsort((-pairs.demand.sum(axis=1), ~instance.is_mts[pairs.customer], pairs.product))
    order = order[np.isinf(pairs.overrun[order])]
    rank = np.arange(len(order)) - np.searchsorted(pairs.product[order], pairs.product[order])
    return order[rank < _OUTLETS_PER_PRODUCT]


def _cover_greedily(instance: Instance) -> tuple[Plan, Flags]:
    """A plan, and the runs in which it does not stand: those that break a rule, with the others of their machine."""
    network = build_network(instance)
    cuts = as_cuts((task, pack_greedily(task.packing)) for task in _tasks(instance))
    room = np.where(np.isinf(instance.orders.limit), np.inf, 0.0)
    cover = with_fillers(instance, network, cuts, room)
    troubled = reasons.troubled_runs(instance, cover.cuts)
    is_hard = np.isin(instance.machine_period, instance.machine_period[troubled])
    return cover.plan(instance, network, _owed(instance, network)), is_hard


def _cover_by_search(instance: Instance, most_patterns: int, stage: Stage) -> Plan:
    network, orders = build_network(instance), instance.orders
    cover = with_fillers(instance, network, _fit_hours(instance, stage), orders.most - orders.committed)
    if reasons.troubled_runs(instance, cover.cuts).any():
        from bdcg_dist.methods.packing.cover.search import mend_cover

        cover = mend_cover(instance, network, cover, most_patterns, stage)
    return cover.plan(instance, network, _owed(instance, network))


def _fit_hours(instance: Instance, stage: Stage) -> Bundles:
    """Pack the committed rolls ever harder where hours are short, until the jumbos fit or their lower bounds do not.

    Of the mill rules, only a run's least length counts here.
    """
    tasks, windings = _tasks(instance), instance.rules.windings
    bins, number = [pack_greedily(task.packing) for task in tasks], [task.number for task in tasks]
    found, fewest = np.zeros((2, len(windings.run)), dtype=np.int64)
    found[number] = [round(cost_of(task.packing, own)) for task, own in zip(tasks, bins, strict=True)]
    fewest[number] = [round(quick_bound(task.packing)) for task in tasks]
    allowance = _FIRST_ALLOWANCE
    while reasons.crowded(instance, found).any() and not reasons.crowded(instance, fewest).any():
        if stage.is_over():
            raise PlannerError(reasons.undecided(instance, as_cuts(zip(tasks, bins, strict=True))))
        from bdcg_dist.methods.packing.search import pack

        for at, task in enumerate(tasks):
            is_open = found[task.number] > fewest[task.number] and reasons.crowded(instance, found)[task.key[0]]
            if is_open and not reasons.crowded(instance, fewest).any():
                bins[at], bound = pack(task.packing, stage.part(allowance), start=bins[at])
                found[task.number] = round(cost_of(task.packing, bins[at]))
                fewest[task.number] = max(fewest[task.number], round(bound))
        allowance *= _GROWTH
    if faults := list(reasons.overruns(instance, fewest, "at least ")):
        raise InfeasibleError(reasons.impossible(faults))
    return as_cuts(zip(tasks, bins, strict=True))
