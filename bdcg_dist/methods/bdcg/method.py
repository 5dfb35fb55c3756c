"""The paper's four methods: one master, priced by DP or MIP, with the MTS chains inside it or behind cuts.

`published.py` is the algorithm as the paper has it, and `fast.py` the default, which reaches a plan much sooner.
"""

from bdcg_dist.methods.bdcg import fast, published
from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.master.shipments import build_shipments
from bdcg_dist.methods.bdcg.phase1 import Relaxed
from bdcg_dist.methods.bdcg.steps import Steps
from bdcg_dist.methods.bdcg.tuning import DEFAULT_PARAMS, PaperParams
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments

_PROTOCOLS = {"fast": fast, "paper": published}


def run_paper_method(job: Job, params: PaperParams = DEFAULT_PARAMS) -> str:
    """Improve the job's plan and bound, and return why it stopped."""
    try:
        return _run(job, params)
    finally:
        job.view = None
        for step in _PROTOCOLS[job.settings.method.protocol].STEPS:
            job.skip(step, job.skipped.get(step) or _why_over(job))


def run_phase1(job: Job, params: PaperParams = DEFAULT_PARAMS) -> Relaxed | None:
    """Cover the commitments and solve the LP. None if the budget is gone before there is a master."""
    job.cover = job.cover or cover_commitments(job)
    job.offer(job.cover)
    if job.budget.is_over():
        return None
    with job.timed("phase1"):
        stage = job.stage(job.settings.method.phase1_cap * job.budget.limit - job.budget.spent)
        shipments = build_shipments(job.instance, job.network)
        steps = Steps(job, Subproblems(job, shipments, params), stage)
    relaxed: Relaxed = _PROTOCOLS[job.settings.method.protocol].phase1(steps)
    return relaxed


def _run(job: Job, params: PaperParams) -> str:
    relaxed = run_phase1(job, params)
    if relaxed is None or job.budget.interrupt.is_set():
        return job.status(has_converged=False)
    was_cut_short = relaxed.steps.stage.is_over()
    with job.timed("phase2"):
        has_ended = _PROTOCOLS[job.settings.method.protocol].phase2(relaxed) and not job.has_reached_gap()
    # The best plan in the pools says little unless they hold the LP's optimum.
    if has_ended and job.root_lp is None and was_cut_short:
        return "time_limit"
    return job.status(has_converged=has_ended and job.root_lp is not None)


def _why_over(job: Job) -> str:
    if job.budget.interrupt.is_set():
        return "the run was interrupted"
    return "the gap target was reached" if job.has_reached_gap() else "no time was left"
