"""Ways to take rolls out of patterns and loads."""

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, spans, starts
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.plan import Bundles, tidy


def rolls_of(bundles: Bundles) -> Ints:
    """By entry, over all jumbos or vehicles."""
    return bundles.rolls * bundles.count[bundles.owner]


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


def share(group: Ints, wanted: Ints, rolls: Ints, worth: Floats) -> Ints:
    """`ration` for claims on whole rolls."""
    return ration(group, wanted, np.ones(len(wanted)), rolls.astype(float), worth)


def cut_down(bundles: Bundles, size: Floats, room: Floats, worth: Floats) -> Bundles:
    """Leave out the entries of least worth until each bundle fits its room. Entries keep their places."""
    return bundles._replace(rolls=ration(bundles.owner, bundles.rolls, size, room, worth))


def keep_rolls(bundles: Bundles, kept: Ints) -> Bundles:
    """Thin each entry to `kept` rolls over all jumbos or vehicles, splitting a bundle whose copies come to differ."""
    owner = bundles.owner
    each, fuller = np.divmod(kept, bundles.count[owner])
    # The first `fuller` copies get one roll more than the others, so a bundle splits at each such number.
    bundle = np.concatenate((owner[fuller > 0], np.arange(len(bundles.count))))
    end = np.concatenate((fuller[fuller > 0], bundles.count))
    order = np.lexsort((end, bundle))
    bundle, end = bundle[order], end[order]
    count = end - np.where(np.diff(bundle, prepend=-1) == 0, np.roll(end, 1), 0)
    sizes = np.diff(bundles.start)[bundle]
    entry = spans(bundles.start[bundle], sizes)
    rolls = each[entry] + (np.repeat(end, sizes) <= fuller[entry])
    return tidy(Bundles(bundles.key[bundle], count, starts(sizes), bundles.product[entry], rolls))
