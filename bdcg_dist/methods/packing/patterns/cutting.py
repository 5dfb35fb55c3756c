"""What pattern reduction knows of an instance. Rolls stay in their winding, so each winding is a *run* here."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.patterns.params import ReductionParams
from bdcg_dist.model.arrays import Flags, Ints, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles


class Cutting(NamedTuple):
    """Arrays are by winding and named as in `Rules`, but for `width`, which is by product."""

    usable_width: Ints
    max_rolls: Ints
    min_width: Ints
    min_pattern_jumbos: Ints
    min_jumbos: Ints
    width: Ints
    params: ReductionParams

    def widths(self, cuts: Bundles) -> Ints:
        return total(cuts.owner, cuts.rolls * self.width[cuts.product], len(cuts.count))

    def is_faulty(self, cuts: Bundles) -> Flags:
        """By pattern."""
        return (self.widths(cuts) < self.min_width[cuts.run]) | (cuts.count < self.min_pattern_jumbos[cuts.run])


def cutting_of(instance: Instance, cuts: Bundles, params: ReductionParams) -> Cutting:
    """Windings that reach their run's `min_hours` together keep all their jumbos."""
    rules, run = instance.rules, instance.rules.windings.run
    shares_length = ((np.diff(rules.windings.start) > 1) & (rules.min_hours > 0))[run]
    min_jumbos = np.where(shares_length, rules.winding_jumbos(cuts), rules.min_jumbos[run])
    limits = (
        column[run] for column in (rules.usable_width, rules.max_rolls, rules.min_width, rules.min_pattern_jumbos)
    )
    usable_width, max_rolls, min_width, min_copies = limits
    return Cutting(usable_width, max_rolls, min_width, min_copies, min_jumbos, instance.products.width, params)
