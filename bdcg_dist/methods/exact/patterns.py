"""Cut the same rolls from no more jumbos with fewer distinct patterns, each of which costs a change of knives."""

import itertools

from bdcg_dist.methods.packing.bins import Bin, Packing, cost_of, pack_greedily
from bdcg_dist.methods.packing.tasks import Task, as_cuts, run_tasks
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan

_MOST_TRIES = 3000
"""Groups of patterns tried in one pass over a run."""


def with_fewer_patterns(instance: Instance, plan: Plan) -> Plan:
    cuts = plan.cuts
    tasks = run_tasks(instance, cuts.run[cuts.owner], cuts.product, cuts.rolls * cuts.count[cuts.owner])
    return Plan(as_cuts((task, _reduced(task.packing, _bins(task, plan))) for task in tasks), plan.loads)


def _bins(task: Task, plan: Plan) -> list[Bin]:
    cuts = plan.cuts.select(plan.cuts.run == task.key[0])
    entries = list(zip(task.product.searchsorted(cuts.product).tolist(), cuts.rolls.tolist(), strict=True))
    ends = itertools.pairwise(cuts.start.tolist())
    return [
        Bin(0, copies, dict(entries[begin:end])) for copies, (begin, end) in zip(cuts.count.tolist(), ends, strict=True)
    ]


def _reduced(packing: Packing, bins: list[Bin]) -> list[Bin]:
    """Recut all the patterns together, then pairs and then triples of them, wherever that leaves fewer."""
    bins = _recut(packing, bins) or bins
    for size in (2, 3):
        gone: set[int] = set()
        for group in itertools.islice(itertools.combinations(range(len(bins)), size), _MOST_TRIES):
            if gone.isdisjoint(group) and (fewer := _recut(packing, [bins[at] for at in group])):
                gone.update(group)
                bins = [*bins, *fewer]
        bins = [held for at, held in enumerate(bins) if at not in gone]
    return bins


def _recut(packing: Packing, bins: list[Bin]) -> list[Bin] | None:
    rolls: dict[int, int] = {}
    for _, copies, content in bins:
        for item, each in content.items():
            rolls[item] = rolls.get(item, 0) + copies * each
    jumbos = sum(held.copies for held in bins)
    if all(count % jumbos == 0 for count in rolls.values()):  # An average of patterns fits as they do.
        return [Bin(0, jumbos, {item: count // jumbos for item, count in rolls.items()})]
    if len(rolls) == sum(len(held.rolls) for held in bins):  # Patterns with no product in common seldom merge.
        return None
    need = 0 * packing.need
    need[list(rolls)] = list(rolls.values())
    again = pack_greedily(packing._replace(need=need))
    return again if len(again) < len(bins) and cost_of(packing, again) <= jumbos else None
