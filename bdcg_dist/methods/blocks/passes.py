"""Phase 2 over blocks: passes of the search, in parallel, with machine hours handed round between them."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import PlannerError
from bdcg_dist.methods.blocks.block_lp import BlockLp
from bdcg_dist.methods.blocks.block_search import MOST_JUMBOS_PER_RUN, BlockPlan, SearchTask, search_block
from bdcg_dist.methods.blocks.devices import Devices
from bdcg_dist.methods.blocks.hours import with_idle_hours
from bdcg_dist.methods.blocks.partition import Block
from bdcg_dist.methods.blocks.timetable import timetable
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.search.anneal import Effort
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.plan import Plan, combine
from bdcg_dist.model.subset import jumbos_of

FIRST_SWEEPS, _STALL_SWEEPS, _ENDLESS = 40, 2500, 10**5
_MOST_STALLS, _PATIENCE = 4, 3.0
"""The search ends after this many flat passes in a row, or after as many as take this much of the budget."""
_LAST_PASS = 2.5
"""A pass takes all the time that is left if that is less than this many times its own."""
_STALL = 0.02
"""The share of the gap that a pass must close not to count as flat."""
_POLISH_SHARE, _POLISH_SWEEPS, _POLISH_BEGIN, _POLISHES = 0.05, 24, 0.9, 4
_WAVE = 15.0
"""A long pass hands in its blocks in waves of about this much of the budget."""
_WORK_PER_ROLL = 0.8e-7
"""In a sweep."""
_SWEEPS_AROUND = 40
"""Setting a block up and writing its plan take about as long as this many."""


class Pass(NamedTuple):
    name: str
    sweeps: int
    begin: float
    allowance: float
    heat: float = 1.0


class Passes:
    """The best plan of each block. Together they always fit the machines."""

    def __init__(self, job: Job, blocks: list[Block], roll_prices: Floats, devices: Devices) -> None:
        self.job, self.blocks, self.roll_prices, self.devices = job, blocks, roll_prices, devices
        cover = _cover(job)
        self.least = jumbos_of(job.instance, cover)
        """The jumbos that hold each run's commitments."""
        self.covers = self.split(cover)
        self.best: list[BlockPlan] = []
        self._number, self._pace, self._overhead, self._delay = 0, _WORK_PER_ROLL, 0.0, 1.0

    @property
    def cost(self) -> float:
        return sum(block.cost for block in self.best) if self.best else np.inf

    @property
    def jumbos(self) -> Ints:
        whole = np.zeros(len(self.least), dtype=np.int64)
        for block, found in zip(self.blocks, self.best, strict=False):
            whole[block.runs] = found.jumbos
        return whole

    def split(self, plan: Plan) -> list[Plan]:
        block_of = np.zeros(len(self.job.instance.ids.run), dtype=np.int64)
        for number, block in enumerate(self.blocks):
            block_of[block.runs] = number
        return [plan.of_runs(block_of == number) for number in range(len(self.blocks))]

    def start(self, starts: Sequence[Plan | BlockLp], jumbos: Ints, step: Pass, leeway: float = 0.0) -> None:
        """Search from these starts with these jumbos by run. Go on from the result unless it is worse in all.

        A run has at least its `least` jumbos, or else those of its start plan.
        """
        most = with_idle_hours(self.job.instance, jumbos)
        numbers = np.arange(len(self.blocks))
        found = self._search(numbers, starts, (jumbos, most), step)
        if is_better := sum(block.cost for block in found) < self.cost + leeway:
            self.best = found
        self._publish(step, found, is_better)

    def deepen(self, stage: Stage) -> None:
        """Ever longer passes from the best plans, until they stall or the stage is over; then short, cold ones."""
        job, long_passes, stalls = self.job, stage.share(1 - _POLISH_SHARE), 0
        for sweeps, heat in _ladder():
            if job.is_done() or long_passes.left <= self.expected(FIRST_SWEEPS):
                break
            is_last, before = long_passes.left < _LAST_PASS * self.expected(sweeps), self.cost
            heat = heat if long_passes.left > self.expected(sweeps) / 2 else 1.0
            self._improve(Pass("search", _ENDLESS if is_last else sweeps, 0.0, long_passes.left, heat))
            is_flat = sweeps >= _STALL_SWEEPS and before - self.cost <= _STALL * (before - job.lower_bound)
            stalls = stalls + 1 if is_flat else 0
            if is_last or stalls >= _MOST_STALLS or stalls * self.expected(sweeps) > _PATIENCE:
                break
        for _ in range(_POLISHES):
            if job.is_done() or stage.left < 1.5 * self.expected(_POLISH_SWEEPS):
                break
            before = self.cost
            self._improve(Pass("finishing", _POLISH_SWEEPS, _POLISH_BEGIN, 0.7 * stage.left))
            if before - self.cost <= 0.1 * _STALL * (before - job.lower_bound):
                break

    def expected(self, sweeps: int) -> float:
        """The budget that a pass would take."""
        return self._pace * (sweeps + _SWEEPS_AROUND) * float(self._sizes(self.jumbos).sum()) + self._overhead

    def _improve(self, step: Pass) -> None:
        job, stage, jumbos = self.job, self.job.stage(step.allowance), self.jumbos
        most = with_idle_hours(job.instance, jumbos)
        sizes, waves = self._sizes(jumbos), min(self.expected(step.sweeps), step.allowance) // _WAVE
        waves = int(max(min(waves, len(sizes) // (8 if job.budget.counts_work else 2 * job.pool.size)), 1))
        for wave in range(waves):
            numbers = np.arange(wave, len(sizes), waves)
            share = sizes[numbers].sum() / sizes[np.arange(len(sizes)) % waves >= wave].sum()
            starts = [block.plan for block in self.best]
            found = self._search(numbers, starts, (jumbos, most), step._replace(allowance=share * stage.left))
            for number, block in zip(numbers, found, strict=True):
                self.best[number] = block
            self._publish(step, found, True)
            if job.is_done():
                break

    def _search(
        self, numbers: Ints, starts: Sequence[Plan | BlockLp], limits: tuple[Ints, Ints], step: Pass
    ) -> list[BlockPlan]:
        job, budget, (jumbos, most) = self.job, self.job.budget, limits
        sizes, sweeps = self._sizes(jumbos)[numbers], step.sweeps
        if budget.counts_work:
            sweeps = int(np.clip(step.allowance / (_WORK_PER_ROLL * sizes.sum()) - _SWEEPS_AROUND, 1, sweeps))
        order, shares = timetable(sizes, job.pool.size)
        seconds = budget.clock_limit(max(step.allowance - self._overhead, step.allowance / 2, 1e-3)) / self._delay
        self._number += 1
        tasks = []
        for number, share in zip(numbers[order].tolist(), shares[order].tolist(), strict=True):
            runs, pairs = self.blocks[number]
            seed = hash((job.settings.seed, self._number, number)) % 2**63
            effort = Effort(sweeps, max(share * seconds, 1e-3), step.begin, seed, step.heat)
            shared = jumbos[runs], most[runs], self.roll_prices[pairs], effort, self.devices
            tasks.append(SearchTask(number, starts[number], self.covers[number], *shared))
        began = budget.seconds
        outcomes = job.pool.map(search_block, tasks, lambda: _is_overdue(job))
        found = [outcomes[position] for position in np.argsort(order)]
        swept = float(sizes @ [block.sweeps + _SWEEPS_AROUND if block.sweeps else 1 for block in found])
        budget.charge(_WORK_PER_ROLL * swept)
        if not budget.counts_work:
            self._learn_pace([block.seconds for block in found], budget.seconds - began, swept)
        return found

    def _learn_pace(self, tasks: list[float], seconds: float, swept: float) -> None:
        """A pass that took far longer than its tasks explain had fewer workers than the pool hopes for."""
        ideal = max(sum(tasks) / self.job.pool.size, *tasks)
        self._delay = seconds / ideal if seconds > 1.5 * ideal + 2.0 else 1.0
        self._pace = ideal * self._delay / swept

    def _publish(self, step: Pass, found: list[BlockPlan], is_better: bool) -> None:
        job, began = self.job, self.job.budget.spent
        if is_better:
            job.offer(combine([block.plan for block in self.best]))
            self._overhead = job.budget.spent - began
        job.report(step.name, sweeps=float(np.median([block.sweeps for block in found])))

    def _sizes(self, jumbos: Ints) -> Floats:
        """By block, about the work of a sweep, in rolls."""
        routes = np.diff(self.job.network.route_start)
        size = np.minimum(jumbos, MOST_JUMBOS_PER_RUN) * self._rolls_per_jumbo + routes / 4
        return np.array([size[block.runs].sum() + 1 for block in self.blocks])

    @cached_property
    def _rolls_per_jumbo(self) -> Floats:
        instance, network = self.job.instance, self.job.network
        routes = np.diff(network.route_start)
        width = np.append(instance.products.width[instance.pairs.product[network.route_pair]], 0)
        mean_width = np.add.reduceat(width, network.route_start[:-1]) / np.maximum(routes, 1)
        return instance.rules.rolls_per_jumbo(np.arange(len(routes)), np.maximum(mean_width, 1)) * (routes > 0)


def _ladder() -> Iterator[tuple[int, float]]:
    """The sweeps and heat of each pass after the first."""
    yield from ((160, 1.0), (640, 1.0))
    yield from itertools.cycle(((_STALL_SWEEPS, 6.0), (_STALL_SWEEPS, 3.0), (2 * _STALL_SWEEPS, 12.0)))


def _is_overdue(job: Job) -> bool:
    """Tasks end by their own clocks, so a pass that is a moment late is worth waiting for."""
    budget = job.budget
    return budget.interrupt.is_set() or (not budget.counts_work and budget.spent > 1.01 * budget.limit + 1.5)


def _cover(job: Job) -> Plan:
    """Few jumbos that hold the commitments; or, if none are found, the runs of the best plan that have any."""
    try:
        return cover_commitments(job)
    except PlannerError:
        assert job.plan is not None
        return job.plan.of_runs(np.isin(np.arange(len(job.instance.ids.run)), job.instance.commitments.run))
