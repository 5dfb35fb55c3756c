"""The driver's master: it prices machine hours, shares them among the runs, and rounds the shares to whole jumbos."""

import numpy as np

from bdcg_dist.data.arrays import Floats, Ints
from bdcg_dist.data.instance import SLACK, Instance

_ROUNDINGS = 24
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


def round_shares(instance: Instance, shares: Floats, rng: np.random.Generator) -> Ints:
    """Whole jumbos near shares that fit. Each machine takes, of several roundings, the one that idles it least."""
    slot, floor = instance.machine_period, np.floor(shares).astype(np.int64)
    fraction, best = shares - floor, floor
    wanted = hours_used(instance, shares)
    for _ in range(_ROUNDINGS):
        trial = one_more(instance, floor, np.where(fraction > 0.02, fraction + 0.5 * rng.random(len(slot)), 0.0))
        is_nearer = np.abs(hours_used(instance, trial) - wanted) < np.abs(hours_used(instance, best) - wanted)
        best = np.where(is_nearer[slot], trial, best)
    return best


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
