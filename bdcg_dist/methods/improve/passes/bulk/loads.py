"""Loads for links that fill many vehicles.

First fit would send the heavy rolls in vehicles that are full by weight, and the light ones in others that are full by
positions. Loads that mix heavy and light rolls use both.
"""

from collections import Counter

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
            content: Counter[int] = Counter()
            for at, each in held.items():
                content[int(product[route[at]])] += each
            rows.append((key, copies, content))
            left[route[list(held)]] -= copies * np.array(list(held.values()))
    rest = load_routes(instance, network, np.flatnonzero(left), left[left > 0])
    return tidy(concatenate([bundles_from(rows, LOAD_KEY), rest]))


def _mixed_loads(shares: Floats, rolls: Ints) -> list[tuple[int, dict[int, int]]]:
    """Copies of loads, each by item. `shares` is [item, 2]: what a roll takes of a vehicle's weight and positions."""
    ranked, left, loads = np.argsort(shares[:, 0] / shares[:, 1]).tolist(), rolls.tolist(), []
    heavy = [item for item in ranked if shares[item, 0] > shares[item, 1]]
    light = [item for item in reversed(ranked) if shares[item, 0] < shares[item, 1]]
    sizes = shares.tolist()
    while heavy and light:
        held = _one_load(sizes, left, heavy, light)
        if not held or (np.array(list(held.values())) @ shares[list(held)]).min() < _FULL:
            (heavy if sizes[heavy[-1]][0] > sizes[light[-1]][1] else light).pop()
            continue
        copies = min(left[item] // each for item, each in held.items())
        loads.append((copies, held))
        for item, each in held.items():
            left[item] -= copies * each
        heavy, light = [item for item in heavy if left[item]], [item for item in light if left[item]]
    return loads


def _one_load(sizes: list[list[float]], left: list[int], heavy: list[int], light: list[int]) -> dict[int, int]:
    """From the ends of both lists, in the proportion that would use up weight and positions at once."""
    held: dict[int, int] = {}
    weight_room = position_room = 1.0
    heavy, light = heavy.copy(), light.copy()
    while heavy and light:
        (weight, positions), (other_weight, other_positions) = sizes[heavy[-1]], sizes[light[-1]]
        determinant = weight * other_positions - other_weight * positions
        wanted = (
            max(weight_room * other_positions - position_room * other_weight, 0.0) / determinant,
            max(position_room * weight - weight_room * positions, 0.0) / determinant,
        )
        items = heavy[-1], light[-1]
        spare = [left[item] - held.get(item, 0) for item in items]
        lasts = [has / max(wants, 1e-9) for has, wants in zip(spare, wanted, strict=True)]
        share = min(*lasts, 1.0)
        for item, wants, has in zip(items, wanted, spare, strict=True):
            fitting = min(weight_room / sizes[item][0], position_room / sizes[item][1])
            if (count := int(min(round(share * wants), has, fitting))) > 0:
                held[item] = held.get(item, 0) + count
                weight_room, position_room = (
                    weight_room - count * sizes[item][0],
                    position_room - count * sizes[item][1],
                )
        if share == 1.0:
            break
        (heavy if lasts[0] <= lasts[1] else light).pop()
    return held
