"""The driver's side of Phase 1: ADMM over machine hours, the only thing that the blocks' LPs share.

Each run has a share of its machine's hours and a price for them, both in jumbos. In a round, every block advances its
LP at those terms; the driver then projects what the runs want onto the hours that there are, and moves the prices.
"""

from collections.abc import Sequence

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.bound.vehicles import tighten
from bdcg_dist.methods.blocks.hours import round_shares, share_hours
from bdcg_dist.methods.blocks.lp.columns import BlockLp
from bdcg_dist.methods.blocks.lp.first_prices import first_prices, typical_roll
from bdcg_dist.methods.blocks.lp.round import LpOutcome, LpTask, solve_round
from bdcg_dist.methods.blocks.lp.schedule import CONSOLIDATION, LP, PATTERNS, RoundSettings
from bdcg_dist.methods.blocks.lp.seeding import seed_block
from bdcg_dist.methods.blocks.partition import Block
from bdcg_dist.methods.blocks.workspace import workspace
from bdcg_dist.methods.formulation.production import lagrangian_bound
from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.solvers.first_order import RunTerms

# Counted work: the measured seconds on two cores for an entry of an LP in a round, a task, and an order in the bound.
_WORK_PER_ENTRY, _WORK_PER_TASK, _WORK_PER_BOUNDED_ORDER = 3e-7, 5e-4, 5e-5


class Relaxation:
    def __init__(self, job: Job, blocks: list[Block]) -> None:
        self.job, self.blocks = job, blocks
        instance, prices = job.instance, first_prices(job.instance, job.prices)
        self.lps: list[BlockLp | Floats] = [prices.rolls[block.pairs] for block in blocks]
        self.jumbo_price = prices.hours.ravel()[instance.machine_period] * instance.runs.hours_per_jumbo
        """By run: what it pays for the hours of a jumbo. This is ADMM's multiplier."""
        self.is_warm = job.start is not None and not job.saved and _covers_demand(instance, job.prices)
        """Whether the solve begins at the prices of an earlier one."""
        self._is_rounded = np.zeros(len(self.jumbo_price), dtype=bool)
        self._typical = typical_roll(instance)
        self._price_level = self._mean_price()
        self.shares = share_hours(instance, instance.rules.max_jumbos.astype(float), self._penalty(1.0))[0]
        """By run: the jumbos that it may make. Together they fit the machines."""

    def iterate(self, settings: RoundSettings) -> None:
        """One round: advance every block's LP, share the hours out anew, and move their prices."""
        job, step = self.job, settings.step
        self._price_level = np.sqrt(self._price_level * self._mean_price())
        boost = self._by_run([lp.weight_boost if isinstance(lp, BlockLp) else 1.0 for lp in self.lps])
        penalty = self._penalty(settings.primal_weight) * boost
        weight = settings.primal_weight * self._price_level / np.sqrt(self._typical.order_size)

        outcomes = self._solve_blocks(penalty, settings._replace(primal_weight=weight))
        self.lps = [outcome.lp for outcome in outcomes]
        wanted = self._by_run([outcome.jumbos for outcome in outcomes])
        hour_prices = self._share_hours(wanted, penalty)

        if step.generates_patterns and not step.consolidates:
            self._prove([(outcome.constant, outcome.profit) for outcome in outcomes])
        if not step.consolidates:
            job.prices = Prices(hour_prices, self.roll_prices())
        residual = float(np.abs(wanted - self.shares).sum() / max(wanted.sum(), 1))
        columns = float(sum(len(outcome.lp.patterns.count) for outcome in outcomes))
        job.report(step.name, primal_residual=residual, columns=columns)

    def prove_at_prices(self) -> None:
        """Prove the bound of the prices in hand. Saved ones give a better bound than a few rounds from them do."""
        outcomes = self._solve_blocks(self._penalty(1.0), RoundSettings(PATTERNS, 1.0, 1.0, 1.0))
        self._prove([(outcome.constant, outcome.profit) for outcome in outcomes])

    def prove_with_vehicles(self) -> None:
        """Prove the bound that counts whole vehicles."""
        job, prices, jumbo_price = self.job, self.roll_prices(), self.jumbo_price
        tasks = [(number, prices[pairs], jumbo_price[runs]) for number, (runs, pairs) in enumerate(self.blocks)]
        self._prove(job.pool.map(_tighten, tasks, job.budget.is_over))
        job.budget.charge(_WORK_PER_BOUNDED_ORDER * prices.size)
        job.report("vehicle_bound")

    def seed(self, plans: list[Plan]) -> None:
        """Give each block's LP the patterns of its start plan."""
        tasks = [(number, lp, plans[number]) for number, lp in enumerate(self.lps) if isinstance(lp, BlockLp)]
        seeded = self.job.pool.map(seed_block, tasks, self.job.budget.is_over)
        for (number, _, _), lp in zip(tasks, seeded, strict=True):
            self.lps[number] = lp

    def whole_shares(self, least: Ints, group: int = -1, among: Flags | bool = True) -> Ints:
        """The shares of these runs as whole jumbos, at least `least`, rounded as for this group of machines."""
        instance, penalty = self.job.instance, self._penalty(CONSOLIDATION.primal_weight[0])
        shares, _ = share_hours(instance, self.shares, penalty, least)
        penalty = LP.rounding_penalties[group] * penalty
        return round_shares(instance, np.where(among, shares, 0.0), self.jumbo_price, penalty, least)

    def round_machines(self, group: int, least: Ints) -> None:
        """Fix the shares on one group of machines to whole jumbos. Those still free make up for the rounding."""
        of_run = self.job.instance.runs.machine % len(LP.rounding_penalties)
        self.shares = np.where(of_run == group, self.whole_shares(least, group, of_run == group), self.shares)
        self._is_rounded = of_run <= group

    def roll_prices(self) -> Floats:
        """[pair, period]."""
        prices = np.zeros(self.job.instance.pairs.demand.shape)
        for (_, pairs), lp in zip(self.blocks, self.lps, strict=True):
            known = lp.point.roll_price if isinstance(lp, BlockLp) else lp.ravel()
            prices[pairs] = known[: prices[pairs].size].reshape(-1, self.job.instance.periods)
        return prices

    def _share_hours(self, wanted: Floats, penalty: Floats) -> Floats:
        """ADMM's projection and multiplier update. Return the price of an hour, as [machine, period]."""
        instance = self.job.instance
        shares, hour_prices = share_hours(instance, wanted + self.jumbo_price / penalty, penalty)
        self.shares = np.where(self._is_rounded, self.shares, shares)
        self.jumbo_price = self.jumbo_price + penalty * (wanted - self.shares)
        return hour_prices.reshape(instance.capacity.shape)

    def _penalty(self, primal_weight: float) -> Floats:
        """By run."""
        return LP.penalty * primal_weight * self._price_level / np.maximum(self.job.instance.rules.max_jumbos, 1)

    def _mean_price(self) -> float:
        demand = self.job.instance.pairs.demand
        mean = float((self.roll_prices() * demand).sum() / max(demand.sum(), 1))
        return max(mean, LP.least_price * self._typical.price)

    def _solve_blocks(self, penalty: Floats, settings: RoundSettings) -> list[LpOutcome]:
        job = self.job
        tasks = [
            LpTask(number, lp, RunTerms(self.jumbo_price[runs], self.shares[runs], penalty[runs]), settings)
            for number, (lp, (runs, _)) in enumerate(zip(self.lps, self.blocks, strict=True))
        ]
        outcomes = job.pool.map(solve_round, tasks, job.budget.is_over)
        entries = sum(len(outcome.lp.patterns.product) + len(outcome.lp.point.lost) for outcome in outcomes)
        job.budget.charge(_WORK_PER_ENTRY * entries + _WORK_PER_TASK * len(outcomes))
        seconds = np.sum([outcome.seconds for outcome in outcomes], axis=0) / min(job.pool.size, len(outcomes))
        for name, spent in zip(("trimming_pricing", "chains", "master"), seconds.tolist(), strict=True):
            job.timings[name] += spent
        return outcomes

    def _prove(self, priced: list[tuple[float, Floats]]) -> None:
        """From each block's constant and its runs' profits per jumbo."""
        instance, profit = self.job.instance, self._by_run([profit for _, profit in priced])
        buyers_cost = float(sum(constant for constant, _ in priced))
        self.job.prove(lagrangian_bound(instance, buyers_cost, profit, instance.rules.max_jumbos))

    def _by_run(self, parts: Sequence[Floats | float]) -> Floats:
        whole = np.zeros(len(self.shares))
        for block, part in zip(self.blocks, parts, strict=True):
            whole[block.runs] = part
        return whole


def _covers_demand(instance: Instance, prices: Prices | None) -> bool:
    """Whether all but a twentieth of the demand has a price. The rest finds its level within a few rounds."""
    demand = instance.pairs.demand
    return prices is not None and demand[np.isfinite(prices.rolls)].sum() > 0.95 * demand.sum()


def _tighten(worker: Worker, task: tuple[int, Floats, Floats]) -> tuple[float, Floats]:
    space = workspace(worker, task[0])
    return tighten(space.instance, space.network, space.chains, *task[1:])
