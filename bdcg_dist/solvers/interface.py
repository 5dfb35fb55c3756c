"""The LP and MIP interface that every back end implements. Every model minimises."""

from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, NamedTuple, Protocol

from scipy.sparse import sparray

from bdcg_dist.model.arrays import Floats, Ints


class Status(Enum):
    OPTIMAL = "optimal"
    """For a MIP: within the gap that was asked for."""
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"
    """By a limit or by `stop`."""


class Solution(NamedTuple):
    status: Status
    objective: float
    """Infinite when there are no `values`."""
    values: Floats | None
    """A feasible point, if one was found."""
    duals: Floats | None
    """By row, for an optimal LP. A reduced cost is cost - duals . column, so a binding `>=` row has a dual >= 0."""
    bound: float
    """Proven for this model; minus infinity if nothing is."""
    iterations: int
    """Simplex or barrier iterations: a repeatable measure of the work done."""


class Limits(NamedTuple):
    seconds: float = float("inf")
    gap: float = 0.0
    """Relative, for a MIP."""
    nodes: int | None = None
    stop: Callable[[], bool] | None = None
    """Polled while solving; true ends the solve."""
    cutoff: float = float("inf")
    """For a MIP: seek only points that cost no more. With none the status is `INFEASIBLE`, and the bound is this."""
    heuristics: bool = True
    """For a MIP. On a small knapsack they take several times as long as the search."""
    on_bound: Callable[[float], None] | None = None
    """For a MIP: told the proven bound again and again while solving."""
    on_point: Callable[[Floats], object] | None = None
    """For a MIP: told each better point as it is found, on the calling thread. It must leave the model alone."""


NO_LIMITS = Limits()


class Model(Protocol):
    """A model that grows, and that each solve takes up where the last left it. Bounds may be infinite."""

    solver: str
    """`highs` or `gurobi`."""

    def configure(self, threads: int, options: Mapping[str, Any]) -> None:
        """Solve on this many threads, with the user's parameters before ours. An `InputError` names a wrong one."""

    @property
    def columns(self) -> int: ...

    @property
    def rows(self) -> int: ...

    def add_columns(
        self, cost: Floats, lower: Floats | float, upper: Floats | float, matrix: sparray | None = None
    ) -> Ints:
        """Append columns, with their entries as [rows, new columns], and return their numbers."""

    def add_rows(self, lower: Floats, upper: Floats | float, matrix: sparray | None = None) -> Ints:
        """Append rows, with their entries as [new rows, columns], and return their numbers."""

    def delete_columns(self, columns: Ints) -> None:
        """Later columns move down."""

    def delete_rows(self, rows: Ints) -> None:
        """Later rows move down."""

    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    def set_column_bounds(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None: ...

    def set_row_bounds(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None: ...

    def set_integer(self, columns: Ints, integer: bool = True) -> None: ...

    def solve(self, limits: Limits = ..., *, start: Floats | None = None, algorithm: str = "auto") -> Solution:
        """Solve, from a feasible `start` for a MIP.

        For an LP, `algorithm` is `auto`, `primal`, `dual`, `barrier` (an interior point, with interior duals) or
        `crossover` (barrier, and on to a vertex). A numerical failure is retried with other settings; then the model
        is written to a file that the `SolverError` names.
        """
