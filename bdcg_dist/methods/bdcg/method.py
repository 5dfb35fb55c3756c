"""The paper's four methods: one master, priced by DP or MIP, with the MTS chains inside it or behind cuts."""

import numpy as np

from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.guide import Guide, rough_guide, solve_guide
from bdcg_dist.methods.bdcg.initial_columns import random_patterns
from bdcg_dist.methods.bdcg.master.columns import leading
from bdcg_dist.methods.bdcg.master.plans import columns_of, jumbos_by_run
from bdcg_dist.methods.bdcg.master.restricted import Master
from bdcg_dist.methods.bdcg.master.shipments import build_shipments
from bdcg_dist.methods.bdcg.master.snapshot import restore
from bdcg_dist.methods.bdcg.phase1 import Phase1
from bdcg_dist.methods.bdcg.phase2 import Relaxed, run_phase2
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.arrays import Floats
from bdcg_dist.solvers.choice import choose_solver, new_model

_GUIDE_SHARE = 0.6
"""Of Phase 1's time."""
_GUIDES_PER_ROUND = 3
"""A large master's first solve takes at least this many times as long as the guide's."""
_FIRST_CUTS = (0.0, 0.8, 1.2)
"""Multiples of the guide's supply."""


def run_paper_method(job: Job) -> str:
    """Improve the job's plan and bound, and return why it stopped."""
    cover_plan = job.plan if job.plan is not None and job.start is None else cover_commitments(job)
    job.offer(cover_plan)
    if job.budget.is_over():
        return job.status(has_converged=False)
    with job.timed("phase1"):
        method, solver = job.settings.method, choose_solver(job.settings.solver)
        stage = job.stage(method.phase1_share * job.budget.limit - job.budget.spent)
        shipments = build_shipments(job.instance, job.network, job.chains)
        subproblems = Subproblems(job, shipments, solver)
        master = Master(new_model(solver), job.instance, job.chains, shipments, cuts=method.fulfilment == "cuts")
        cover, _ = columns_of(job.instance, shipments, cover_plan)
        master.add_patterns(cover.rolls)
        phase1 = Phase1(job, master, subproblems, stage)
        began, guide = job.budget.spent, None
        if not job.saved:
            guide = solve_guide(job, shipments, jumbos_by_run(shipments, cover), solver, stage.share(_GUIDE_SHARE))
            guide = guide or rough_guide(job, shipments)
        first_round = _GUIDES_PER_ROUND * (job.budget.spent - began) if master.is_large else 0.0
        guess = _fill_pools(job, master, phase1, guide)
        phase1.run(first_round)
    with job.timed("phase2"):
        relaxed = Relaxed(phase1.jumbos, is_solved=True) if len(phase1.jumbos) else Relaxed(guess, is_solved=False)
        has_converged = run_phase2(job, master, subproblems, cover, relaxed)
    return job.status(has_converged and not job.has_reached_gap())


def _fill_pools(job: Job, master: Master, phase1: Phase1, guide: Guide | None) -> Floats:
    """From the guide, or with none from the checkpoint. Return jumbos by pattern for if no master gets solved."""
    if guide is None:
        prices, guess = restore(master, job.saved), np.zeros(0)
    else:
        prices = guide.prices.updated_by(job.prices)
        phase1.prove_at(guide.prices)
        _add_random_patterns(job, master, guide)
        guess = _spread(master, guide)
        for multiple in _FIRST_CUTS:
            phase1.cut_at(multiple * guide.supply)
    if job.start is not None:
        patterns, loads = columns_of(job.instance, master.shipments, job.start)
        master.add_patterns(patterns.rolls)
        if not master.is_large:
            master.add_loads(loads.rolls)
    columns = len(master.patterns) + len(master.loads)
    if prices is not None:
        job.prices = prices
        phase1.seed_at(prices)
    job.report("initial_columns", columns=columns, cuts=len(master.benders.rows))
    return guess


def _add_random_patterns(job: Job, master: Master, guide: Guide) -> None:
    most, seed = job.settings.method.initial_patterns - len(master.patterns), job.settings.seed
    patterns = random_patterns(job.instance, master.shipments, guide, most=most, seed=seed, stop=job.budget.is_over)
    master.add_patterns(patterns)


def _spread(master: Master, guide: Guide) -> Floats:
    run = master.shipments.run[leading(master.patterns.rolls)]
    return guide.jumbos[run] / np.bincount(run)[run]
