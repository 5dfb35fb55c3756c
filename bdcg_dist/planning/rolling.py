"""A rolling horizon: plan a window, commit its first period, carry stock and open orders, and move on by one period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bdcg_dist._errors import InfeasibleError
from bdcg_dist._notices import post
from bdcg_dist._settings import Settings
from bdcg_dist.model.arrays import Flags, total
from bdcg_dist.model.deliveries import deliveries, load_arrivals
from bdcg_dist.model.fulfillment import fulfill
from bdcg_dist.model.horizon import window
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices, combine
from bdcg_dist.model.subset import Part, restrict
from bdcg_dist.planning.carrying import reach_of, seen_from
from bdcg_dist.planning.forecasts import Forecast, actual_demand
from bdcg_dist.planning.order_book import prices_for, same_orders
from bdcg_dist.planning.start import Start, start_from

COLD, NEWS, NO_NEWS, BOUND = 1.0, 0.6, 0.15, 0.2
"""Shares of the limit, for each period planned: from nothing, with a new period or forecast, with neither, and to
prove the bound of the whole horizon."""


class Roll:
    """`plan` is a feasible plan of the whole horizon, on the real demand, at every moment.

    Forecasts mostly change only what plans cost. The exception is `overrun`, which ties a delivery to its order. So an
    order with an overrun is known for certain once the runs that are being committed can reach it, and wherever a
    frozen run delivers to it.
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
        settings: Settings | None = None,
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
        self._settings = settings or Settings()
        self._is_frozen = np.zeros(len(instance.ids.run), dtype=bool) if frozen_runs is None else frozen_runs
        self._reach = reach_of(instance) if instance.is_dated else None
        self._has_frozen_delivery = np.zeros(instance.pairs.demand.shape, dtype=bool)
        if frozen_runs is not None:
            served = deliveries(instance, plan.of_runs(frozen_runs)).supply > 0
            self._has_frozen_delivery[instance.orders.pair[served], instance.orders.period[served]] = True
        self._offset = 0
        """The period with which the last step's instance begins. It is before `first` if it has late orders."""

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
        """The next window's runs, under its forecast and with the stock, rolls and orders that were carried in."""
        instance, periods, expected = self.instance, self.periods(self.first), self._forecasts[self.first]
        known = expected.where(self._is_firm(), actual_demand(instance))
        pairs = instance.pairs._replace(
            demand=known.demand, safety_stock=known.safety_stock, initial_inventory=self.stock
        )
        seen, span = replace(instance, pairs=pairs, lines=known.lines, part_of_dated=instance.is_dated), periods
        if self._reach is not None:
            seen, span = seen_from(seen, self.plan, periods, self._is_frozen, self._reach)
        is_planned = np.isin(np.arange(instance.periods), np.arange(periods.start, periods.stop))
        runs = np.flatnonzero(is_planned[instance.runs.period])
        part = restrict(replace(seen, capacity=instance.capacity * is_planned), runs, np.arange(len(pairs.product)))
        self._offset = span.start
        return part._replace(instance=window(part.instance, span.start, span.stop - span.start).instance)

    def prices_for(self, step: Part) -> Prices | None:
        if self.prices is None:
            return None
        hours = self.prices.hours[:, self._offset : self._offset + step.instance.periods].copy()
        days_later = int(self.instance.period_start[self._offset])
        return prices_for(step.instance, self.prices._replace(hours=hours), self.instance, days_later)

    def commit(self, step: Part, plan: Plan, prices: Prices | None) -> None:
        """Take in the step's plan, and let its first period happen with the demand that really came."""
        outside = np.ones(len(self.instance.ids.run), dtype=bool)
        outside[step.runs] = False
        planned, self.is_free = step.lift(plan), self.is_free & outside
        self.draft = combine([self.draft.of_runs(outside), planned])
        self.plan = self._within_overruns(combine([self.plan.of_runs(outside), planned]))
        if prices is not None:
            self._keep_prices(step, prices)
        self._carry_stock(step, plan)
        self.first += 1

    def _is_firm(self) -> Flags:
        """[pair, period]: whether the step knows the real demand, whatever was forecast."""
        instance, period = self.instance, np.arange(self.instance.periods)
        last = np.full(len(instance.pairs.product), self.first)
        if self._reach is not None:
            last = instance.period_of(self._reach.last_day[self.first] + np.maximum(instance.pairs.early_days, 0))
        is_tied = (self._has_frozen_delivery | (period <= last[:, None])) & np.isfinite(instance.pairs.overrun)[:, None]
        return is_tied | (period < self.first)

    def _within_overruns(self, plan: Plan) -> Plan:
        """Later periods that would pass a real order's overrun stay as they were. If that is not enough, as when two
        periods serve one order, they are repaired."""
        period = self.instance.runs.period
        if not (is_excess := self._passing_overruns(plan)).any():
            return plan
        is_kept = np.isin(period, period[is_excess]) & (period > self.first)
        plan = combine([self.plan.of_runs(is_kept), plan.of_runs(~is_kept)])
        if not self._passing_overruns(plan).any():
            return plan
        try:
            settled = self._is_frozen | (period <= self.first)
            start = start_from(self.instance, Start(plan), settled, self._settings, lambda text: None)
        except InfeasibleError:
            name = self.instance.calendar.name(self.first)
            post(f"The step's plan for {name} leaves no room for later commitments, so the earlier plan for it holds.")
            return self.plan
        assert start.plan is not None
        return start.plan if start.frozen is None else start.frozen.complete(start.plan)

    def _passing_overruns(self, plan: Plan) -> Flags:
        """By run, whether it serves an order that gets more than its overrun allows."""
        runs = np.zeros(len(self.instance.ids.run), dtype=bool)
        if np.isfinite(self.instance.pairs.overrun).any():
            counted = deliveries(self.instance, plan)
            is_over = counted.supply + counted.inflow > self.instance.orders.limit
            if self.instance.is_dated:  # Which of a pair's rolls are too many is a matter of counting.
                is_over = np.isin(self.instance.orders.pair, self.instance.orders.pair[is_over])
            runs[plan.loads.run[plan.loads.owner[counted.loaded.arrival[is_over[counted.loaded.order]]]]] = True
        return runs

    def _carry_stock(self, step: Part, plan: Plan) -> None:
        instance, now = step.instance, self.first - self._offset
        demand, safety_stock = instance.pairs.demand.copy(), instance.pairs.safety_stock.copy()
        demand[:, now] = self.instance.pairs.demand[step.pairs, self.first]
        safety_stock[:, now] = self.instance.pairs.safety_stock[step.pairs, self.first]
        revealed = replace(instance, pairs=instance.pairs._replace(demand=demand, safety_stock=safety_stock))
        pair, day, rolls = load_arrivals(instance, plan.loads)
        shipped = total(pair * instance.periods + instance.period_of(day), rolls, demand.size).reshape(demand.shape)
        self.stock = self.stock.copy()
        self.stock[step.pairs] = fulfill(revealed, shipped).inventory[:, now]

    def _keep_prices(self, step: Part, prices: Prices) -> None:
        instance, periods = self.instance, self.periods(self.first)
        shape = (instance.orders.size,) if instance.is_dated else instance.pairs.demand.shape
        hours = np.zeros(instance.capacity.shape) if self.prices is None else self.prices.hours.copy()
        rolls = np.full(shape, np.nan) if self.prices is None else self.prices.rolls.reshape(shape).copy()
        hours[:, periods] = prices.hours[:, periods.start - self._offset : periods.stop - self._offset]
        # Until a later period has been planned, the best guess at what its hours are worth is the window's mean.
        hours[:, periods.stop :] = hours[:, periods].mean(axis=1, keepdims=True)
        order = same_orders(step.instance, instance, int(instance.period_start[self._offset]))
        rolls.ravel()[order[order >= 0]] = prices.rolls.ravel()[order >= 0]
        self.prices = Prices(hours, rolls)
