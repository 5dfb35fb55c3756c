"""The whole plan and its costing, from blocks that workers have checked. Only machine hours are left to check."""

import numpy as np

from bdcg_dist._errors import PlanError
from bdcg_dist.methods.improve.passes.task import CheckedPlan
from bdcg_dist.methods.shards.partition import Block
from bdcg_dist.methods.shards.plans import merge_runs
from bdcg_dist.model.checker import TOLERANCE, Costing
from bdcg_dist.model.fixing import hours_taken
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan


def whole_plan(instance: Instance, blocks: list[Block], parts: list[CheckedPlan]) -> tuple[Plan, Costing]:
    plan = merge_runs([part.plan for part in parts])
    if (hours_taken(instance, plan) > instance.capacity + TOLERANCE).any():
        raise PlanError("The blocks' plans together need more hours than a machine has.")
    pairs, costings = np.concatenate([block.pairs for block in blocks]), [part.costing for part in parts]
    by_order = {}
    for name in ("shipped", "lost", "inventory", "shortfall", "cost"):
        stacked = np.concatenate([getattr(costing, name) for costing in costings])
        by_order[name] = np.empty_like(stacked)
        by_order[name][pairs] = stacked
    costs = {name: sum(costing.costs[name] for costing in costings) for name in costings[0].costs}
    return plan, Costing(sum(costs.values()), costs, **by_order)
