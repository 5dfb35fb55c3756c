"""The one entry to every method."""

from bdcg_dist._errors import InputError
from bdcg_dist.cluster.pool import Abandoned, WorkersLost
from bdcg_dist.methods.events import Notice
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments


def run(job: Job) -> str:
    """Solve, leave the best plan and bound in the job, and say why the solve stopped."""
    _refuse_rules_without_refill(job)
    if job.start is None:
        job.cover = cover_commitments(job)
        job.offer(job.cover)
    else:
        job.offer(job.start)
    if "lower_bound" in job.saved:
        job.prove(float(job.saved["lower_bound"][0]))
    try:
        status = _run_method(job)
    except Abandoned:
        status = "time_limit"
    except WorkersLost as error:
        job.emit(Notice(f"{error} The run ends with its best plan."))
        return "interrupted"
    return "interrupted" if job.budget.interrupt.is_set() else status


def _run_method(job: Job) -> str:
    if job.change_cost > 0 and job.start is not None:
        from bdcg_dist.methods.improve.revision.method import revise

        return revise(job, run)
    if job.settings.method.master == "one":
        from bdcg_dist.methods.bdcg.method import run_paper_method

        return run_paper_method(job)
    from bdcg_dist.methods.blocks.method import run_blocks

    return run_blocks(job)


def _refuse_rules_without_refill(job: Job) -> None:
    """The paper's model has no mill rules. Phase 1 leaves them out, which relaxes it, and the refill keeps them."""
    method = job.settings.method
    if job.instance.mill_rules and method.master == "one" and not method.refill:
        raise InputError(
            f"method.refill=false leaves only the paper's own steps, which cannot keep mill rules, and this instance "
            f"has some in these columns: {', '.join(job.instance.mill_rules)}. Set method.refill=true, or empty them."
        )
