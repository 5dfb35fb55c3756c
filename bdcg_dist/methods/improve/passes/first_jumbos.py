"""The jumbos that a search begins with: the right number of each winding, and the commitments among them."""

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import Jumbos, committed_routes
from bdcg_dist.model.arrays import Floats, Ints, take, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network


def fit_jumbos(
    instance: Instance, network: Network, start: Jumbos, cover: Jumbos, count: Ints, prices: Floats
) -> Jumbos:
    """Cut each winding down to `count` jumbos, the least valuable going first, or fill it up with empty ones.

    A winding that then misses a commitment gets the jumbos of the cover in place of those that held committed rolls.
    """
    # Routes of one link and pair lie together, and any of them meets a commitment. The last group is for empty slots.
    is_first = (np.diff(network.route_link, prepend=-1) != 0) | (np.diff(network.route_pair, prepend=-1) != 0)
    group = np.cumsum(np.append(is_first, True)) - 1
    row, route = committed_routes(instance, network)
    owed = total(group[route], instance.commitments.quantity[row] * is_first[route], group[-1] + 1)
    price = np.append(prices[network.route_order], 0.0)
    is_committed = (owed[group[start.routes]] > 0).any(axis=1)
    kept = _best(start, np.where(is_committed, np.inf, price[start.routes].sum(axis=1)), count)
    missed = np.bincount(group[kept.routes].ravel(), minlength=len(owed)) < owed
    cover = take(cover, np.isin(cover.winding, network.route_winding[missed[group[:-1]]]))
    rank = np.concatenate((-(owed[group[kept.routes]] > 0).sum(axis=1), np.ones(len(cover.winding))))
    jumbos = _best(_stacked(kept, cover), rank, count)
    empty = np.repeat(np.arange(len(count)), count - np.bincount(jumbos.winding, minlength=len(count)))
    return _stacked(jumbos, Jumbos(empty, np.zeros((len(empty), 0), dtype=np.int64)))


def _best(jumbos: Jumbos, rank: Floats, count: Ints) -> Jumbos:
    order = np.lexsort((-rank, jumbos.winding))
    winding = jumbos.winding[order]
    return take(jumbos, order[np.arange(len(winding)) - np.searchsorted(winding, winding) < count[winding]])


def _stacked(*parts: Jumbos) -> Jumbos:
    slots = max(part.routes.shape[1] for part in parts)
    padded = [np.pad(part.routes, ((0, 0), (0, slots - part.routes.shape[1])), constant_values=-1) for part in parts]
    return Jumbos(np.concatenate([part.winding for part in parts]), np.concatenate(padded))
