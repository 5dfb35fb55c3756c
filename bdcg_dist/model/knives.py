"""Order the patterns of each run, and the rolls within each pattern, so that the winder crew moves few knives.

Rolls lie side by side from one edge, so a knife stays where it is if the rolls before it are as wide as they were.
Patterns that begin with the same widths should therefore follow one another, as words do in a dictionary. The width
that most of a run's patterns have goes first in all of those, the most common width among the others first in them,
and so on; then the same is done for the second roll within each such group. A run's patterns of one diameter and
core stay together. All runs are treated at once.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Ints, spans, starts, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles

DEEPEST = 64
"""Only so many first rolls of a pattern are placed with care. Few winders have as many knives."""


class Sequence(NamedTuple):
    """Patterns in cutting order, run by run. A set is the rolls of one jumbo, from the first edge to the other."""

    pattern: Ints
    """Positions among the plan's patterns."""
    start: Ints
    """Where each set begins in `product`."""
    product: Ints
    """One entry for each roll of a set."""


def sequence_patterns(instance: Instance, cuts: Bundles) -> Sequence:
    widths, size = np.unique(-instance.products.width, return_inverse=True)
    entry = np.lexsort((size[cuts.product], cuts.owner))
    owner, product = (np.repeat(column[entry], cuts.rolls[entry]) for column in (cuts.owner, cuts.product))
    place = np.full(len(owner), DEEPEST)
    group, roll = instance.rules.pattern_windings(cuts), np.arange(len(owner))
    for depth in range(DEEPEST):
        if not len(roll):
            break
        kind = owner[roll] * len(widths) + size[product[roll]]
        offered = roll[np.diff(kind, prepend=-1) != 0]
        chosen = offered[_most_shared(group, owner[offered], size[product[offered]], len(widths))]
        place[chosen] = depth
        branch = np.full(len(group), len(widths))
        branch[owner[chosen]] = size[product[chosen]]
        group = np.unique(group * (len(widths) + 1) + branch, return_inverse=True)[1]
        roll = roll[(place[roll] == DEEPEST) & (branch[owner[roll]] < len(widths))]

    # Patterns that are equally wide in all share their last knife.
    pattern = np.lexsort((-total(owner, instance.products.width[product], len(group)), group))
    rolls = np.bincount(owner, minlength=len(group))
    product = product[np.lexsort((place, owner))]
    return Sequence(pattern, starts(rolls[pattern]), product[spans(starts(rolls)[pattern], rolls[pattern])])


def _most_shared(group: Ints, pattern: Ints, size: Ints, sizes: int) -> Ints:
    """Of the widths that patterns offer for their next roll, the positions of those taken: a greedy set cover.

    A pattern that shares no width with another of its group takes none.
    """
    keys, key = np.unique(group[pattern] * sizes + size, return_inverse=True)
    key_group = np.cumsum(np.diff(keys // sizes, prepend=-1) != 0) - 1
    first_key = np.flatnonzero(np.diff(key_group, prepend=-1))
    is_served, offer, taken = np.zeros(len(group), dtype=bool), np.arange(len(pattern)), []
    while len(offer):
        sharing = np.bincount(key[offer], minlength=len(keys))
        merit = sharing * sizes - keys % sizes
        is_best = (merit == np.maximum.reduceat(merit, first_key)[key_group]) & (sharing > 1)
        taken.append(offer[is_best[key[offer]]])
        is_served[pattern[taken[-1]]] = True
        offer = offer[~is_served[pattern[offer]] & (sharing[key[offer]] > 1)]
    return np.concatenate(taken)
