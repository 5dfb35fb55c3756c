"""The driver's master: it prices machine hours, shares them among the runs, and rounds the shares to whole jumbos."""

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import SLACK, Instance

_MOVES, _GRID = np.arange(-4, 6), 8000
_LEAST_SPARE = 64


def share_hours(instance: Instance, wanted: Floats, penalty: Floats, least: Ints | int = 0) -> tuple[Floats, Floats]:
    """The jumbos nearest to `wanted`, weighted by `penalty`, that fit the machines; and the price of each hour."""
    slot, hours, capacity = instance.machine_period, instance.runs.hours_per_jumbo, instance.capacity.ravel()
    low, high, rate = np.zeros(len(capacity)), np.zeros(len(capacity)), hours / penalty
    np.maximum.at(high, slot, wanted / rate)
    for _ in range(50):
        price = (low + high) / 2
        over = hours_used(instance, np.clip(wanted - price[slot] * rate, least, instance.rules.max_jumbos)) > capacity
        low, high = np.where(over, price, low), np.where(over, high, price)
    return np.clip(wanted - high[slot] * rate, least, instance.rules.max_jumbos), low


def hours_used(instance: Instance, jumbos: Ints | Floats) -> Floats:
    """By machine and period, flat."""
    hours = jumbos * instance.runs.hours_per_jumbo
    return np.bincount(instance.machine_period, hours, instance.capacity.size).astype(float)


def idle_hours(instance: Instance, jumbos: Ints) -> Floats:
    return instance.capacity.ravel() + SLACK - hours_used(instance, jumbos)


def round_shares(instance: Instance, shares: Floats, profit: Floats, penalty: Floats, least: Ints) -> Ints:
    """Whole jumbos that fit, for the most profit less `penalty` / 2 times the squared distance from shares that fit.

    A machine's runs differ in pace, so moving a few jumbos between them uses hours that plain rounding leaves idle.
    """
    jumbos, hours = np.floor(shares).astype(np.int64), instance.runs.hours_per_jumbo
    trial = jumbos[:, None] + _MOVES
    away = trial - shares[:, None]
    is_allowed = (trial >= least[:, None]) & (trial <= np.where(shares > 0.02, instance.rules.max_jumbos, 0)[:, None])
    gain = np.where(is_allowed, profit[:, None] * away - penalty[:, None] / 2 * away**2, -np.inf)
    order = np.flatnonzero(is_allowed.sum(axis=1) > 1)
    order = order[np.argsort(instance.machine_period[order], kind="stable")]
    slots, first = np.unique(instance.machine_period[order], return_index=True)
    for idle, runs in zip(idle_hours(instance, jumbos)[slots], np.split(order, first[1:]), strict=False):
        jumbos[runs] += _best_moves(hours[runs], gain[runs], max(idle, 0.0))
    return jumbos


def _best_moves(hours: Floats, gain: Floats, idle: float) -> Ints:
    """A knapsack over one machine's hours, on a grid that rounds every use of them up."""
    reach = _MOVES[-1] * hours.max()
    step = (min(idle, _MOVES[-1] * hours.sum()) + 2 * reach) / _GRID
    size, origin = np.ceil(np.outer(hours, _MOVES) / step).astype(np.int64), int(reach / step)
    tables = [np.where(np.arange(_GRID + 1) == origin, 0.0, -np.inf)]
    for sizes, gains in zip(size.tolist(), gain.tolist(), strict=True):
        padded, table = np.pad(tables[-1], _GRID, constant_values=-np.inf), np.full(_GRID + 1, -np.inf)
        for taken, earned in zip(sizes, gains, strict=True):
            if earned > -np.inf:
                np.maximum(table, padded[_GRID - taken : 2 * _GRID + 1 - taken] + earned, out=table)
        tables.append(table)
    at, moves = int(np.argmax(tables[-1][: origin + int(idle / step) + 1])), np.zeros(len(hours), dtype=np.int64)
    for run in reversed(range(len(hours))):
        before = at - size[run]
        choice = np.argmax(
            np.where((before >= 0) & (before <= _GRID), tables[run][before % (_GRID + 1)], -np.inf) + gain[run]
        )
        at, moves[run] = before[choice], _MOVES[choice]
    return moves


def _one_more(instance: Instance, jumbos: Ints, priority: Floats) -> Ints:
    """Add a jumbo to each run with a priority above 0, highest first, as long as its machine has the hours."""
    slot, hours = instance.machine_period, instance.runs.hours_per_jumbo
    jumbos, idle = jumbos.copy(), idle_hours(instance, jumbos)
    waiting = np.flatnonzero((priority > 0) & (jumbos < instance.rules.max_jumbos))
    waiting = waiting[np.lexsort((-priority[waiting], slot[waiting]))]
    while len(waiting := waiting[hours[waiting] <= idle[slot[waiting]]]):
        is_next = np.diff(slot[waiting], prepend=-1) != 0
        served, waiting = waiting[is_next], waiting[~is_next]
        jumbos[served] += 1
        idle[slot[served]] -= hours[served]
    return jumbos


def with_idle_hours(instance: Instance, jumbos: Ints) -> Ints:
    """Limits on jumbos that hand out the idle hours, by each run's room to grow."""
    room = np.minimum(instance.rules.max_jumbos - jumbos, np.maximum(jumbos, _LEAST_SPARE))
    share = np.clip(idle_hours(instance, jumbos) / np.maximum(hours_used(instance, room), SLACK), 0.0, 1.0)
    spare = room * share[instance.machine_period]
    return _one_more(instance, jumbos + spare.astype(np.int64), spare % 1)
