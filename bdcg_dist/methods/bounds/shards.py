"""Add the shards' Lagrangian bounds up to one on the instance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bounds.machines import Sales, most_earned, most_earned_in_whole_jumbos
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.market import Earnings
from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.model.arrays import Floats, stack, take


class BlockBounds(NamedTuple):
    """A block's plan costs at least its constant, less the sum over its runs of profit times length in jumbos."""

    constants: Floats
    profit: Floats


def prove_sum(
    job: Job, shards: list[Shard], priced: Sequence[tuple[float, Earnings]], *, in_whole_jumbos: bool = False
) -> tuple[float, BlockBounds]:
    """Prove the bound of each shard's constant and its runs' earnings. Return it, and its parts."""
    runs = np.concatenate([shard.runs for shard in shards])
    earnings = take(stack([part for _, part in priced]), np.argsort(runs))
    constants = np.bincount([shard.block for shard in shards], [constant for constant, _ in priced]).astype(float)
    earned, rules = most_earned(job.instance, *earnings), job.instance.rules
    if in_whole_jumbos:
        sales = Sales(earnings.profit + rules.least_setup_share, earnings.reach, rules.setup_cost)
        earned = np.minimum(earned, most_earned_in_whole_jumbos(job.instance, sales))
    job.prove(bound := float(constants.sum() - earned.sum()))
    return bound, BlockBounds(constants, earnings.profit)
