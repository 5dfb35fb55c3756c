"""The three subproblems, spread over the pool in batches and merged in a fixed order.

Workers get the instance once, and list its shipments themselves. A batch then carries only the duals or the supply
that it needs, and its size never depends on the pool's.
"""

from collections.abc import Callable

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.admission import heuristics_of
from bdcg_dist.methods.bdcg.master.benders import Cuts
from bdcg_dist.methods.bdcg.master.columns import stack
from bdcg_dist.methods.bdcg.master.restricted import Duals
from bdcg_dist.methods.bdcg.master.shipments import Shipments
from bdcg_dist.methods.bdcg.tasks import (
    KEY,
    LaneBatch,
    Priced,
    RunBatch,
    Shared,
    bound_chains,
    cost_chains,
    guess_lanes,
    guess_runs,
    members_of,
    price_lanes,
    price_runs,
)
from bdcg_dist.methods.bdcg.tuning import PaperParams
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.solvers.choice import choose_solver
from bdcg_dist.solvers.interface import Limits


class Subproblems:
    """The driver's side. Each call raises `Abandoned` if its stage ends first."""

    def __init__(self, job: Job, shipments: Shipments, params: PaperParams) -> None:
        self._job, self.shipments, self.params = job, shipments, params
        self.by_mip = job.settings.method.pricing == "mip"
        self.heuristics = heuristics_of(job.settings.method)
        solver = choose_solver(job.settings.solver) if self.by_mip else None
        # Each further pattern costs a MIP, and the `fast` protocol would have no time for its rounds.
        is_single = self.by_mip and job.settings.method.protocol == "fast"
        per_run = 1 if is_single else job.settings.method.patterns_per_run, params.batches.tables
        job.pool.share(KEY, Shared(job.instance, solver, *per_run, self.heuristics))
        # The runs of a grade and period serve the same orders, so in one batch they share the prices that are sent.
        ranked = np.lexsort((job.instance.runs.grade, job.instance.runs.period))
        self._runs = [np.sort(ranked[part]) for part in self._pricing_batches(len(ranked), len(shipments.run))]
        self._orders = [np.unique(shipments.order[members_of(shipments.run_start, runs)]) for runs in self._runs]
        self._batch_of_run = np.zeros(len(ranked), dtype=np.int64)
        for number, runs in enumerate(self._runs):
            self._batch_of_run[runs] = number

    def patterns(
        self, duals: Duals, threshold: Floats, stage: Stage, mip_gap: float = 0.0, by_heuristic: bool = False
    ) -> Priced:
        """Trimming: price every run against its threshold. A MIP that stops at its gap gives its bound as `best`."""
        shipments, limits = self.shipments, Limits(self._job.budget.clock_limit(stage.left), gap=mip_gap)
        adjusted = np.append(duals.coupled, shipments.owed)
        adjustment = np.append(shipments.rate[duals.coupled] - duals.freight, duals.owed)
        batch_of = self._batch_of_run[shipments.run[adjusted]]
        batches = []
        for number, (runs, orders) in enumerate(zip(self._runs, self._orders, strict=True)):
            own = np.flatnonzero(batch_of == number)
            prices = duals.rolls.ravel()[orders]
            batches.append(RunBatch(runs, orders, prices, adjusted[own], adjustment[own], threshold[runs], limits))
        self._charge_pricing(len(threshold), len(shipments.run))
        with self._job.timed("trimming_pricing"):
            priced = self._merged(
                self._job.pool.map(guess_runs if by_heuristic else price_runs, batches, stage.is_over),
                stage,
            )
        best = np.empty_like(priced.best)
        best[np.concatenate([np.zeros(0, dtype=np.int64), *self._runs])] = priced.best
        return priced._replace(best=best)

    def loads(
        self, lanes: Ints, freight: Floats, threshold: Floats, stage: Stage, by_heuristic: bool = False
    ) -> Priced:
        """Loading: price these lanes, at lambda for their shipments end to end, against a threshold for each."""
        start, seconds = self.shipments.lane_start, self._job.budget.clock_limit(stage.left)
        edge = starts(start[lanes + 1] - start[lanes])
        batches = [
            LaneBatch(lanes[part], freight[edge[part[0]] : edge[part[-1] + 1]], threshold[part], seconds)
            for part in self._pricing_batches(len(lanes), len(freight))
        ]
        self._charge_pricing(len(lanes), len(freight))
        with self._job.timed("loading_pricing"):
            return self._merged(
                self._job.pool.map(guess_lanes if by_heuristic else price_lanes, batches, stage.is_over),
                stage,
            )

    def chains(self, pairs: Ints, supplies: Floats, stop: Callable[[], bool]) -> tuple[Floats, Cuts]:
        """Benders: the cost of these pairs at each supply, given as [trial, pair, period], and the cuts there.

        Both are listed trial by trial.
        """
        chain, supply = np.tile(np.arange(len(pairs)), len(supplies)), supplies.reshape(-1, supplies.shape[2])
        batches = [
            (pairs[chain[part]], supply[part])
            for part in self._split(len(chain), supply.size // self.params.batches.entries)
        ]
        self._job.budget.charge(self.params.work.priced_entry * supply.size)
        with self._job.timed("chains"):
            outcomes = self._job.pool.map(cost_chains, batches, stop)
        value = np.concatenate([np.zeros(0), *(value for value, _ in outcomes)])
        slopes = np.concatenate([supply[:0], *(slopes for _, slopes in outcomes)])
        return value, Cuts(chain, value - (slopes * supply).sum(axis=1), slopes)

    def purchases(self, prices: Floats, stop: Callable[[], bool]) -> float:
        """The least that all chains can cost if they may buy, at these prices, any rolls that can reach them."""
        self._job.budget.charge(self.params.work.priced_entry * prices.size)
        with self._job.timed("chains"):
            return self._job.pool.map(bound_chains, [prices], stop)[0]

    def _pricing_batches(self, problems: int, entries: int) -> list[Ints]:
        return self._split(
            problems, problems // self.params.batches.mips if self.by_mip else entries // self.params.batches.entries
        )

    def _charge_pricing(self, problems: int, entries: int) -> None:
        self._job.budget.charge(
            self.params.work.priced_mip * problems if self.by_mip else self.params.work.priced_entry * entries
        )

    def _merged(self, outcomes: list[Priced], stage: Stage) -> Priced:
        if self.by_mip and not self._job.budget.counts_work and stage.is_over():
            raise Abandoned  # The last MIPs may have been cut short.
        best = np.concatenate([np.zeros(0), *(outcome.best for outcome in outcomes)])
        faults = [fault for outcome in outcomes for fault in outcome.faults]
        return Priced(best, stack([outcome.columns for outcome in outcomes], len(self.shipments.run)), faults)

    def _split(self, problems: int, batches: int) -> list[Ints]:
        parts = np.array_split(np.arange(problems), max(batches, self.params.batches.fewest))
        return [part for part in parts if len(part)]
