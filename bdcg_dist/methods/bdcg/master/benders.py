"""The MTS chains behind Benders cuts: a supply column per order, a cost column per chain, and the pool of cuts."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.master.columns import scramble, unseen
from bdcg_dist.model.arrays import Flags, Floats, Ints, take
from bdcg_dist.solvers.interface import Model
from bdcg_dist.solvers.matrices import matrix_of


class Cuts(NamedTuple):
    """theta[chain] >= intercept + slopes . S[chain]. A chain is a position in `Benders.pairs`."""

    chain: Ints
    intercept: Floats
    slopes: Floats


def tangents(supply: Floats, value: Floats, slopes: Floats) -> Cuts:
    """Every chain's cut from its value and slopes at a supply."""
    return Cuts(np.arange(len(value)), value - (slopes * supply).sum(axis=1), slopes)


class Benders:
    def __init__(self, model: Model, pairs: Ints, periods: int) -> None:
        self._model, self.pairs = model, pairs
        size = len(pairs) * periods
        rows = model.add_rows(np.zeros(size), np.inf)
        self.order_rows = rows.reshape(-1, periods)
        """[chain, period]: rolls delivered minus S is at least 0. The dual is the paper's kappa."""
        matrix = matrix_of((model.rows, size), (rows, np.arange(size), -1.0))
        self._supply = model.add_columns(np.zeros(size), 0.0, np.inf, matrix).reshape(-1, periods)
        self.cost_columns = model.add_columns(np.ones(len(pairs)), 0.0, np.inf)
        self.cuts = Cuts(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((0, periods)))
        self.rows = np.zeros(0, dtype=np.int64)
        self.idle = np.zeros(0, dtype=np.int64)
        """For how many solves in a row each cut has been slack."""

    def add(self, cuts: Cuts) -> int:
        """Add those that are new and say more than theta >= 0, and return how many."""
        cuts = take(cuts, cuts.intercept > 0)
        cuts = take(cuts, unseen(_fingerprints(cuts), _fingerprints(self.cuts)))
        # Scaled to read in rolls, as the other rows do.
        scale = np.maximum(np.abs(cuts.slopes).max(axis=1), 1.0)
        row = np.arange(len(scale))
        supply = (np.repeat(row, cuts.slopes.shape[1]), self._supply[cuts.chain].ravel())
        matrix = matrix_of(
            (len(row), self._model.columns),
            (row, self.cost_columns[cuts.chain], 1 / scale),
            (*supply, (-cuts.slopes / scale[:, None]).ravel()),
        )
        self.rows = np.concatenate((self.rows, self._model.add_rows(cuts.intercept / scale, np.inf, matrix)))
        self.cuts = Cuts._make(np.concatenate(both) for both in zip(self.cuts, cuts, strict=True))
        self.idle = np.concatenate((self.idle, np.zeros_like(row)))
        return len(row)

    def slack(self, values: Floats) -> Flags:
        """Which cuts a solution clears by more than a roll's worth."""
        chain, intercept, slopes = self.cuts
        height = intercept + (slopes * values[self._supply[chain]]).sum(axis=1)
        return values[self.cost_columns[chain]] - height > np.abs(slopes).max(axis=1)

    def keep(self, kept: Flags) -> None:
        self.cuts, self.rows, self.idle = take(self.cuts, kept), self.rows[kept], self.idle[kept]


def _fingerprints(cuts: Cuts) -> Ints:
    """A supporting hyperplane is known by its chain and slopes."""
    prints = scramble(cuts.chain.astype(np.uint64) + np.uint64(1))
    for slopes in cuts.slopes.T:
        prints = scramble(prints + (slopes + 0.0).view(np.uint64))
    return prints.view(np.int64)
