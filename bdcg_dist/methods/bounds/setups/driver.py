"""The driver's side: from the LP's prices to a bound that counts setups and vehicles, and to the runs that open."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bounds.setups.dual import CLOSED, FREE, Dual
from bdcg_dist.methods.bounds.setups.offers import Charges, bound_with_setups, list_offers
from bdcg_dist.methods.bounds.setups.volume import Volume, VolumeParams
from bdcg_dist.methods.bounds.vehicles.driver import bound_tasks, charge_work, largest_first
from bdcg_dist.methods.hours import longest
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import Block, cut_shards, slices
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats, sums
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Prices

_MOVING_COST = 0.05
"""The rolls of a run that is too short cost about this much more from the next best run."""
_HALVINGS = 12
"""In the search for the rise in prices that uses up a run's setup."""


class Settled(NamedTuple):
    """By run."""

    is_open: Flags
    setup: Floats
    """With its hours at their price."""


def at_stake(instance: Instance, prices: Prices, shares: Floats) -> float:
    """About how much of the setups and least lengths the LP has not counted, in money."""
    rules, hour_price = instance.rules, prices.hours.ravel()[instance.machine_period]
    uncounted = (rules.setup_cost + hour_price * rules.setup_hours) * (1 - shares / np.maximum(longest(rules), 1))
    too_short = shares * (shares < rules.min_jumbos) * (rules.min_jumbos > 1)
    moved = _MOVING_COST * (rules.jumbo_cost + hour_price * rules.jumbo_hours) @ too_short
    return float(uncounted @ (shares > 0) + moved)


class SetupModel:
    def __init__(
        self, job: Job, blocks: list[Block], prices: Prices, jumbo_prices: Floats, shares: Floats, params: VolumeParams
    ) -> None:
        """From the LP's prices, its multipliers by run and its shares."""
        self.job, self._params = job, params
        self._shards = largest_first(job, cut_shards(job.instance, blocks, np.inf))
        self._given = prices.rolls, jumbo_prices
        listed = job.pool.map(list_offers, bound_tasks(job, self._shards, *self._given, 0.0), job.budget.is_over)
        charge_work(job, 0.0)
        self._offers = slices([len(offers.order) for offers, _ in listed])
        self._layers = slices([len(layers.rolls) for _, layers in listed])
        self.dual = dual = Dual(job.instance, np.concatenate([shard.runs for shard in self._shards]), listed)
        point = dual.first(prices.hours.ravel(), jumbo_prices)
        per_roll = at_stake(job.instance, prices, shares) / max(dual.layers.rolls.sum(), 1.0)
        self.volume = Volume(dual, point, dual.steps(shares), params.first_step * per_roll, params)

    def ascend(self, stage: Stage) -> None:
        self.volume.ascend(self._params.steps, stage, self._params.weights)
        self.job.report("setups")

    def prove(self, allowance: float) -> None:
        """Call it before `settle`, which fixes runs that a plan need not follow."""
        job, dual, point = self.job, self.dual, self.volume.point
        shares, jumbo_prices = _setup_shares(dual, point), dual.jumbo_prices(point)
        runs, tasks = (
            slices([len(shard.runs) for shard in self._shards]),
            bound_tasks(job, self._shards, *self._given, allowance),
        )
        charges = [
            Charges(task, jumbo_prices[own], shares[offers], point[layers])
            for task, own, offers, layers in zip(tasks, runs, self._offers, self._layers, strict=True)
        ]
        cost, work = np.sum(job.pool.map(bound_with_setups, charges, job.budget.is_over), axis=0).tolist()
        charge_work(job, work)
        paid = sums(dual.offer_run, shares, len(dual.runs))
        job.prove(cost + dual.whole_runs_value(point, paid))
        job.report("setup_bound")

    def settle(self, stage: Stage) -> Settled:
        dual, instance = self.dual, self.job.instance
        self.volume.dive(instance.runs.grade[dual.runs], stage)
        back, hours = np.argsort(dual.runs), dual.hour_prices(self.volume.point)[instance.machine_period]
        self.job.report("setups", open_runs=float(np.count_nonzero(dual.state != CLOSED)))
        setup = instance.rules.setup_cost + hours * instance.rules.setup_hours
        return Settled((dual.state != CLOSED)[back], setup)


def _setup_shares(dual: Dual, point: Floats) -> Floats:
    """By offer. What a run's gains leave of its setup goes to the MTO orders that come nearest to buying from it, since
    whole vehicles may tip those.
    """
    (gain, margin), run, runs = dual.gains(point), dual.offer_run, len(dual.runs)
    left = np.maximum(dual.fixed_costs(point) - np.bincount(run, gain, runs), 0.0) * (dual.state == FREE)
    offer = np.flatnonzero((dual.offers.wanted > 0) & (left[run] > 0) & np.isfinite(margin))
    run, rolls, short = run[offer], dual.offers.wanted[offer], np.maximum(-margin[offer], 0.0)
    wanted = np.maximum(np.bincount(run, rolls, runs), 1.0)
    low, high = np.zeros(runs), (left + np.bincount(run, rolls * short, runs)) / wanted
    for _ in range(_HALVINGS):
        rise = (low + high) / 2
        fits = np.bincount(run, rolls * np.maximum(rise[run] - short, 0.0), runs) <= left
        low, high = np.where(fits, rise, low), np.where(fits, high, rise)
    gain[offer] += rolls * np.maximum(low[run] - short, 0.0)
    return gain
