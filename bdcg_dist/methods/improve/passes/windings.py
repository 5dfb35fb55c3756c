"""Between the windings of an instance and those of a part, which lacks the diameters and cores that no pair orders."""

import numpy as np

from bdcg_dist.model.arrays import Ints, spans
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.subset import Part


def windings_of(instance: Instance, runs: Ints) -> Ints:
    """These runs' windings, end to end."""
    start = instance.rules.windings.start
    return spans(start[runs], np.diff(start)[runs])


def whole_windings(whole: Instance, part: Part) -> Ints:
    """By winding of the part: its number in the whole."""
    rules = part.instance.rules
    run = part.runs[rules.windings.run]
    if not whole.rules.has_windings or len(part.products) == 0:
        return whole.rules.windings.start[run]
    example = part.products[np.unique(rules.product_kind, return_index=True)[1]]
    found = whole.rules.winding_of(run, example[rules.windings.kind])
    return np.where(found >= 0, found, whole.rules.windings.start[run])  # A run that can make nothing of the part.
