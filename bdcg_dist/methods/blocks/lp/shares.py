"""ADMM over the machines' hours: each run has a share of them and a multiplier, both for a jumbo of its length."""

from dataclasses import replace

import numpy as np

from bdcg_dist.methods.blocks.lp.schedule import LpParams
from bdcg_dist.methods.hours import least_setup_shares, longest, share_hours
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.instance import Instance


class HourShares:
    def __init__(self, instance: Instance, hour_prices: Floats, params: LpParams) -> None:
        self.whole, self._params = instance, params
        self.instance = instance
        """Without the closed runs, and without the hours that the open ones need for their setups."""
        self.price = hour_prices.ravel()[instance.machine_period] * instance.rules.jumbo_hours
        """By run: what it pays for the hours of a jumbo."""
        self._even = _even_shares(instance)
        self.jumbos = self._even
        """By run: the share. Together they fit the machines."""
        self.least = np.zeros(len(self._even), dtype=np.int64)
        self.is_rounded, self.is_closed, self.is_opened = np.zeros((3, len(self._even)), dtype=bool)
        """By run: whether its share is fixed; whether it makes nothing; and whether its setup counts as paid."""
        self._boost = np.ones(instance.capacity.size)

    def penalty(self, weight: float) -> Floats:
        """By run: ADMM's penalty, for a primal weight in money.

        It is inverse to the run's size, so that prices move alike whatever the units, and whatever limits do not bind.
        """
        size = np.maximum((self._even + self.jumbos) / 2, 1.0)
        return self._params.hour_penalty * weight * self._boost[self.instance.machine_period] / size

    def update(self, wanted: Floats, penalty: Floats) -> Floats:
        """The projection, and the step on the multipliers. Return the price of an hour, as [machine, period]."""
        shares, hour_prices = share_hours(self.instance, wanted + self.price / penalty, penalty, self.least)
        before, self.jumbos = self.jumbos, np.where(self.is_rounded, self.jumbos, shares)
        self.price = self.price + penalty * (wanted - self.jumbos)
        self._balance(primal=wanted - self.jumbos, dual=self.jumbos - before)
        return hour_prices.reshape(self.instance.capacity.shape)

    def above(self, least: Ints) -> Floats:
        """The nearest shares that fit the machines and give each run at least `least` jumbos."""
        return share_hours(self.instance, self.jumbos, self.penalty(1.0), np.maximum(least, self.least))[0]

    def settle(self, is_opened: Flags, is_closed: Flags, least: Ints) -> None:
        """From now on, every run that is not closed has its setup hours set aside. `least` jumbos must fit then."""
        whole, rules = self.whole, self.whole.rules
        self.is_opened, self.is_closed = is_opened & ~is_closed, is_closed
        reserved = np.bincount(whole.machine_period, rules.setup_hours * ~is_closed, whole.capacity.size)
        capacity = np.maximum(whole.capacity - reserved.reshape(whole.capacity.shape), 0.0)
        runs = whole.runs._replace(
            max_hours=whole.runs.max_hours * ~is_closed,
            setup_hours=0 * rules.setup_hours,
            setup_cost=rules.setup_cost * ~self.is_opened,
        )
        self.instance, self.least = replace(whole, capacity=capacity, runs=runs), least
        self.jumbos = np.where(self.is_rounded, self.jumbos, self.above(least))

    def setup_shares(self, consolidates: bool) -> Floats:
        """By run: what each jumbo pays toward the setup. Consolidation spreads that over the run's share."""
        rules = self.instance.rules
        spread = rules.setup_cost / (self.jumbos + self._params.trial_jumbos)
        return np.where(self.is_closed, np.inf, spread if consolidates else least_setup_shares(rules))

    def _balance(self, primal: Floats, dual: Floats) -> None:
        """Residual balancing, by machine and period (Boyd and others, 2011, 3.4.1).

        Where runs keep missing their shares while those stand still, the multipliers move too slowly. Elsewhere the
        boost fades, since it makes prices swing and so weakens the bound.
        """
        params, slot = self._params, self.instance.machine_period
        missed, moved, size = (
            np.bincount(slot, np.abs(part), len(self._boost)) for part in (primal, dual, self.jumbos)
        )
        is_stuck = (missed > params.stuck_ratio * moved) & (missed > params.stuck_share * np.maximum(size, 1.0))
        factor = np.where(is_stuck, params.boost_step, 1 / params.boost_step)
        self._boost = np.clip(self._boost * factor, 1.0, params.most_hour_boost)


def _even_shares(instance: Instance) -> Floats:
    """By run: its jumbos if each grade's demand were spread evenly over its runs, cut back to fit the machines."""
    pairs, rules, grade, slot = instance.pairs, instance.rules, instance.runs.grade, instance.machine_period
    rolls, most = pairs.demand.sum(axis=1) + pairs.safety_stock.max(axis=1, initial=0), longest(rules)
    grades, width = len(instance.ids.grade), instance.products.width[pairs.product].astype(float)
    wanted = np.bincount(instance.products.grade[pairs.product], rolls * width, grades)
    deckles = np.bincount(grade, rules.usable_width * (most > 0), grades)
    even = np.minimum((wanted / np.maximum(deckles, 1))[grade], most)
    hours = np.bincount(slot, even * rules.jumbo_hours, instance.capacity.size)
    return even * np.minimum(instance.capacity.ravel() / np.maximum(hours, 1e-300), 1.0)[slot]
