"""Search small sets of runs side by side, each with all the other runs as they are."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS
from bdcg_dist.methods.improve.annealer.anneal import SearchPass
from bdcg_dist.methods.improve.passes.fixed_runs import FixedRuns
from bdcg_dist.methods.improve.passes.task import SearchTask, search_shard
from bdcg_dist.methods.improve.passes.windings import windings_of
from bdcg_dist.methods.improve.revision.draft import Change, Draft
from bdcg_dist.methods.shards.partition import whole_shard
from bdcg_dist.methods.shards.plans import merge_runs
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, find, spans, sums

# Counted work: the measured seconds on two cores to set a search up and check it, and for a roll in a sweep.
_WORK_PER_TRIAL, _WORK_PER_ROLL = 0.015, 1e-7
_ROLLS_PER_ROUTE = 0.2
"""A sweep also scans the routes, at this share of the work for a roll."""
_SEARCH = replace(DEFAULT_PARAMS.search, schedule_steps=25, resize_every=2)
"""These searches are short, and may have many jumbos to add."""


class Trial(NamedTuple):
    runs: Ints
    """In rising order."""
    jumbos: Ints
    """The most for each of their windings."""
    width_price: Floats
    """What a unit of each winding's width is expected to be worth."""
    given_back: int | None = None
    """Another run, which is taken to be as it was in the reference."""


def affordable_trials(stage: Stage) -> int:
    """How many searches can at least be set up."""
    return int(min(stage.left / (2 * _WORK_PER_TRIAL), 1e9))


def search(draft: Draft, trials: Sequence[Trial], sweeps: int, stage: Stage, seed: int) -> list[Change]:
    """What each search ends with. No two may have a run in common."""
    if not trials:
        return []
    job = draft.job
    versions = [[draft.versions[run] for run in trial.runs.tolist()] for trial in trials]
    sizes = np.array([1 + sum(v.rolls.sum() + _ROLLS_PER_ROUTE * len(v.rolls) for v in own) for own in versions])
    sweeping = max(stage.left - _WORK_PER_TRIAL * len(trials), stage.left / 4)
    seconds = np.minimum(job.pool.size * sizes / sizes.sum(), 1.0) * job.budget.clock_limit(sweeping) + 1e-3
    if job.budget.counts_work:
        sweeps = int(np.clip(sweeping / (_WORK_PER_ROLL * sizes.sum()), 1, sweeps))
    order = np.argsort(-sizes, kind="stable").tolist()
    tasks = []
    for at in order:
        own_seed = hash((job.settings.seed, seed, int(trials[at].runs[0]))) % 2**63
        tasks.append(_task(draft, trials[at], SearchPass(sweeps, float(seconds[at]), draft.params.begin, own_seed)))
    outcomes = job.pool.map(search_shard, tasks, job.budget.is_over)
    job.budget.charge(_WORK_PER_TRIAL * len(trials) + _WORK_PER_ROLL * sweeps * sizes.sum())
    plan = merge_runs([outcome.plan for outcome in outcomes])
    found = draft.versions_of(plan, np.concatenate([trial.runs for trial in trials]))
    return [{run: found[run] for run in trial.runs.tolist()} for trial in trials]


def _task(draft: Draft, trial: Trial, cooling: SearchPass) -> SearchTask:
    instance, network, runs = draft.job.instance, draft.job.network, trial.runs
    pairs = np.unique(np.concatenate([draft.pairs_of(run) for run in runs.tolist()]))
    orders, windings = instance.orders.of(pairs), windings_of(instance, runs)
    routes = spans(network.route_start[runs], np.diff(network.route_start)[runs])
    place = np.searchsorted(orders, network.route_order[routes])
    rolls, arriving = draft.served.rolls[routes], (draft.served.supply + draft.served.inflow)[orders]
    if (back := trial.given_back) is not None:
        after = draft.served_after({back: draft.original[back]})
        for present, numbers, changed, values in (
            (rolls, routes, after.routes, after.rolls),
            (arriving, orders, after.orders, after.supply + after.inflow),
        ):
            at = find(numbers, changed)
            present[at[at >= 0]] = values[at >= 0]
    own = sums(place, rolls, len(orders))

    prices = np.full(len(orders), np.nan)
    width_price = trial.width_price[np.searchsorted(windings, network.route_winding[routes])]
    np.fmin.at(prices, place, width_price * draft.routes.width[routes] + draft.routes.freight[routes])

    plan, shard = draft.plan_of(runs), whole_shard(instance, runs, pairs)
    params = replace(DEFAULT_PARAMS, search=_SEARCH, recut_per_sweep=0.0)
    fixed, jumbos = (
        FixedRuns(arriving - own, own, np.zeros(len(orders))),
        np.minimum(draft.wound[windings], trial.jumbos),
    )
    return SearchTask(shard, plan, plan, jumbos, trial.jumbos, prices, fixed, cooling, params)
