"""Patterns and loads as sparse rows of rolls by shipment, and the pool of those that a master holds."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from bdcg_dist.model.arrays import Flags, Floats, Ints, sums

Rolls: TypeAlias = csr_array
"""[pattern or load, shipment], whole numbers, with no empty row."""


def rolls_from(start: Ints, shipment: Ints, rolls: Ints, shipments: int) -> Rolls:
    return csr_array((rolls, shipment, start), shape=(len(start) - 1, shipments), dtype=np.int64)


def no_rolls(shipments: int) -> Rolls:
    return csr_array((0, shipments), dtype=np.int64)


def stack(parts: Sequence[Rolls], shipments: int) -> Rolls:
    return csr_array(vstack([no_rolls(shipments), *parts], format="csr"))


def leading(rolls: Rolls) -> Ints:
    """One shipment of each row, which tells a pattern's run or a load's lane."""
    return rolls.indices[rolls.indptr[:-1]].astype(np.int64)


def scramble(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's finaliser. Sums of its outputs serve as fingerprints of sets."""
    numbers = (numbers ^ (numbers >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    numbers = (numbers ^ (numbers >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return numbers ^ (numbers >> np.uint64(31))


def fingerprints(rolls: Rolls) -> Ints:
    terms = scramble(scramble(rolls.indices.astype(np.uint64) + np.uint64(1)) + rolls.data.astype(np.uint64))
    return np.add.reduceat(terms, rolls.indptr[:-1]).view(np.int64)


def unseen(prints: Ints, known: Ints) -> Ints:
    """The first position of each fingerprint that is not known, in order."""
    distinct, first = np.unique(prints, return_index=True)
    return np.sort(first[~among(distinct, known)])


def among(prints: Ints, known: Ints) -> Flags:
    """Which fingerprints are known. It is several times faster than `np.isin`."""
    if len(known) == 0:
        return np.zeros(len(prints), dtype=bool)
    known = np.sort(known)
    return known[np.minimum(np.searchsorted(known, prints), len(known) - 1)] == prints


class ColumnPool:
    """Distinct patterns or loads, each with its column in the model."""

    def __init__(self, shipments: int) -> None:
        self.rolls = no_rolls(shipments)
        self.columns = np.zeros(0, dtype=np.int64)
        self.prints = np.zeros(0, dtype=np.int64)
        self.idle = np.zeros(0, dtype=np.int64)
        """For how many first-order solves in a row each has gone unused."""

    def __len__(self) -> int:
        return len(self.columns)

    def fresh(self, rolls: Rolls) -> Rolls:
        """Those of these that the pool lacks."""
        return rolls[unseen(fingerprints(rolls), self.prints)]

    def append(self, rolls: Rolls, columns: Ints) -> None:
        self.rolls = stack([self.rolls, rolls], rolls.shape[1])
        self.columns = np.concatenate((self.columns, columns))
        self.prints = np.concatenate((self.prints, fingerprints(rolls)))
        self.idle = np.concatenate((self.idle, np.zeros_like(columns)))

    def keep(self, kept: Flags) -> None:
        self.rolls = self.rolls[np.flatnonzero(kept)]
        self.columns, self.prints, self.idle = self.columns[kept], self.prints[kept], self.idle[kept]

    def counts_of(self, rolls: Rolls, counts: Ints | Floats) -> Floats:
        """These counts of members of the pool, by position in the pool."""
        ranked = np.argsort(self.prints)
        position = ranked[np.searchsorted(self.prints[ranked], fingerprints(rolls))]
        return sums(position, counts, len(self))
