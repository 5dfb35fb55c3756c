"""The driver's master: it prices machine hours, shares them among the runs, and rounds the shares to whole jumbos."""

import numpy as np

from bdcg_dist.data.arrays import Floats, Ints
from bdcg_dist.data.instance import SLACK, Instance

_GRID, _MOVE_COST = 1000, 5
"""Steps in a jumbo's hours, and the steps that straying a jumbo from a share must gain."""
_MOST_MOVED = 200
_LEAST_SPARE = 64


def share_hours(instance: Instance, wanted: Floats, stiffness: Floats, least: Ints | int = 0) -> tuple[Floats, Floats]:
    """The jumbos nearest to `wanted`, weighted by `stiffness`, that fit the machines; and the price of each hour."""
    slot, hours, capacity = instance.machine_period, instance.runs.hours_per_jumbo, instance.capacity.ravel()
    low, high, rate = np.zeros(len(capacity)), np.zeros(len(capacity)), hours / stiffness
    np.maximum.at(high, slot, wanted / rate)
    for _ in range(50):
        price = (low + high) / 2
        over = hours_used(instance, np.clip(wanted - price[slot] * rate, least, instance.max_jumbos)) > capacity
        low, high = np.where(over, price, low), np.where(over, high, price)
    return np.clip(wanted - high[slot] * rate, least, instance.max_jumbos), low


def hours_used(instance: Instance, jumbos: Ints | Floats) -> Floats:
    """By machine and period, flat."""
    hours = jumbos * instance.runs.hours_per_jumbo
    return np.bincount(instance.machine_period, hours, instance.capacity.size).astype(float)


def idle_hours(instance: Instance, jumbos: Ints) -> Floats:
    return instance.capacity.ravel() + SLACK - hours_used(instance, jumbos)


def round_shares(instance: Instance, shares: Floats, least: Ints) -> Ints:
    """Whole jumbos near shares that fit, with as few idle hours as moving single jumbos between runs can leave."""
    floor = np.floor(shares).astype(np.int64)
    jumbos = one_more(instance, floor, np.where(shares - floor > 0.02, shares - floor, 0.0))
    is_full = instance.capacity.ravel() - hours_used(instance, shares) < 1e-3 * instance.capacity.ravel()
    movable = np.flatnonzero(is_full[instance.machine_period] & (shares > least + 1) & (shares < instance.max_jumbos))
    order = movable[np.argsort(instance.machine_period[movable], kind="stable")]
    slots, first = np.unique(instance.machine_period[order], return_index=True)
    for idle, runs in zip(idle_hours(instance, jumbos)[slots], np.split(order, first[1:]), strict=False):
        runs = runs[:_MOST_MOVED]
        jumbos[runs] += _fill(instance.runs.hours_per_jumbo[runs], instance.max_jumbos[runs] - jumbos[runs], idle)
    return jumbos


def _fill(hours: Floats, room: Ints, idle: float) -> Ints:
    """A jumbo more or fewer for each run of one machine, to use its idle hours: a subset sum on a rounded-up grid."""
    step = hours.max() / _GRID
    size, middle = np.ceil(hours / step).astype(np.int64), 4 * _GRID
    changes = np.full(2 * middle + 1, np.inf)
    changes[middle], choices = 0.0, []
    for up, can_grow in zip(size.tolist(), (room > 0).tolist(), strict=True):
        options = np.full((3, len(changes)), np.inf)
        options[0, : len(changes) - up + 1], options[1] = changes[up - 1 :] + 1, changes
        options[2, up:] = changes[:-up] + (1 if can_grow else np.inf)
        changes, choices = options.min(axis=0), [*choices, options.argmin(axis=0) - 1]
    reachable = np.arange(min(middle + int(max(idle, 0.0) / step), 2 * middle) + 1)
    at, moves = int(np.argmax(reachable - _MOVE_COST * changes[reachable])), np.zeros(len(hours), dtype=np.int64)
    for run in reversed(range(len(hours))):
        moves[run] = choices[run][at]
        at -= size[run] if moves[run] > 0 else (size[run] - 1) * moves[run]
    return moves


def one_more(instance: Instance, jumbos: Ints, priority: Floats) -> Ints:
    """Add a jumbo to each run with a priority above 0, highest first, as long as its machine has the hours."""
    slot, hours = instance.machine_period, instance.runs.hours_per_jumbo
    jumbos, idle = jumbos.copy(), idle_hours(instance, jumbos)
    waiting = np.flatnonzero((priority > 0) & (jumbos < instance.max_jumbos))
    waiting = waiting[np.lexsort((-priority[waiting], slot[waiting]))]
    while len(waiting := waiting[hours[waiting] <= idle[slot[waiting]]]):
        is_next = np.diff(slot[waiting], prepend=-1) != 0
        served, waiting = waiting[is_next], waiting[~is_next]
        jumbos[served] += 1
        idle[slot[served]] -= hours[served]
    return jumbos


def with_idle_hours(instance: Instance, jumbos: Ints, bid: Floats) -> Ints:
    """Limits on jumbos that hand out the idle hours: a jumbo to each bidder, and the rest by room to grow."""
    hours = instance.runs.hours_per_jumbo
    limit = one_more(instance, jumbos, bid / hours)
    room = np.minimum(instance.max_jumbos - limit, np.maximum(limit, _LEAST_SPARE))
    share = np.clip(idle_hours(instance, limit) / np.maximum(hours_used(instance, room), SLACK), 0.0, 1.0)
    spare = room * share[instance.machine_period]
    return one_more(instance, limit + spare.astype(np.int64), spare % 1)


def trade_hours(instance: Instance, jumbos: Ints, bid: Floats, ask: Floats) -> Ints:
    """On each machine, the run that asks least for a jumbo's hours gives them up, if a bid that then fits is more."""
    slot, hours = instance.machine_period, instance.runs.hours_per_jumbo
    order = np.lexsort((ask / hours, slot))
    sellers = order[np.diff(slot[order], prepend=-1) != 0]
    seller = np.zeros(instance.capacity.size, dtype=np.int64)
    seller[slot[sellers]] = sellers
    seller, idle = seller[slot], idle_hours(instance, jumbos)[slot]
    buys = (hours > idle) & (hours <= idle + hours[seller]) & (jumbos < instance.max_jumbos) & (bid > ask[seller])
    buys &= (seller != np.arange(len(slot))) & (jumbos[seller] > 0)
    traded = jumbos.copy()
    traded[np.unique(seller[buys])] -= 1
    return traded
