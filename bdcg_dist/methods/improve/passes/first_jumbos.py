"""The jumbos that a search begins with: the right number in each run, and the commitments among them."""

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import Jumbos
from bdcg_dist.methods.shards.workspace import Workspace
from bdcg_dist.model.arrays import Floats, Ints, take, total
from bdcg_dist.model.network import route_of


def fit_jumbos(space: Workspace, start: Jumbos, cover: Jumbos, count: Ints, prices: Floats) -> Jumbos:
    """Cut each run down to `count` jumbos, the least valuable going first, or fill it up with empty ones.

    A run that then misses a commitment gets the jumbos of the cover in place of those that held committed rolls.
    """
    network, table = space.network, take(space.instance.commitments, space.instance.commitments.quantity > 0)
    owed = total(route_of(network, table.run, table.pair), table.quantity, len(network.route_run) + 1)
    price = np.append(prices[network.route_pair, space.instance.runs.period[network.route_run]], 0.0)
    worth, committed = price[start.routes].sum(axis=1), (owed[start.routes] > 0).sum(axis=1)
    kept = _best(start, np.where(committed > 0, np.inf, worth), count)
    missed = np.bincount(kept.routes[kept.routes >= 0], minlength=len(owed)) < owed
    is_short = np.isin(np.arange(len(count)), network.route_run[missed[:-1]])
    kept_committed = (owed[kept.routes] > 0).sum(axis=1)
    cover = take(cover, is_short[cover.run])
    rank = np.concatenate((-kept_committed, np.ones(len(cover.run))))
    jumbos = _best(_stacked(kept, cover), rank, count)
    empty = np.repeat(np.arange(len(count)), count - np.bincount(jumbos.run, minlength=len(count)))
    return _stacked(jumbos, Jumbos(empty, np.zeros((len(empty), 0), dtype=np.int64)))


def _best(jumbos: Jumbos, rank: Floats, count: Ints) -> Jumbos:
    order = np.lexsort((-rank, jumbos.run))
    run = jumbos.run[order]
    return take(jumbos, order[np.arange(len(run)) - np.searchsorted(run, run) < count[run]])


def _stacked(*parts: Jumbos) -> Jumbos:
    slots = max(part.routes.shape[1] for part in parts)
    padded = [np.pad(part.routes, ((0, 0), (0, slots - part.routes.shape[1])), constant_values=-1) for part in parts]
    return Jumbos(np.concatenate([part.run for part in parts]), np.concatenate(padded))
