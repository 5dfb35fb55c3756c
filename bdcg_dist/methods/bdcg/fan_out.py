"""The three subproblems, spread over the pool in batches and merged in a fixed order.

Workers get the instance once. A batch then carries only duals or supply, and its size never depends on the pool's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Abandoned, Worker
from bdcg_dist.methods.bdcg.master.benders import Cuts, tangents
from bdcg_dist.methods.bdcg.master.columns import Rolls, rolls_from, stack
from bdcg_dist.methods.bdcg.master.restricted import Duals
from bdcg_dist.methods.bdcg.master.shipments import Shipments, cheapest_of
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, spans, starts
from bdcg_dist.model.chains import Chains
from bdcg_dist.model.instance import Instance
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.subproblems.chains import chain_bounds, evaluate_chains
from bdcg_dist.subproblems.knapsacks import Columns
from bdcg_dist.subproblems.loading import Loading, price_loads
from bdcg_dist.subproblems.mip_pricing import price_loads_mip, price_patterns_mip
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

_KEY = "paper"
_FEWEST_BATCHES = 4
_BATCH_ENTRIES = 20_000
"""Shipments or orders in a batch for the kernels."""
_BATCH_MIPS = 16
_DISJOINT_PATTERNS = 20
_WORK_PER_ENTRY = 5e-7
_WORK_PER_MIP = 5e-3


class Priced(NamedTuple):
    best: Floats
    """The highest value of any pattern by run, or of any load by lane that was priced."""
    columns: Rolls
    """Some that are worth more than their threshold."""


class _Shared(NamedTuple):
    instance: Instance
    chains: Chains
    shipments: Shipments
    solver: str | None
    """For MIP pricing."""


class _RunBatch(NamedTuple):
    runs: Ints
    prices: Floats
    """By order."""
    adjusted: Ints
    """The shipments whose roll is not just worth its order's price less the fluid rate."""
    adjustment: Floats
    threshold: Floats
    seconds: float


class _LaneBatch(NamedTuple):
    lanes: Ints
    freight: Floats
    """For the lanes' shipments."""
    threshold: Floats
    seconds: float


class Subproblems:
    """Each call raises `Abandoned` if its stage ends first."""

    def __init__(self, job: Job, shipments: Shipments, solver: str) -> None:
        self._job, self._shipments = job, shipments
        self.by_mip = job.settings.method.pricing == "mip"
        job.pool.share(_KEY, _Shared(job.instance, job.chains, shipments, solver if self.by_mip else None))

    def patterns(self, duals: Duals, stage: Stage) -> Priced:
        """Price every run against the threshold `duals.jumbos`."""
        shipments, seconds = self._shipments, self._job.budget.clock_limit(stage.left)
        extra = shipments.rate - duals.freight
        extra[shipments.owed] += duals.owed
        batches = []
        for runs in self._pricing_batches(len(duals.jumbos), len(extra)):
            first, last = shipments.run_start[runs[0]], shipments.run_start[runs[-1] + 1]
            adjusted = first + np.flatnonzero(extra[first:last])
            batches.append(_RunBatch(runs, duals.rolls.ravel(), adjusted, extra[adjusted], duals.jumbos[runs], seconds))
        with self._job.timed("trimming_pricing"):
            return self._merged(self._job.pool.map(price_runs, batches, stage.is_over), stage)

    def loads(self, lanes: Ints, freight: Floats, threshold: Floats, stage: Stage) -> Priced:
        """Price these lanes at lambda by shipment, against a threshold for each."""
        start, seconds = self._shipments.lane_start, self._job.budget.clock_limit(stage.left)
        sizes = np.diff(start)[lanes]
        batches = [
            _LaneBatch(lanes[part], freight[spans(start[lanes[part]], sizes[part])], threshold[part], seconds)
            for part in self._pricing_batches(len(lanes), int(sizes.sum()))
        ]
        with self._job.timed("loading_pricing"):
            return self._merged(self._job.pool.map(price_lanes, batches, stage.is_over), stage)

    def chains(self, pairs: Ints, supply: Floats, stop: Callable[[], bool]) -> tuple[Floats, Cuts]:
        """The cost of these pairs at their supply, and a cut for each."""
        batches = [(pairs[part], supply[part]) for part in self._batches(len(pairs), supply.size)]
        with self._job.timed("chains"):
            outcomes = self._job.pool.map(cost_chains, batches, stop)
        value = np.concatenate([np.zeros(0), *(value for value, _ in outcomes)])
        return value, tangents(supply, value, np.concatenate([supply[:0], *(slopes for _, slopes in outcomes)]))

    def purchases(self, prices: Floats, stop: Callable[[], bool]) -> float:
        """The least that all chains can cost if they may buy any rolls at these prices."""
        self._job.budget.charge(_WORK_PER_ENTRY * prices.size)
        with self._job.timed("chains"):
            return self._job.pool.map(bound_chains, [prices], stop)[0]

    def _batches(self, problems: int, entries: int) -> list[Ints]:
        self._job.budget.charge(_WORK_PER_ENTRY * entries)
        return _split(problems, entries // _BATCH_ENTRIES)

    def _pricing_batches(self, problems: int, entries: int) -> list[Ints]:
        if not self.by_mip:
            return self._batches(problems, entries)
        self._job.budget.charge(_WORK_PER_MIP * problems)
        return _split(problems, problems // _BATCH_MIPS)

    def _merged(self, outcomes: list[Priced], stage: Stage) -> Priced:
        if self.by_mip and not self._job.budget.counts_work and stage.is_over():
            raise Abandoned  # The last MIPs may have been cut short.
        best = np.concatenate([np.zeros(0), *(outcome.best for outcome in outcomes)])
        return Priced(best, stack([outcome.columns for outcome in outcomes], len(self._shipments.run)))


def price_runs(worker: Worker, batch: _RunBatch) -> Priced:
    """The best pattern of each run and, by DP, further ones that serve other orders."""
    instance, _, shipments, solver = worker.shared[_KEY]
    first, last = shipments.run_start[batch.runs[0]], shipments.run_start[batch.runs[-1] + 1]
    value = batch.prices[shipments.order[first:last]] - shipments.rate[first:last]
    value[batch.adjusted - first] += batch.adjustment
    # Of the vehicles that can take a roll to an order, only the best one matters.
    offered = cheapest_of(shipments.run[first:last] * len(batch.prices) + shipments.order[first:last], -value)
    offered = offered[value[offered] > 0]
    problems = Trimming(
        start=starts(np.bincount(shipments.run[first + offered] - batch.runs[0], minlength=len(batch.runs))),
        width=instance.products.width[shipments.product[first + offered]],
        value=value[offered],
        room=instance.rules.room[batch.runs],
        threshold=batch.threshold,
    )
    if solver is None:
        columns = price_patterns(problems, _DISJOINT_PATTERNS, tables=_DISJOINT_PATTERNS)
    else:
        columns = price_patterns_mip(problems, solver, Limits(batch.seconds))
    return _as_priced(columns, first + offered, shipments)


def price_lanes(worker: Worker, batch: _LaneBatch) -> Priced:
    instance, _, shipments, solver = worker.shared[_KEY]
    sizes, vehicle = np.diff(shipments.lane_start)[batch.lanes], shipments.lane_key[batch.lanes, 2]
    members = spans(shipments.lane_start[batch.lanes], sizes)
    problems = Loading(
        start=starts(sizes),
        weight=shipments.weight[members],
        positions=instance.products.positions[shipments.product[members]],
        value=batch.freight,
        max_weight=instance.vehicles.max_weight[vehicle],
        max_positions=instance.vehicles.max_positions[vehicle],
        threshold=batch.threshold,
    )
    columns = price_loads(problems) if solver is None else price_loads_mip(problems, solver, Limits(batch.seconds))
    return _as_priced(columns, members, shipments)


def cost_chains(worker: Worker, batch: tuple[Ints, Floats]) -> tuple[Floats, Floats]:
    return evaluate_chains(worker.shared[_KEY].chains, *batch)


def bound_chains(worker: Worker, prices: Floats) -> float:
    return float(chain_bounds(worker.shared[_KEY].chains, prices).sum())


def _as_priced(columns: Columns, shipment: Ints, shipments: Shipments) -> Priced:
    return Priced(columns.best, rolls_from(columns.start, shipment[columns.item], columns.rolls, len(shipments.run)))


def _split(problems: int, batches: int) -> list[Ints]:
    return [part for part in np.array_split(np.arange(problems), max(batches, _FEWEST_BATCHES)) if len(part)]
