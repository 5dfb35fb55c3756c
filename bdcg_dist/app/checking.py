"""`task=check`: a plan against its instance, or an instance by itself."""

import math
from pathlib import Path

from bdcg_dist._settings import Settings
from bdcg_dist.app.folder import snapshot
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.files.plan.folder import read_plan, read_summary
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.quality import plan_quality
from bdcg_dist.report.progress import Console, cost_lines, money


def check_folder(instance: Instance, path: Path, console: Console) -> None:
    """Raise a `PlanError` that lists the rules that the plan breaks, or print its cost."""
    folder = snapshot(path)
    stated, plan = read_summary(folder).get("objective"), read_plan(folder, instance)
    costing = check_plan(instance, plan)
    console.say(f"The plan in {path} is feasible.")
    console.say("\n".join(cost_lines(costing.objective, costing.costs, plan_quality(instance, plan))))
    if isinstance(stated, int | float) and not math.isclose(stated, costing.objective, rel_tol=1e-9, abs_tol=1e-6):
        console.warn(f"Its summary.json gives a cost of {money(stated)}: the plan or the data has changed since.")


def check_commitments(instance: Instance, settings: Settings) -> None:
    """Raise an `InfeasibleError` if they cannot be met."""
    if instance.commitments.quantity.any():
        from bdcg_dist.methods.packing.commitments import cover_commitments

        cover_commitments(Job(instance, settings, InlinePool(), Budget(settings.time_limit)))
