"""The three subproblems, spread over the pool in batches and merged in a fixed order.

Workers get the instance once, and list its shipments themselves. A batch then carries only the duals or the supply
that it needs, and its size never depends on the pool's.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Abandoned, Worker
from bdcg_dist.methods.bdcg.master.benders import Cuts
from bdcg_dist.methods.bdcg.master.columns import Rolls, rolls_from, stack
from bdcg_dist.methods.bdcg.master.restricted import Duals
from bdcg_dist.methods.bdcg.master.shipments import Shipments, best_of, build_shipments
from bdcg_dist.methods.bdcg.tuning import BATCHES, WORK
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats, Ints, spans, starts
from bdcg_dist.model.chains import build_chains
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import build_network
from bdcg_dist.solvers.choice import choose_solver
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.subproblems.chains import chain_bounds, evaluate_chains
from bdcg_dist.subproblems.knapsacks import Columns
from bdcg_dist.subproblems.loading import Loading, price_loads
from bdcg_dist.subproblems.mip_pricing import price_loads_mip, price_patterns_mip
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

_KEY = "paper"


class Priced(NamedTuple):
    best: Floats
    """The highest value of any pattern by run, or of any load by lane that was priced."""
    columns: Rolls
    """Some that are worth more than their threshold."""


class _RunBatch(NamedTuple):
    runs: Ints
    """In rising order."""
    orders: Ints
    """Those that the runs can serve."""
    prices: Floats
    """For those orders."""
    adjusted: Ints
    """The shipments whose roll is not just worth its order's price less the fluid rate."""
    adjustment: Floats
    threshold: Floats
    limits: Limits
    """For MIP pricing."""


class _LaneBatch(NamedTuple):
    lanes: Ints
    freight: Floats
    """For the lanes' shipments."""
    threshold: Floats
    seconds: float


class Subproblems:
    """The driver's side. Each call raises `Abandoned` if its stage ends first."""

    def __init__(self, job: Job, shipments: Shipments) -> None:
        self._job, self.shipments = job, shipments
        self.by_mip = job.settings.method.pricing == "mip"
        job.pool.share(_KEY, (job.instance, choose_solver(job.settings.solver) if self.by_mip else None))
        # The runs of a grade and period serve the same orders, so in one batch they share the prices that are sent.
        ranked = np.lexsort((job.instance.runs.grade, job.instance.runs.period))
        self._runs = [np.sort(ranked[part]) for part in self._pricing_batches(len(ranked), len(shipments.run))]
        self._orders = [np.unique(shipments.order[_members(shipments.run_start, runs)]) for runs in self._runs]
        self._batch_of_run = np.zeros(len(ranked), dtype=np.int64)
        for number, runs in enumerate(self._runs):
            self._batch_of_run[runs] = number

    def patterns(self, duals: Duals, threshold: Floats, stage: Stage, mip_gap: float = 0.0) -> Priced:
        """Trimming: price every run against its threshold. A MIP that stops at its gap gives its bound as `best`."""
        shipments, limits = self.shipments, Limits(self._job.budget.clock_limit(stage.left), gap=mip_gap)
        adjusted = np.append(duals.coupled, shipments.owed)
        adjustment = np.append(shipments.rate[duals.coupled] - duals.freight, duals.owed)
        batch_of = self._batch_of_run[shipments.run[adjusted]]
        batches = []
        for number, (runs, orders) in enumerate(zip(self._runs, self._orders, strict=True)):
            own = np.flatnonzero(batch_of == number)
            prices = duals.rolls.ravel()[orders]
            batches.append(_RunBatch(runs, orders, prices, adjusted[own], adjustment[own], threshold[runs], limits))
        self._charge_pricing(len(threshold), len(shipments.run))
        with self._job.timed("trimming_pricing"):
            priced = self._merged(self._job.pool.map(price_runs, batches, stage.is_over), stage)
        best = np.empty_like(priced.best)
        best[np.concatenate([np.zeros(0, dtype=np.int64), *self._runs])] = priced.best
        return priced._replace(best=best)

    def loads(self, lanes: Ints, freight: Floats, threshold: Floats, stage: Stage) -> Priced:
        """Loading: price these lanes, at lambda for their shipments end to end, against a threshold for each."""
        start, seconds = self.shipments.lane_start, self._job.budget.clock_limit(stage.left)
        edge = starts(start[lanes + 1] - start[lanes])
        batches = [
            _LaneBatch(lanes[part], freight[edge[part[0]] : edge[part[-1] + 1]], threshold[part], seconds)
            for part in self._pricing_batches(len(lanes), len(freight))
        ]
        self._charge_pricing(len(lanes), len(freight))
        with self._job.timed("loading_pricing"):
            return self._merged(self._job.pool.map(price_lanes, batches, stage.is_over), stage)

    def chains(self, pairs: Ints, supplies: Floats, stop: Callable[[], bool]) -> tuple[Floats, Cuts]:
        """Benders: the cost of these pairs at each supply, given as [trial, pair, period], and the cuts there.

        Both are listed trial by trial.
        """
        chain, supply = np.tile(np.arange(len(pairs)), len(supplies)), supplies.reshape(-1, supplies.shape[2])
        batches = [(pairs[chain[part]], supply[part]) for part in _split(len(chain), supply.size // BATCHES.entries)]
        self._job.budget.charge(WORK.priced_entry * supply.size)
        with self._job.timed("chains"):
            outcomes = self._job.pool.map(cost_chains, batches, stop)
        value = np.concatenate([np.zeros(0), *(value for value, _ in outcomes)])
        slopes = np.concatenate([supply[:0], *(slopes for _, slopes in outcomes)])
        return value, Cuts(chain, value - (slopes * supply).sum(axis=1), slopes)

    def purchases(self, prices: Floats, stop: Callable[[], bool]) -> float:
        """The least that all chains can cost if they may buy, at these prices, any rolls that can reach them."""
        self._job.budget.charge(WORK.priced_entry * prices.size)
        with self._job.timed("chains"):
            return self._job.pool.map(bound_chains, [prices], stop)[0]

    def _pricing_batches(self, problems: int, entries: int) -> list[Ints]:
        return _split(problems, problems // BATCHES.mips if self.by_mip else entries // BATCHES.entries)

    def _charge_pricing(self, problems: int, entries: int) -> None:
        self._job.budget.charge(WORK.priced_mip * problems if self.by_mip else WORK.priced_entry * entries)

    def _merged(self, outcomes: list[Priced], stage: Stage) -> Priced:
        if self.by_mip and not self._job.budget.counts_work and stage.is_over():
            raise Abandoned  # The last MIPs may have been cut short.
        best = np.concatenate([np.zeros(0), *(outcome.best for outcome in outcomes)])
        return Priced(best, stack([outcome.columns for outcome in outcomes], len(self.shipments.run)))


class _Workspace:
    """What a worker derives from the instance, once."""

    def __init__(self, instance: Instance, solver: str | None) -> None:
        self.instance, self.mip_solver = instance, solver
        self.chains = build_chains(instance)
        self.shipments = build_shipments(instance, build_network(instance), self.chains)

    @cached_property
    def is_served(self) -> Flags:
        """[pair, period]."""
        demand = self.chains.demand
        return np.bincount(self.shipments.order, minlength=demand.size).reshape(demand.shape) > 0


def _workspace(worker: Worker) -> _Workspace:
    if _KEY not in worker.cache:
        worker.cache[_KEY] = _Workspace(*worker.shared[_KEY])
    space: _Workspace = worker.cache[_KEY]
    return space


def price_runs(worker: Worker, batch: _RunBatch) -> Priced:
    """The best pattern of each run and, by DP, further ones that serve other orders."""
    space = _workspace(worker)
    instance, shipments = space.instance, space.shipments
    members = _members(shipments.run_start, batch.runs)
    prices = np.zeros(space.chains.demand.size)
    prices[batch.orders] = batch.prices
    value = prices[shipments.order[members]] - shipments.rate[members]  # The paper's delta.
    np.add.at(value, np.searchsorted(members, batch.adjusted), batch.adjustment)
    # Of the vehicles that can take a roll to an order, only the best one matters.
    offered = best_of(shipments.sibling[members] - members + np.arange(len(members)), value, len(members))
    offered = offered[value[offered] > 0]
    shipment = members[offered]
    problems = Trimming(
        start=np.append(np.searchsorted(shipments.run[shipment], batch.runs), len(shipment)),
        width=instance.products.width[shipments.product[shipment]],
        value=value[offered],
        room=instance.rules.room[batch.runs],
        threshold=batch.threshold,
    )
    if space.mip_solver is None:
        columns = price_patterns(problems, BATCHES.patterns, tables=BATCHES.tables)
    else:
        columns = price_patterns_mip(problems, space.mip_solver, batch.limits)
    return _as_priced(columns, shipment, shipments)


def price_lanes(worker: Worker, batch: _LaneBatch) -> Priced:
    """The best load of each lane."""
    space = _workspace(worker)
    instance, shipments, solver = space.instance, space.shipments, space.mip_solver
    members, vehicle = _members(shipments.lane_start, batch.lanes), shipments.lane_key[batch.lanes, 2]
    problems = Loading(
        start=starts(shipments.lane_start[batch.lanes + 1] - shipments.lane_start[batch.lanes]),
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
    return evaluate_chains(_workspace(worker).chains, *batch)


def bound_chains(worker: Worker, prices: Floats) -> float:
    space = _workspace(worker)
    return float(chain_bounds(space.chains, np.where(space.is_served, prices, np.inf)).sum())


def _members(start: Ints, groups: Ints) -> Ints:
    """The shipments of these runs or lanes."""
    return spans(start[groups], start[groups + 1] - start[groups])


def _as_priced(columns: Columns, shipment: Ints, shipments: Shipments) -> Priced:
    return Priced(columns.best, rolls_from(columns.start, shipment[columns.item], columns.rolls, len(shipments.run)))


def _split(problems: int, batches: int) -> list[Ints]:
    return [part for part in np.array_split(np.arange(problems), max(batches, BATCHES.fewest)) if len(part)]
