"""Choose the windings to plan again, and how those of one machine and period trade hours."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.shards.partition import members
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import Instance

_BISECTIONS = 24
_MOST_STATES = 200
"""The knapsack keeps this many partial choices: those that lose least at the price of an hour."""


class Trade(NamedTuple):
    """Windings of one machine and period, whose options fit its hours together."""

    windings: Ints
    options: Ints


def choose_trades(instance: Instance, hours: Floats, gain: Floats, idle: Floats) -> list[Trade]:
    """Trades that gain, the best first, from the further hours and the net gain of each [winding, option].

    The windings of one grade, diameter and core would all serve the same orders, so at most one of them is
    chosen. Where some gain without taking hours from others, that is the best of these.
    """
    windings = instance.rules.windings
    slot = instance.machine_period[windings.run]
    grade = instance.runs.grade[windings.run] * (windings.kind.max(initial=0) + 1) + windings.kind
    price = _hour_prices(slot, hours, gain, idle)
    net = (gain - price[slot, None] * hours).max(axis=1)
    gains_alone = ((gain > 0) & (hours <= idle[slot, None])).any(axis=1)
    leads = np.flatnonzero(gains_alone)
    leads = leads[np.argsort(-net[leads], kind="stable")]
    is_open = ~np.isin(grade, grade[leads])
    is_open[leads[np.unique(grade[leads], return_index=True)[1]]] = True

    gain = np.where(is_open[:, None], gain, -np.inf)
    price = _hour_prices(slot, hours, gain, idle)
    net = np.maximum((gain - price[slot, None] * hours).max(axis=1), 0.0)
    most = np.bincount(slot, net, len(idle)) + price * idle
    trades, on_slot = [], members(slot, len(idle))
    for at in np.argsort(-most, kind="stable")[: np.count_nonzero(most > 0)].tolist():
        runs = on_slot[at][is_open[on_slot[at]]]
        runs = runs[np.argsort(-net[runs], kind="stable")]
        runs = runs[np.sort(np.unique(grade[runs], return_index=True)[1])]
        options = best_options(hours[runs], gain[runs], idle[at], price[at])
        if (options >= 0).any():
            trades.append(Trade(runs[options >= 0], options[options >= 0]))
            is_open &= ~np.isin(grade, grade[trades[-1].windings])
    return trades


def best_options(hours: Floats, gain: Floats, idle: float, price: float = 0.0) -> Ints:
    """By run, its option or -1 for none, with the most gain in the idle hours: a multiple-choice knapsack.

    `price` is a guess at the worth of an hour, by which hopeless choices are left out early.
    """
    hours, gain = (np.pad(array, ((0, 0), (1, 0))) for array in (hours, gain))
    net = gain - price * hours
    loss = net.max(axis=1, keepdims=True) - net
    slack = net.max(axis=1).sum() + price * max(idle, 0.0)
    used, earned, lost, chosen = np.zeros(1), np.zeros(1), np.zeros(1), np.zeros((1, len(hours)), dtype=np.int64)
    for run in range(len(hours)):
        options = np.flatnonzero(loss[run] <= slack)
        used, earned, lost = (
            np.add.outer(so_far, more[run, options]).ravel()
            for so_far, more in ((used, hours), (earned, gain), (lost, loss))
        )
        kept = np.lexsort((-earned, used))
        kept = kept[earned[kept] > np.maximum.accumulate(np.append(-np.inf, earned[kept]))[:-1]]
        kept = kept[np.argsort(lost[kept], kind="stable")[:_MOST_STATES]]
        used, earned, lost, chosen = used[kept], earned[kept], lost[kept], chosen[kept // len(options)]
        chosen[:, run] = options[kept % len(options)]
    earned = np.where(used <= max(idle, 0.0), earned, 0.0)
    return chosen[np.argmax(earned)] - 1 if earned.max() > 0 else np.full(len(hours), -1)


def _hour_prices(slot: Ints, hours: Floats, gain: Floats, idle: Floats) -> Floats:
    """By machine and period: the lowest price at which the runs' best options fit."""
    rate = np.divide(np.abs(gain), np.abs(hours), out=np.zeros_like(gain), where=(hours != 0) & np.isfinite(gain))
    low, high, rows = np.zeros(len(idle)), np.zeros(len(idle)), np.arange(len(slot))
    np.maximum.at(high, slot, 2 * rate.max(axis=1))
    for _ in range(_BISECTIONS):
        price = (low + high) / 2
        net = gain - price[slot, None] * hours
        best = net.argmax(axis=1)
        is_over = np.bincount(slot, hours[rows, best] * (net[rows, best] > 0), len(idle)) > np.maximum(idle, 0.0)
        low, high = np.where(is_over, price, low), np.where(is_over, high, price)
    return np.where(low > 0, high, 0.0)
