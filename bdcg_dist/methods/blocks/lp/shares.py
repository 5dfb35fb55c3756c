"""ADMM over the machines' hours: each run has a share of them and a multiplier, both for a jumbo of its length."""

from dataclasses import replace

import numpy as np

from bdcg_dist.methods.blocks.lp.boost import no_boost
from bdcg_dist.methods.blocks.lp.schedule import LpParams
from bdcg_dist.methods.hours import hours_used, longest, share_hours
from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.tables import SLACK

_NOISE = 0.05
"""Of a jumbo, by which a first-order LP misses its share anyway."""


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
        self.wanted = self._even
        """By run: what its LP made in the last round."""
        self.least: Ints | Floats = np.zeros(len(self._even), dtype=np.int64)
        self.is_rounded, self.is_closed, self.is_opened = np.zeros((3, len(self._even)), dtype=bool)
        """By run: whether its share is fixed; whether it may make nothing; and whether its setup counts as paid."""
        self.setup_shares = instance.rules.least_setup_share
        """By run: what each jumbo pays toward the setup."""
        self.margin: Floats = np.zeros(instance.capacity.size)
        """By machine and period: the share of its hours that the LP leaves to the search."""
        self.boost = no_boost(len(self._even))

    def penalty(self, weight: float, least_boost: Floats | float = 1.0) -> Floats:
        """By run: ADMM's penalty, for a primal weight in money.

        It is inverse to the run's size, so that prices move alike whatever the units, and whatever limits do not bind.
        """
        size = np.maximum((self._even + self.jumbos) / 2, 1.0)
        return self._params.hour_penalty * weight * np.maximum(self.boost.factor, least_boost) / size

    def update(self, wanted: Floats, penalty: Floats) -> Floats:
        """The projection, and the step on the multipliers. Return the price of an hour, as [machine, period]."""
        shares, hour_prices = share_hours(self.instance, wanted + self.price / penalty, penalty, self.least)
        before, self.jumbos = self.jumbos, np.where(self.is_rounded, self.jumbos, shares)
        self.price = self.price + penalty * (wanted - self.jumbos)
        self.wanted, missed = wanted, wanted - self.jumbos
        is_still = np.abs(missed) > 2 * np.abs(self.jumbos - before)
        self.boost = self.boost.after(missed, self.jumbos + self._even + 2, self._params.boost, is_still)
        return hour_prices.reshape(self.instance.capacity.shape)

    def above(self, least: Ints | Floats) -> Floats:
        """The nearest shares that fit the machines and give each run at least `least` jumbos."""
        return share_hours(self.instance, self.jumbos, self.penalty(1.0), np.maximum(least, self.least))[0]

    def reserve(self, has_setup: Flags, is_closed: Flags, least: Ints | Floats) -> None:
        """Set aside the setup hours of some runs and `margin`, close others, and keep each run to `least` jumbos.

        Those must fit without the margin.
        """
        whole, rules = self.whole, self.whole.rules
        reserved = np.bincount(whole.machine_period, rules.setup_hours * has_setup, whole.capacity.size)
        hours = np.maximum(whole.capacity.ravel() - reserved, 0.0)
        needed = hours_used(whole, np.where(self.is_rounded, self.jumbos, least))
        capacity = np.clip(needed, hours * (1 - self.margin), hours)
        runs = whole.runs._replace(
            max_hours=whole.runs.max_hours * ~is_closed,
            setup_hours=0 * rules.setup_hours,
            setup_cost=rules.setup_cost * ~self.is_opened,
        )
        self.instance = replace(whole, capacity=capacity.reshape(whole.capacity.shape), runs=runs)
        self.is_closed, self.least = is_closed, least
        self.jumbos = np.where(self.is_rounded, self.jumbos, self.above(least))

    def keep_margin(self, hour_prices: Floats) -> None:
        """Choose the `margin` of each machine whose hours are cheap. It takes effect at the next `reserve`."""
        whole, params, slot = self.whole, self._params, self.whole.machine_period
        slowest, cost = np.zeros((2, whole.capacity.size))
        np.maximum.at(slowest, slot, whole.rules.jumbo_hours)
        np.maximum.at(cost, slot, whole.runs.cost_per_hour)
        share = params.margin_jumbos * slowest / np.maximum(whole.capacity.ravel(), SLACK)
        is_cheap = hour_prices.ravel() <= params.cheap_hours * cost
        self.margin = np.clip(share, params.margin, params.most_margin) * is_cheap

    def hand_out_margin(self) -> None:
        """Give the hours that were held back to the runs whose LPs make more than their shares, the neediest first."""
        whole, rules, slot, is_open = self.whole, self.whole.rules, self.whole.machine_period, self.jumbos > 0
        taken = hours_used(whole, self.jumbos) + np.bincount(slot, rules.setup_hours * is_open, len(self.margin))
        room = np.maximum(whole.capacity.ravel() - taken - SLACK, 0.0) * (self.margin > 0)
        lacking = np.minimum(np.ceil(self.wanted - _NOISE - self.jumbos), np.floor(longest(rules) - self.jumbos))
        asked = np.maximum(lacking, 0).astype(np.int64) * is_open
        self.jumbos = self.jumbos + ration(slot, asked, rules.jumbo_hours, room, self.price)

    def spread_setups(self, setup: Floats, jumbos: Floats | float) -> None:
        """Slope scaling: each jumbo pays its part of a setup that is not paid yet, as if the run made so many."""
        self.setup_shares = np.where(self.is_closed, np.inf, setup * ~self.is_opened / jumbos)


def _even_shares(instance: Instance) -> Floats:
    """By run: its jumbos if each grade's demand were spread evenly over its runs, cut back to fit the machines."""
    pairs, rules, grade, slot = instance.pairs, instance.rules, instance.runs.grade, instance.machine_period
    rolls, most = pairs.demand.sum(axis=1) + pairs.safety_stock.max(axis=1, initial=0), longest(rules)
    grades, width = len(instance.ids.grade), instance.products.width[pairs.product].astype(float)
    wanted = np.bincount(instance.products.grade[pairs.product], rolls * width, grades)
    deckles = np.bincount(grade, rules.usable_width * (most > 0), grades)
    even = np.minimum((wanted / np.maximum(deckles, 1))[grade], most)
    hours = np.bincount(slot, even * rules.jumbo_hours, instance.capacity.size)
    capacity = instance.capacity.ravel()
    return even * np.divide(capacity, hours, out=np.ones(len(hours)), where=hours > capacity)[slot]
