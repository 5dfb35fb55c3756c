"""The driver's side of Phase 1: ADMM over machine hours, and over the transfers between the shards of a block.

Each run has a share of its machine's hours and a price for them, both in jumbos. In a round, every shard advances its
LP at those terms; the driver then projects what the runs want onto the hours that there are, and moves the prices.
The LPs themselves stay on the workers, and so do their roll prices until somebody needs them.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bdcg_dist.cluster.residents import Residents
from bdcg_dist.methods.blocks.lp.first_prices import first_prices, typical_roll
from bdcg_dist.methods.blocks.lp.round import RoundOutcome, RoundTask, price_only, solve_round, tell_prices
from bdcg_dist.methods.blocks.lp.schedule import CONSOLIDATION, LP, PATTERNS, RoundSettings
from bdcg_dist.methods.blocks.lp.seeding import seed_lp
from bdcg_dist.methods.blocks.lp.shard_lp import LpState, ShardLp
from bdcg_dist.methods.blocks.lp.transfers import Transfers, owned_orders
from bdcg_dist.methods.bounds.vehicles.bound import bound_shard
from bdcg_dist.methods.formulation.production import lagrangian_bound
from bdcg_dist.methods.hours import round_shares, share_hours, with_long_runs_open
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import Block, Shard, cut_shards, run_routes, slices
from bdcg_dist.methods.shards.plans import split_plan
from bdcg_dist.model.arrays import Flags, Floats, Ints, usual_mean
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.solvers.first_order import Terms

# Counted work: the measured seconds on two cores for an entry of an LP in a round, a task, and an order in the bound.
_WORK_PER_ENTRY, _WORK_PER_TASK, _WORK_PER_BOUNDED_ORDER = 3e-7, 5e-4, 5e-5
_ROUND_SECONDS = (1e-7, 3e-6, 1e-3)
"""What a round takes for each route of a shard, for each order, and for the shard itself. It guides their placing."""
_ROUNDS_PER_ASCENT_STEP, _MOST_ASCENT_STEPS = 2.5, 16
"""A step of the vehicle bound's ascent takes as long as this many rounds. Further steps gain next to nothing."""
_SAMPLED_ORDERS = 2000
"""Enough to tell the level of prices to within a few per cent."""


class Relaxation:
    def __init__(self, job: Job, blocks: list[Block], limit: float, states: Sequence[LpState] = ()) -> None:
        """Blocks of more than `limit` routes are cut into shards. `states` are the shards' own, if they have run."""
        self.job, self.blocks, self.limit = job, blocks, limit
        instance, prices = job.instance, first_prices(job.instance, job.prices)
        self.shards = cut_shards(instance, blocks, limit)
        self._roll_prices: Floats | None = prices.rolls
        """None while the LPs have newer ones."""
        self._hour_prices: Floats | None = None
        """Of the last round at true costs, until they are published."""
        self.jumbo_price = prices.hours.ravel()[instance.machine_period] * instance.runs.hours_per_jumbo
        """By run: what it pays for the hours of a jumbo. This is ADMM's multiplier."""
        self.transfers = Transfers(instance, self.shards, prices.rolls)
        orders = [_own_orders(shard, instance.periods) for shard in self.shards]
        self._order_places = np.argsort(np.concatenate(orders)).reshape(prices.rolls.shape)
        """Where each order is, when the shards' own lie end to end."""
        self._sampled, positions = _sample(instance, orders)
        self._sampled_prices = prices.rolls.ravel()[self._sampled]
        self._sampled_demand = instance.pairs.demand.ravel()[self._sampled].astype(float)
        self.lps = self._send_out(positions, states or [prices.rolls[shard.pairs] for shard in self.shards])
        self.is_warm = job.start is not None and not job.saved and _covers_demand(instance, job.prices)
        """Whether the solve begins at the prices of an earlier one."""
        self.block_bounds: tuple[Floats, Floats] | None = None
        """The last bound's parts: a constant by block, and a profit per jumbo by run."""
        self._runs = np.concatenate([shard.runs for shard in self.shards])
        self._run_slices = slices([len(shard.runs) for shard in self.shards])
        self._boosts = np.array([state.weight_boost for state in states] or [1.0] * len(self.shards))
        self._is_rounded = np.zeros(len(self.jumbo_price), dtype=bool)
        self.round_cost = 0.0
        """The budget that the last round took."""
        self._typical = typical_roll(instance)
        self._price_level = self._mean_price()
        self.shares = share_hours(instance, instance.rules.max_jumbos.astype(float), self._penalty(1.0))[0]
        """By run: the jumbos that it may make. Together they fit the machines."""

    def iterate(self, settings: RoundSettings) -> None:
        """One round: advance every shard's LP, and move the shares, the transfers and their prices."""
        job, step, began = self.job, settings.step, self.job.budget.spent
        self._price_level = np.sqrt(self._price_level * self._mean_price())
        weight = settings.primal_weight * self._price_level / np.sqrt(self._typical.order_size)
        hour_penalty = self._penalty(settings.primal_weight) * self._by_run(self._boosts)
        transfer_penalty = LP.transfer_penalty * weight * self._boosts

        solve = partial(solve_round, settings=settings._replace(primal_weight=float(weight)))
        outcomes = self.lps.map(solve, self._tasks(hour_penalty, transfer_penalty), job.budget.is_over)
        self._account(outcomes)
        self._boosts = np.array([outcome.weight_boost for outcome in outcomes])
        wanted = self._by_run([outcome.jumbos for outcome in outcomes])
        hour_prices = self._share_hours(wanted, hour_penalty)
        self.transfers.update([outcome.taken for outcome in outcomes], transfer_penalty)
        self._roll_prices, self._hour_prices = None, None if step.consolidates else hour_prices
        self._sampled_prices = np.concatenate([outcome.sampled_prices for outcome in outcomes])

        if step.generates_patterns and not step.consolidates:
            self._prove(self.shards, [(outcome.constant, outcome.profit) for outcome in outcomes])
        self.round_cost = job.budget.spent - began
        residual = float(np.abs(wanted - self.shares).sum() / max(wanted.sum(), 1))
        job.report(step.name, primal_residual=residual, columns=float(sum(outcome.columns for outcome in outcomes)))

    def roll_prices(self) -> Floats:
        """[pair, period]. The first call after a round asks the workers, and the LPs must be open for that."""
        if self._roll_prices is None:
            own = self.lps.map(tell_prices, [None] * len(self.shards), self.job.budget.interrupt.is_set)
            self._roll_prices = np.concatenate(own).take(self._order_places)
        return self._roll_prices

    def restore_prices(self, roll_prices: Floats) -> None:
        self._roll_prices, self._sampled_prices = roll_prices, roll_prices.ravel()[self._sampled]

    def publish_prices(self) -> None:
        """Give the job the last round's prices, unless consolidation has bent them."""
        if self._hour_prices is not None:
            self.job.prices, self._hour_prices = Prices(self._hour_prices, self.roll_prices()), None

    def prove_at_prices(self) -> None:
        """Prove the bound of the prices in hand. Saved ones give a better bound than a few rounds from them do."""
        price = partial(price_only, settings=RoundSettings(PATTERNS, 1.0, 1.0, 1.0))
        outcomes = self.lps.map(price, self._tasks(self._penalty(1.0), self._boosts), self.job.budget.is_over)
        self._account(outcomes)
        self._prove(self.shards, [(outcome.constant, outcome.profit) for outcome in outcomes])

    def prove_with_vehicles(self, allowance: float = 0.0) -> None:
        """Prove the bound that counts whole vehicles, and spend about `allowance` of the budget on better prices."""
        job, routes, roll_prices = self.job, run_routes(self.job.instance), self.roll_prices()
        shards = cut_shards(job.instance, self.blocks, self.limit, by_grade=False)
        shards.sort(key=lambda shard: -routes[shard.runs].sum())
        tasks = [(shard, roll_prices[shard.pairs], self.jumbo_price[shard.runs]) for shard in shards]
        step_cost = _ROUNDS_PER_ASCENT_STEP * self.round_cost
        steps = int(np.clip(allowance / step_cost, 0, _MOST_ASCENT_STEPS)) if step_cost else 0
        self._prove(shards, job.pool.map(partial(bound_shard, steps=steps), tasks, job.budget.is_over))
        job.budget.charge(_WORK_PER_BOUNDED_ORDER * roll_prices.size + steps * step_cost)
        job.report("vehicle_bound")

    def seed(self, plan: Plan) -> None:
        """Give the LPs the patterns of a start plan."""
        self.lps.map(seed_lp, split_plan(plan, [shard.runs for shard in self.shards]), self.job.budget.is_over)

    def whole_shares(self, least: Ints, group: int, among: Flags) -> Ints:
        """The shares of these runs as whole jumbos, at least `least`, rounded as for this group of machines."""
        job, penalty = self.job, self._penalty(CONSOLIDATION.primal_weight[0])
        least = with_long_runs_open(job.instance, self.shares, least)
        shares = np.where(among, self.shares_above(least), 0.0)
        return round_shares(job, shares, self.jumbo_price, LP.rounding_penalties[group] * penalty, least)

    def shares_above(self, least: Ints) -> Floats:
        """The nearest shares that fit the machines and give each run at least `least` jumbos."""
        return share_hours(self.job.instance, self.shares, self._penalty(CONSOLIDATION.primal_weight[0]), least)[0]

    def round_machines(self, group: int, least: Ints) -> None:
        """Fix the shares on one group of machines to whole jumbos. Those still free make up for the rounding."""
        of_run = self.job.instance.runs.machine % len(LP.rounding_penalties)
        self.shares = np.where(of_run == group, self.whole_shares(least, group, of_run == group), self.shares)
        self._is_rounded = of_run <= group

    def _send_out(self, sampled: list[Ints], states: Sequence[LpState | Floats]) -> Residents[ShardLp]:
        routes = run_routes(self.job.instance)
        lps = [ShardLp(*parts) for parts in zip(self.shards, self.transfers.of_shard, sampled, states, strict=True)]
        sizes = [(routes[runs].sum(), len(pairs) * (end - first), 1) for _, runs, pairs, _, first, end in self.shards]
        return Residents(self.job.pool, lps, np.dot(sizes, _ROUND_SECONDS).tolist())

    def _tasks(self, hour_penalty: Floats, transfer_penalty: Floats) -> list[RoundTask]:
        hours = np.column_stack(Terms(self.jumbo_price, self.shares, hour_penalty)).take(self._runs, axis=0)
        by_shard = zip(self._run_slices, self.transfers.terms(), transfer_penalty.tolist(), strict=True)
        return [RoundTask(hours[runs], transfers, penalty) for runs, transfers, penalty in by_shard]

    def _share_hours(self, wanted: Floats, penalty: Floats) -> Floats:
        """ADMM's projection and multiplier update. Return the price of an hour, as [machine, period]."""
        instance = self.job.instance
        shares, hour_prices = share_hours(instance, wanted + self.jumbo_price / penalty, penalty)
        self.shares = np.where(self._is_rounded, self.shares, shares)
        self.jumbo_price = self.jumbo_price + penalty * (wanted - self.shares)
        return hour_prices.reshape(instance.capacity.shape)

    def _penalty(self, primal_weight: float) -> Floats:
        """By run."""
        return LP.hour_penalty * primal_weight * self._price_level / np.maximum(self.job.instance.rules.max_jumbos, 1)

    def _mean_price(self) -> float:
        mean = usual_mean(self._sampled_prices, self._sampled_demand)
        return max(mean, LP.least_price * self._typical.price)

    def _account(self, outcomes: list[RoundOutcome]) -> None:
        job = self.job
        entries = sum(outcome.entries for outcome in outcomes)
        job.budget.charge(_WORK_PER_ENTRY * entries + _WORK_PER_TASK * len(outcomes))
        seconds = np.sum([outcome.seconds for outcome in outcomes], axis=0) / min(job.pool.size, len(outcomes))
        for name, spent in zip(("trimming_pricing", "chains", "master"), seconds.tolist(), strict=True):
            job.timings[name] += spent

    def _prove(self, shards: list[Shard], priced: Sequence[tuple[float, Floats]]) -> None:
        """From each shard's constant and its runs' profits per jumbo."""
        instance, profit = self.job.instance, np.zeros(len(self.shares))
        profit[np.concatenate([shard.runs for shard in shards])] = np.concatenate([part for _, part in priced])
        constants = np.bincount([shard.block for shard in shards], [constant for constant, _ in priced])
        self.block_bounds = constants.astype(float), profit
        self.job.prove(lagrangian_bound(instance, float(constants.sum()), profit, instance.rules.possible_jumbos))

    def _by_run(self, parts: Sequence[Floats] | Floats) -> Floats:
        """From an array or one number for each shard."""
        whole = np.zeros(len(self.shares))
        sizes = [len(shard.runs) for shard in self.shards]
        whole[self._runs] = np.repeat(parts, sizes) if isinstance(parts, np.ndarray) else np.concatenate(parts)
        return whole


def _own_orders(shard: Shard, periods: int) -> Ints:
    return (shard.pairs[:, None] * periods + np.arange(periods))[owned_orders(shard, periods)]


def _sample(instance: Instance, orders: list[Ints]) -> tuple[Ints, list[Ints]]:
    """Some orders with demand, shard by shard, and their positions among these own orders of each shard."""
    is_sampled = np.zeros(instance.pairs.demand.size, dtype=bool)
    is_sampled[np.random.default_rng(0).permutation(np.flatnonzero(instance.pairs.demand))[:_SAMPLED_ORDERS]] = True
    positions = [np.flatnonzero(is_sampled[own]) for own in orders]
    return np.concatenate([own[chosen] for own, chosen in zip(orders, positions, strict=True)]), positions


def _covers_demand(instance: Instance, prices: Prices | None) -> bool:
    """Whether all but a twentieth of the demand has a price. The rest finds its level within a few rounds."""
    demand = instance.pairs.demand
    return prices is not None and demand[np.isfinite(prices.rolls)].sum() > 0.95 * demand.sum()
