"""Searches over small random instances, begun from the plan that ships the commitments."""

from bdcg_dist.methods.hours import with_idle_hours
from bdcg_dist.methods.improve.annealer.layout import lay_out
from bdcg_dist.methods.improve.annealer.plans import jumbos_of_plan
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.subset import jumbos_of
from tests.methods.paper_support import paper_job


def layout_of(instance):
    job = paper_job(instance)
    cover = cover_commitments(job)
    most = with_idle_hours(instance, jumbos_of(instance, cover))
    return job, lay_out(instance, job.network, job.chains, jumbos_of_plan(instance, job.network, cover), most)
