"""Transfers of rolls between the shards of a block, which ADMM brings to agree.

A shard sends rolls to another's order as a substitute, or as stock that it carries past its last period. It then holds
a *ghost* row for that order. The order's own row and each ghost may take rolls from outside or give them away, at the
order's transfer price plus a quadratic penalty for missing a target. The targets of an order add up to zero.
"""

import numpy as np

from bdcg_dist.methods.blocks.lp.boost import BoostParams, no_boost
from bdcg_dist.methods.shards.partition import Shard, members, slices
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.orders.book import Orders


def shard_orders(shard: Shard, orders: Orders, listed: Ints) -> tuple[Flags, Flags]:
    """For the `listed` orders, which are all those of the shard's pairs: whether it owns each, or holds a ghost."""
    pair, period = orders.pair[listed], orders.period[listed]
    owns = shard.owns[np.cumsum(np.diff(pair, prepend=-1) != 0) - 1]
    in_range = (shard.first <= period) & (period < shard.end)
    return owns & in_range, (owns & orders.is_mts[pair] & (period == shard.end)) | (~owns & in_range)


class Transfers:
    """The driver's terms for every order that has a ghost. A *party* is the order's own row or one of its ghosts."""

    def __init__(self, instance: Instance, shards: list[Shard], prices: Floats) -> None:
        owner, ghosts = np.zeros(instance.orders.size, dtype=np.int64), []
        for number, shard in enumerate(shards):
            listed = instance.orders.of(shard.pairs)
            is_owned, is_ghost = shard_orders(shard, instance.orders, listed)
            owner[listed[is_owned]] = number
            ghosts.append(listed[is_ghost])
        self.orders = np.unique(np.concatenate(ghosts))
        own = [self.orders[positions] for positions in members(owner[self.orders], len(shards))]
        self.of_shard = [np.union1d(*both) for both in zip(ghosts, own, strict=True)]
        """The orders for which each shard is a party, in rising order."""
        self._slices = slices([len(orders) for orders in self.of_shard])
        self._boost, self._size = (
            no_boost(len(self.orders)),
            1 + (instance.orders.quantity + instance.orders.safety_stock)[self.orders],
        )
        self._position = np.searchsorted(self.orders, np.concatenate(self.of_shard))
        """By party: its order's position in `orders`."""
        self.price = prices[self.orders]
        self.target = self._balanced(self._first_targets(instance, shards))[0]
        """By party: the rolls that it should take in."""

    def terms(self, penalty: float) -> list[Floats]:
        """By shard, as [party, 3]: the price, the target and the penalty."""
        order = self._position
        return self.by_shard(np.column_stack((self.price[order], self.target, penalty * self._boost.factor[order])))

    def by_shard(self, by_party: Floats) -> list[Floats]:
        return [by_party[own] for own in self._slices]

    def update(self, taken: list[Floats], penalty: float, params: BoostParams) -> None:
        """ADMM's step, from the rolls that each shard's parties took in."""
        self.target, missing = self._balanced(np.concatenate(taken))
        self.price = self.price + penalty * self._boost.factor * missing
        self._boost = self._boost.after(missing, self._size, params)

    def _balanced(self, taken: Floats) -> tuple[Floats, Floats]:
        """The nearest amounts that add up to zero for each order; and by order, what each of its parties gives up."""
        count = len(self.orders)
        missing = np.bincount(self._position, taken, count) / np.bincount(self._position, minlength=count)
        return taken - missing[self._position], missing

    def _first_targets(self, instance: Instance, shards: list[Shard]) -> Floats:
        """No substitutes are sent, and a warehouse carries its initial inventory through."""
        targets = []
        for shard, orders in zip(shards, self.of_shard, strict=True):
            pair, period = instance.orders.pair[orders], instance.orders.period[orders]
            is_own: Ints = shard.owns[np.searchsorted(shard.pairs, pair)].astype(np.int64)
            direction = ((period == shard.first) & (period > 0)).astype(float) - (period == shard.end)
            targets.append(is_own * direction * instance.pairs.initial_inventory[pair])
        return np.concatenate(targets)
