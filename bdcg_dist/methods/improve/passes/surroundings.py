"""A shard's search problem: an instance of its own, in which the rest of its block stands still.

The shards of a block are searched at the same time. So that their gains add up, each keeps what the others count on:
the stock that it carries past its last period, and the substitutes that it sends to other grades' orders.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.shards.partition import Shard
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.horizon import window
from bdcg_dist.model.subset import Part


class Surroundings(NamedTuple):
    """Both are [position in the shard's pairs, period], for the block as a whole."""

    supply: Ints
    stock: Ints
    """At the end of the period."""


def fenced(part: Part, shard: Shard, own_supply: Ints, around: Surroundings) -> Part:
    """The shard's part over its own periods. `own_supply` is its share of the surroundings' supply."""
    pairs, owns, last = part.instance.pairs, shard.owns[:, None], shard.end - 1
    demand = np.where(owns, pairs.demand, own_supply)
    safety_stock = pairs.safety_stock * owns
    if shard.end < part.instance.periods:
        carried = around.stock[:, last] * shard.owns
        demand[:, last] += carried
        safety_stock[:, last] = np.maximum(safety_stock[:, last] - carried, 0)
    opening = around.stock[:, shard.first - 1] if shard.first else pairs.initial_inventory
    pairs = pairs._replace(
        initial_inventory=opening * shard.owns,
        demand=demand,
        safety_stock=safety_stock,
        receipts=(pairs.receipts + around.supply - own_supply) * owns,
        overrun=np.where(shard.owns | np.isinf(pairs.overrun), pairs.overrun, 0.0),
    )
    periods = window(replace(part.instance, pairs=pairs), shard.first, shard.end - shard.first)
    return part._replace(instance=periods.instance)
