"""Loads for links that fill many vehicles.

First fit would send the heavy rolls in vehicles that are full by weight, and the light ones in others that are full by
positions. Loads of one heavy and one light product use both.
"""

import numpy as np

from bdcg_dist.methods.packing.tasks import load_routes
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network
from bdcg_dist.model.plan import LOAD_KEY, Bundles, bundles_from, concatenate, tidy

_FULL = 0.97
"""Of a vehicle's weight and of its positions. An emptier load is left to first fit, which has more to choose from."""


def load_in_bulk(instance: Instance, network: Network, rolls: Ints) -> Bundles:
    """Tidy loads for these rolls by route, which no commitment ties to a vehicle."""
    product, left, rows = instance.pairs.product[network.route_pair], rolls.copy(), []
    size = np.column_stack((network.route_weight, instance.products.positions[product]))
    room, used = np.column_stack(instance.vehicles), np.flatnonzero(rolls)
    used = used[np.argsort(network.route_link[used], kind="stable")]
    links, first = np.unique(network.route_link[used], return_index=True)
    for link, route in zip(links.tolist(), np.split(used, first[1:]), strict=False):
        vehicle = int(np.argmin(network.link_cost[link] * (rolls[route] @ size[route] / room).max(axis=1)))
        key = int(network.link_run[link]), int(network.link_customer[link]), vehicle
        for copies, held in _mixed_loads(size[route] / room[vehicle], rolls[route]):
            rows.append((key, copies, {int(product[route[at]]): each for at, each in held.items()}))
            left[route[list(held)]] -= copies * np.array(list(held.values()))
    rest = load_routes(instance, network, np.flatnonzero(left), left[left > 0])
    return tidy(concatenate([bundles_from(rows, LOAD_KEY), rest]))


def _mixed_loads(shares: Floats, rolls: Ints) -> list[tuple[int, dict[int, int]]]:
    """Copies of loads, each by item. `shares` is [item, 2]: what a roll takes of a vehicle's weight and positions."""
    ranked, left, loads = np.argsort(shares[:, 0] / shares[:, 1]).tolist(), rolls.tolist(), []
    heavy = [item for item in ranked if shares[item, 0] > shares[item, 1]]
    light = [item for item in reversed(ranked) if shares[item, 0] < shares[item, 1]]
    while heavy and light:
        one, other = heavy[-1], light[-1]
        (weight, positions), (other_weight, other_positions) = shares[[one, other]].tolist()
        # So many of the heavy roll would let the light one fill weight and positions at once.
        count = int((other_positions - other_weight) / (weight * other_positions - other_weight * positions))
        other_count = int((1 - count * positions) / other_positions)
        other_count = min(other_count, int((1 - count * weight) / other_weight))
        if min(count, other_count) < 1 or (shares[[one, other]].T @ (count, other_count)).min() < _FULL:
            (heavy if weight > other_positions else light).pop()
            continue
        if copies := min(left[one] // count, left[other] // other_count):
            loads.append((copies, {one: count, other: other_count}))
        left[one], left[other] = left[one] - copies * count, left[other] - copies * other_count
        (heavy if left[one] < count else light).pop()
    return loads
