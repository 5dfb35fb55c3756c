"""The cooling schedule. The search begins on softened costs, and each softening fades out as it cools."""

import time
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.search.layout import Layout
from bdcg_dist.methods.search.sweep import sweep
from bdcg_dist.model.arrays import Floats

_STEPS = 100
_HEAT_UNTIL = 0.6
_LAST_SWEEPS = 2
_NO_TRADE = 1e12
_HARD = 1e3
"""Times the steepest cost of a roll: a penalty that nothing outweighs."""


class Schedule(NamedTuple):
    """Amounts of money are multiples of the search's unit, and `until` values are shares of the schedule."""

    temperature: float = 0.09
    spread: float = 0.8
    curve: float = 1.5
    spread_until: float = 0.88
    shaping: float = 0.8
    shaping_until: float = 0.92
    quench_from: float = 0.97
    exchanges: float = 0.3


class Effort(NamedTuple):
    """The search ends at whichever limit comes first."""

    sweeps: int
    seconds: float
    begin: float
    """How far into the schedule to begin: the nearer to 1, the more of the plan is kept."""
    seed: int
    heat: float = 1.0
    """A factor on temperature and spread that fades by mid-schedule. Above 1, whole links can open and close."""


def anneal(layout: Layout, roll_prices: Floats, schedule: Schedule, effort: Effort) -> int:
    """Cool the layout's jumbos, given a price by order, or NaN where it must not trade. Return the number of sweeps."""
    search, knobs = layout.search, layout.search.freight.knobs
    is_priced = np.isfinite(roll_prices)
    search.orders["price"], search.orders["curve"] = np.where(is_priced, roll_prices, 0.0), schedule.curve
    search.orders["margin"] = np.where(is_priced, 1.0, _NO_TRADE)
    knobs["random"] = np.random.SeedSequence(effort.seed).generate_state(1, np.uint64)
    scale = _scale(layout)
    began, done, progress = time.monotonic(), 0, 0.0
    while progress < 1:
        _set_knobs(layout, schedule, scale, effort.begin + progress * (1 - effort.begin), effort.heat)
        count = max(round(done / progress / _STEPS), 1) if done else 1
        sweep(search, layout.scratch, count)
        done += count
        progress = max(done / effort.sweeps, (time.monotonic() - began) / effort.seconds)
    _set_knobs(layout, schedule, scale, 1.0, 1.0)
    sweep(search, layout.scratch, _LAST_SWEEPS)
    return done + _LAST_SWEEPS


class _Scale(NamedTuple):
    unit: float
    steepest: float


def _scale(layout: Layout) -> _Scale:
    """The unit is about the cost of the choices that the search weighs: part of a vehicle, or a sliver of a roll."""
    search, routes = layout.search, layout.search.freight.routes
    rolls = routes["rolls"] + 1e-3
    vehicle = np.average(search.freight.lanes[:, :, 0].min(axis=1)[routes["link"]], weights=rolls)
    price = np.average(search.orders["price"][routes["order"]], weights=rolls)
    penalty = search.segments[:, 1].max(initial=0.0) * (search.orders["end"] - search.orders["first"]).max()
    steepest = 1e-9 + search.orders["lost_cost"].max() + penalty + search.freight.links["dearest"].max() + price
    unit = max(min(0.1 * vehicle, 0.1 * price) + 0.006 * price, 1e-6 * steepest)
    return _Scale(unit, steepest)


def _set_knobs(layout: Layout, schedule: Schedule, scale: _Scale, at: float, heat: float) -> None:
    knobs, hard = layout.search.freight.knobs, _HARD * scale.steepest
    heat **= max(1 - at / _HEAT_UNTIL, 0.0)
    temperature = scale.unit * schedule.temperature * heat
    knobs["temperature"] = temperature if at < schedule.quench_from else 1e-4 * temperature
    knobs["spread"] = hard
    if at < schedule.spread_until:
        knobs["spread"] = scale.unit * schedule.spread * np.sqrt(heat) * 100 ** (at / schedule.spread_until) ** 2
    knobs["shaping"] = schedule.shaping * max(1 - at / schedule.shaping_until, 0.0)
    knobs["exchanges"] = schedule.exchanges
