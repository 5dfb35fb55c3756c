"""The driver's side of Phase 1: ADMM over machine hours, and over the transfers between the shards of a block.

In a round, every shard advances its LP at the driver's terms; the driver then projects what the runs want onto the
hours that there are, and moves the multipliers. The LPs stay on the workers, and so do their roll prices until somebody
needs them. Inside the LP, stock keeps for free and prices are higher for it (`stock/free.py`).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bdcg_dist.cluster.states import ActorStates
from bdcg_dist.methods.blocks.lp.boost import no_boost
from bdcg_dist.methods.blocks.lp.first_prices import first_prices, typical_roll
from bdcg_dist.methods.blocks.lp.round import RoundOutcome, RoundTask, price_only, solve_round, tell_prices
from bdcg_dist.methods.blocks.lp.schedule import CONSOLIDATION, DEFAULT_LP, PATTERNS, LpParams, RoundSettings
from bdcg_dist.methods.blocks.lp.seeding import seed_lp
from bdcg_dist.methods.blocks.lp.shard_lp import LpState, ShardLp
from bdcg_dist.methods.blocks.lp.shares import HourShares
from bdcg_dist.methods.blocks.lp.transfers import Transfers, shard_orders
from bdcg_dist.methods.blocks.lp.watch import Watch
from bdcg_dist.methods.bounds.shards import BlockBounds, prove_sum
from bdcg_dist.methods.bounds.vehicles.driver import prove_with_vehicles
from bdcg_dist.methods.hours import round_shares, with_long_runs_open
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import Block, cut_shards, run_routes, slices
from bdcg_dist.methods.shards.plans import split_plan
from bdcg_dist.methods.stock.free import holding_to_end
from bdcg_dist.model.arrays import Floats, Ints, sums, usual_mean
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices

# Counted work: the measured seconds on two cores for an entry of an LP in a round, and for a task.
_WORK_PER_ENTRY, _WORK_PER_TASK = 3e-7, 5e-4
_ROUND_SECONDS = (1e-7, 3e-6, 1e-3)
"""What a round takes for each route of a shard, for each order, and for the shard itself. It guides their placing."""
_SAMPLED_ORDERS = 2000
"""Enough to tell the level of prices to within a few per cent."""


class Relaxation:
    def __init__(
        self, job: Job, blocks: list[Block], limit: float, states: Sequence[LpState] = (), params: LpParams = DEFAULT_LP
    ) -> None:
        """Blocks of more than `limit` routes are cut into shards. `states` are the shards' own, if they have run."""
        self.job, self.blocks, self.limit, self.params = job, blocks, limit, params
        instance, orders, first = job.instance, job.instance.orders, first_prices(job.instance, job.prices)
        self.shards, self.hours = cut_shards(instance, blocks, limit), HourShares(instance, first.hours, params)
        self._shape, self._holding = first.rolls.shape, holding_to_end(orders)
        self._roll_prices: Floats | None = first.rolls
        """None while the LPs have newer ones."""
        self._hour_prices, self._is_published = first.hours, True
        prices, listed = first.rolls.ravel() + self._holding, [orders.of(shard.pairs) for shard in self.shards]
        self.transfers = Transfers(instance, self.shards, prices)
        own = [order[shard_orders(shard, orders, order)[0]] for shard, order in zip(self.shards, listed, strict=True)]
        self._order_places = np.argsort(np.concatenate(own))
        """Where each order is, when the shards' own lie end to end."""
        self._sampled, positions = _sample(instance, own)
        self._sampled_prices = prices[self._sampled]
        self.lps = self._send_out(listed, positions, states or [prices[order] for order in listed])
        self.is_warm = job.start is not None and not job.saved and _covers_demand(instance, job.prices)
        """Whether the solve begins at the prices of an earlier one."""
        job.prices = job.prices or first
        self.block_bounds: BlockBounds | None = None
        """The last bound's parts."""
        self._runs = np.concatenate([shard.runs for shard in self.shards])
        self._run_slices = slices([len(shard.runs) for shard in self.shards])
        self._shard_of_run = np.empty(len(self._runs), dtype=np.int64)
        self._shard_of_run[self._runs] = np.repeat(
            np.arange(len(self.shards)), [len(shard.runs) for shard in self.shards]
        )
        self._boost = no_boost(len(self.shards))
        self.round_cost, self.watch = 0.0, Watch()
        """The budget that the last round took."""
        self._typical = typical_roll(instance)
        self._price_level = self._mean_price()

    @property
    def shares(self) -> Floats:
        return self.hours.jumbos

    def iterate(self, settings: RoundSettings) -> None:
        """One round: advance every shard's LP, and move the shares, the transfers and their prices."""
        job, step, began = self.job, settings.step, self.job.budget.spent
        self._price_level = np.sqrt(self._price_level * self._mean_price())
        weight = settings.primal_weight * self._price_level / np.sqrt(self._typical.order_size)
        hour_penalty = self.hours.penalty(
            settings.primal_weight * self._price_level, self._boost.factor[self._shard_of_run]
        )
        transfer_penalty = self.params.transfer_penalty * weight

        solve = partial(solve_round, settings=settings._replace(primal_weight=float(weight), params=self.params))
        if step.consolidates:
            self.hours.spread_setups(job.instance.rules.setup_cost, self.shares + self.params.trial_jumbos)
        outcomes = self.lps.map(solve, self._tasks(hour_penalty, transfer_penalty), job.budget.is_over)
        self._account(outcomes)
        wanted = np.zeros(len(self._runs))
        wanted[self._runs] = np.concatenate([outcome.jumbos for outcome in outcomes])
        self._hour_prices = self.hours.update(wanted, hour_penalty)
        self.transfers.update([outcome.taken for outcome in outcomes], transfer_penalty, self.params.boost)
        missed, size = (sums(self._shard_of_run, jumbos, len(outcomes)) for jumbos in (wanted - self.shares, wanted))
        missed = missed + [outcome.missing for outcome in outcomes]
        self._boost = self._boost.after(missed, size + 1, replace(self.params.shard_boost, most=settings.most_boost))
        self._roll_prices = None
        self._sampled_prices = np.concatenate([outcome.sampled_prices for outcome in outcomes])

        residual = float(np.abs(wanted - self.shares).sum() / max(wanted.sum(), 1))
        self.watch.record(self._prove(outcomes) if step.has_true_costs else None, residual)
        self._is_published = not (step.has_true_costs and self.watch.has_window)
        self.round_cost, columns = job.budget.spent - began, float(sum(outcome.columns for outcome in outcomes))
        job.report(step.name, primal_residual=residual, swing=self.watch.swing, columns=columns)

    def roll_prices(self) -> Floats:
        """By order, as in `Prices`. The first call after a round asks the workers, so the LPs must be open."""
        if self._roll_prices is None:
            own = self.lps.map(tell_prices, [None] * len(self.shards), self.job.budget.interrupt.is_set)
            self._roll_prices = (np.concatenate(own).take(self._order_places) - self._holding).reshape(self._shape)
        return self._roll_prices

    def prices(self) -> Prices:
        return Prices(self._hour_prices, self.roll_prices())

    def restore_prices(self, roll_prices: Floats) -> None:
        self._roll_prices, self._sampled_prices = roll_prices, (roll_prices.ravel() + self._holding)[self._sampled]

    def publish_prices(self) -> None:
        """Give the job the last round's prices, unless slope scaling has bent them or the flows are only beginning."""
        if not self._is_published:
            self.job.prices, self._is_published = self.prices(), True

    def prove_at_prices(self) -> None:
        """Prove the bound of the prices in hand. Saved ones give a better bound than a few rounds from them do."""
        price = partial(price_only, settings=RoundSettings(PATTERNS, 1.0, 1.0, params=self.params))
        tasks = self._tasks(self.hours.penalty(self._price_level), self._price_level)
        outcomes = self.lps.map(price, tasks, self.job.budget.is_over)
        self._account(outcomes)
        self._prove(outcomes)

    def prove_with_vehicles(self, allowance: float | None = None, ascent: float = 0.0) -> None:
        """Prove the bound that counts whole vehicles within `allowance` of the budget, and `ascent` more."""
        shards = cut_shards(self.job.instance, self.blocks, self.limit, by_grade=False)
        allowance = self.job.budget.left / 2 if allowance is None else allowance
        prices = self.roll_prices(), self.hours.price
        self.block_bounds = prove_with_vehicles(self.job, shards, *prices, allowance, ascent)

    def seed(self, plan: Plan) -> None:
        """Give the LPs the patterns of a start plan."""
        self.lps.map(seed_lp, split_plan(plan, [shard.runs for shard in self.shards]), self.job.budget.is_over)

    def round_machines(self, group: int, least: Ints | Floats) -> None:
        """Fix the shares on one group of machines to whole jumbos. Those still free make up for the rounding."""
        hours, factors = self.hours, self.params.rounding_penalties
        of_run = hours.instance.runs.machine % len(factors)
        if hours.instance.rules.has_windings:  # The search rounds those, winding by winding.
            shares = hours.above(least)
        else:
            whole = with_long_runs_open(hours.instance, hours.jumbos, np.maximum(least, hours.least).astype(np.int64))
            penalty = factors[group] * hours.penalty(CONSOLIDATION.primal_weight[0] * self._price_level)
            shares = np.where(of_run == group, hours.above(whole), 0.0)
            shares = round_shares(self.job, shares, hours.price, penalty, whole, hours.instance).astype(float)
        hours.jumbos, hours.is_rounded = np.where(of_run == group, shares, hours.jumbos), of_run <= group

    def _send_out(
        self, listed: list[Ints], sampled: list[Ints], states: Sequence[LpState | Floats]
    ) -> ActorStates[ShardLp]:
        routes = run_routes(self.job.instance)
        transferred = [np.searchsorted(*both) for both in zip(listed, self.transfers.of_shard, strict=True)]
        lps = [ShardLp(*parts) for parts in zip(self.shards, transferred, sampled, states, strict=True)]
        sizes = [(routes[runs].sum(), len(pairs) * (end - first), 1) for _, runs, pairs, _, first, end in self.shards]
        return ActorStates(self.job.pool, lps, np.dot(sizes, _ROUND_SECONDS).tolist())

    def _tasks(self, hour_penalty: Floats, transfer_penalty: float) -> list[RoundTask]:
        terms = (
            self.hours.price,
            self.shares,
            hour_penalty,
            self.hours.setup_shares,
            np.maximum(self.hours.boost.factor, self._boost.factor[self._shard_of_run]),
        )
        hours = np.column_stack(terms).take(self._runs, axis=0)
        by_shard = zip(
            self._run_slices, self.transfers.terms(transfer_penalty), self._boost.factor.tolist(), strict=True
        )
        return [RoundTask(hours[runs], transfers, boost) for runs, transfers, boost in by_shard]

    def _mean_price(self) -> float:
        mean = usual_mean(self._sampled_prices, self.job.instance.orders.quantity[self._sampled])
        return max(mean, self.params.least_price * self._typical.price)

    def _account(self, outcomes: list[RoundOutcome]) -> None:
        job = self.job
        entries = sum(outcome.entries for outcome in outcomes)
        job.budget.charge(_WORK_PER_ENTRY * entries + _WORK_PER_TASK * len(outcomes))
        seconds = np.sum([outcome.seconds for outcome in outcomes], axis=0) / min(job.pool.size, len(outcomes))
        for name, spent in zip(("trimming_pricing", "chains", "master"), seconds.tolist(), strict=True):
            job.timings[name] += spent

    def _prove(self, outcomes: list[RoundOutcome]) -> float:
        priced = [(outcome.constant, outcome.earnings) for outcome in outcomes]
        bound, self.block_bounds = prove_sum(self.job, self.shards, priced)
        return bound


def _sample(instance: Instance, orders: list[Ints]) -> tuple[Ints, list[Ints]]:
    """Some orders with demand, shard by shard, and their positions among these own orders of each shard."""
    is_sampled = np.zeros(instance.orders.size, dtype=bool)
    is_sampled[np.random.default_rng(0).permutation(np.flatnonzero(instance.orders.quantity))[:_SAMPLED_ORDERS]] = True
    positions = [np.flatnonzero(is_sampled[own]) for own in orders]
    return np.concatenate([own[chosen] for own, chosen in zip(orders, positions, strict=True)]), positions


def _covers_demand(instance: Instance, prices: Prices | None) -> bool:
    """Whether all but a twentieth of the demand has a price. The rest finds its level within a few rounds."""
    demand = instance.orders.quantity
    return prices is not None and demand[np.isfinite(prices.rolls.ravel())].sum() > 0.95 * demand.sum()
