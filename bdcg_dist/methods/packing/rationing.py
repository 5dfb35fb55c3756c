"""Give limited room to claims of different sizes, the most valuable first."""

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.plan import Bundles


def ration(group: Ints, wanted: Ints, size: Floats, room: Floats, worth: Floats) -> Ints:
    """How many units each claim gets when a group's room goes to its claims by falling worth."""
    granted = wanted.copy()
    over = np.bincount(group, wanted * size, len(room)) > room + SLACK
    claims = np.flatnonzero(over[group])
    claims = claims[np.lexsort((-worth[claims], group[claims]))]
    turn = np.arange(len(claims)) - np.searchsorted(group[claims], group[claims])
    queue, first = claims[np.argsort(turn, kind="stable")], starts(np.bincount(turn))
    left = room + SLACK
    for now in np.split(queue, first[1:-1]):
        granted[now] = np.clip(np.floor(left[group[now]] / size[now]), 0, wanted[now])
        left[group[now]] -= granted[now] * size[now]
    return granted


def best_first(group: Ints, wanted: Floats, worth: Floats, room: Floats) -> Floats:
    """The same for claims that may be met in any part."""
    order = np.lexsort((-worth, group))
    before = np.concatenate(([0.0], np.cumsum(wanted[order])))
    first = starts(np.bincount(group, minlength=len(room)))[group[order]]
    granted = np.empty(len(group))
    granted[order] = np.clip(room[group[order]] - (before[:-1] - before[first]), 0.0, wanted[order])
    return granted


def cut_down(bundles: Bundles, size: Floats, room: Floats, worth: Floats) -> Bundles:
    """Leave out the entries of least worth until each bundle fits its room. Entries keep their places."""
    return bundles._replace(rolls=ration(bundles.owner, bundles.rolls, size, room, worth))
