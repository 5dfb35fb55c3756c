"""Every way to make and carry a roll, and how many jumbos and vehicles an optimal plan can need."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InfeasibleError
from bdcg_dist.methods.bdcg.item_model.demand import OrderBook, windows
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, join
from bdcg_dist.model.instance import SLACK, Instance


class Combinations(NamedTuple):
    """Every (run, product, customer, vehicle) that can carry a roll, and what they group into."""

    pair: Ints
    day: Ints
    weight: Floats
    minimum: Ints
    lane: Ints
    made: Ints
    """The position in `made_key`."""
    lane_key: Ints
    """[lane, 3]: run, customer and vehicle."""
    lane_cost: Floats
    lane_vehicles: Ints
    """|J|."""
    made_key: Ints
    """[made, 2]: run and product."""
    made_winding: Ints
    winding_run: Ints
    """A winding is a run with a diameter and a core."""
    winding_hours: Floats
    winding_jumbos: Ints
    """|O|."""


def list_combinations(instance: Instance, orders: OrderBook) -> Combinations:
    runs, products, pairs = instance.runs, instance.products, instance.pairs
    run, pair, vehicle = _candidates(instance)
    product, customer = pairs.product[pair], pairs.customer[pair]
    weight, cost = usage.roll_weights(instance, run, product), usage.vehicle_costs(instance, run, customer, vehicle)
    day = usage.arrival_days(instance, run, customer, vehicle)
    by_weight = (instance.vehicles.max_weight[vehicle] + SLACK) / weight
    alone = np.floor(
        np.minimum(by_weight, (instance.vehicles.max_positions[vehicle] + SLACK) / products.positions[product])
    )
    per_jumbo = np.minimum((runs.deckle_width - runs.edge_trim)[run] // products.width[product], runs.max_rolls[run])
    kept = (alone >= 1) & (per_jumbo >= 1) & ~np.isnan(cost) & (day < instance.period_start[-1])
    run, pair, vehicle, product, customer, day, per_jumbo = (
        column[kept] for column in (run, pair, vehicle, product, customer, day, per_jumbo)
    )
    minimum = _committed(instance, run, pair, vehicle)
    lane_key, first, lane = _groups(run, customer, vehicle)
    made_key, first_made, made = _groups(run, product)
    size, core = (np.unique(column, return_inverse=True)[1][product] for column in (products.diameter, products.core))
    winding_key, example, winding = _groups(run, size, core)
    owner, diameter = winding_key[:, 0], products.diameter[product[example]]
    is_scaled = (diameter > 0) & (runs.diameter[owner] > 0)
    hours = (
        runs.hours_per_jumbo[owner]
        * np.divide(diameter, runs.diameter[owner], np.ones(len(owner)), where=is_scaled) ** 2
    )

    # Some optimal plan ships no more than is committed, or than the orders in reach and the highest safety stock.
    way, order, _ = windows(instance, orders, pair, day)
    stocked = (pairs.demand.sum(axis=1) + pairs.safety_stock.max(axis=1, initial=0)) * instance.is_mts[pairs.customer]
    most = np.maximum(minimum, stocked[pair] + np.bincount(way, orders.quantity[order], len(run)))
    jumbos = np.bincount(winding, np.ceil(most / per_jumbo), len(owner))
    # Under mill rules it may cut every such roll in a pattern of its own, and fill up jumbos and hours with others.
    is_ruled = has_pattern_rules(instance)
    enough = (np.bincount(winding, most, len(owner)) + 1) * runs.min_pattern_jumbos[owner]
    jumbos = np.where(is_ruled[owner], enough + np.ceil(runs.min_hours[owner] / hours), jumbos)
    longest = np.minimum(runs.max_hours, instance.capacity[runs.machine, runs.period])[owner]
    jumbos = np.minimum(jumbos, np.floor((longest + SLACK) / hours))
    most = np.where(is_ruled[run], orders.spare[pair] + np.bincount(way, orders.most[order], len(run)), most)
    most = np.minimum(most, jumbos[winding] * per_jumbo)
    return Combinations(
        pair=pair,
        day=day,
        weight=weight[kept],
        minimum=minimum,
        lane=lane,
        made=made,
        lane_key=lane_key,
        lane_cost=cost[kept][first],
        lane_vehicles=np.bincount(lane, np.ceil(most / alone[kept]), len(first)).astype(np.int64),
        made_key=made_key,
        made_winding=winding[first_made],
        winding_run=owner,
        winding_hours=hours,
        winding_jumbos=jumbos.astype(np.int64),
    )


def has_pattern_rules(instance: Instance) -> Flags:
    runs = instance.runs
    return (runs.min_width > 0) | (runs.min_hours > 0) | (runs.min_pattern_jumbos > 1) | (runs.pattern_cost > 0)


def _candidates(instance: Instance) -> tuple[Ints, Ints, Ints]:
    """Each run with each pair whose product it may make, and each vehicle."""
    extra, vehicles = instance.run_products, len(instance.ids.vehicle)
    own = np.column_stack(join(instance.runs.grade, instance.products.grade))
    run, product = np.unique(np.vstack((own, np.column_stack((extra.run, extra.product)))), axis=0).T
    made, pair = join(product, instance.pairs.product)
    return np.repeat(run[made], vehicles), np.repeat(pair, vehicles), np.tile(np.arange(vehicles), len(pair))


def _committed(instance: Instance, run: Ints, pair: Ints, vehicle: Ints) -> Ints:
    owed, shape = instance.commitments, (len(instance.ids.run), len(instance.pairs.product), len(instance.ids.vehicle))
    keys = np.ravel_multi_index((run, pair, vehicle), shape)
    committed = find(keys, np.ravel_multi_index(owed[:3], shape)[owed.quantity > 0])
    if (committed < 0).any():
        raise InfeasibleError("The commitments cannot be met: a committed roll fits no deckle or no vehicle.")
    minimum = np.zeros(len(run), dtype=np.int64)
    minimum[committed] = owed.quantity[owed.quantity > 0]
    return minimum


def _groups(*columns: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct rows, where each first stands, and each row's group."""
    shape = [int(column.max(initial=0)) + 1 for column in columns]
    _, first, group = np.unique(np.ravel_multi_index(columns, shape), return_index=True, return_inverse=True)
    return np.column_stack([column[first] for column in columns]), first, group
