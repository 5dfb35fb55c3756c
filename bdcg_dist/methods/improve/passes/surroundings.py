"""The former form of `FixedRuns`, for undated instances."""

from typing import NamedTuple

from bdcg_dist.model.arrays import Ints


class Surroundings(NamedTuple):
    """Both are [position in the shard's pairs, period], for the block as a whole."""

    supply: Ints
    stock: Ints
