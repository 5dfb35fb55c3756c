"""The Lagrangian of the facility-location model, over the whole instance.

Each layer of demand has a price, and so have each machine's hours and each run's longest and shortest length. A run
then sells a whole layer to every order that pays more than its rolls cost, and opens if those gains beat its setup.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import leaf_kernel
from bdcg_dist.methods.bounds.machines import Sales, most_earned_in_whole_jumbos
from bdcg_dist.methods.bounds.setups.offers import Offers
from bdcg_dist.methods.hours import longest, usual_run
from bdcg_dist.methods.stock.layers import Layers
from bdcg_dist.model.arrays import Floats, Ints, owners, starts, sums
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.tables import SLACK

FREE, OPEN, CLOSED = range(3)


class _Arrays(NamedTuple):
    start: Ints
    order: Ints
    cost: Floats
    size: Floats
    use_start: Ints
    use_layer: Ints
    use_cost: Floats
    rolls: Floats


class _Answer(NamedTuple):
    top: Floats
    """By order: the most that any of its layers pays."""
    sold: Ints
    """Scratch: the layers that one run would sell to."""
    supply: Floats
    """By layer: how many open runs sell to it."""
    gain: Floats
    """By run, as are `length` and `is_open`."""
    length: Floats
    is_open: Floats


class Dual:
    """Runs are numbered block by block, as in `runs`. The multipliers are one vector."""

    def __init__(self, instance: Instance, runs: Ints, blocks: list[tuple[Offers, Layers]]) -> None:
        rules, offers, layers = instance.rules, _joined_offers(blocks), _joined_layers([both[1] for both in blocks])
        self.runs, self.offers, self.layers, self.offer_run = runs, offers, layers, owners(offers.start)
        self._instance = instance
        self._arrays = _Arrays(offers.start, offers.order, offers.cost, offers.size, *layers[3:6], layers.rolls)
        self._slot, self._capacity = instance.machine_period[runs], instance.capacity.ravel() + 10 * SLACK
        self._pace, self._jumbo_cost = rules.jumbo_hours[runs], rules.jumbo_cost[runs]
        self._setup_cost, self._setup_hours = rules.setup_cost[runs], rules.setup_hours[runs]
        self._most, self._least = longest(rules)[runs], rules.min_jumbos[runs].astype(float)
        is_committed = np.isin(runs, instance.commitments.run[instance.commitments.quantity > 0])
        self.state = np.where(is_committed, OPEN, np.where(self._most > 0, FREE, CLOSED))
        self._parts = np.cumsum([len(layers.rolls), len(self._capacity), len(runs)])
        uses = np.bincount(self.offer_run, np.diff(layers.use_start)[offers.order], len(runs))
        sold, by_run = np.empty(int(uses.max(initial=0)), dtype=np.int64), np.zeros((3, len(runs)))
        self._answer = _Answer(np.empty(len(layers.use_start) - 1), sold, np.empty(len(layers.rolls)), *by_run)
        self.upper = np.pad(layers.fallback, (0, len(self._capacity) + 2 * len(runs)), constant_values=np.inf)
        self.work = 0.0
        """The offers, uses and layers that all evaluations have visited."""

    def first(self, hour_prices: Floats, jumbo_prices: Floats) -> Floats:
        """The multipliers at which no run gains anything, from the LP's prices by machine and period, and by run."""
        limit = np.maximum(jumbo_prices[self.runs] - hour_prices[self._slot] * self._pace, 0.0)
        point = np.concatenate((self.layers.fallback, hour_prices, limit, np.zeros_like(limit)))
        cheapest = np.full(len(self._answer.top), np.inf)
        np.minimum.at(cheapest, self.offers.order, self.offer_costs(point))
        np.minimum.at(point, self.layers.use_layer, cheapest[owners(self.layers.use_start)] + self.layers.use_cost)
        return point

    def steps(self, shares: Floats) -> Floats:
        """By multiplier: its move for a unit of its subgradient, so that a full violation moves a roll's cost by 1."""
        size = float(np.mean(self.offers.size)) or 1.0
        pace = np.bincount(self._slot, self._pace, len(self._capacity)) / np.maximum(
            np.bincount(self._slot, minlength=len(self._capacity)), 1
        )
        by_machine = np.divide(1.0, size * pace * self._capacity, out=np.zeros_like(pace), where=pace > 0)
        by_run = 1 / (size * np.maximum(np.minimum(self._most, 4 * usual_run(shares)), 1.0))
        return np.concatenate((1 / self.layers.rolls, by_machine, by_run, by_run * (self._least > 1)))

    def jumbo_prices(self, point: Floats) -> Floats:
        """By run: all that a jumbo costs it."""
        _, hours, most, least = np.split(point, self._parts)
        return np.maximum(self._jumbo_cost + hours[self._slot] * self._pace + most - least, 0.0)

    def offer_costs(self, point: Floats) -> Floats:
        return self.offers.cost + self.offers.size * self.jumbo_prices(point)[self.offer_run]

    def hour_prices(self, point: Floats) -> Floats:
        return np.split(point, self._parts)[1]

    def fixed_costs(self, point: Floats) -> Floats:
        """By run: what its orders must gain for it to open. That is its setup, less the rent on its length."""
        hours = self.hour_prices(point)[self._slot]
        rent = self.jumbo_prices(point) - self._jumbo_cost - hours * self._pace
        return self._setup_cost + hours * self._setup_hours - np.maximum(rent * self._most, rent * self._least)

    def runs_value(self, point: Floats, gain: Floats) -> Floats:
        """By machine and period: the least that its runs add to a plan's cost, if each one's orders pay `gain`."""
        loss = (self.fixed_costs(point) - gain) * (self.state != CLOSED)
        counted = sums(self._slot, np.where(self.state == OPEN, loss, np.minimum(loss, 0.0)), len(self._capacity))
        return counted - self.hour_prices(point) * self._capacity

    def whole_runs_value(self, point: Floats, gain: Floats) -> float:
        """The sum of those, but that a machine's runs must fit it in whole jumbos wherever that proves more."""
        slots, is_open, back = len(self._capacity), self.state == OPEN, np.argsort(self.runs)
        # A run that must open pays its setup in any case.
        rate, setup = self.jumbo_prices(point) - self._jumbo_cost, self._setup_cost - gain
        sales = Sales(rate[back], self._most[back], (setup * ~is_open)[back])
        whole = sums(self._slot, setup * is_open, slots) - most_earned_in_whole_jumbos(self._instance, sales)
        return float(np.maximum(self.runs_value(point, gain), whole).sum())

    def evaluate(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The Lagrangian up to a constant, a subgradient, and by run whether it opens."""
        answer, layers, prices = self._answer, self.layers, self.jumbo_prices(point)
        self.work += len(point) + _sell(self._arrays, point, prices, self.fixed_costs(point), self.state, answer)
        length = (answer.length + self.offers.load) * answer.is_open
        hours = np.bincount(self._slot, length * self._pace + answer.is_open * self._setup_hours, len(self._capacity))
        by_run = length - self._most * answer.is_open, (self._least * answer.is_open - length) * (prices > 0)
        slope = np.concatenate((layers.rolls * (1 - answer.supply), hours - self._capacity, *by_run))
        value = layers.rolls @ point[: len(layers.rolls)] + prices @ self.offers.load
        return float(value + self.runs_value(point, answer.gain).sum()), slope, answer.is_open.copy()

    def gains(self, point: Floats) -> tuple[Floats, Floats]:
        """By offer: what its order's layers gain on it, and the best one's margin on a roll."""
        gain, top = np.empty(len(self.offer_run)), self._answer.top
        self.evaluate(point)
        _offer_gains(self._arrays, point, cost := self.offer_costs(point), gain)
        return gain, top[self.offers.order] - cost


def _joined_offers(blocks: list[tuple[Offers, Layers]]) -> Offers:
    first = starts(np.array([len(layers.use_start) - 1 for _, layers in blocks]))
    parts = [
        own._replace(start=np.diff(own.start), order=own.order + at)
        for (own, _), at in zip(blocks, first, strict=False)
    ]
    joined = Offers._make(map(np.concatenate, zip(*parts, strict=True)))
    return joined._replace(start=starts(joined.start))


def _joined_layers(blocks: list[Layers]) -> Layers:
    first = starts(np.array([len(layers.rolls) for layers in blocks]))
    parts = [
        own._replace(use_start=np.diff(own.use_start), use_layer=own.use_layer + at)
        for own, at in zip(blocks, first, strict=False)
    ]
    joined = Layers._make(map(np.concatenate, zip(*parts, strict=True)))
    return joined._replace(use_start=starts(joined.use_start))


@leaf_kernel
def _sell(arrays: _Arrays, price: Floats, jumbo_price: Floats, fixed: Floats, state: Ints, answer: _Answer) -> int:
    """Fill `answer`, and return the number of offers and uses visited."""
    for order in range(len(answer.top)):
        top = -np.inf
        for use in range(arrays.use_start[order], arrays.use_start[order + 1]):
            top = max(top, price[arrays.use_layer[use]] - arrays.use_cost[use])
        answer.top[order] = top
    for layer in range(len(answer.supply)):
        answer.supply[layer] = 0.0
    visited = len(arrays.use_layer)
    for run in range(len(state)):
        gain, length, sold = 0.0, 0.0, 0
        end = arrays.start[run + (state[run] != CLOSED)]
        for offer in range(arrays.start[run], end):
            order, cost = arrays.order[offer], arrays.cost[offer] + arrays.size[offer] * jumbo_price[run]
            if cost < answer.top[order]:
                for use in range(arrays.use_start[order], arrays.use_start[order + 1]):
                    layer = arrays.use_layer[use]
                    margin = price[layer] - arrays.use_cost[use] - cost
                    rolls = arrays.rolls[layer] * (margin > 0)
                    gain, length = gain + margin * rolls, length + rolls * arrays.size[offer]
                    answer.sold[sold] = layer
                    sold, visited = sold + (margin > 0), visited + 1
        is_open = state[run] == OPEN or (state[run] == FREE and gain > fixed[run])
        answer.gain[run], answer.length[run], answer.is_open[run] = gain, length, is_open
        for at in range(sold * is_open):
            answer.supply[answer.sold[at]] += 1.0
        visited += end - arrays.start[run]
    return visited


@leaf_kernel
def _offer_gains(arrays: _Arrays, price: Floats, cost: Floats, gain: Floats) -> None:
    for offer in range(len(cost)):
        gain[offer] = 0.0
        for use in range(arrays.use_start[arrays.order[offer]], arrays.use_start[arrays.order[offer] + 1]):
            layer = arrays.use_layer[use]
            gain[offer] += max(price[layer] - arrays.use_cost[use] - cost[offer], 0.0) * arrays.rolls[layer]
