"""The facility-location inequalities of lot sizing, added where an LP breaks them (Barany, Van Roy and Wolsey, 1984).

A *gate* of a shipment is a sum of columns that is at least 1 in every plan that uses the shipment: its run's switch,
the vehicles on its link, or the switches of the patterns with its product. Let N(t, l) be the rolls that a warehouse
needs to make all sales and keep its safety stock in periods t to l, if it enters t at its safety stock. Then

    stock above the target before t + sum over t..l of (lost sales + shortfall)
        + sum over the shipments that arrive in s = t..l of min(rolls, N(s, l) * gate)  >=  N(t, l).

Either side of each `min` gives a valid row. An MTO order is a chain of one period. With all these rows, the LP is as
tight as one with a column for each run and each later period that it serves (Krarup and Bilde, 1977), and far smaller.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from bdcg_dist.methods.formulation.whole.shipments import Shipments
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, join, spans
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.solvers.interface import Model, Solution
from bdcg_dist.solvers.matrices import matrix_of

_LEAST_VIOLATION = 1e-3
"""As a share of N(t, l). A row that is broken by less would not move the bound."""
_MOST_ROUNDS = 40
"""Each round adds one row for each order at most. Fifteen periods take about ten rounds."""


class Gate(NamedTuple):
    """The entries of one kind of gate. A shipment without any has no gate of this kind."""

    shipment: Ints
    column: Ints


def gate_of(column: Ints) -> Gate:
    """From one column for each shipment, or -1."""
    return Gate(np.flatnonzero(column >= 0), column[column >= 0])


class LotCuts:
    def __init__(self, model: Model, orders: Orders, shipments: Shipments, gates: Sequence[Gate]) -> None:
        self._model, self._shipments, self._orders, self._gates = model, shipments, orders, gates
        is_stocked = orders.is_mts[orders.pair]
        self._chains = [np.flatnonzero(~is_stocked & (shipments.demand.rows >= 0))[:, None]]
        if is_stocked.any():
            self._chains.append(np.flatnonzero(is_stocked).reshape(int(orders.is_mts.sum()), -1))

    def tighten(self, stage: Stage) -> Solution:
        """Solve the LP and cut its solution off, until that keeps every row. Returns the last solution."""
        for _ in range(_MOST_ROUNDS):
            solution = stage.solve_lp(self._model, "dual")
            if (
                solution.duals is None
                or solution.values is None
                or stage.is_over()
                or not self.cut_off(solution.values)
            ):
                break
        return solution

    def cut_off(self, values: Floats) -> bool:
        """Add the most violated row that ends at each order, and say whether there was any."""
        model, demand, count = self._model, self._shipments.demand, len(self._shipments.order)
        values, shape = np.pad(values, (0, model.columns - len(values))), (self._orders.size, model.columns)
        unmet = csr_array(matrix_of(shape, *((*part, 1.0) for part in (demand.lost, demand.short, demand.loose))))
        carried = csr_array(matrix_of(shape, (*demand.excess, 1.0)))
        # The shipments' own columns come first, and then each kind of gate.
        kinds = [Gate(np.arange(count), self._shipments.columns), *self._gates]
        terms = csr_array(vstack([matrix_of((count, model.columns), (*kind, 1.0)) for kind in kinds]))
        level = np.where(np.diff(terms.indptr) > 0, terms @ values, np.inf).reshape(len(kinds), count)
        before = model.rows
        for chain in self._chains:
            self._cut_chains(chain, values, (unmet, carried, terms), level)
        return model.rows > before

    def _cut_chains(self, chain: Ints, values: Floats, matrices: tuple[csr_array, ...], level: Floats) -> None:
        """`chain` holds orders as [chain, period], and `level` the value of each [kind of term, shipment]."""
        (unmet, carried, terms), periods, own_need = matrices, chain.shape[1], self._shipments.demand.need[chain]
        is_span, reached = np.triu(np.ones((periods, periods), dtype=bool)), np.cumsum(own_need, axis=1)
        need = (reached[:, None, :] - (reached - own_need)[:, :, None]).clip(0) * is_span
        need = np.maximum.accumulate(need, axis=2)

        kind = 1 + level[1:].argmin(axis=0)
        gate = np.minimum(level[1:].min(axis=0), 1e9)
        place, shipment = join(chain.ravel(), self._shipments.order)
        row, period = np.divmod(place, periods)
        met = (unmet @ values)[chain][:, :, None] * is_span
        gated = np.where(gate[shipment, None] < 1e9, need[row, period] * gate[shipment, None], np.inf)
        np.add.at(met, (row, period), np.minimum(level[0, shipment, None], gated) * is_span[period])
        met = np.cumsum(met[:, ::-1], axis=1)[:, ::-1]
        met[:, 1:] += (carried @ values)[chain[:, :-1], None]
        violation = (need - met) * is_span / np.maximum(need, 1.0)
        cut_row, last = np.nonzero(violation.max(axis=1) > _LEAST_VIOLATION)
        if len(last) == 0:
            return

        first, count = violation.argmax(axis=1)[cut_row, last], len(last)
        cut, spanned = np.repeat(np.arange(count), last + 1 - first), spans(cut_row * periods + first, last + 1 - first)
        at, entry = join(spanned, place)
        member, end = shipment[entry], last[cut[at]]
        is_gated = gated[entry, end] <= level[0, member]
        amount = np.minimum(need[row[entry], period[entry], end], need[cut_row, first, last][cut[at]])
        term = (cut[at], member + is_gated * kind[member] * level.shape[1], np.where(is_gated, amount, 1.0))
        later, by_order = np.flatnonzero(first > 0), (count, self._orders.size)
        matrix = (
            matrix_of((count, level.size), term) @ terms
            + matrix_of(by_order, (cut, chain.ravel()[spanned], 1.0)) @ unmet
            + matrix_of(by_order, (later, chain[cut_row, first - 1][later], 1.0)) @ carried
        )
        self._model.add_rows(need[cut_row, first, last], np.inf, matrix)
