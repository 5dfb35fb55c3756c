"""A stored plan that names runs, products, customers or vehicles which the instance lacks."""

from bdcg_dist.model.instance import Ids, Instance
from bdcg_dist.model.plan import Plan


class ReducedPlan(Plan):
    """Serves as the plan without those rows, and remembers them, so that their loss can be told as a change."""

    stored: tuple[Plan, Ids] | None = None


def as_stored(plan: Plan, instance: Instance) -> tuple[Plan, Ids]:
    """The plan with the rows that reading left out, and its ids: the instance's, and after them the unknown ones."""
    return plan.stored if isinstance(plan, ReducedPlan) and plan.stored else (plan, instance.ids)
