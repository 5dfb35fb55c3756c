"""A worker's side of the neighbourhoods: re-plan a few runs at a time, and keep each change that pays."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdcg_dist._errors import PlanError, SolverError
from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import InlinePool, Worker
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.formulation.whole.generated import PatternLp
from bdcg_dist.methods.grades import grade_groups
from bdcg_dist.methods.improve.neighbourhoods.allotment import allot_jumbos
from bdcg_dist.methods.improve.neighbourhoods.neighbourhood import (
    Begin,
    Change,
    Neighbourhood,
    offer_change,
)
from bdcg_dist.methods.improve.neighbourhoods.params import RefineParams
from bdcg_dist.methods.improve.passes.limits import with_idle_hours
from bdcg_dist.methods.improve.routing import draft_of
from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan

SHARED = "refine"
_WORK_PER_MOVE = 0.01
"""Counted work: setting a neighbourhood up, and checking its plans."""


class Setting(NamedTuple):
    """What the workers hold under `SHARED`."""

    instance: Instance
    settings: Settings
    cover: Plan
    search: BlocksParams
    params: RefineParams
    counts_work: bool


class MoveTask(NamedTuple):
    plan: Plan
    roll_prices: Floats
    """By order."""
    moves_hours: bool
    vehicles: Ints | None
    """By lane: a proposal to make a plan of first."""
    seed: int
    limit: float


class Moved(NamedTuple):
    changes: list[Change]
    objective: float
    roll_prices: Floats
    moves: int
    spent: float


def make_moves(worker: Worker, task: MoveTask) -> Moved:
    setting, rng = worker.shared[SHARED], np.random.default_rng(task.seed)
    budget = Budget(task.limit, setting.counts_work)
    job = Job(setting.instance, setting.settings, InlinePool(), budget, cover=setting.cover)
    job.offer(task.plan)
    stage, prices, vehicles = job.stage(setting.params.task_effort), task.roll_prices.copy(), task.vehicles
    group, changes, moves = grade_groups(job), [], 0
    while not stage.is_over() and not worker.is_abandoned:
        runs = (
            np.arange(len(group))
            if vehicles is not None
            else _choose_runs(job, group, rng, task.moves_hours, setting.params)
        )
        near = Neighbourhood(job, runs, prices, setting.search, setting.params, rng)
        # A move may fail: the fillers of the commitments' cover can pass an overrun that the frozen runs have used up.
        with suppress(PlanError, SolverError):
            if vehicles is not None or task.moves_hours:
                _move_hours(near, vehicles)
            else:
                _recool(near)
        if (change := near.change()) is not None and offer_change(job, change):
            changes.append(change)
            prices[near.orders] = near.roll_prices
        budget.charge(_WORK_PER_MOVE)
        vehicles, moves = None, moves + 1
    return Moved(changes, job.objective, prices, moves, budget.spent)


def _choose_runs(job: Job, group: Ints, rng: Generator, moves_hours: bool, params: RefineParams) -> Ints:
    """Runs close in time to a random one: those of whole machines if hours are to move, else some of its grade."""
    runs, routes = job.instance.runs, np.diff(job.network.route_start)
    first = rng.choice(np.flatnonzero(routes))
    distance = np.abs(runs.period - runs.period[first] - rng.uniform(-0.5, 0.5))
    if moves_hours:
        distance += 0.5 * rng.random(len(job.instance.capacity))[runs.machine]
    else:
        distance = np.where(group == group[first], distance + rng.uniform(0, 1.5, len(routes)), np.inf)
    distance[routes == 0] = np.inf
    count = rng.integers(*(params.hours_runs if moves_hours else params.recool_runs), endpoint=True)
    nearest = np.argsort(distance, kind="stable")[:count]
    nearest = nearest[np.isfinite(distance[nearest])]
    fitting = np.count_nonzero(np.cumsum(routes[nearest]) <= params.most_free_routes)
    return np.sort(nearest[: max(fitting, 2)])


def _recool(near: Neighbourhood) -> None:
    begin = Begin(near.plan, *near.params.coolings[near.rng.integers(len(near.params.coolings))])
    near.search([begin], near.jumbos, with_idle_hours(near.job.instance, near.jumbos))


def _move_hours(near: Neighbourhood, vehicles: Ints | None) -> None:
    """Allot the hours anew, for these vehicles by lane if any are given, and search from the rounded LP."""
    job, lp = near.job, PatternLp(near.job, near.plan.cuts, near.params.pattern_rounds, near.job.stage())
    counts = lp.counts
    if vehicles is None:
        is_used = np.bincount(counts.lane_link, counts.vehicles_of(near.plan))[counts.lane_link] > 0
        factor = np.where(is_used, 1.0, near.rng.uniform(*near.params.unused_link_factor))
        counts.model.set_costs(counts.vehicles, factor * counts.lane_cost)
    else:
        counts.limit(counts.vehicles, vehicles, vehicles)
    lp.solve()
    present = lp.solve_with(near.jumbos)
    cutoff = np.inf if present is None else present.value * (1 - near.params.allotment_gap)
    least = np.minimum(job.instance.rules.winding_jumbos(near.cover.cuts), near.jumbos)
    better = allot_jumbos(lp, least, cutoff, near.params.allotment_gap, job.stage(near.params.allotment_effort))
    jumbos = near.jumbos if better is None else better
    if (solution := lp.solve_with(jumbos)) is None:
        return
    near.roll_prices, draft = (
        counts.roll_prices(solution.duals),
        draft_of(job.instance, job.network, lp.rounded(solution, jumbos)),
    )
    begins = near.params.draft_begins if vehicles is None else near.params.proposal_begins
    near.search([Begin(draft, begin) for begin in begins], jumbos, jumbos, near.params.second_chances)
