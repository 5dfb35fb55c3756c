"""A rolling horizon: plan a window, commit its first period, carry the stock, and move on by one period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bdcg_dist.model.arrays import Flags
from bdcg_dist.model.fulfillment import fulfill
from bdcg_dist.model.horizon import window
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices, combine
from bdcg_dist.model.subset import Part, supply_of
from bdcg_dist.planning.forecasts import Forecast, actual_demand

COLD, NEWS, NO_NEWS, BOUND = 1.0, 0.6, 0.15, 0.2
"""Shares of the limit, for each period planned: from nothing, with a new period or forecast, with neither, and to
prove the bound of the whole horizon."""


class Roll:
    """`plan` is a feasible plan of the whole horizon, on the real demand, at every moment.

    Forecasts mostly change only what plans cost. The exception is `overrun`, which ties a delivery to its order. So an
    order with an overrun is known for certain in the step that commits it, and wherever a frozen run delivers to it.
    """

    def __init__(
        self,
        instance: Instance,
        length: int,
        forecasts: Sequence[Forecast],
        plan: Plan,
        prices: Prices | None,
        frozen_runs: Flags | None = None,
        is_free: Flags | None = None,
    ) -> None:
        self.instance, self.plan, self.prices = instance, plan, prices
        self.draft = plan
        """What the steps have planned last, and the next starts from. It may pass the overrun of a later real order."""
        self.is_free = np.ones(len(instance.ids.run), dtype=bool) if is_free is None else is_free
        """By run: whether the draft has no plan for it that is worth keeping, so that it may change at no cost."""
        self.stock = instance.pairs.initial_inventory
        self.first = 0
        """The first period that is not committed."""
        self._length, self._forecasts = length, forecasts
        self._has_frozen_delivery = np.zeros(instance.pairs.demand.shape, dtype=bool)
        if frozen_runs is not None:
            self._has_frozen_delivery = supply_of(instance, plan.of_runs(frozen_runs)) > 0

    def periods(self, first: int) -> slice:
        return slice(first, min(first + self._length, self.instance.periods))

    @property
    def first_step_sees_all(self) -> bool:
        """Whether the first step solves the final instance itself, so that its bound holds for the final plan."""
        whole = slice(0, self.instance.periods)
        return self.periods(0) == whole and self._forecasts[0].agrees(actual_demand(self.instance), whole)

    def weights(self) -> list[float]:
        """The claim of each step on the limit, and then that of the bound if it needs one."""
        weights = [COLD * self.periods(0).stop]
        for first in range(1, self.instance.periods):
            now, before = self.periods(first), self.periods(first - 1)
            known = self._forecasts[first - 1]
            as_expected = known.agrees(actual_demand(self.instance), slice(first - 1, first))
            same = now.stop == before.stop and as_expected and known.agrees(self._forecasts[first], now)
            weights.append((NO_NEWS if same else NEWS) * (now.stop - first))
        return weights if self.first_step_sees_all else [*weights, BOUND * self.instance.periods]

    def step(self) -> Part:
        """The next window, under its forecast and with the stock that was carried in."""
        actual, expected = self.instance.pairs, self._forecasts[self.first]
        is_firm = self._has_frozen_delivery | (np.arange(self.instance.periods) == self.first)
        demand = np.where(is_firm & np.isfinite(actual.overrun)[:, None], actual.demand, expected.demand)
        known = actual._replace(demand=demand, safety_stock=expected.safety_stock)
        part = window(replace(self.instance, pairs=known), self.first, self.periods(self.first).stop - self.first)
        pairs = part.instance.pairs._replace(initial_inventory=self.stock[part.pairs])
        return part._replace(instance=replace(part.instance, pairs=pairs))

    def prices_for(self, step: Part) -> Prices | None:
        if self.prices is None:
            return None
        periods = self.periods(self.first)
        return Prices(self.prices.hours[:, periods].copy(), self.prices.rolls[step.pairs, periods])

    def commit(self, step: Part, plan: Plan, prices: Prices | None) -> None:
        """Take in the step's plan, and let its first period happen with the demand that really came."""
        outside = np.ones(len(self.instance.ids.run), dtype=bool)
        outside[step.runs] = False
        planned, self.is_free = step.lift(plan), self.is_free & outside
        self.draft = combine([self.draft.of_runs(outside), planned])
        _, overrun_periods = np.nonzero(supply_of(self.instance, planned) > self.instance.most_delivered)
        kept = outside | np.isin(self.instance.runs.period, overrun_periods)
        self.plan = combine([self.plan.of_runs(kept), planned.of_runs(~kept)])
        if prices is not None:
            self._keep_prices(step, prices)
        pairs = step.instance.pairs
        happened = Forecast(pairs.demand.copy(), pairs.safety_stock.copy())
        for expected, actual in zip(happened[:2], actual_demand(self.instance)[:2], strict=True):
            expected[:, 0] = actual[step.pairs, self.first]
        revealed = replace(
            step.instance, pairs=pairs._replace(demand=happened.demand, safety_stock=happened.safety_stock)
        )
        self.stock = self.stock.copy()
        self.stock[step.pairs] = fulfill(revealed, supply_of(revealed, plan)).inventory[:, 0]
        self.first += 1

    def _keep_prices(self, step: Part, prices: Prices) -> None:
        periods = self.periods(self.first)
        if self.prices is None:
            self.prices = Prices(
                np.zeros(self.instance.capacity.shape), np.full(self.instance.pairs.demand.shape, np.nan)
            )
        hours, rolls = (side.copy() for side in self.prices)
        hours[:, periods], rolls[step.pairs, periods] = prices
        # Until a later period has been planned, the best guess at what its hours are worth is the window's mean.
        hours[:, periods.stop :] = prices.hours.mean(axis=1, keepdims=True)
        self.prices = Prices(hours, rolls)
