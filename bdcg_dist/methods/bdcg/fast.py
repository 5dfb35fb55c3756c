"""`method.protocol=fast`: a first-order master and local search, and the paper's exact steps where they have time."""

from contextlib import suppress

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.initial_master import initial_master
from bdcg_dist.methods.bdcg.integer_loop import IntegerLoop
from bdcg_dist.methods.bdcg.interim import InterimPlans
from bdcg_dist.methods.bdcg.master.columns import no_rolls
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.plans import Counted, Whole, columns_of
from bdcg_dist.methods.bdcg.master.restricted import Master
from bdcg_dist.methods.bdcg.master.snapshot import saved_rounds
from bdcg_dist.methods.bdcg.phase1 import Relaxed, approach_lp, finish_lp
from bdcg_dist.methods.bdcg.refill import refill
from bdcg_dist.methods.bdcg.rounding import offer_polished, round_by_run
from bdcg_dist.methods.bdcg.schedule import Schedule
from bdcg_dist.methods.bdcg.steps import Steps
from bdcg_dist.methods.bdcg.warm_start import staged_start
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.plan import Plan
from bdcg_dist.solvers.choice import choose_solver

STEPS = ("initial_columns", "phase1", "exact_lp", "residual_lp", "rounding", "fixed_loads", "integer_master", "refill")


def phase1(steps: Steps) -> Relaxed:
    """First-order rounds, and then exact ones from their pools."""
    job, params = steps.job, steps.params.phase1
    assert job.cover is not None
    with job.timed("phase1"):
        cover = columns_of(job.instance, steps.subproblems.shipments, job.cover).patterns
        master = initial_master(steps, cover)
    resumes_exact_rounds = bool(job.saved) and not saved_rounds(job.saved)
    if master.is_large or not (master.fixed_rows < params.tiny_rows or resumes_exact_rounds):
        stage = steps.stage if master.is_large else steps.stage.share(params.first_order_share)
        schedule = Schedule(steps.params.first_order.ramp, stage, saved_rounds(job.saved))
        approach_lp(master, steps, schedule, InterimPlans(master, cover, schedule).consider)
    if master.is_large and (job.is_done() or not _has_time_for_exact_rounds(master, steps.stage)):
        return Relaxed(steps, master, cover, master.fractional())
    exact = ExactMaster.copy_of(master)
    finish_lp(exact, steps)
    return Relaxed(steps, exact, cover, exact.fractional() if len(exact.jumbos) else master.fractional())


def phase2(relaxed: Relaxed) -> bool:
    """Round, search, run the integer master, and search again. Return whether the integer loop ended by itself."""
    master, job, params = relaxed.master, relaxed.steps.job, relaxed.steps.params.phase2
    stage, refills, start = job.stage(), job.settings.method.refill, None
    if not refills:
        job.skip("refill", "method.refill is false")
    if master.is_large and job.has_reached_gap():
        return False
    if not (refills and master.is_large):
        relaxed, start = _warm_start(relaxed, stage)
    if not refills:
        return _refine(relaxed, start, stage)
    rounded = round_by_run(master, relaxed.cover, relaxed.solution)
    offer_polished(job, rounded)
    job.report("rounding")
    refill(job, rounded, _first_allowance(relaxed.master, stage))
    has_ended = _refine(relaxed, start, stage.share(params.mip_share))
    refill(job, _best(job), stage.left)
    return has_ended


def _has_time_for_exact_rounds(master: Master, stage: Stage) -> bool:
    params = master.params.phase1
    expected = params.simplex_seconds * (master.fixed_rows / max(params.large_rows, 1)) ** 3
    if expected > stage.left and _is_highs(master.job):
        master.job.skip(
            "exact_lp", f"HiGHS would need about {expected:,.0f} s, and Phase 1 had {stage.left:,.0f} s left"
        )
        return False
    return not stage.is_over()


def _warm_start(relaxed: Relaxed, stage: Stage) -> tuple[Relaxed, Whole]:
    """Put the master in the solver, with each run limited to whole jumbos, and round its residual LP."""
    master = relaxed.master if isinstance(relaxed.master, ExactMaster) else ExactMaster.copy_of(relaxed.master)
    master.limit_runs_to_whole_jumbos()
    baseline = Whole(relaxed.cover, Counted(no_rolls(len(master.shipments.run)), np.zeros(0, dtype=np.int64)))
    share, is_narrowed = master.params.phase2.residual_share, master.is_large and master.model.solver == "highs"
    start = staged_start(master, baseline, relaxed.solution, stage.share(share), is_narrowed=is_narrowed)
    return relaxed._replace(master=master), start


def _first_allowance(master: Master, stage: Stage) -> float:
    """The search from the rounding has all the time, unless the integer master or a start plan is to have a turn."""
    params = master.params.phase2
    will_refine = _can_refine(master, stage.left * (1 - params.first_refill_share) * params.mip_share)
    return stage.left * (params.first_refill_share if will_refine or master.job.start is not None else 1.0)


def _refine(relaxed: Relaxed, start: Whole | None, stage: Stage) -> bool:
    """The Benders pass with the rounded-up loads fixed, and then the integer Benders loop from the best plan."""
    job = relaxed.steps.job
    if job.is_done() or not _can_refine(relaxed.master, stage.left):
        return False
    with suppress(Abandoned):
        if start is None:
            relaxed, start = _warm_start(relaxed, stage)
        assert isinstance(relaxed.master, ExactMaster)
        loop = IntegerLoop(relaxed.master, relaxed.steps.subproblems)
        loop.run_with_fixed_loads(start, stage.share(relaxed.steps.params.phase2.fixed_loads_share))
        loop.consider(_best(job))
        return loop.run(stage)
    return False


def _can_refine(master: Master, allowance: float) -> bool:
    """Whether the integer master is of use. If not, the job is told why."""
    job, obstacle = master.job, _obstacle(master, allowance)
    if obstacle and "integer_master" not in job.skipped:
        job.warn(f"The integer master is left out: {obstacle}.")
        for step in ("residual_lp", "fixed_loads", "integer_master"):
            job.skip(step, job.skipped.get(step, obstacle))
    return not obstacle


def _obstacle(master: Master, allowance: float) -> str:
    if master.instance.mill_rules:
        return f"the integer master does not model {', '.join(master.instance.mill_rules)}"
    # Every shipment of a lane that a pattern uses brings a single-product load.
    lanes = np.unique(master.shipments.lane[master.patterns.rolls.indices])
    columns = len(master.patterns) + max(int(np.diff(master.shipments.lane_start)[lanes].sum()), len(master.loads))
    if columns > master.params.phase2.mip_columns_per_second * max(allowance, 1.0) and _is_highs(master.job):
        return f"HiGHS would not get past the root of a MIP of {columns:,} columns in {allowance:,.1f} s"
    return ""


def _is_highs(job: Job) -> bool:
    """The estimates of time were fitted to HiGHS. Gurobi is always tried, as it also stops when its time is up."""
    return choose_solver(job.settings.solver) == "highs"


def _best(job: Job) -> Plan:
    assert job.plan is not None
    return job.plan
