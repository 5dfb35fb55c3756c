"""A revision from start to end."""

from contextlib import closing, suppress

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.method import prove_bound
from bdcg_dist.methods.improve.revision.draft import Draft
from bdcg_dist.methods.improve.revision.params import DEFAULT_REVISION, RevisionParams
from bdcg_dist.methods.improve.revision.prices import mended_prices
from bdcg_dist.methods.improve.revision.restoring import restore
from bdcg_dist.methods.improve.revision.rounds import Rounds, give_back
from bdcg_dist.methods.improve.revision.solves import Solve, branch_on_runs, solve_runs
from bdcg_dist.methods.job import Job, Reference
from bdcg_dist.methods.shards.partition import find_blocks, shard_limit
from bdcg_dist.methods.shards.warm_up import warm_up
from bdcg_dist.methods.shards.workspace import share_instance
from bdcg_dist.methods.sizes import suits
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.plan import Prices

_LP_WORK_PER_ORDER, _VEHICLE_WORK_PER_ORDER = 8e-4, 1e-4
"""About the seconds on two cores that the LP takes from saved prices, and the bound with whole vehicles."""


def revise(job: Job, solve: Solve, params: RevisionParams = DEFAULT_REVISION) -> str:
    """Improve the job's plan where that saves more than its change cost, prove a bound, and return why it stopped."""
    assert job.start is not None
    if len(job.network.route_run) == 0:  # The empty plan is the only one.
        job.prove(job.objective)
        return job.status(has_converged=True)
    job.saved = {}  # The plan is all that a revision resumes from.
    draft = Draft(job, job.reference or Reference(job.start, np.zeros(len(job.instance.ids.run), dtype=bool)), params)
    draft.offer()
    if suits(job, "exact"):
        _revise_small(draft, solve)
    else:
        _revise_large(draft, solve)
    return job.status(has_converged=job.gap <= 0)


def _revise_small(draft: Draft, solve: Solve) -> None:
    job = draft.job
    with job.timed("phase2"):
        if not branch_on_runs(draft, job.stage().share(draft.params.branching_share), solve):
            _search(draft, job.stage())
        _close(draft)


def _revise_large(draft: Draft, solve: Solve) -> None:
    job = draft.job
    with job.timed("phase2"):
        _plan_new_periods(draft, solve)
    warm_up(job, relaxes=False)
    saved = job.prices
    job.prices = mended = None if saved is None else mended_prices(draft, saved)
    with closing((relaxation := Relaxation(job, find_blocks(job.instance), shard_limit(job))).lps):
        with job.timed("phase1"):
            relaxation.prove_at_prices()
        began = job.budget.spent
        with job.timed("phase2"):
            _search(draft, job.stage().share(1.0 if relaxation.is_warm else 1 - draft.params.lp_share))
            _close(draft)
        # A revision that had little to do should not be kept waiting by its bound.
        patience = max(draft.params.bound_patience * (job.budget.spent - began), draft.params.unnoticed)
        with job.timed("phase1"), suppress(Abandoned):
            _tighten_bound(draft, relaxation, patience)
    if job.prices is mended:  # No LP has renewed them, and the report says so of the saved ones.
        job.prices = saved
    if _may_all_pay(draft) and not job.is_done():
        with job.timed("phase2"):
            everything, stage = np.ones_like(draft.is_free), job.stage().share(1 - draft.params.closing_share)
            solve_runs(draft, draft.versions, everything, job.settings, stage, solve)
            _close(draft)


def _plan_new_periods(draft: Draft, solve: Solve) -> None:
    """Periods in which every run is free to change get the job's own method, which shares out hours from scratch."""
    job, instance = draft.job, draft.job.instance
    can_cut, period = instance.rules.possible_jumbos > 0, instance.runs.period
    is_new = np.isin(np.arange(instance.periods), np.setdiff1d(period[can_cut], period[can_cut & ~draft.is_free]))
    if not is_new.any():
        return
    stage = job.stage().share(draft.params.new_period_share)
    prices = solve_runs(draft, draft.versions, is_new[period] & draft.is_free, job.settings, stage, solve).prices
    if prices is not None and job.prices is not None:
        is_due = is_new[instance.orders.period].reshape(prices.rolls.shape)
        rolls = np.where(is_due, prices.rolls, job.prices.rolls.reshape(is_due.shape))
        job.prices = Prices(np.where(is_new, prices.hours, job.prices.hours), rolls)


def _search(draft: Draft, stage: Stage) -> None:
    share_instance(draft.job)
    rounds, stage = Rounds(draft), stage.share(1 - draft.params.closing_share)
    with suppress(Abandoned):
        rounds.trade(stage.share(draft.params.trading_share))
        if _may_all_pay(draft):
            stage = stage.share(draft.params.share_before_all)
        rounds.search_grades(stage.share(draft.params.grade_share))
        if draft.is_loose.mean() > draft.params.stale_share:
            rounds.trade(stage)
        rounds.hand_over(stage)


def _close(draft: Draft) -> None:
    give_back(draft)
    draft.offer()
    if draft.is_changed.any():
        share_instance(draft.job)
        restore(draft)
        give_back(draft)
        draft.offer()


def _tighten_bound(draft: Draft, relaxation: Relaxation, patience: float) -> None:
    """Solve the LP if the prices are missing or stale, or else count whole vehicles, where there is time for that."""
    job, orders = draft.job, draft.job.instance.orders.size
    lp, vehicles = _LP_WORK_PER_ORDER * orders, _VEHICLE_WORK_PER_ORDER * orders
    is_wanted = draft.is_changed.mean() > draft.params.stale_share or _may_all_pay(draft) or lp < patience
    if job.is_done():
        return
    if not relaxation.is_warm or (is_wanted and draft.params.hurried_lp * lp < job.budget.left):
        prove_bound(job, min(job.budget.left * draft.params.bound_share, max(3 * lp, draft.params.unnoticed)))
    elif vehicles < job.budget.left and (is_wanted or vehicles < patience):
        relaxation.prove_with_vehicles()


def _may_all_pay(draft: Draft) -> bool:
    """Whether a fresh search of all runs might save more than the change cost of those that are still unchanged."""
    job, unchanged = draft.job, int(np.count_nonzero(~draft.is_loose & (draft.jumbos > 0)))
    if job.budget.left < _LP_WORK_PER_ORDER * draft.job.instance.orders.size:
        return False
    return draft.params.reachable_gap * (job.objective - job.lower_bound) > job.change_cost * max(unchanged, 1)
