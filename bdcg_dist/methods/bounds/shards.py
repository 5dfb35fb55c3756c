"""Add the shards' Lagrangian bounds up to one on the instance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.hours import most_earned
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.instance import Instance


class BlockBounds(NamedTuple):
    """A block's plan costs at least its constant, less the sum over its runs of profit times length in jumbos."""

    constants: Floats
    profit: Floats

    def value(self, instance: Instance) -> float:
        return float(self.constants.sum()) - most_earned(instance, self.profit)


def add_up(shards: list[Shard], priced: Sequence[tuple[float, Floats]]) -> BlockBounds:
    """From each shard's constant and its runs' profits."""
    runs = np.concatenate([shard.runs for shard in shards])
    profit = np.zeros(len(runs))
    profit[runs] = np.concatenate([part for _, part in priced])
    constants = np.bincount([shard.block for shard in shards], [constant for constant, _ in priced])
    return BlockBounds(constants.astype(float), profit)
