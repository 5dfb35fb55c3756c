"""Sparse matrices from lists of entries."""

import numpy as np
from scipy.sparse import coo_array

from bdcg_dist.model.arrays import Floats, Ints

Entries = tuple[Ints, Ints, Floats | Ints | float]
"""Rows, columns and values."""


def matrix_of(shape: tuple[int, int], *groups: Entries) -> coo_array:
    """Entries at one place add up. Those with a negative row or column, which stands for an absent one, are dropped."""
    row = np.concatenate([group[0] for group in groups])
    column = np.concatenate([group[1] for group in groups])
    value = np.concatenate([np.broadcast_to(group[2], len(group[0])) for group in groups], dtype=float)
    real = (row >= 0) & (column >= 0) & (value != 0)
    matrix = coo_array((value[real], (row[real], column[real])), shape=shape).tocsc()
    return matrix.tocoo()
