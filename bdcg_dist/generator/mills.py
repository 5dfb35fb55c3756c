"""The machines, runs and lanes of a generated company."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdcg_dist.generator.families import Family
from bdcg_dist.generator.market import Market, apportion, is_made
from bdcg_dist.model.arrays import Flags, Floats, Ints, join, starts
from bdcg_dist.model.instance import NO_ROLL_LIMIT, WIDTH_SCALE, Freight, RunProducts, Runs, without_rules

_MILLS = 17
_MACHINES, _WEEKLY_RUNS = 30, 542
"""At scale 1."""
_WEEK = 168.0
_RUNNING = 0.915
"""The share of a grade's machines that run it in a week."""
_GRADE_LOAD = 0.59
"""A grade's demand, as a share of what its runs could make if their machines had the hours."""
_COMBINATIONS_PER_ORDER = 25.45
_RAIL_OPEN = 0.92
"""The share of the rail lanes to a customer with a siding that are open."""


class Mills(NamedTuple):
    capacity: Floats
    runs: Runs


def draw_mills(rng: Generator, family: Family, scale: float, market: Market) -> Mills:
    periods = market.pairs.demand.shape[1]
    # A small company keeps enough machines for each grade to have a choice, and works them fewer hours.
    machines = max(round(_MACHINES * scale), min(12, max(2, round(200 * scale))))
    open_share = np.where(rng.random((machines, periods)) < 0.08, rng.uniform(0.4, 0.9, (machines, periods)), 1.0)
    capacity = np.round(_WEEK * min(1.0, _MACHINES * scale / machines) * open_share, 1)
    grade, machine, period = _draw_schedule(rng, np.bincount(market.products.grade), capacity.shape, scale)
    in_cycle = is_made(family, grade, period)
    grade, machine, period = grade[in_cycle], machine[in_cycle], period[in_cycle]

    ordered = market.pairs.demand.mean(axis=1) * market.products.width[market.pairs.product] / WIDTH_SCALE
    weekly = np.bincount(market.products.grade[market.pairs.product], ordered)
    deckle = np.round(rng.uniform(*family.deckle_widths, machines) / family.width_step) * family.width_step
    pace = rng.uniform(0.87, 1.17, machines)
    pace *= family.load * (capacity.mean(axis=1) * deckle / pace).sum() / weekly.sum()
    hours_per_jumbo = np.round(pace[machine] * rng.uniform(0.93, 1.07, len(grade)), 3)
    run_width = (weekly * periods / np.bincount(grade))[grade] / _GRADE_LOAD * rng.uniform(0.7, 1.3, len(grade))
    cost = family.cost_per_width * rng.uniform(0.82, 1.18, machines)[machine] * rng.uniform(0.87, 1.13, len(grade))
    max_hours = np.round(np.maximum(run_width / deckle[machine], 2) * hours_per_jumbo, 2)
    runs = Runs(
        mill=_by_first_appearance(rng.permutation(machines)[machine] % _MILLS),
        machine=machine,
        period=period,
        grade=grade,
        deckle_width=np.round(deckle[machine] * WIDTH_SCALE).astype(np.int64),
        edge_trim=np.zeros(len(grade), dtype=np.int64),
        max_rolls=np.full(len(grade), NO_ROLL_LIMIT),
        hours_per_jumbo=hours_per_jumbo,
        max_hours=max_hours if family.limits_runs else np.full(len(grade), _WEEK),
        cost_per_hour=np.round(cost * deckle[machine] / hours_per_jumbo),
        **without_rules(Runs, len(grade)),
    )
    return Mills(capacity, runs)


def draw_freight(rng: Generator, family: Family, market: Market, runs: Runs) -> Freight:
    mills, customers = int(runs.mill.max()) + 1, len(market.is_mts)
    is_open = rng.random((mills, customers, len(family.vehicles))) < _RAIL_OPEN
    is_open &= _draw_sidings(rng, market, runs, is_open[:, :, 1:].sum(axis=2))[:, None]
    is_open[:, :, 0] = True
    mill, customer, vehicle = (np.ascontiguousarray(index) for index in np.nonzero(is_open))
    distance = np.linalg.norm(rng.random((mills, 2))[mill] - rng.random((customers, 2))[customer], axis=1)
    fixed, rate = np.array([(kind.fixed_cost, kind.cost_per_distance) for kind in family.vehicles])[vehicle].T
    cost = np.round((fixed + rate * distance) * rng.uniform(0.92, 1.08, len(mill)))
    return Freight(mill, customer, vehicle, family.freight_factor * cost)


def draw_substitutes(rng: Generator, family: Family, market: Market, runs: Runs) -> RunProducts:
    """A few runs of each grade may also make some products of the next, a little heavier. Chains are 13 grades long."""
    first = starts(np.bincount(market.products.grade))
    run, product = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    for grade in range(len(first) - 2 if family.substitutes else 0):
        if grade % 13 < 12:
            own = np.flatnonzero(runs.grade == grade)
            chosen = np.union1d(own[:1], own[rng.random(len(own)) < 0.13])
            made = np.sort(rng.permutation(np.arange(first[grade + 1], first[grade + 2]))[:8])
            run.append(np.repeat(chosen, len(made)))
            product.append(np.tile(made, len(chosen)))
    listed = np.concatenate(product)
    return RunProducts(np.concatenate(run), listed, np.round(market.products.weight[listed] * 1.04))


def _draw_schedule(rng: Generator, assortment: Ints, shape: tuple[int, ...], scale: float) -> tuple[Ints, Ints, Ints]:
    """Grade, machine and period of each run. Every grade runs every week, on some of the machines that can make it."""
    machines, periods = shape
    able = np.minimum(apportion(round(_WEEKLY_RUNS * scale / _RUNNING), assortment.astype(float) ** 0.66), machines)
    grade = np.repeat(np.arange(len(assortment)), able)
    machine = np.concatenate([rng.choice(machines, size, replace=False) for size in able])
    weekly = max(len(assortment), round(_RUNNING * len(grade)))
    wait = rng.random((periods, len(grade)))
    wait[:, starts(able)[:-1]] = 0
    slot = np.sort(np.argsort(wait, axis=1, kind="stable")[:, :weekly], axis=1).ravel()
    return grade[slot], machine[slot], np.repeat(np.arange(periods), weekly)


def _draw_sidings(rng: Generator, market: Market, runs: Runs, rail_lanes: Ints) -> Flags:
    """Nearly every warehouse, then as many other customers as give the first week the paper's combinations."""
    pairs, customers = market.pairs, len(market.is_mts)
    pair, run = np.flatnonzero(pairs.demand[:, 0]), np.flatnonzero(runs.period == 0)
    order, choice = join(market.products.grade[pairs.product[pair]], runs.grade[run])
    customer = pairs.customer[pair[order]]
    by_rail = np.bincount(customer, rail_lanes[runs.mill[run[choice]], customer], minlength=customers)
    queue = np.lexsort((rng.random(customers), ~(market.is_mts & (rng.random(customers) < 0.93))))
    has_siding = np.zeros(customers, dtype=bool)
    has_siding[queue] = len(order) + np.cumsum(by_rail[queue]) <= _COMBINATIONS_PER_ORDER * len(pair)
    return has_siding


def _by_first_appearance(labels: Ints) -> Ints:
    """Numbered as the reader numbers them, so that writing and reading the instance keeps its fingerprint."""
    _, first, position = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[position]
