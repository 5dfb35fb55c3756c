"""Simulated annealing: the loop over sweeps, and the schedule that it follows.

The search begins on softened costs. Orders may trade rolls near their LP prices, and nearly empty vehicles are cheaper.
A jumbo earns a little for unused width. All of that fades as it cools, so it ends on the true costs.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import Layout
from bdcg_dist.methods.improve.annealer.params import SearchParams
from bdcg_dist.methods.improve.annealer.reroute import reroute
from bdcg_dist.methods.improve.annealer.sweep import sweep
from bdcg_dist.methods.stock.incremental.records import NO_TRADE
from bdcg_dist.model.arrays import Floats, usual_mean

_PROHIBITIVE = 3.0
"""Times the steepest cost of a roll: a margin that no saving outweighs. Only a roll past an overrun is still traded at
it, and a larger one would let the search wreck a run to be rid of that roll.
"""


class SearchPass(NamedTuple):
    """One cooling. It ends at `sweeps` or at `seconds`, whichever comes first."""

    sweeps: int
    seconds: float
    begin: float
    """How far into the schedule to begin: the nearer to 1, the more of the plan is kept."""
    seed: int
    reheat: float = 1.0
    """A factor on the first temperature and trade margin. Above 1, whole links can open and close."""


class _Scale(NamedTuple):
    unit: float
    """About the cost of the choices that the search weighs: part of a vehicle, or a sliver of a roll."""
    steepest: float
    """No less than one roll can cost or save."""
    pattern: float
    """The mean cost of a pattern."""


def anneal(
    layout: Layout,
    roll_prices: Floats,
    params: SearchParams,
    cooling: SearchPass,
    stop: Callable[[], bool] = lambda: False,
) -> int:
    """Improve the layout's jumbos, given a price by order, or NaN where it must not trade. Return the sweeps made."""
    _prepare(layout, roll_prices, params, cooling.seed)
    scale = _scale(layout)
    layout.search.windings["breach"] = (
        scale.steepest * layout.search.windings["max_rolls"]
    )  # More than a jumbo is worth.
    began, done, progress = time.monotonic(), 0, 0.0
    has_days = has_several_days(layout)
    while progress < 1 and not stop():
        _follow_schedule(layout, params, scale, cooling.begin + progress * (1 - cooling.begin), cooling.reheat)
        count = max(round(done / progress / params.schedule_steps), 1) if done else 1
        sweep(layout.search, layout.scratch, layout.book, count)
        for left in np.arange(count * params.reroute_rate * has_days, 0.0, -1.0).tolist():
            reroute(layout.search, layout.scratch, min(left, 1.0))
        if cooling.begin + progress * (1 - cooling.begin) < params.trades_until:
            _reprice(layout, params, scale)
        done += count
        progress = max(done / cooling.sweeps, (time.monotonic() - began) / cooling.seconds)
    _follow_schedule(layout, params, scale, 1.0, 1.0)
    sweep(layout.search, layout.scratch, layout.book, params.last_sweeps)
    if has_days:
        reroute(layout.search, layout.scratch, 1.0)
    return done + params.last_sweeps


def has_several_days(layout: Layout) -> bool:
    """Whether some run can reach a customer on more than one day."""
    next_day = layout.search.freight.links["next_day"]
    return bool((next_day != np.arange(len(next_day))).any())


def _prepare(layout: Layout, roll_prices: Floats, params: SearchParams, seed: int) -> None:
    orders, controls = layout.search.orders, layout.search.freight.controls
    is_priced = np.isfinite(roll_prices)
    orders["price"] = np.where(is_priced, roll_prices, 0.0)
    orders["margin"] = np.where(is_priced, 1.0, NO_TRADE)
    orders["margin_growth"] = params.margin_growth
    controls["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    for name in ("weight_reserve", "exchange_rate", "shift_rate", "imitation_rate", "new_link_rate", "resize_every"):
        controls[name] = getattr(params, name)
    controls["regroup_rate"] = params.regroup_rate if layout.book is None else params.ruled_regroup_rate


def _reprice(layout: Layout, params: SearchParams, scale: _Scale) -> None:
    """An order that is buying rolls must pay more for them, and one that is selling gets less."""
    orders, margin = layout.search.orders, float(layout.search.freight.controls["trade_margin"][0])
    trading = np.sign(orders["bought"]) * (orders["margin"] < NO_TRADE)
    orders["price"] += min(params.price_step * margin, params.longest_price_step * scale.unit) * trading
    added = (orders["margin"] - 1) * (orders["margin"] < NO_TRADE)
    orders["margin"] += params.margin_step * np.abs(trading) - params.margin_decay * added


def _scale(layout: Layout) -> _Scale:
    search, routes = layout.search, layout.search.freight.routes
    rolls = routes["rolls"] + 1e-3
    vehicle = np.average(search.freight.lanes[:, :, 0].min(axis=1)[routes["link"]], weights=rolls)
    price = usual_mean(search.orders["price"][routes["order"]], rolls)
    orders, length = search.orders, search.orders["end"] - search.orders["first"]
    slope = np.append(0.0, search.segments[:, 1])[orders["end_segment"]] * (
        orders["end_segment"] > orders["first_segment"]
    )
    stocking = ((slope + orders["holding_cost"]) * length).max()
    steepest = 1e-9 + orders["lost_cost"].max() + stocking + search.freight.links["dearest"].max() + price
    steepest += routes["cost"].max() + 2 * search.windings["pattern_cost"].max()
    # Freight sets the unit, though less so if it dwarfs the rolls; where it is free, the trim of a few jumbos does.
    unit = 0.1 * min(vehicle, np.sqrt(vehicle * price)) + 0.006 * price
    # Where rolls have no price, a sliver of the dearest jumbo will do, or failing that of what a roll can save.
    least = 1e-4 * search.windings["jumbo_cost"].max() or 1e-6 * steepest
    return _Scale(max(unit, min(least, 1e-6 * steepest)), steepest, float(search.windings["pattern_cost"].mean()))


def _follow_schedule(layout: Layout, params: SearchParams, scale: _Scale, at: float, reheat: float) -> None:
    """Set the temperature and the soft costs for this point of the schedule, from 0 to 1."""
    controls = layout.search.freight.controls
    reheat **= max(1 - at / params.reheat_until, 0.0)
    temperature = scale.unit * params.temperature * (params.last_temperature / params.temperature) ** at * reheat
    temperature += scale.pattern * params.pattern_temperature * (1 - at) * np.sqrt(reheat)
    controls["temperature"] = temperature if at < params.quench_from else 1e-4 * temperature
    controls["trade_margin"] = _PROHIBITIVE * scale.steepest
    if at < params.trades_until:
        rise = params.margin_rise ** (at / params.trades_until) ** 2
        controls["trade_margin"] = scale.unit * params.trade_margin * np.sqrt(reheat) * rise
    windings, is_rewarded = layout.search.windings, params.reward_span[0] <= at < params.reward_span[1]
    reward = is_rewarded * params.slack_reward * windings["jumbo_cost"]
    windings["slack_reward"] = reward / np.maximum(windings["width"], 1) ** 2
    controls["part_load_discount"] = params.part_load_discount * max(1 - at / params.discount_until, 0.0)
