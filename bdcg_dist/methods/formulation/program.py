"""What it takes to write a model down, whichever back end will solve it."""

from typing import Protocol

import numpy as np
from scipy.sparse import sparray

from bdcg_dist.model.arrays import Floats, Ints


class Program(Protocol):
    """The part of `solvers.interface.Model` that the first-order back end has too."""

    @property
    def columns(self) -> int: ...

    @property
    def rows(self) -> int: ...

    def add_columns(
        self, cost: Floats, lower: Floats | float, upper: Floats | float, matrix: sparray | None = None
    ) -> Ints: ...

    def add_rows(self, lower: Floats, upper: Floats | float, matrix: sparray | None = None) -> Ints: ...

    def set_costs(self, columns: Ints, cost: Floats) -> None: ...


def prices_of(rows: Ints, duals: Floats) -> Floats:
    """The duals of `>=` rows, in the shape of `rows`: 0 for an absent row, and never below 0."""
    return np.maximum(np.append(duals, 0.0)[rows], 0.0)
