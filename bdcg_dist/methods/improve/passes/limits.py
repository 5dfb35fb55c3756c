"""How many jumbos of each winding a pass begins with, and how many it may end with."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.model.arrays import Flags, Floats, Ints, sums
from bdcg_dist.model.instance import SLACK, Instance

_LEAST_SPARE = 64
"""A winding may double in a pass, or grow by this many jumbos if that is more. The search has room for every one."""
_FOR_OPENING = 0.5
"""The share of a machine's idle hours that may go to the setups and least lengths of runs that make nothing yet."""
_FIRST = 2.0
"""A priority above that of any fraction of a jumbo."""


class Limits(NamedTuple):
    """By winding. The most fit the machines, with the setup of every run that has any."""

    jumbos: Ints
    most: Ints


def whole_jumbos(instance: Instance, shares: Floats, mix: Floats, least: Ints) -> Ints:
    """By winding: each run's share, in jumbos of its `jumbo_hours`, divided among its windings as `mix` is.

    The result fits the machines and is at least `least`, which must fit them. A run that it leaves too short is closed.
    """
    rules, run, hours = instance.rules, instance.rules.windings.run, instance.rules.windings.hours
    beyond = np.maximum(mix - least, 0.0)
    beyond = np.where(_run_hours(instance, beyond)[run] > 0, beyond, 1.0)
    spare = np.maximum(
        np.minimum(shares * rules.jumbo_hours, rules.max_hours + SLACK) - _run_hours(instance, least), 0.0
    )
    extra = beyond * (spare / _run_hours(instance, beyond))[run]
    # The shares count a part of each setup, so a machine's runs may have to give up the rest.
    wanted = np.bincount(instance.machine_period[run], extra * hours, instance.capacity.size)
    over = np.maximum(-_idle_hours(instance, least + np.floor(extra + 1e-9)), 0.0)
    cut = np.minimum((over > 0) * -_idle_hours(instance, least + extra) / np.maximum(wanted, SLACK), 1.0)
    extra *= 1 - cut[instance.machine_period[run]]
    jumbos = least + np.floor(extra + 1e-9).astype(np.int64)
    jumbos = np.where(jumbos >= rules.min_pattern_jumbos[run], jumbos, least)
    has_several = np.diff(rules.windings.start)[run] > 1
    priority = (least + extra - jumbos + _FIRST * _is_short(instance, jumbos)[run]) * has_several
    jumbos = _one_more(instance, jumbos, priority * (jumbos + 1 >= rules.min_pattern_jumbos[run]) * (extra > 0))
    return np.where(_is_short(instance, jumbos)[run], least, jumbos)


def with_idle_hours(instance: Instance, jumbos: Ints, seed: int = 0, gains: Floats | None = None) -> Ints:
    """Limits by winding that hand out the idle hours, by each one's room to grow.

    Windings in use that `gains` says would profit from a jumbo have first call. Hours that are too few to go round go
    to others with each seed, so none stay with a run that has no use for them.
    """
    rules, run, rng = instance.rules, instance.rules.windings.run, np.random.default_rng(seed)
    least, per_hour = jumbos, np.zeros(len(run))
    if gains is not None:
        per_hour = np.maximum(gains, 0.0) / rules.windings.hours * rng.random(len(run))
        least = _one_more(instance, jumbos, per_hour * (jumbos > 0))
    least = np.maximum(least, _openings(instance, least, per_hour > 0, rng))
    may_grow = (_run_hours(instance, least) > 0) | (
        (rules.setup_hours == 0) & (rules.min_hours <= rules.jumbo_hours + SLACK)
    )
    may_grow = may_grow[run] & (least + 1 >= rules.min_pattern_jumbos[run])
    room = np.minimum(rules.windings.max_jumbos - least, np.maximum(least, _LEAST_SPARE)).clip(0) * may_grow
    own_hours = np.maximum(rules.max_hours + SLACK - _run_hours(instance, least), 0.0)
    room = room * np.minimum(own_hours / np.maximum(_run_hours(instance, room), SLACK), 1.0)[run]
    asked = np.bincount(instance.machine_period, _run_hours(instance, room), instance.capacity.size)
    spare = room * np.clip(_idle_hours(instance, least) / np.maximum(asked, SLACK), 0, 1)[instance.machine_period[run]]
    # A run that makes nothing seldom has a use for a single jumbo.
    priority = (spare % 1 > 0) * (rng.random(len(run)) + (jumbos > 0))
    return _one_more(instance, least + spare.astype(np.int64), priority)


def _openings(instance: Instance, jumbos: Ints, is_wanted: Flags, rng: np.random.Generator) -> Ints:
    """The fewest jumbos with which some unused windings can begin, where that takes more hours than one jumbo does."""
    rules, windings, run = instance.rules, instance.rules.windings, instance.rules.windings.run
    made, luck = _run_hours(instance, jumbos)[run], rng.random(len(run)) + is_wanted
    fewest = np.maximum(np.ceil((rules.min_hours[run] - SLACK - made) / windings.hours), rules.min_pattern_jumbos[run])
    setup, hours = rules.setup_hours[run] * (made == 0), fewest * windings.hours
    is_offered = (jumbos == 0) & ((fewest > 1) | (setup > 0)) & (made + hours <= rules.max_hours[run] + SLACK)
    is_offered &= luck * is_offered == np.maximum.reduceat(luck * is_offered, windings.start[:-1])[run]
    idle = np.maximum(_idle_hours(instance, jumbos) - 2 * SLACK, 0.0)
    # The first claim on a machine may take all its idle hours, lest a long run never get its turn.
    slot, first = instance.machine_period[run], np.zeros(len(idle))
    np.maximum.at(first, slot, (hours + setup) * (is_offered & (hours + setup <= idle[slot]) & (luck > _FOR_OPENING)))
    is_unused = np.bincount(slot, jumbos, len(idle)) == 0
    room = np.where(is_unused, idle, np.maximum(_FOR_OPENING * idle, first))
    return (ration(slot, is_offered * 1, hours + setup, room, luck) * np.where(is_offered, fewest, 0)).astype(np.int64)


def _one_more(instance: Instance, jumbos: Ints, priority: Floats) -> Ints:
    """Add a jumbo to each winding with a priority above 0, highest first, while its run and machine have the hours.

    A run with setup hours gets none unless it has some already.
    """
    rules, run, hours = instance.rules, instance.rules.windings.run, instance.rules.windings.hours
    jumbos, slot, idle = jumbos.copy(), instance.machine_period[run], _idle_hours(instance, jumbos)
    own_hours = rules.max_hours + SLACK - _run_hours(instance, jumbos)
    waiting = np.flatnonzero((priority > 0) & ((rules.setup_hours == 0) | (_run_hours(instance, jumbos) > 0))[run])
    waiting = waiting[np.lexsort((-priority[waiting], slot[waiting]))]
    while len(waiting := waiting[hours[waiting] <= np.minimum(idle[slot[waiting]], own_hours[run[waiting]])]):
        is_next = np.diff(slot[waiting], prepend=-1) != 0
        served, waiting = waiting[is_next], waiting[~is_next]
        jumbos[served] += 1
        idle[slot[served]] -= hours[served]
        own_hours[run[served]] -= hours[served]
    return jumbos


def _is_short(instance: Instance, jumbos: Ints) -> Flags:
    hours = _run_hours(instance, jumbos)
    return (hours > 0) & (hours < instance.rules.min_hours - SLACK)


def _run_hours(instance: Instance, jumbos: Ints | Floats) -> Floats:
    windings = instance.rules.windings
    return sums(windings.run, jumbos * windings.hours, len(instance.ids.run))


def _idle_hours(instance: Instance, jumbos: Ints | Floats) -> Floats:
    """By machine and period, flat. Below 0 where the jumbos and their setups do not fit."""
    hours = _run_hours(instance, jumbos)
    hours += instance.rules.setup_hours * (hours > 0)
    return instance.capacity.ravel() + SLACK - np.bincount(instance.machine_period, hours, instance.capacity.size)
