"""The driver's side of Phase 2: search all shards in parallel, keep each block's best plan, hand round idle hours."""

import itertools
import time
from dataclasses import replace

import numpy as np

from bdcg_dist._errors import PlannerError
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.params import BlocksParams
from bdcg_dist.methods.improve.annealer.anneal import SearchPass
from bdcg_dist.methods.improve.passes.joining import whole_plan
from bdcg_dist.methods.improve.passes.limits import Limits, whole_jumbos, with_idle_hours
from bdcg_dist.methods.improve.passes.pace import Pace
from bdcg_dist.methods.improve.passes.schedule import Pass, Schedule
from bdcg_dist.methods.improve.passes.starts import Start, mix_of, starts_from_lp, starts_from_plans, with_whole_blocks
from bdcg_dist.methods.improve.passes.task import CheckedPlan, Searched, SearchTask, join_shards, rank, search_shard
from bdcg_dist.methods.improve.passes.windings import windings_of
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.shards.partition import Block, cut_shards, shard_limit
from bdcg_dist.methods.shards.plans import split_plan
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, sums, total
from bdcg_dist.model.plan import Plan


class BlockPlans:
    """The best plan of each block. Together they always fit the machines."""

    def __init__(self, job: Job, blocks: list[Block], roll_prices: Floats, params: BlocksParams) -> None:
        self.job, self.blocks, self.params = job, blocks, params
        self.schedule, self.cover = Schedule(job, self, params.passes), _cover(job)
        self._covers = split_plan(self.cover, [block.runs for block in blocks])
        rules = job.instance.rules
        self._least = rules.winding_jumbos(self.cover.cuts)
        self.least_jumbos = rules.run_hours(self.cover.cuts) / rules.jumbo_hours if rules.has_windings else self._least
        """By run: the share that holds its commitments, in jumbos of `Rules.jumbo_hours`."""
        self._roll_prices = roll_prices.ravel()
        self._bounds: tuple[Floats, Floats] | None = None
        self._best: list[CheckedPlan] = []
        self._drafts: tuple[list[Start], Ints] | None = None
        """The rounded LP that the plans in hand came from, with its jumbos; until a later pass changes their hours."""
        self._jumbos = self._least
        """By winding, of the plans in hand."""
        self._gains = np.zeros(len(self._least))
        """By winding: about what one more jumbo would have gained at the end of its last search."""
        self._pace, self._passes = Pace(job), 0

    @property
    def cost(self) -> float:
        return _cost(self._best) if self._best else np.inf

    def expected(self, sweeps: int, shares: Floats | Ints | None = None) -> float:
        return self._pace.expected(
            sweeps, self._pace.run_sizes(self._by_run(self._jumbos) if shares is None else shares)
        )

    def round(self, relaxation: Relaxation, shares: Floats | Ints, step: Pass) -> None:
        """Search from the LP's solution, rounded to these shares by run, which are at least `least_jumbos`."""
        stage, self._gains[:] = self.job.stage(step.allowance), 0.0
        self._roll_prices, self._bounds = relaxation.roll_prices().ravel(), relaxation.block_bounds
        limits = self._limits(whole_jumbos(self.job.instance, shares.astype(float), mix_of(relaxation), self._least))
        starts = starts_from_lp(relaxation, limits.jumbos)
        is_taken = self._restart(starts, limits, step._replace(allowance=stage.left))
        self._drafts = (starts, limits.jumbos) if is_taken else None

    def start_from(self, plan: Plan, step: Pass) -> None:
        """Search from a plan that fits the machines and meets the commitments. It need not keep the mill rules."""
        job, jumbos = self.job, self.job.instance.rules.winding_jumbos(plan.cuts)
        limits = self._limits(jumbos)
        plans = split_plan(plan, [block.runs for block in self.blocks])
        starts = starts_from_plans(
            job.instance,
            self.blocks,
            cut_shards(job.instance, self.blocks, shard_limit(job, self.params.least_shard_routes)),
            plans,
        )
        self._drafts = None
        self._restart(starts, limits, step)

    def deepen(self, stage: Stage) -> None:
        """Improve the plans in hand, pass by pass."""
        for step in self.schedule.improving(stage):
            self._improve(step)

    def _restart(self, starts: list[Start], limits: Limits, step: Pass) -> bool:
        """Go on from what these starts give, unless it is clearly worse than the plans in hand. Say which."""
        job = self.job
        leeway = self.params.rounding_leeway * (job.objective - job.lower_bound)
        self._passes += 1
        step = self._pace.within_allowance(step, self._sizes(starts, limits))
        found, sweeps = self._search(starts, limits, step)
        is_taken = _cost(list(found.values())) < self.cost + leeway
        if is_taken:
            self._best = list(found.values())
            self._offer()
        job.report(step.name, sweeps=sweeps)
        return is_taken

    def _limits(self, jumbos: Ints) -> Limits:
        seed = hash((self.job.settings.seed, self._passes)) % 2**63
        return Limits(jumbos, with_idle_hours(self.job.instance, jumbos, seed, self._gains))

    def _starts_in_hand(self) -> tuple[list[Start], Limits]:
        """The blocks are cut elsewhere than in the last pass, so that no cut stays in the way."""
        job, limits = self.job, self._limits(self._jumbos)
        shards = cut_shards(
            job.instance, self.blocks, shard_limit(job, self.params.least_shard_routes), shifted=self._passes % 2 == 1
        )
        plans, costings = [best.plan for best in self._best], [best.costing for best in self._best]
        return starts_from_plans(job.instance, self.blocks, shards, plans, costings), limits

    def _starts_in_drafts(self, starts: list[Start], jumbos: Ints) -> tuple[list[Start], Limits]:
        """The hours that neither the drafts nor the plans in hand use are dealt anew, by what the last pass lacked."""
        return starts, self._limits(np.maximum(jumbos, self._jumbos))._replace(jumbos=jumbos)

    def _improve(self, step: Pass) -> None:
        """One pass, after which each block has the better of its plans."""
        job, stage = self.job, self.job.stage(step.allowance)
        self._passes += 1
        if not step.from_drafts:
            self._drafts = None
        starts, limits = self._starts_in_hand() if self._drafts is None else self._starts_in_drafts(*self._drafts)
        by_block = sums(_blocks_of(starts), self._sizes(starts, limits), len(self.blocks))
        starts = with_whole_blocks(job.instance, self.blocks, starts, self._pace.suits_one_worker(by_block))
        sizes, block = self._sizes(starts, limits), _blocks_of(starts)
        step, waves = self._pace.within_allowance(step, sizes), self._pace.waves(step, len(self.blocks), sizes)
        for wave in range(waves):
            share = sizes[block % waves == wave].sum() / sizes[block % waves >= wave].sum()
            chosen = [start for start in starts if start.shard.block % waves == wave]
            found, sweeps = self._search(chosen, limits, step._replace(allowance=share * stage.left))
            for number, checked in found.items():
                self._best[number] = min(checked, self._best[number], key=rank)
            self._offer()
            job.report(step.name, sweeps=sweeps)
            if job.budget.interrupt.is_set() or (job.is_done() and not job.budget.counts_work):
                break

    def _search(self, starts: list[Start], limits: Limits, step: Pass) -> tuple[dict[int, CheckedPlan], float]:
        """Search all the shards of some blocks. Return each block's plan, and the median number of sweeps."""
        job, sizes = self.job, self._sizes(starts, limits)
        covers = split_plan(self.cover, [start.shard.runs for start in starts])
        searches = np.concatenate((np.arange(len(starts)), self._for_spare_workers(starts, sizes)))
        order, sweeps, seconds = self._pace.deal(step, sizes[searches])
        tasks, turn = [], None if job.budget.counts_work else time.monotonic_ns()
        due = time.time() + job.budget.clock_limit(step.allowance)
        params = self.params if step.reduces_patterns else replace(self.params, recut_per_sweep=0.0)
        for at in order.tolist():
            (shard, start, fixed), attempt = starts[searches[at]], max(at - len(starts) + 1, 0)
            first_run = int(shard.runs[0]) if len(shard.runs) else 0
            seed = hash((job.settings.seed, self._passes, first_run, attempt)) % 2**63
            cooling = SearchPass(int(sweeps[at]), float(seconds[at]), step.begin, seed, step.reheat)
            own, prices = windings_of(job.instance, shard.runs), self._roll_prices[job.instance.orders.of(shard.pairs)]
            given = covers[searches[at]], limits.jumbos[own], limits.most[own], prices, fixed
            tasks.append(SearchTask(shard, start, *given, cooling, params, turn, due))
        began = job.budget.seconds
        outcomes = job.pool.map(search_shard, tasks, self._pace.is_overdue)
        self._pace.record(sizes[searches[order]], outcomes, job.budget.seconds - began, sizes)

        best: dict[int, Searched] = {}
        for position, outcome in zip(searches[order].tolist(), outcomes, strict=True):
            best[position] = min(best.get(position, outcome), outcome, key=lambda searched: searched.rank)
        for position, searched in best.items():
            self._gains[windings_of(job.instance, starts[position].shard.runs)] = searched.gains
        found = self._join(starts, [best[position] for position in range(len(starts))], limits.most)
        return found, float(np.median([outcome.sweeps for outcome in outcomes]))

    def _for_spare_workers(self, starts: list[Start], sizes: Floats) -> Ints:
        """The shards that workers with none of their own search too, with other seeds: those with the widest gaps."""
        spare = 0 if self.job.budget.counts_work else self.job.pool.size - len(starts)
        block, gaps = _blocks_of(starts), sizes
        if spare > 0 and self._bounds is not None and self._best:
            constants, profit = self._bounds
            jumbos = self._by_run(self._jumbos)
            earned = np.array([profit[runs] @ jumbos[runs] for runs, _ in self.blocks])
            by_block = np.array([best.costing.objective for best in self._best]) - (constants - earned)
            gaps = by_block[block] * sizes / np.bincount(block, sizes)[block]
        return np.resize(np.argsort(-gaps, kind="stable"), max(spare, 0))

    def _join(self, starts: list[Start], found: list[Searched], most: Ints) -> dict[int, CheckedPlan]:
        """By block, in rising order. A shard that is a whole block is checked already."""
        began, joined, tasks = self.job.budget.spent, {}, {}
        for number, group in itertools.groupby(zip(starts, found, strict=True), lambda both: both[0].shard.block):
            parts, block = [searched for _, searched in group], self.blocks[number]
            if parts[0].costing is not None:
                joined[number] = CheckedPlan(parts[0].plan, parts[0].costing)
            else:
                own = most[windings_of(self.job.instance, block.runs)]
                tasks[number] = block, [part.plan for part in parts], self._covers[number], own
        checked = self.job.pool.map(join_shards, list(tasks.values()), self._pace.is_overdue)
        self._pace.joining = self.job.budget.spent - began
        return dict(sorted((joined | dict(zip(tasks, checked, strict=True))).items()))

    def _offer(self) -> None:
        job, began = self.job, self.job.budget.spent
        plan, costing = whole_plan(job.instance, self.blocks, self._best)
        self._jumbos = job.instance.rules.winding_jumbos(plan.cuts)
        job.offer_checked(plan, costing)
        self._pace.offering = job.budget.spent - began

    def _sizes(self, starts: list[Start], limits: Limits) -> Floats:
        by_run = self._pace.run_sizes(self._by_run(limits.jumbos))
        return np.array([by_run[start.shard.runs].sum() + 1 for start in starts])

    def _by_run(self, jumbos: Ints) -> Ints:
        return total(self.job.instance.rules.windings.run, jumbos, len(self.job.instance.ids.run))


def _blocks_of(starts: list[Start]) -> Ints:
    return np.array([start.shard.block for start in starts])


def _cost(plans: list[CheckedPlan]) -> float:
    return sum(checked.costing.objective for checked in plans)


def _cover(job: Job) -> Plan:
    """Few jumbos that hold the commitments; or, if none are found, the runs of the best plan that have any."""
    if job.cover is not None:
        return job.cover
    try:
        return cover_commitments(job)
    except PlannerError:
        assert job.plan is not None
        return job.plan.of_runs(np.isin(np.arange(len(job.instance.ids.run)), job.instance.commitments.run))
