"""The MTS chains behind Benders cuts: the pool of cuts, and the two forms that it takes in a master."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.master.columns import scramble, unseen
from bdcg_dist.methods.formulation.program import Program
from bdcg_dist.model.arrays import Flags, Floats, Ints, owners, starts, take
from bdcg_dist.model.instance import Instance
from bdcg_dist.solvers.matrices import matrix_of
from bdcg_dist.solvers.pdhg.iteration import Envelopes

_LEAST_ENTRY = 1e-4
"""Of theta in a cut's row. Solvers drop an entry below 1e-9, which it would be where a lost sale costs a billion."""


class Cuts(NamedTuple):
    """theta[chain] >= intercept + slopes . S[chain]. A chain is a position in `CutPool.pairs`."""

    chain: Ints
    intercept: Floats
    slopes: Floats


class CutPool:
    """The distinct cuts of these pairs, and a row for the rolls delivered to each of their orders."""

    def __init__(self, model: Program, pairs: Ints, periods: int) -> None:
        self.pairs = pairs
        self.order_rows = model.add_rows(np.zeros(len(pairs) * periods), np.inf).reshape(-1, periods)
        """[chain, period]. The dual is the paper's kappa."""
        self.cuts = Cuts(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((0, periods)))
        self._prints = np.zeros(0, dtype=np.int64)

    def __len__(self) -> int:
        return len(self._prints)

    def add(self, cuts: Cuts) -> int:
        """Add those that are new and say more than theta >= 0, and return how many."""
        cuts = take(cuts, cuts.intercept > 0)
        prints = _fingerprints(cuts)
        new = unseen(prints, self._prints)
        cuts = take(cuts, new)
        self.cuts = Cuts._make(np.concatenate(both) for both in zip(self.cuts, cuts, strict=True))
        self._prints = np.concatenate((self._prints, prints[new]))
        self._install(cuts)
        return len(new)

    def _install(self, cuts: Cuts) -> None:
        raise NotImplementedError


class CutRows(CutPool):
    """The paper's form, for an LP or MIP solver: a column S for each order, theta for each chain, and a row a cut."""

    def __init__(self, model: Program, pairs: Ints, instance: Instance) -> None:
        periods, orders = instance.periods, instance.orders
        super().__init__(model, pairs, periods)
        steepest = orders.lost_sale_cost.astype(float)
        np.maximum.at(steepest, orders.pair[owners(orders.segment_start)], orders.segment_slope)
        self._unit = np.maximum(_LEAST_ENTRY * steepest[pairs], 1.0)
        """By chain: the cost that 1 of its theta stands for."""
        self._model, size = model, self.order_rows.size
        matrix = matrix_of((model.rows, size), (self.order_rows.ravel(), np.arange(size), -1.0))
        self.supply_columns = model.add_columns(np.zeros(size), 0.0, np.inf, matrix).reshape(-1, periods)
        self.cost_columns = model.add_columns(self._unit, 0.0, np.inf)
        self.cut_rows = np.zeros(0, dtype=np.int64)

    def estimates(self, values: Floats) -> Floats:
        """Theta by chain, at a solution of the model."""
        return self._unit * values[self.cost_columns]

    def _install(self, cuts: Cuts) -> None:
        # Scaled to read in rolls, as the other rows do.
        scale = np.maximum(np.abs(cuts.slopes).max(axis=1), 1.0)
        row = np.arange(len(scale))
        supply = (np.repeat(row, cuts.slopes.shape[1]), self.supply_columns[cuts.chain].ravel())
        matrix = matrix_of(
            (len(row), self._model.columns),
            (row, self.cost_columns[cuts.chain], self._unit[cuts.chain] / scale),
            (*supply, (-cuts.slopes / scale[:, None]).ravel()),
        )
        self.cut_rows = np.append(self.cut_rows, self._model.add_rows(cuts.intercept / scale, np.inf, matrix))


class CutEnvelopes(CutPool):
    """The form for the first-order method: each chain's order rows are charged the highest of its cuts."""

    def __init__(self, model: Program, pairs: Ints, periods: int) -> None:
        super().__init__(model, pairs, periods)
        self.share = np.zeros(0)
        """The paper's xi, the dual of each cut. What a chain's shares leave of 1 is the dual of theta >= 0."""
        self.idle = np.zeros(0, dtype=np.int64)
        """For how many solves in a row each cut has had no share."""

    def envelopes(self) -> tuple[Envelopes, Ints]:
        """The cuts by chain, with theta >= 0 as one more for each; and where each cut of the pool is among them."""
        chains, periods = self.order_rows.shape
        chain = np.append(self.cuts.chain, np.arange(chains))
        rest = np.maximum(1 - np.bincount(self.cuts.chain, self.share, chains), 0.0)
        order = np.argsort(chain, kind="stable")
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
        envelopes = Envelopes(
            start=starts(np.bincount(chain, minlength=chains)),
            intercept=np.append(self.cuts.intercept, np.zeros(chains))[order],
            prices=np.concatenate((-self.cuts.slopes, np.zeros((chains, periods))))[order],
            share=np.append(self.share, rest)[order],
        )
        return envelopes, position[: len(self)]

    def estimates(self, supply: Floats) -> Floats:
        """Theta by chain, at a supply given as [chain, period]."""
        chain, intercept, slopes = self.cuts
        theta = np.zeros(len(self.pairs))
        np.maximum.at(theta, chain, intercept + np.einsum("ct,ct->c", slopes, supply[chain]))
        return theta

    def keep(self, kept: Flags) -> None:
        self.cuts, self._prints = take(self.cuts, kept), self._prints[kept]
        self.share, self.idle = self.share[kept], self.idle[kept]

    def _install(self, cuts: Cuts) -> None:
        self.share = np.pad(self.share, (0, len(cuts.chain)))
        self.idle = np.pad(self.idle, (0, len(cuts.chain)))


def _fingerprints(cuts: Cuts) -> Ints:
    """A supporting hyperplane is known by its chain and slopes."""
    prints = scramble(cuts.chain.astype(np.uint64) + np.uint64(1))
    for slopes in cuts.slopes.T:
        prints = scramble(prints + (slopes + 0.0).view(np.uint64))
    return prints.view(np.int64)
