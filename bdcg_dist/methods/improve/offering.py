"""Offer a job the plan of a MIP or an LP, which may hold useless rolls or break a rule that the model leaves out."""

from bdcg_dist.methods.improve.polish import without_useless_rolls
from bdcg_dist.methods.job import Job
from bdcg_dist.model.checker import broken_rules
from bdcg_dist.model.plan import Plan


def offer_polished(job: Job, plan: Plan) -> None:
    """The plan is offered as it is first, since polishing needs a kernel that may have yet to be loaded."""
    if not broken_rules(job.instance, plan):
        job.offer(plan)
    plan = without_useless_rolls(job.instance, job.network, plan)
    if not broken_rules(job.instance, plan):
        job.offer(plan)
