"""The driver's side of Phase 2: search all blocks in parallel, keep each one's best plan, and hand round idle hours."""

from collections.abc import Sequence

import numpy as np

from bdcg_dist._errors import PlannerError
from bdcg_dist.methods.blocks.hours import with_idle_hours
from bdcg_dist.methods.blocks.integer.pace import Pace
from bdcg_dist.methods.blocks.integer.schedule import Pass, improving_passes
from bdcg_dist.methods.blocks.integer.task import BlockPlan, SearchTask, search_block
from bdcg_dist.methods.blocks.lp.columns import BlockLp
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.blocks.partition import Block
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.search.anneal import SearchPass
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.plan import Plan, combine
from bdcg_dist.model.subset import jumbos_of


class BlockPlans:
    """The best plan of each block. Together they always fit the machines."""

    def __init__(self, job: Job, blocks: list[Block], roll_prices: Floats, params: BlocksParams) -> None:
        self.job, self.blocks, self.params = job, blocks, params
        cover = _cover(job)
        self.least_jumbos = jumbos_of(job.instance, cover)
        """By run: the jumbos that hold its commitments."""
        self._covers = self.split(cover)
        self._roll_prices = roll_prices
        self._best: list[BlockPlan] = []
        self._pace, self._searches = Pace(job), 0

    @property
    def cost(self) -> float:
        return sum(block.cost for block in self._best) if self._best else np.inf

    def expected(self, sweeps: int) -> float:
        return self._pace.expected(sweeps, self._sizes(self._jumbos()))

    def split(self, plan: Plan) -> list[Plan]:
        block_of = np.zeros(len(self.job.instance.ids.run), dtype=np.int64)
        for number, block in enumerate(self.blocks):
            block_of[block.runs] = number
        return [plan.of_runs(block_of == number) for number in range(len(self.blocks))]

    def round(self, relaxation: Relaxation, jumbos: Ints, step: Pass) -> None:
        """Search from the LP's solution, rounded to these jumbos by run."""
        self._roll_prices = relaxation.roll_prices()
        self.start([lp for lp in relaxation.lps if isinstance(lp, BlockLp)], jumbos, step)

    def start(self, starts: Sequence[Plan | BlockLp], jumbos: Ints, step: Pass) -> None:
        """Search from these starts, and go on from the result unless it is clearly worse than the plans in hand.

        A run gets `jumbos`, which are at least its `least_jumbos` or else those of its start plan.
        """
        job = self.job
        leeway = self.params.rounding_leeway * (job.objective - job.lower_bound)
        most = with_idle_hours(job.instance, jumbos)
        found = self._search(np.arange(len(self.blocks)), starts, (jumbos, most), step)
        if sum(block.cost for block in found) < self.cost + leeway:
            self._best = found
            self._offer()
        self._report(step, found)

    def deepen(self, stage: Stage) -> None:
        """Improve the plans in hand, pass by pass."""
        for step in improving_passes(self.job, stage, self):
            self._improve(step)

    def _improve(self, step: Pass) -> None:
        job, stage, jumbos = self.job, self.job.stage(step.allowance), self._jumbos()
        most, sizes = with_idle_hours(job.instance, jumbos), self._sizes(jumbos)
        waves = self._pace.waves(step.sweeps, step.allowance, sizes)
        for done, numbers in enumerate(waves):
            share = sizes[numbers].sum() / sizes[np.sort(np.concatenate(waves[done:]))].sum()
            starts = [block.plan for block in self._best]
            found = self._search(numbers, starts, (jumbos, most), step._replace(allowance=share * stage.left))
            for number, block in zip(numbers, found, strict=True):
                self._best[number] = block
            self._offer()
            self._report(step, found)
            if job.is_done():
                break

    def _search(
        self, numbers: Ints, starts: Sequence[Plan | BlockLp], limits: tuple[Ints, Ints], step: Pass
    ) -> list[BlockPlan]:
        """Search these blocks. `limits` are each run's jumbos to begin with, and the most that it may make."""
        job, (jumbos, most) = self.job, limits
        sizes = self._sizes(jumbos)[numbers]
        order, sweeps, seconds = self._pace.deal(step.sweeps, step.allowance, sizes)
        self._searches += 1
        tasks = []
        for number, limit in zip(numbers[order].tolist(), seconds[order].tolist(), strict=True):
            runs, pairs = self.blocks[number]
            seed = hash((job.settings.seed, self._searches, number)) % 2**63
            cooling = SearchPass(sweeps, limit, step.begin, seed, step.reheat)
            shared = jumbos[runs], most[runs], self._roll_prices[pairs], cooling, self.params
            tasks.append(SearchTask(number, starts[number], self._covers[number], *shared))
        began = job.budget.seconds
        outcomes = job.pool.map(search_block, tasks, self._pace.is_overdue)
        found = [outcomes[position] for position in np.argsort(order)]
        made, spent = [block.sweeps for block in found], [block.seconds for block in found]
        self._pace.record(sizes, made, spent, job.budget.seconds - began)
        return found

    def _offer(self) -> None:
        began = self.job.budget.spent
        self.job.offer(combine([block.plan for block in self._best]))
        self._pace.overhead = self.job.budget.spent - began

    def _report(self, step: Pass, found: list[BlockPlan]) -> None:
        self.job.report(step.name, sweeps=float(np.median([block.sweeps for block in found])))

    def _jumbos(self) -> Ints:
        """By run."""
        whole = np.zeros(len(self.least_jumbos), dtype=np.int64)
        for block, found in zip(self.blocks, self._best, strict=False):
            whole[block.runs] = found.jumbos
        return whole

    def _sizes(self, jumbos: Ints) -> Floats:
        by_run = self._pace.run_sizes(jumbos)
        return np.array([by_run[block.runs].sum() + 1 for block in self.blocks])


def _cover(job: Job) -> Plan:
    """Few jumbos that hold the commitments; or, if none are found, the runs of the best plan that have any."""
    try:
        return cover_commitments(job)
    except PlannerError:
        assert job.plan is not None
        return job.plan.of_runs(np.isin(np.arange(len(job.instance.ids.run)), job.instance.commitments.run))
