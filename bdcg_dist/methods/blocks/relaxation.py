"""Phase 1 over blocks. The driver sets the terms for machine hours by ADMM, and every round proves a bound."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.block_lp import BlockLp, LpOutcome, LpTask, Terms, solve_round
from bdcg_dist.methods.blocks.bound.vehicles import tighten
from bdcg_dist.methods.blocks.first_prices import first_prices, typical_roll
from bdcg_dist.methods.blocks.hours import round_shares, share_hours
from bdcg_dist.methods.blocks.partition import Block
from bdcg_dist.methods.blocks.seeding import seed_block
from bdcg_dist.methods.blocks.workspace import workspace
from bdcg_dist.methods.formulation.production import lagrangian_bound
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.solvers.first_order import RunTerms

_WORK_PER_ENTRY, _WORK_PER_TASK = 3e-7, 5e-4
_WORK_PER_BOUNDED_ORDER = 5e-5


class Leg(NamedTuple):
    """Rounds over which the weight, a share of a roll's mean price, falls and the fluid's trim loss rises."""

    name: str
    rounds: int
    weights: tuple[float, float]
    wastes: tuple[float, float]
    """At a half, every fluid column is a real pattern."""


FLUID = Leg("fluid", 20, (0.1, 0.015), (0.005, 0.005))
PATTERNS = Leg("patterns", 90, (0.014, 0.002), (0.005, 0.5))
WARM = {FLUID: Leg("fluid", 10, (0.03, 0.015), FLUID.wastes), PATTERNS: PATTERNS._replace(rounds=60)}
"""The shorter legs that earlier prices allow."""
CONSOLIDATION = Leg("consolidation", 8, (0.008, 0.008), (0.5, 0.5))
SETTLING = Leg("settling", 8, (0.008, 0.008), (0.5, 0.5))
"""Consolidation goes on, with more of the runs held to whole numbers of jumbos."""
_CAUTIONS = (3.0, 5.0, 12.0)
"""For each set of machines, a factor on the cost of straying from the shares: the last has none to make up for it."""
GROUPS = len(_CAUTIONS)
_MOST_HASTE = 1e4
"""It falls to 1 as patterns are generated, so that the last prices are calm."""
_CHEAPEST = 0.1
"""Of the first guess at a roll's price: the least that weights are measured against."""
_STIFFNESS = 120.0
"""Times the weight: how far a run's price for hours moves if it asks for all its hours more than its share."""


class Relaxation:
    def __init__(self, job: Job, blocks: list[Block]) -> None:
        self.job, self.blocks = job, blocks
        instance, prices = job.instance, first_prices(job.instance, job.prices)
        self.lps: list[BlockLp | Floats] = [prices.rolls[block.pairs] for block in blocks]
        self.jumbo_price = prices.hours.ravel()[instance.machine_period] * instance.runs.hours_per_jumbo
        self.is_warm = job.start is not None and not job.saved and _are_known(instance, job.prices)
        self._is_whole = np.zeros(len(self.jumbo_price), dtype=bool)
        self._typical = typical_roll(instance)
        self._price = self._mean_price()
        self.shares = share_hours(instance, instance.rules.max_jumbos.astype(float), self._stiffness(1.0))[0]
        """The jumbos that each run may make, which fit the machines."""

    def _stiffness(self, weight: float) -> Floats:
        return _STIFFNESS * weight * self._price / np.maximum(self.job.instance.rules.max_jumbos, 1)

    def _mean_price(self) -> float:
        demand = self.job.instance.pairs.demand
        return max(float((self.roll_prices() * demand).sum() / max(demand.sum(), 1)), _CHEAPEST * self._typical.price)

    def run(self, leg: Leg, stage: Stage) -> Iterator[int]:
        """Yield the count after each round. A stage that is too short for the leg's rounds goes through it in fewer."""
        leg, allowance, number = WARM.get(leg, leg) if self.is_warm else leg, stage.left, 0
        while (
            progress := max(number / leg.rounds, 1 - stage.left / allowance if allowance else 1.0)
        ) < 1 or not number:
            self._round(leg, min(progress / 0.8, 1.0))
            number += 1
            yield number

    def _round(self, leg: Leg, progress: float) -> None:
        job, instance = self.job, self.job.instance
        weight, waste = (first * (last / first) ** progress for first, last in (leg.weights, leg.wastes))
        self._price = np.sqrt(self._price * self._mean_price())
        haste = self._by_run([lp.haste if isinstance(lp, BlockLp) else 1.0 for lp in self.lps])
        stiffness = self._stiffness(weight) * haste
        step = weight * self._price / np.sqrt(self._typical.bulk)
        most_haste = _MOST_HASTE ** {FLUID.name: 1.0, PATTERNS.name: 1 - progress}.get(leg.name, 0.0)
        consolidates = leg.name in (CONSOLIDATION.name, SETTLING.name)
        terms = Terms(step, 1 - waste, leg.name != FLUID.name, consolidates, most_haste)
        outcomes = self._solve_blocks(stiffness, terms)
        self.lps = [outcome.lp for outcome in outcomes]
        wanted = self._by_run([outcome.jumbos for outcome in outcomes])
        shares, hour_price = share_hours(instance, wanted + self.jumbo_price / stiffness, stiffness)
        self.shares = np.where(self._is_whole, self.shares, shares)
        self.jumbo_price = self.jumbo_price + stiffness * (wanted - self.shares)
        figures = {"columns": float(sum(len(outcome.lp.patterns.count) for outcome in outcomes))}
        if leg.name == PATTERNS.name:
            self._prove([(outcome.constant, outcome.profit) for outcome in outcomes])
        if not terms.consolidates:
            job.prices = Prices(hour_price.reshape(instance.capacity.shape), self.roll_prices())
        job.report(leg.name, hours_astray=float(np.abs(wanted - self.shares).sum() / max(wanted.sum(), 1)), **figures)

    def _solve_blocks(self, stiffness: Floats, terms: Terms) -> list[LpOutcome]:
        tasks = [
            LpTask(number, lp, RunTerms(self.jumbo_price[runs], self.shares[runs], stiffness[runs]), terms)
            for number, (lp, (runs, _)) in enumerate(zip(self.lps, self.blocks, strict=True))
        ]
        outcomes = self.job.pool.map(solve_round, tasks, self.job.budget.is_over)
        self._account(outcomes)
        return outcomes

    def prove_at_prices(self) -> None:
        """Prove the bound of the prices in hand. Saved ones give a better bound than a few rounds from them do."""
        outcomes = self._solve_blocks(self._stiffness(1.0), Terms(1.0, 1.0, cuts_patterns=True, consolidates=False))
        self._prove([(outcome.constant, outcome.profit) for outcome in outcomes])

    def seed(self, plans: list[Plan]) -> None:
        tasks = [(number, lp, plans[number]) for number, lp in enumerate(self.lps) if isinstance(lp, BlockLp)]
        for (number, _, _), lp in zip(
            tasks, self.job.pool.map(seed_block, tasks, self.job.budget.is_over), strict=True
        ):
            self.lps[number] = lp

    def whole_shares(self, least: Ints, caution: float = _CAUTIONS[-1], among: Flags | bool = True) -> Ints:
        instance, stiffness = self.job.instance, self._stiffness(CONSOLIDATION.weights[0])
        shares, _ = share_hours(instance, self.shares, stiffness, least)
        return round_shares(instance, np.where(among, shares, 0.0), self.jumbo_price, caution * stiffness, least)

    def round_machines(self, group: int, least: Ints) -> None:
        """Fix the shares on one of `GROUPS` sets of machines, in turn. Those still free make up for the rounding."""
        of_run = self.job.instance.runs.machine % GROUPS
        self.shares = np.where(
            of_run == group, self.whole_shares(least, _CAUTIONS[group], of_run == group), self.shares
        )
        self._is_whole = of_run <= group

    def roll_prices(self) -> Floats:
        """[pair, period]."""
        prices = np.zeros(self.job.instance.pairs.demand.shape)
        for (_, pairs), lp in zip(self.blocks, self.lps, strict=True):
            known = lp.point.roll_price if isinstance(lp, BlockLp) else lp.ravel()
            prices[pairs] = known[: prices[pairs].size].reshape(-1, self.job.instance.periods)
        return prices

    def pay_for_vehicles(self) -> None:
        """Prove the bound that counts whole vehicles."""
        job, prices, jumbo_price = self.job, self.roll_prices(), self.jumbo_price
        tasks = [(number, prices[pairs], jumbo_price[runs]) for number, (runs, pairs) in enumerate(self.blocks)]
        self._prove(job.pool.map(_tighten, tasks, job.budget.is_over))
        job.budget.charge(_WORK_PER_BOUNDED_ORDER * prices.size)
        job.report("vehicle_bound")

    def _prove(self, priced: list[tuple[float, Floats]]) -> None:
        instance, profit = self.job.instance, self._by_run([profit for _, profit in priced])
        buyers_cost = float(sum(constant for constant, _ in priced))
        self.job.prove(lagrangian_bound(instance, buyers_cost, profit, instance.rules.max_jumbos))

    def _by_run(self, parts: Sequence[Floats | float]) -> Floats:
        whole = np.zeros(len(self.shares))
        for block, part in zip(self.blocks, parts, strict=True):
            whole[block.runs] = part
        return whole

    def _account(self, outcomes: list[LpOutcome]) -> None:
        entries = sum(len(outcome.lp.patterns.product) + len(outcome.lp.point.lost) for outcome in outcomes)
        self.job.budget.charge(_WORK_PER_ENTRY * entries + _WORK_PER_TASK * len(outcomes))
        seconds = np.sum([outcome.seconds for outcome in outcomes], axis=0) / min(self.job.pool.size, len(outcomes))
        for name, spent in zip(("trimming_pricing", "chains", "master"), seconds.tolist(), strict=True):
            self.job.timings[name] += spent


def _are_known(instance: Instance, prices: Prices | None) -> bool:
    demand = instance.pairs.demand
    return prices is not None and demand[np.isfinite(prices.rolls)].sum() > 0.95 * demand.sum()


def _tighten(worker: Worker, task: tuple[int, Floats, Floats]) -> tuple[float, Floats]:
    space = workspace(worker, task[0])
    return tighten(space.instance, space.network, space.chains, *task[1:])
