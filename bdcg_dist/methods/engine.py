"""The one entry to every method."""

from typing import TYPE_CHECKING

from bdcg_dist.cluster.pool import Abandoned, WorkersLost
from bdcg_dist.methods.bdcg.admission import admit
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.shards.partition import useful_workers

if TYPE_CHECKING:
    from bdcg_dist.methods.blocks.params import BlocksParams


def run(job: Job, params: "BlocksParams | None" = None) -> str:
    """Solve, leave the best plan and bound in the job, and say why the solve stopped. `params` tune `bdcg_blocks`."""
    admit(job)
    job.pool.request(useful_workers(job.instance))
    if job.start is None:
        job.cover = cover_commitments(job)
        job.offer(job.cover)
    else:
        job.offer(job.start)
    if "lower_bound" in job.saved:
        job.prove(float(job.saved["lower_bound"][0]))
    try:
        status = _run_method(job, params)
    except Abandoned:
        status = "time_limit"
    except WorkersLost as error:
        job.emit(Notice(f"{error} The run ends with its best plan."))
        return "interrupted"
    return "interrupted" if job.budget.interrupt.is_set() else status


def _run_method(job: Job, params: "BlocksParams | None") -> str:
    if job.change_cost > 0 and job.start is not None:
        from bdcg_dist.methods.improve.revision.method import revise

        return revise(job, run)
    if job.settings.method.master == "one":
        from bdcg_dist.methods.bdcg.method import run_paper_method

        return run_paper_method(job)
    from bdcg_dist.methods.blocks.method import run_blocks

    return run_blocks(job, params) if params else run_blocks(job)
