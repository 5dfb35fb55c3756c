"""A plan as arrays: how jumbos are cut and how vehicles are loaded. Everything else follows from those."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, owners, spans, starts, total


class Bundles(NamedTuple):
    """Sets of rolls, each repeated `count` times: the patterns of runs, or the loads of lanes."""

    key: Ints
    """[bundle, 1] holding the run for patterns; [bundle, 3] holding run, customer and vehicle for loads."""
    count: Ints  # type: ignore[assignment]
    """Jumbos or vehicles."""
    start: Ints
    """Where each bundle's entries of `product` and `rolls` begin."""
    product: Ints
    rolls: Ints

    @property
    def run(self) -> Ints:
        return self.key[:, 0]

    @property
    def owner(self) -> Ints:
        """The bundle of each entry."""
        return owners(self.start)

    def select(self, chosen: Ints | Flags) -> "Bundles":
        sizes = np.diff(self.start)[chosen]
        entry = spans(self.start[:-1][chosen], sizes)
        return Bundles(self.key[chosen], self.count[chosen], starts(sizes), self.product[entry], self.rolls[entry])


CUT_KEY, LOAD_KEY = 1, 3


class Plan(NamedTuple):
    cuts: Bundles
    loads: Bundles

    def of_runs(self, chosen: Flags) -> "Plan":
        return Plan(self.cuts.select(chosen[self.cuts.run]), self.loads.select(chosen[self.loads.run]))


class Prices(NamedTuple):
    """Dual prices, which explain a plan and seed the next solve."""

    hours: Floats
    """[machine, period]: what one more hour would save, net of its running cost."""
    rolls: Floats
    """[pair, period]: what one more delivered roll would save; NaN where unknown."""

    def updated_by(self, known: "Prices | None") -> "Prices":
        """The known prices, and these wherever there is none."""
        if known is None:
            return self
        return Prices._make(
            np.where(np.isfinite(old), np.maximum(old, 0.0), guess) for old, guess in zip(known, self, strict=True)
        )


def bundles_from(rows: Iterable[tuple[Sequence[int], int, Mapping[int, int]]], key_size: int) -> Bundles:
    """Build from (key, count, {product: rolls}) rows."""
    rows = list(rows)
    return Bundles(
        np.array([key for key, _, _ in rows], dtype=np.int64).reshape(-1, key_size),
        np.array([count for _, count, _ in rows], dtype=np.int64),
        starts(np.array([len(content) for _, _, content in rows], dtype=np.int64)),
        np.array([product for _, _, content in rows for product in content], dtype=np.int64),
        np.array([rolls for _, _, content in rows for rolls in content.values()], dtype=np.int64),
    )


def empty_plan() -> Plan:
    return Plan(bundles_from((), CUT_KEY), bundles_from((), LOAD_KEY))


def concatenate(parts: Sequence[Bundles]) -> Bundles:
    return Bundles(
        np.concatenate([part.key for part in parts]),
        np.concatenate([part.count for part in parts]),
        starts(np.concatenate([np.diff(part.start) for part in parts])),
        np.concatenate([part.product for part in parts]),
        np.concatenate([part.rolls for part in parts]),
    )


def combine(plans: Sequence[Plan]) -> Plan:
    """Everything that the plans cut and load, as one tidy plan."""
    plans = [empty_plan(), *plans]
    return Plan(tidy(concatenate([plan.cuts for plan in plans])), tidy(concatenate([plan.loads for plan in plans])))


def tidy(bundles: Bundles) -> Bundles:
    """The one form of these bundles: sorted, each product once in a bundle, equal bundles merged, empty ones gone."""
    products = int(bundles.product.max(initial=0)) + 1
    real = (bundles.rolls != 0) & (bundles.count[bundles.owner] != 0)
    entry, position = np.unique((bundles.owner * products + bundles.product)[real], return_inverse=True)
    sizes = np.bincount(entry // products, minlength=len(bundles.count))
    rolls = total(position, bundles.rolls[real], len(entry))
    bundles = Bundles(bundles.key, bundles.count, starts(sizes), entry % products, rolls).select(sizes > 0)
    rank = _content_ranks(bundles)
    order = np.lexsort((rank, *bundles.key.T[::-1]))
    fresh = np.diff(np.column_stack((bundles.key, rank))[order], axis=0, prepend=-1).any(axis=1)
    count = total(np.cumsum(fresh) - 1, bundles.count[order], int(fresh.sum()))
    return bundles.select(order[fresh])._replace(count=count)


def _content_ranks(bundles: Bundles) -> Ints:
    """A number per bundle that is equal exactly where the rolls are."""
    sizes = np.diff(bundles.start)
    rank = np.zeros(len(sizes), dtype=np.int64)
    used = 0
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        entry = bundles.start[members, None] + np.arange(size)
        content = np.concatenate((bundles.product[entry], bundles.rolls[entry]), axis=1)
        order = np.lexsort(content.T[::-1])
        rank[members[order]] = used + np.cumsum(np.diff(content[order], axis=0, prepend=-1).any(axis=1))
        used += len(members)
    return rank
