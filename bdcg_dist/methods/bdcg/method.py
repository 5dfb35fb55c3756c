"""The paper's four methods: one master, priced by DP or MIP, with the MTS chains inside it or behind cuts."""

from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.initial_master import initial_master
from bdcg_dist.methods.bdcg.interim import InterimPlans
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.first_order import FirstOrderMaster
from bdcg_dist.methods.bdcg.master.plans import Counted, columns_of
from bdcg_dist.methods.bdcg.master.restricted import LARGE_ROWS, Fractional, Master
from bdcg_dist.methods.bdcg.master.shipments import build_shipments
from bdcg_dist.methods.bdcg.master.snapshot import saved_rounds
from bdcg_dist.methods.bdcg.phase1 import approach_lp, finish_lp
from bdcg_dist.methods.bdcg.phase2 import run_phase2
from bdcg_dist.methods.bdcg.schedule import Schedule
from bdcg_dist.methods.bdcg.steps import Steps
from bdcg_dist.methods.bdcg.tuning import FIRST_ORDER, PHASE1
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.stage import Stage


def run_paper_method(job: Job) -> str:
    """Improve the job's plan and bound, and return why it stopped."""
    job.cover = job.cover or cover_commitments(job)
    job.offer(job.cover)
    if job.budget.is_over():
        return job.status(has_converged=False)
    with job.timed("phase1"):
        stage = job.stage(job.settings.method.phase1_share * job.budget.limit - job.budget.spent)
        shipments = build_shipments(job.instance, job.network, job.chains)
        cover, _ = columns_of(job.instance, shipments, job.cover)
        steps = Steps(job, Subproblems(job, shipments), stage)
        first_master = initial_master(steps, cover)
    master, solution = _run_phase1(first_master, steps, cover)
    if job.budget.interrupt.is_set() or (master.is_large and job.has_reached_gap()):
        return job.status(has_converged=False)
    with job.timed("phase2"):
        has_converged = run_phase2(master, steps.subproblems, cover, solution)
    return job.status(has_converged and not job.has_reached_gap())


def _run_phase1(master: FirstOrderMaster, steps: Steps, cover: Counted) -> tuple[Master, Fractional]:
    """Return the master with its final pools, and its last solution."""
    saved = master.job.saved
    resumes_simplex = bool(saved) and not saved_rounds(saved)
    if master.is_large or not (master.fixed_rows < PHASE1.tiny_rows or resumes_simplex):
        stage = steps.stage if master.is_large else steps.stage.share(PHASE1.first_order_share)
        schedule = Schedule(FIRST_ORDER.ramp, stage, saved_rounds(saved))
        approach_lp(master, steps, schedule, InterimPlans(master, cover, schedule).consider)
    if master.is_large and not _has_time_for_simplex(master, steps.stage):
        return master, master.fractional()
    exact = ExactMaster(master)
    finish_lp(exact, steps)
    return exact, exact.fractional() if len(exact.jumbos) else master.fractional()


def _has_time_for_simplex(master: Master, stage: Stage) -> bool:
    expected = PHASE1.simplex_seconds * (master.fixed_rows / max(LARGE_ROWS, 1)) ** 3
    return expected <= stage.left and not master.job.is_done()
