"""Searches over small random instances, begun from the plan that ships the commitments."""

from dataclasses import replace

from bdcg_dist import InfeasibleError
from bdcg_dist.methods.improve.annealer.layout import lay_out
from bdcg_dist.methods.improve.annealer.plans import jumbos_of_plan
from bdcg_dist.methods.improve.passes.limits import with_idle_hours
from bdcg_dist.methods.improve.routing import orders_beside
from bdcg_dist.methods.packing.commitments import cover_commitments
from tests.methods.paper_support import paper_job


def layout_of(instance, plan=None):
    job = paper_job(instance)
    plan = cover_commitments(job) if plan is None else plan
    most = with_idle_hours(instance, instance.rules.winding_jumbos(plan.cuts))
    orders = orders_beside(instance, plan)
    return job, lay_out(instance, job.network, orders, jumbos_of_plan(instance, job.network, plan, orders), most)


def feasible(instance):
    """Without its commitments, if those cannot be met."""
    try:
        cover_commitments(paper_job(instance))
    except InfeasibleError:
        return replace(instance, commitments=instance.commitments._replace(quantity=0 * instance.commitments.quantity))
    return instance
