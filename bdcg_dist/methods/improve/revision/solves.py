"""Hand a whole method some runs of the draft, with the others as they are, and take its plans where they pay."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.events import BetterPlan, Event, Notice, Round
from bdcg_dist.methods.improve.revision.draft import Change, Draft, plan_of
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags
from bdcg_dist.model.fixing import fix_runs
from bdcg_dist.model.plan import Prices

Solve = Callable[[Job], str]
"""Runs a job that has no change cost."""


class Solved(NamedTuple):
    versions: Change
    """Of all runs."""
    bound: float
    """On the true cost of every plan that keeps the other runs."""
    prices: Prices | None


def solve_runs(draft: Draft, start: Change, runs: Flags, settings: Settings, stage: Stage, solve: Solve) -> Solved:
    """Plan these runs freely, from a feasible version of every run."""
    job, chosen = draft.job, np.flatnonzero(runs)
    kept = {run: start[run] for run in np.flatnonzero(~runs).tolist()}
    part = fix_runs(job.instance, plan_of(start), ~runs)
    fixed, found = sum(version.cost for version in kept.values()), dict(start)

    def listen(event: Event) -> None:
        if not kept:
            job.prove(inner.lower_bound)
        match event:
            case BetterPlan():
                found.update(draft.versions_of(part.lift(event.plan), chosen))
                if draft.accept(found):
                    draft.offer()
            case Round():
                job.report("revision")
            case Notice():
                job.emit(event)

    budget = Budget(stage.left, job.budget.counts_work, interrupt=job.budget.interrupt)
    inner = Job(part.instance, settings, job.pool, budget, listen, part.lower(plan_of(start)), prices=job.prices)
    solve(inner)
    job.budget.charge(budget.spent if budget.counts_work else 0.0)
    for name in ("master", "trimming_pricing", "loading_pricing", "chains"):
        job.timings[name] += inner.timings[name]
    if not kept:
        job.prove(inner.lower_bound)
        job.prices, job.root_lp = inner.prices, job.root_lp if inner.root_lp is None else inner.root_lp
    return Solved(found, inner.lower_bound + fixed, inner.prices)


def branch_on_runs(draft: Draft, stage: Stage, solve: Solve) -> bool:
    """Revise a small instance by branch and bound. Return whether every branch was searched.

    A node keeps some runs and has paid for some others. The optimum of all that it does not keep is its bound.
    """
    job, runs = draft.job, len(draft.is_free)
    settings = replace(job.settings, method=METHODS["bdcg_blocks"], gap=0.0)
    nodes = [(0.0, np.zeros(runs, dtype=bool), np.zeros(runs, dtype=bool))]
    for _ in range(draft.params.most_nodes):
        nodes = [node for node in nodes if node[0] + job.change_cost * node[2].sum() < draft.steered_cost]
        if not nodes or stage.is_over():
            break
        _, kept, paid = nodes.pop()
        solved = solve_runs(draft, draft.original, ~kept, settings, stage.share(draft.params.node_share), solve)
        for run, version in solved.versions.items():
            if not (paid[run] or draft.is_free[run]) and draft.differs(run, version):
                is_run = np.arange(runs) == run
                nodes.insert(0, (solved.bound, kept | is_run, paid))
                paid = paid | is_run
    return not nodes
