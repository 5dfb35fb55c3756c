"""The paper's four methods: one restricted master, priced by DP or MIP, with the MTS chains inside it or behind cuts."""

import numpy as np

from bdcg_dist.data.arrays import Floats
from bdcg_dist.data.plan import Prices
from bdcg_dist.master.columns import leading
from bdcg_dist.master.plans import Counted, columns_of, jumbos_by_run
from bdcg_dist.master.restricted import Master
from bdcg_dist.master.shipments import build_shipments
from bdcg_dist.master.snapshot import restore
from bdcg_dist.methods.commitments import cover_commitments
from bdcg_dist.methods.fan_out import Subproblems
from bdcg_dist.methods.guide import Guide, rough_guide, solve_guide
from bdcg_dist.methods.initial_columns import random_patterns
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.phase1 import Phase1
from bdcg_dist.methods.phase2 import run_phase2
from bdcg_dist.methods.stage import Stage
from bdcg_dist.solvers.choice import choose_solver, new_model

_GUIDE_SHARE = 0.6
"""Of Phase 1's time."""
_FIRST_CUTS = (0.0, 0.8, 1.2)
"""Multiples of the guide's supply."""


def run_paper_method(job: Job) -> str:
    """Improve the job's plan and bound, and return why it stopped."""
    cover_plan = job.plan if job.plan is not None and job.start is None else cover_commitments(job)
    job.offer(cover_plan)
    if job.budget.is_over():
        return _status(job, has_converged=False)
    with job.timed("phase1"):
        method, solver = job.settings.method, choose_solver(job.settings.solver)
        stage = Stage(job, method.phase1_share * job.budget.limit - job.budget.spent)
        shipments = build_shipments(job.instance, job.network, job.chains)
        subproblems = Subproblems(job, shipments, solver)
        master = Master(new_model(solver), job.instance, job.chains, shipments, cuts=method.fulfilment == "cuts")
        cover, _ = columns_of(job.instance, shipments, cover_plan)
        master.add_patterns(cover.rolls)
        phase1 = Phase1(job, master, subproblems, stage)
        guess = _resume(job, master, phase1) if job.saved else _begin(job, master, phase1, cover, solver, stage)
        _seed(job, master, phase1)
        phase1.run()
    with job.timed("phase2"):
        jumbos = phase1.jumbos if len(phase1.jumbos) else guess
        return _status(job, has_converged=run_phase2(job, master, subproblems, cover, jumbos))


def _begin(job: Job, master: Master, phase1: Phase1, cover: Counted, solver: str, stage: Stage) -> Floats:
    """Fill the initial pools. Return jumbos by pattern that follow the guide, in case no master gets solved."""
    shipments, settings = master.shipments, job.settings
    guide = solve_guide(job, shipments, jumbos_by_run(shipments, cover), solver, stage.share(_GUIDE_SHARE))
    guide = guide or rough_guide(job, shipments)
    phase1.prove_at(guide.prices)
    job.prices = guide.prices if job.prices is None else _completed(job.prices, guide.prices)
    most = settings.method.initial_patterns - len(master.patterns)
    master.add_patterns(
        random_patterns(job.instance, shipments, guide, most=most, seed=settings.seed, stop=job.budget.is_over)
    )
    for multiple in _FIRST_CUTS:
        phase1.cut_at(multiple * guide.supply)
    job.report("initial_columns", columns=len(master.patterns), cuts=len(master.benders.rows))
    return _spread(master, guide)


def _resume(job: Job, master: Master, phase1: Phase1) -> None:
    job.prices = restore(master, job.saved)
    job.prove(float(job.saved["lower_bound"][0]))


def _seed(job: Job, master: Master, phase1: Phase1) -> None:
    """Add the columns of the plan to start from, and those that the prices call for."""
    if job.start is not None:
        patterns, loads = columns_of(job.instance, master.shipments, job.start)
        master.add_patterns(patterns.rolls)
        if not master.is_large:
            master.add_loads(loads.rolls)
    if job.prices is not None:
        phase1.seed_at(job.prices)


def _completed(known: Prices, fallback: Prices) -> Prices:
    return Prices._make(
        np.where(np.isfinite(old), np.maximum(old, 0.0), new) for old, new in zip(known, fallback, strict=True)
    )


def _spread(master: Master, guide: Guide) -> Floats:
    run = master.shipments.run[leading(master.patterns.rolls)]
    return guide.jumbos[run] / np.bincount(run)[run]


def _status(job: Job, *, has_converged: bool) -> str:
    if job.budget.interrupt.is_set():
        return "interrupted"
    if job.gap <= job.settings.gap + 1e-12:
        return "gap_reached"
    if has_converged:
        return "converged"
    return "time_limit" if job.budget.left <= 0.1 * job.budget.limit else "stalled"
