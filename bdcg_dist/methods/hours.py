"""Machine hours: price them, share them among the runs, and round the shares to whole jumbos.

A run's length is counted in jumbos of its fastest winding. Setup hours are the caller's to reserve.
"""

import numpy as np

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.model.arrays import Floats, Ints, sums
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.rules import Rules

_MOVES = np.arange(-4, 6)
"""How far from its share, rounded down, a run's jumbos may end. Further moves never outweigh their penalty."""
_GRID = 8000
"""Steps in a machine's knapsack, which then wastes under a fiftieth of a jumbo."""
_IN_USE = 0.02
"""A share below this is the LP's noise, and is not rounded up."""
_MACHINES_PER_TASK = 4
"""Their knapsacks take about 15 ms, which outweighs sending them."""
_PRICE_MARGIN = 1e-12
"""Shares are taken at a price that is higher by this share, so that rounding errors never overfill a machine."""


def longest(rules: Rules) -> Floats:
    """By run: the most that it can make. Only jumbos of one length fill its hours in whole steps."""
    is_mixed = (np.diff(rules.windings.start) > 1) & (rules.possible_jumbos > 0)
    return np.where(is_mixed, (rules.max_hours + 10 * SLACK) / rules.jumbo_hours, rules.possible_jumbos)


def usual_run(shares: Floats) -> float:
    """The length of the run that an average jumbo is part of."""
    return max(float(shares @ shares / max(shares.sum(), 1.0)), 1.0)


def share_hours(
    instance: Instance, wanted: Floats, penalty: Floats, least: Ints | Floats | int = 0
) -> tuple[Floats, Floats]:
    """The jumbos nearest to `wanted`, weighted by `penalty`, that fit the machines; and the price of each hour.

    This is variable fixing: price the hours as if the free runs had no limits, and fix those that pass theirs on the
    side that outweighs the other. A few turns settle every machine.
    """
    slot, hours, room = instance.machine_period, instance.rules.jumbo_hours, instance.capacity.ravel()
    most, rate, price = longest(instance.rules), hours / penalty, np.zeros(len(room))
    lowest = np.minimum(least, most)
    free = np.flatnonzero((hours_used(instance, np.clip(wanted, lowest, most)) > room)[slot])
    while len(free):
        own, pace, asked, slope = slot[free], hours[free], wanted[free], rate[free]
        give = np.bincount(own, pace * slope, len(room))
        np.divide(np.bincount(own, pace * asked, len(room)) - room, give, out=price, where=give > 0)
        unlimited = asked - price[own] * slope
        limited = np.clip(unlimited, lowest[free], most[free])
        side = np.sign(np.bincount(own, pace * (limited - unlimited), len(room)))[own]
        is_fixed = side * (limited - unlimited) > 0
        room = room - np.bincount(own, pace * limited * is_fixed, len(room))
        free = free[~is_fixed & (np.abs(side) > 0)]
    price = np.maximum(price, 0.0)
    return np.clip(wanted - (1 + _PRICE_MARGIN) * price[slot] * rate, lowest, most), price


def hours_used(instance: Instance, jumbos: Ints | Floats) -> Floats:
    """By machine and period, flat."""
    hours = jumbos * instance.rules.jumbo_hours
    return sums(instance.machine_period, hours, instance.capacity.size)


def idle_hours(instance: Instance, jumbos: Ints) -> Floats:
    return instance.capacity.ravel() + SLACK - hours_used(instance, jumbos)


def round_shares(
    job: Job, shares: Floats, profit: Floats, penalty: Floats, least: Ints, instance: Instance | None = None
) -> Ints:
    """Whole jumbos that fit, for the most profit less setups and `penalty` / 2 times the squared distance from shares.

    A machine's runs differ in pace, so moving a few jumbos between them uses hours that plain rounding leaves idle.
    The shares must be at least `least`, and fit the machines of `instance`, by default the job's.
    """
    instance = instance or job.instance
    rules = instance.rules
    jumbos, hours = rounded_down(instance, shares), instance.rules.jumbo_hours
    trial = jumbos[:, None] + _MOVES
    away = trial - shares[:, None]
    most = np.where(shares > _IN_USE, rules.max_jumbos, 0)
    is_allowed = (
        (trial >= least[:, None]) & (trial <= most[:, None]) & ((trial == 0) | (trial >= rules.min_jumbos[:, None]))
    )
    gain = profit[:, None] * away - penalty[:, None] / 2 * away**2 - rules.setup_cost[:, None] * (trial > 0)
    gain = np.where(is_allowed, gain, -np.inf)

    order = np.flatnonzero(is_allowed.sum(axis=1) > 1)
    order = order[np.argsort(instance.machine_period[order], kind="stable")]
    slots, first = np.unique(instance.machine_period[order], return_index=True)
    idle = np.maximum(idle_hours(instance, jumbos)[slots], 0.0)
    machines = [(hours[runs], gain[runs], spare) for spare, runs in zip(idle, np.split(order, first[1:]), strict=False)]
    batches = [machines[at : at + _MACHINES_PER_TASK] for at in range(0, len(machines), _MACHINES_PER_TASK)]
    jumbos[order] += np.concatenate([order[:0], *job.pool.map(_round_machines, batches, job.budget.is_over)])
    return jumbos


def rounded_down(instance: Instance, shares: Floats) -> Ints:
    """A run that is then shorter than it may be makes nothing."""
    jumbos = np.floor(shares).astype(np.int64)
    return np.where(jumbos >= instance.rules.min_jumbos, jumbos, 0)


def with_long_runs_open(instance: Instance, shares: Floats, least: Ints) -> Ints:
    """`least`, raised to `min_jumbos` for runs that have half of that, where the moves of rounding fall short."""
    rules, slot = instance.rules, instance.machine_period
    is_near = (least == 0) & (rules.min_jumbos > _MOVES[-1]) & (2 * shares >= rules.min_jumbos)
    hours, room = (
        rules.min_jumbos * instance.rules.jumbo_hours,
        np.maximum(idle_hours(instance, least) - 2 * SLACK, 0.0),
    )
    return least + rules.min_jumbos * ration(slot, is_near * 1, hours, room, shares / rules.min_jumbos)


def _round_machines(worker: Worker, machines: list[tuple[Floats, Floats, float]]) -> Ints:
    return np.concatenate([_best_moves(*machine) for machine in machines])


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
