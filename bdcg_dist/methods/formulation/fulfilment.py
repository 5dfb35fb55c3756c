"""The demand side inside a model: one row per order, with lost sales and stock as bounded columns."""

import numpy as np

from bdcg_dist.methods.formulation.program import Program, prices_of
from bdcg_dist.model.arrays import Floats, Ints, spans
from bdcg_dist.model.chains import Chains
from bdcg_dist.solvers.matrices import matrix_of

__all__ = ["add_fulfilment", "prices_of"]


def add_fulfilment(model: Program, chains: Chains, pairs: Ints | None = None) -> Ints:
    """Add the exact cost of these pairs (by default all) to the objective, and return each order's row.

    The result is [pair, period] over all pairs, with -1 for other pairs and for MTO orders that need no roll. A column
    delivers a roll with an entry of +1 in its order's row, whose dual is then the roll's price, at least 0. Whole
    deliveries need no integer column here, and the objective needs no constant.
    """
    chosen = np.zeros(len(chains.is_mts), dtype=bool)
    chosen[slice(None) if pairs is None else pairs] = True
    stocked = np.broadcast_to((chosen & chains.is_mts)[:, None], chains.demand.shape)
    # Stock is written as safety stock - shortfall + excess, so the targets move to the right-hand side.
    need = chains.demand - chains.inflow + np.diff(chains.safety_stock, axis=1, prepend=0.0)
    present = stocked | (chosen[:, None] & (need > 0))
    rows = np.full(chains.demand.shape, -1, dtype=np.int64)
    rows[present] = model.add_rows(need[present], np.inf)

    pair, period = np.nonzero(present & (chains.demand > 0))
    _add_moves(model, chains.lost_sale_cost[pair], chains.demand[pair, period], into=rows[pair, period])

    later = np.column_stack((rows[:, 1:], np.full(len(rows), -1)))
    order = np.flatnonzero(stocked)
    sizes = np.diff(chains.segment_start)[order]
    segment, short = spans(chains.segment_start[order], sizes), np.repeat(order, sizes)
    slope, length = chains.segment_slope[segment], chains.segment_length[segment]
    _add_moves(model, slope, length, into=rows.ravel()[short], out_of=later.ravel()[short])

    carried = stocked & (later >= 0)
    _add_moves(model, np.zeros(int(carried.sum())), np.inf, into=later[carried], out_of=rows[carried])
    return rows


def _add_moves(model: Program, cost: Floats, most: Floats | float, *, into: Ints, out_of: Ints | None = None) -> None:
    """Add columns that each put a roll into one row, and take it out of another."""
    column = np.arange(len(cost))
    entries = [(into, column, 1.0)] if out_of is None else [(into, column, 1.0), (out_of, column, -1.0)]
    model.add_columns(cost, 0.0, most, matrix_of((model.rows, len(cost)), *entries))
