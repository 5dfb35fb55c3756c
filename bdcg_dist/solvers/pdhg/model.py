"""An LP that grows and shrinks, and a point in it that each call of `advance` takes nearer to the optimum.

An iteration is two passes over the matrix, with no factorisation, and it goes on from any point after any change.
The point is never exactly feasible, so its value bounds nothing: callers prove their bounds from its duals.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack, sparray, vstack

from bdcg_dist.model.arrays import Flags, Floats, Ints, starts
from bdcg_dist.solvers.pdhg.iteration import Envelopes, Mixing, Side, move_columns, move_envelopes, move_rows

_ENTRIES_PER_THREAD = 150_000
"""With fewer, waking a thread twice an iteration costs more than it saves."""
_LINE_COST = 4
"""Moving a row or column takes about as long as reading this many of its entries."""
_SWAPS = 6
"""The most changes to an envelope's mix in an iteration. The next iteration goes on where they stop."""
_FIRST_SWAPS = 60
"""Likewise in the first iteration, which may meet new cuts and a point from elsewhere."""
_PRECISION = 0.05
"""A mix is good enough once it is optimal for an activity this near to the true one, in the rows' units."""


class Scales(NamedTuple):
    """How far each value and each dual is expected to move. Step sizes follow from them as in Pock and Chambolle."""

    values: Floats
    duals: Floats
    idle_row: float
    """Added to how far each row's activity is expected to move, so that the dual of an empty row takes finite steps."""


class FirstOrderModel:
    """Minimise cost . values, with bounds on the values and `>=` rows. Callers may set `values` and `duals`."""

    def __init__(self, threads: int = 1, entries_per_thread: int = _ENTRIES_PER_THREAD) -> None:
        self._threads, self._entries_per_thread = threads, entries_per_thread
        self._matrix = csc_array((0, 0))
        self.cost, self.lower, self.upper, self.values = np.zeros((4, 0))
        self.floor, self.duals = np.zeros((2, 0))

    @property
    def columns(self) -> int:
        return len(self.values)

    @property
    def rows(self) -> int:
        return len(self.duals)

    @property
    def entries(self) -> int:
        return int(self._matrix.nnz)

    def add_columns(
        self, cost: Floats, lower: Floats | float, upper: Floats | float, matrix: sparray | None = None
    ) -> Ints:
        """Append columns at their lower bounds, with their entries as [rows, new columns]; return their numbers."""
        new = np.arange(self.columns, self.columns + len(cost))
        if len(new):
            block = csc_array((self.rows, len(new)) if matrix is None else matrix)
            self._matrix = hstack((self._matrix, block), format="csc")
            self.cost = np.append(self.cost, cost)
            self.lower = np.append(self.lower, np.broadcast_to(lower, len(new)))
            self.upper = np.append(self.upper, np.broadcast_to(upper, len(new)))
            self.values = np.append(self.values, self.lower[new])
        return new

    def add_rows(self, lower: Floats, upper: Floats | float, matrix: sparray | None = None) -> Ints:
        """Append rows with duals of 0, with their entries as [new rows, columns]; return their numbers."""
        if np.isfinite(upper).any():
            raise ValueError("The first-order back end takes only rows with no upper bound.")
        new = np.arange(self.rows, self.rows + len(lower))
        if len(new):
            block = csc_array((len(new), self.columns) if matrix is None else matrix)
            self._matrix = vstack((self._matrix, block), format="csc")
            self.floor = np.append(self.floor, lower)
            self.duals = np.append(self.duals, np.zeros(len(new)))
        return new

    def keep_columns(self, kept: Flags) -> None:
        """Delete the others. Later columns move down."""
        self._matrix = self._matrix[:, np.flatnonzero(kept)]
        self.cost, self.values = self.cost[kept], self.values[kept]
        self.lower, self.upper = self.lower[kept], self.upper[kept]

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.cost[columns] = cost

    def reduced_costs(self) -> Floats:
        return self.cost - self._matrix.T @ self.duals

    def activities(self) -> Floats:
        return self._matrix @ self.values

    def advance(self, scales: Scales, envelopes: Envelopes, iterations: int) -> None:
        """Restart from the present point, and take this many iterations."""
        # Lines of one length lie together, so that the processor can predict their loops.
        order = np.argsort(np.minimum(np.diff(self._matrix.indptr), 255).astype(np.uint8), kind="stable")
        matrix = self._matrix[:, order]
        magnitudes, reach = csc_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape), scales.values
        column_steps = reach[order] / np.maximum(magnitudes.T @ scales.duals, 1e-30)
        row_steps = scales.duals / (magnitudes @ reach[order] + scales.idle_row)
        columns = _side(matrix, self.cost[order], column_steps, self.values[order])
        rows = _side(matrix.tocsr(), self.floor, row_steps, self.duals)
        threads = max(min(self._threads, self.entries // self._entries_per_thread), 1)
        _Iterations(columns, self.lower[order], self.upper[order], rows, envelopes, threads).run(iterations)
        self.values[order], self.duals = columns.point, rows.point


class _Iterations:
    """One run of iterations, in which each thread has its own stretch of the columns, rows and envelopes."""

    def __init__(
        self, columns: Side, lower: Floats, upper: Floats, rows: Side, envelopes: Envelopes, threads: int
    ) -> None:
        self._columns, self._lower, self._upper, self._rows, self._envelopes = columns, lower, upper, rows, envelopes
        self._threads = threads
        self._reflected = np.empty(len(columns.point))
        mixes = csr_array((envelopes.share, np.arange(len(envelopes.share)), envelopes.start), _shape(envelopes))
        price = (mixes @ envelopes.prices).ravel()
        self._mixing = Mixing(price, np.empty_like(price), 1 / rows.step[: len(price)])
        self._column_edges = _edges(columns.start, threads)
        self._row_edges = [len(price) + edge for edge in _edges(rows.start[len(price) :], threads)]
        self._group_edges = _edges(envelopes.start, threads)

    def run(self, iterations: int) -> None:
        with ThreadPoolExecutor(max(self._threads - 1, 1), "pdhg") as helpers:
            for iteration in range(iterations):
                pull = 1 / (iteration + 2) if iteration < iterations - 1 else 0.0
                self._on_each_thread(helpers, partial(self._move_columns, pull))
                self._on_each_thread(helpers, partial(self._move_duals, pull, _SWAPS if iteration else _FIRST_SWAPS))

    def _on_each_thread(self, helpers: ThreadPoolExecutor, move: Callable[[int], None]) -> None:
        others = [helpers.submit(move, thread) for thread in range(1, self._threads)]
        move(0)
        for other in others:
            other.result()

    def _move_columns(self, pull: float, thread: int) -> None:
        first, last = self._column_edges[thread : thread + 2]
        move_columns(self._columns, self._lower, self._upper, self._rows.point, self._reflected, first, last, pull)

    def _move_duals(self, pull: float, swaps: int, thread: int) -> None:
        first, last = self._row_edges[thread : thread + 2]
        move_rows(self._rows, self._reflected, first, last, pull)
        first, last = self._group_edges[thread : thread + 2]
        if first < last:
            move_envelopes(
                self._rows, self._envelopes, self._mixing, self._reflected, first, last, pull, swaps, _PRECISION
            )


def _shape(envelopes: Envelopes) -> tuple[int, int]:
    return len(envelopes.start) - 1, len(envelopes.share)


def _side(matrix: csc_array | csr_array, constant: Floats, steps: Floats, point: Floats) -> Side:
    """Indices and entries are cut to four bytes: an iteration waits for memory, and its result is rough anyway."""
    entries = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data.astype(np.float32)
    return Side(*entries, constant, steps, point, point.copy())


def _edges(start: Ints, parts: int) -> list[int]:
    """Where to cut these lines into stretches of equal work."""
    work = starts(np.diff(start) + _LINE_COST)
    return [int(edge) for edge in np.searchsorted(work, np.linspace(0, work[-1], parts + 1))]
