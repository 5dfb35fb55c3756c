"""Search small sets of runs side by side, each with all the other runs as they are."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.params import DEFAULT_PARAMS
from bdcg_dist.methods.improve.annealer.anneal import SearchPass
from bdcg_dist.methods.improve.passes.surroundings import Surroundings
from bdcg_dist.methods.improve.passes.task import SearchTask, search_shard
from bdcg_dist.methods.improve.revision.draft import Change, Draft
from bdcg_dist.methods.improve.revision.params import PARAMS
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.methods.shards.plans import merge_runs
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints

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
    """The most for each."""
    width_price: Floats
    """What a unit of each run's width is expected to be worth."""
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
        tasks.append(_task(draft, trials[at], SearchPass(sweeps, float(seconds[at]), PARAMS.begin, own_seed)))
    outcomes = job.pool.map(search_shard, tasks, job.budget.is_over)
    job.budget.charge(_WORK_PER_TRIAL * len(trials) + _WORK_PER_ROLL * sweeps * sizes.sum())
    plan = merge_runs([outcome.found.plan for outcome in outcomes])
    found = draft.versions_of(plan, np.concatenate([trial.runs for trial in trials]))
    return [{run: found[run] for run in trial.runs.tolist()} for trial in trials]


def _task(draft: Draft, trial: Trial, cooling: SearchPass) -> SearchTask:
    instance, network, runs = draft.job.instance, draft.job.network, trial.runs
    pairs = np.unique(np.concatenate([draft.pairs_of(run) for run in runs.tolist()]))
    supply = draft.supply
    if (back := trial.given_back) is not None:
        supply = supply.copy()
        supply[draft.pairs_of(back), instance.runs.period[back]] += (
            draft.original[back].rolls - draft.versions[back].rolls
        )

    prices = np.full((len(pairs), instance.periods), np.nan)
    for run, width_price in zip(runs.tolist(), trial.width_price.tolist(), strict=True):
        own, period = draft.pairs_of(run), instance.runs.period[run]
        price = width_price * instance.products.width[instance.pairs.product[own]]
        price += draft.routes.freight[network.route_start[run] : network.route_start[run + 1]]
        rows = np.searchsorted(pairs, own)
        prices[rows, period] = np.fmin(prices[rows, period], price)

    plan, shard = draft.plan_of(runs), Shard(0, runs, pairs, np.ones(len(pairs), dtype=bool), 0, instance.periods)
    params = replace(DEFAULT_PARAMS, search=_SEARCH, recut_per_sweep=0.0)
    around = Surroundings(supply[pairs], np.zeros_like(prices, dtype=np.int64))
    jumbos = np.minimum(draft.jumbos[runs], trial.jumbos)
    return SearchTask(shard, plan, plan, jumbos, trial.jumbos, prices, around, cooling, params)
