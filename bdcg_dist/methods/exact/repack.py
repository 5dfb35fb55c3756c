"""Turn the LP of a small instance into a plan: keep its shipments, and pack each winding and link on its own."""

import numpy as np

from bdcg_dist.methods.exact.model import ExactModel
from bdcg_dist.methods.packing.bins import ANY_KIND, Bin, cost_of, pack_greedily, quick_bound
from bdcg_dist.methods.packing.columns import LpSolution
from bdcg_dist.methods.packing.search import pack
from bdcg_dist.methods.packing.tasks import Task, as_cuts, as_loads, link_tasks, run_tasks
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.plan import Plan


def repack(exact: ExactModel, root: LpSolution, hints_per_item: int, stage: Stage) -> Plan:
    """The plan meets the commitments, but may need more hours than there are."""
    instance = exact.instance
    rolls = np.floor(root.values[exact.shipments] + 1e-6).astype(np.int64)
    runs = list(run_tasks(instance, exact.run, exact.product, rolls))
    tasks = [*runs, *link_tasks(instance, exact.network, exact.route, rolls)]
    packed = [(task, pack_greedily(task.packing)) for task in tasks]
    unsettled = [
        at for at, (task, bins) in enumerate(packed) if cost_of(task.packing, bins) > quick_bound(task.packing)
    ]
    promising = np.argsort(exact.columns.reduced_costs(root.duals), kind="stable")
    for done, at in enumerate(sorted(unsettled, key=lambda at: len(tasks[at].product))):
        task, share = tasks[at], stage.part(stage.left / (len(unsettled) - done))
        hints = _hints(exact, task, promising.tolist(), hints_per_item)
        packed[at] = task, pack(task.packing, share, hints=hints)[0]
    return Plan(as_cuts(packed[: len(runs)]), as_loads(packed[len(runs) :]))


def _hints(exact: ExactModel, task: Task, promising: list[int], per_item: int) -> list[Bin]:
    """The first of these columns that belong to the task, in the numbers of its items."""
    columns, packing = exact.columns, task.packing
    sizes = zip(packing.size.tolist(), packing.only.tolist(), strict=True)
    item_of = {tuple(size): item for item, (size, only) in enumerate(sizes) if only == ANY_KIND}
    kinds, items = {}, {}
    for number, (key, family) in enumerate(zip(exact.keys, columns.families, strict=True)):
        if family.is_jumbo == packing.is_jumbo and exact.places[number] == task.number:
            kinds[number] = 0 if family.is_jumbo else key[2]
            rows = zip(family.rows.tolist(), map(tuple, family.size.tolist()), strict=True)
            items.update({row: item_of[size] for row, size in rows if size in item_of})
    own = [column for column in promising if columns.bins.key[column, 0] in kinds]
    hints = []
    for number, _, rolls in (columns.bin(column, 1) for column in own[: per_item * len(task.product)]):
        if known := {items[row]: each for row, each in rolls.items() if row in items}:
            hints.append(Bin(kinds[number], 1, known))
    return hints
