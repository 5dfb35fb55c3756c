"""Give the changed runs their former patterns and loads back, wherever their new rolls allow that at no cost."""

from collections import Counter

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.improve.annealer.plans import jumbos_from
from bdcg_dist.methods.improve.mending import failing_runs
from bdcg_dist.methods.improve.revision.draft import Draft, plan_of
from bdcg_dist.methods.improve.revision.params import DEFAULT_REVISION, RevisionParams
from bdcg_dist.methods.improve.revision.repacking import Jumbos, settle_former
from bdcg_dist.methods.improve.revision.routes import carried
from bdcg_dist.methods.packing.patterns.reduction import with_fewer_patterns
from bdcg_dist.methods.packing.rolls import contents, faulty_runs, rolls_of, widths_of
from bdcg_dist.methods.packing.tasks import load_routes
from bdcg_dist.methods.shards.partition import members
from bdcg_dist.methods.shards.plans import merge_runs
from bdcg_dist.methods.shards.workspace import Workspace, part_of
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats, Ints, sums, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import find_links
from bdcg_dist.model.plan import Bundles, Plan, concatenate, tidy

_MOST_STEPS = 1e9
"""Repacking takes steps in the square of a run's slots. With more than this, it would take seconds."""
_GRACE = 1.5
"""Seconds past the limit. This step is short, and all of it is lost if it is abandoned."""
_WORK_PER_RUN = 0.005


def restore(draft: Draft) -> None:
    job, changed = draft.job, np.flatnonzero(draft.is_changed)
    grades = [changed[own] for own in members(job.instance.runs.grade[changed], len(job.instance.ids.grade))]
    tasks = []
    for runs in sorted(filter(len, grades), key=len, reverse=True):
        pairs = np.unique(np.concatenate([draft.pairs_of(run) for run in runs.tolist()]))
        former = plan_of({run: draft.original[run] for run in runs.tolist()})
        tasks.append((draft.params, runs, pairs, former, draft.plan_of(runs)))

    def is_overdue() -> bool:
        budget = job.budget
        return budget.interrupt.is_set() or (not budget.counts_work and budget.spent > budget.limit + _GRACE)

    restored = merge_runs(job.pool.map(restore_runs, tasks, is_overdue))
    job.budget.charge(_WORK_PER_RUN * len(changed))
    for run, version in draft.versions_of(restored, changed).items():
        draft.accept({run: version}, if_equal=True)


def restore_runs(worker: Worker, task: tuple[RevisionParams, Ints, Ints, Plan, Plan]) -> Plan:
    """From some runs, the pairs that they can serve, and their former and present plans."""
    params, runs, pairs, *plans = task
    space = Workspace(part_of(worker, runs, pairs))
    former, present = (space.part.lower(plan) for plan in plans)
    cuts = restored_cuts(space.instance, former, present, params)
    return space.part.lift(Plan(cuts, restored_loads(space, former.loads, present.loads, params)))


def restored_cuts(
    instance: Instance, former: Plan, present: Plan, params: RevisionParams = DEFAULT_REVISION
) -> Bundles:
    """The present rolls in former patterns, and the rest of them in few new ones."""
    runs, rules = range(len(instance.ids.run)), instance.rules
    old, new = (members(rules.pattern_windings(plan.cuts), len(rules.windings.run)) for plan in (former, present))
    parts = [
        _repacked(instance, former.cuts.select(was), present.cuts.select(now))
        for was, now in zip(old, new, strict=True)
    ]
    kept, rest = (tidy(concatenate(side)) for side in zip(*parts, strict=True))
    # A remainder that breaks a rule would load a slower kernel.
    is_plain = (instance.rules.min_pattern_jumbos == 1)[rest.run]
    fewer = with_fewer_patterns(instance, rest.select(is_plain), params.recut_effort * len(runs), 0)
    cuts = tidy(concatenate([kept, fewer, rest.select(~is_plain)]))
    more = np.bincount(cuts.run, minlength=len(runs)) > np.bincount(present.cuts.run, minlength=len(runs))
    is_worse = faulty_runs(instance, cuts) | (more & (instance.rules.pattern_cost > 0))
    return _either(present.cuts, cuts, is_worse[present.cuts.run], is_worse[cuts.run])


def _repacked(instance: Instance, former: Bundles, present: Bundles) -> tuple[Bundles, Bundles]:
    """One winding's jumbos that are cut as before, and its others."""
    size = int(max(usage.bundle_sums(side, 1.0).max(initial=0) for side in (former, present)))
    if not (len(former.count) and len(present.count)) or (float(present.count.sum()) * size) ** 2 > _MOST_STEPS:
        return present.select(present.run < 0), present
    run, rules = int(present.run[0]), instance.rules
    # The fullest patterns come first, since they leave the most room to the rest.
    former = former.select(np.lexsort((-former.count, -widths_of(instance, former))))
    size = min(size + 1, int(rules.max_rolls[run]))
    slots, patterns = (_slots(side, size) for side in (present, former._replace(count=np.ones_like(former.count))))
    limits = max(int(rules.min_width[run]), 1), int(rules.usable_width[run])
    scratch = np.zeros(len(slots), dtype=np.int64), np.zeros_like(slots)
    settled = settle_former(
        Jumbos(slots, np.append(instance.products.width, 0), *limits, *scratch), patterns, former.count
    )
    key, start = np.full((len(slots), 1), run), np.arange(len(slots) + 1) * size
    cuts = Bundles(key, np.ones(len(slots), dtype=np.int64), start, slots.ravel().clip(0), (slots.ravel() >= 0) * 1)
    is_former = np.arange(len(slots)) < settled
    return cuts.select(is_former), cuts.select(~is_former)


def _slots(cuts: Bundles, size: int) -> Ints:
    slots = jumbos_from(cuts)[1]
    return np.pad(slots, ((0, 0), (0, size - slots.shape[1])), constant_values=-1)


def restored_loads(
    space: Workspace, former: Bundles, present: Bundles, params: RevisionParams = DEFAULT_REVISION
) -> Bundles:
    """On each link, the former loads that its rolls can fill, if the rest then fits vehicles that cost no more."""
    instance, links = space.instance, len(space.network.link_run)
    weight, most = usage.load_weights(instance, former), instance.vehicles.max_weight[former.key[:, 2]]
    former = former.select(np.argsort(-weight / most, kind="stable"))
    kept = former._replace(count=_fillable(space, former, present))
    kept, best = kept.select(kept.count > 0), present
    freight, score = _by_link(space, former, present)
    for _ in range(params.load_tries):
        loads = _with_rest(space, kept, present)
        new_freight, new_score = _by_link(space, former, loads)
        is_better = (new_freight <= freight * (1 + 1e-12)) & (new_score > score)
        is_better &= ~failing_runs(instance, loads)[space.network.link_run]
        best = _either(loads, best, is_better[_links(space, loads)], is_better[_links(space, best)])
        score = np.where(is_better, new_score, score)
        # The next try breaks up each link's emptiest load too, which has the most room for the rest.
        link = _links(space, kept)
        last = len(link) - 1 - np.unique(link[::-1], return_index=True)[1]
        kept.count[last] -= 1
        kept = kept.select(kept.count > 0)
        if not (total(_links(space, kept), kept.count, links) > score).any():
            break
    return present if failing_runs(instance, best).any() else best


def _fillable(space: Workspace, former: Bundles, present: Bundles) -> Ints:
    """By former load, in turn: how many of its copies the present rolls of its link can fill."""
    left: Counter[tuple[int, int]] = Counter()
    rows = _links(space, present)[present.owner].tolist(), present.product.tolist(), rolls_of(present).tolist()
    for link, product, rolls in zip(*rows, strict=True):
        left[link, product] += rolls
    counts = []
    for link, count, content in zip(
        _links(space, former).tolist(), former.count.tolist(), contents(former), strict=True
    ):
        counts.append(min(count, *(left[link, product] // rolls for product, rolls in content.items())))
        for product, rolls in content.items():
            left[link, product] -= counts[-1] * rolls
    return np.array(counts, dtype=np.int64)


def _with_rest(space: Workspace, kept: Bundles, present: Bundles) -> Bundles:
    """The kept loads, and new ones for the other present rolls."""
    rolls = carried(space.instance, space.network, concatenate([present, kept._replace(count=-kept.count)]))
    return tidy(concatenate([kept, load_routes(space.instance, space.network, np.arange(len(rolls)), rolls)]))


def _by_link(space: Workspace, former: Bundles, loads: Bundles) -> tuple[Floats, Ints]:
    """The freight of these loads, and how many of their vehicles are loaded as before."""
    link, links = _links(space, loads), len(space.network.link_run)
    net = tidy(concatenate([loads, former._replace(count=-former.count)]))
    fresh = total(_links(space, net), np.maximum(net.count, 0), links)
    freight = sums(link, space.network.link_cost[link, loads.key[:, 2]] * loads.count, links)
    return freight, total(link, loads.count, links) - fresh


def _links(space: Workspace, loads: Bundles) -> Ints:
    return find_links(space.network, *loads.key.T)


def _either(one: Bundles, other: Bundles, takes_one: Flags, drops_other: Flags) -> Bundles:
    return tidy(concatenate([one.select(takes_one), other.select(~drops_other)]))
