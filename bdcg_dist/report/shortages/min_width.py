"""Whether `min_width` keeps a roll out of every pattern. Sums of widths are the bits of one whole number."""

from functools import cache
from itertools import pairwise

import numpy as np

from bdcg_dist.model.arrays import Flags, Ints, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network

CELLS = 8192
"""Across the deckle, at most. Finer widths are rounded, which a likely reason can bear, to keep the report quick."""


def misses_min_width(instance: Instance, network: Network, wanted: Ints) -> tuple[Flags, Flags]:
    """By route, whether its roll has no pattern at all; and whether it has none among the rolls that are `wanted`.

    `wanted` is by order. Only routes to orders that want some are looked at.
    """
    rules, products = instance.rules, len(instance.ids.product)
    route = np.flatnonzero(rules.min_width[network.route_run] > 0)
    key = network.route_winding[route] * products + instance.pairs.product[network.route_pair[route]]
    key, item = np.unique(key, return_inverse=True)
    order = network.route_order[route]
    once = np.unique(item * len(wanted) + order, return_index=True)[1]
    rolls, (winding, product) = total(item[once], wanted[order[once]], len(key)), np.divmod(key, max(products, 1))
    misses, with_any = np.zeros((2, len(key)), dtype=bool), cache(_sums_of_any)
    for first, end in pairwise(np.flatnonzero(np.diff(winding, prepend=-1, append=-1))):
        if not len(asked := np.flatnonzero(rolls[first:end])):
            continue
        run, widths = rules.windings.run[winding[first]], instance.products.width[product[first:end]]
        cell = max(int(np.gcd.reduce(widths)), int(rules.usable_width[run]) // CELLS)
        sizes = np.maximum(np.rint(widths / cell), 1).astype(np.int64)
        least, most = -(-int(rules.min_width[run]) // cell), int(rules.usable_width[run]) // cell
        # Rounded widths may be off by half a cell each, and a doubtful pattern counts as possible.
        doubt = (most // int(sizes.min()) + 1) // 2 * bool((widths % cell).any())
        fitting = (1 << most + doubt + 1) - (1 << min(max(least - doubt, 0), most + doubt + 1))
        others = with_any(frozenset(sizes.tolist()), int(rules.max_rolls[run]) - 1, most + doubt)
        of_wanted = _sums_of(sizes[asked].tolist(), rolls[first:end][asked].tolist(), most + doubt)
        for at, size in zip(first + asked, sizes[asked].tolist(), strict=True):
            misses[:, at] = not (others << size) & fitting, not (of_wanted << size) & of_wanted & fitting
    by_route = np.zeros((2, len(network.route_run)), dtype=bool)
    by_route[:, route] = misses[:, item]
    return by_route[0], by_route[1]


def _sums_of_any(sizes: frozenset[int], rolls: int, most: int) -> int:
    """Of up to so many rolls, each of any size."""
    sums = 1
    for _ in range(rolls):
        before = sums
        for size in sizes:
            sums |= before << size
        if (sums := sums & (2 << most) - 1) == before:
            break
    return sums


def _sums_of(sizes: list[int], counts: list[int], most: int) -> int:
    sums, within = 1, (2 << most) - 1
    for size, count in zip(sizes, counts, strict=True):
        for _ in range(min(count, most // size)):
            sums = (sums | sums << size) & within
    return sums
