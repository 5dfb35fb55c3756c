"""The Gurobi back end."""

import math
import time
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import csc_array, csr_array, sparray

from bdcg_dist._errors import InputError, SolverError
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.solvers.attempts import Failure, Options, solve_with_retries, spread, without_columns, without_point
from bdcg_dist.solvers.interface import NO_LIMITS, Limits, Solution, Status
from bdcg_dist.solvers.licence import FREE_LICENCE_SIZE, licensed_model

_HEURISTIC_SHARE = 0.05
_USUAL = {"Method": -1, "Crossover": -1, "NumericFocus": 0, "Presolve": -1, "DualReductions": 1}
_ALGORITHMS: dict[str, Options] = {
    "auto": {},
    "primal": {"Method": 0},
    "dual": {"Method": 1},
    "crossover": {"Method": 2},
    "barrier": {"Method": 2, "Crossover": 0},
}
_RETRIES: tuple[Options, ...] = (
    {"Crossover": -1, "NumericFocus": 2, "DualReductions": 0},
    {"Method": 1, "NumericFocus": 3, "DualReductions": 0, "Presolve": 0},
)
_LIMITS = (GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.ITERATION_LIMIT, GRB.INTERRUPTED)


class GurobiModel:
    """A `Model`. Gurobi's rows have one side, so a row with two gets a slack variable that callers never see."""

    solver = "gurobi"

    def __init__(self) -> None:
        self._model: Any = licensed_model(self)
        self._columns: list[Any] = []
        self._rows: list[Any] = []
        self._slacks: list[Any] = []
        self._users_options: dict[str, Any] = {}
        self._users_seconds = math.inf

    def configure(self, threads: int, options: Options) -> None:
        self._model.setParam("Threads", threads)
        known = {name.lower(): name for name in dir(GRB.Param) if not name.startswith("_")}
        for name, value in options.items():
            if name.lower() not in known:
                raise InputError(f"solver_options.{name} is not a parameter of Gurobi, which holds the master.")
            try:
                self._model.setParam(name, value)
            except (gurobipy.GurobiError, TypeError, ValueError) as error:
                raise InputError(f"Gurobi does not take solver_options.{name}: {error}.") from None
        self._users_options = {known[name.lower()]: value for name, value in options.items()}
        self._users_seconds = float(self._users_options.pop("TimeLimit", math.inf))

    @property
    def columns(self) -> int:
        return len(self._columns)

    @property
    def rows(self) -> int:
        return len(self._rows)

    def add_columns(
        self, cost: Floats, lower: Floats | float, upper: Floats | float, matrix: sparray | None = None
    ) -> Ints:
        first, size = self.columns, len(cost)
        entries = csc_array((self.rows, size) if matrix is None else matrix, dtype=float, copy=True)
        entries.sum_duplicates()
        ends, rows, values = (
            entries.indptr.tolist(),
            [self._rows[row] for row in entries.indices],
            entries.data.tolist(),
        )
        sides = zip(spread(lower, size), spread(upper, size), cost, ends[:-1], ends[1:], strict=True)
        for low, high, price, begin, end in sides:
            column = gurobipy.Column(values[begin:end], rows[begin:end])
            self._columns.append(self._model.addVar(low, high, price, column=column))
        self._model.update()
        return np.arange(first, first + size)

    def add_rows(self, lower: Floats, upper: Floats | float, matrix: sparray | None = None) -> Ints:
        first, size = self.rows, len(lower)
        if size and self.columns and matrix is not None:
            entries = csr_array(matrix, dtype=float, copy=True)
            entries.sum_duplicates()
            self._rows += self._model.addMConstr(entries, self._columns, GRB.EQUAL, np.zeros(size)).tolist()
        else:
            self._rows += [self._model.addLConstr(gurobipy.LinExpr(), GRB.EQUAL, 0.0) for _ in range(size)]
        self._slacks += [None] * size
        self._model.update()
        added = np.arange(first, first + size)
        self.set_row_bounds(added, lower, upper)
        return added

    def delete_columns(self, columns: Ints) -> None:
        self._columns = self._without(self._columns, columns)

    def delete_rows(self, rows: Ints) -> None:
        self._rows = self._without(self._rows, rows)
        self._slacks = self._without(self._slacks, rows)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._set_columns("Obj", columns, spread(cost, len(columns)).tolist())

    def set_column_bounds(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self._set_columns("LB", columns, spread(lower, len(columns)).tolist())
        self._set_columns("UB", columns, spread(upper, len(columns)).tolist())

    def set_row_bounds(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        for row, low, high in zip(rows, spread(lower, len(rows)), spread(upper, len(rows)), strict=True):
            constraint = self._rows[row]
            if self._slacks[row] is None and low != high and math.isfinite(low) and math.isfinite(high):
                self._slacks[row] = self._model.addVar(column=gurobipy.Column([-1.0], [constraint]))
            if (slack := self._slacks[row]) is not None:
                constraint.Sense, constraint.RHS, slack.LB, slack.UB = GRB.EQUAL, 0.0, low, high
            elif math.isfinite(low):
                constraint.Sense, constraint.RHS = GRB.EQUAL if low == high else GRB.GREATER_EQUAL, low
            else:
                constraint.Sense, constraint.RHS = GRB.LESS_EQUAL, high
        self._model.update()

    def set_integer(self, columns: Ints, integer: bool = True) -> None:
        self._set_columns("VType", columns, [GRB.INTEGER if integer else GRB.CONTINUOUS] * len(columns))

    def solve(self, limits: Limits = NO_LIMITS, *, start: Floats | None = None, algorithm: str = "auto") -> Solution:
        model = self._model
        model.update()
        if model.NumVars == 0:
            senses, sides = (np.array(model.getAttr(name, self._rows)) for name in ("Sense", "RHS"))
            return without_columns(np.where(senses == "<", -np.inf, sides), np.where(senses == ">", np.inf, sides))
        limits = limits._replace(seconds=min(limits.seconds, self._users_seconds))
        if model.IsMIP:
            values = [GRB.UNDEFINED] * self.columns if start is None else start.tolist()
            model.setAttr("Start", self._columns, values)

        def attempt(left: Limits, retry: Options) -> Solution:
            if retry:
                model.reset()
            nodes = math.inf if left.nodes is None else left.nodes
            cutoff = left.cutoff if model.IsMIP else math.inf
            own = {"TimeLimit": left.seconds, "MIPGap": left.gap, "NodeLimit": nodes, "Cutoff": cutoff}
            own["Heuristics"] = _HEURISTIC_SHARE if left.heuristics else 0.0
            usual = {**_USUAL, **({} if model.IsMIP else _ALGORITHMS[algorithm]), **own}
            for name, value in {**usual, **self._users_options, **retry}.items():
                model.setParam(name, value)
            self._optimise(left)
            return self._solution(cutoff)

        return solve_with_retries(attempt, _RETRIES, limits, model.write)

    def _optimise(self, limits: Limits) -> None:
        deadline, columns = time.monotonic() + limits.seconds, self._columns
        failures: list[BaseException] = []

        def poll(model: Any, where: int) -> None:
            try:
                if limits.on_bound is not None and where == GRB.Callback.MIP:
                    limits.on_bound(min(model.cbGet(GRB.Callback.MIP_OBJBND), limits.cutoff))
                if limits.on_point is not None and where == GRB.Callback.MIPSOL and not failures:
                    limits.on_point(np.array(model.cbGetSolution(columns), dtype=float))
            except BaseException as error:  # Gurobi would print it and go on.
                failures.append(error)
            if failures or time.monotonic() >= deadline or (limits.stop is not None and limits.stop()):
                model.terminate()

        try:
            self._model.optimize(poll)
            if failures:
                raise failures.pop()
        except gurobipy.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise Failure(f"Gurobi: {error}") from error
            raise SolverError(
                f"Gurobi's free licence stops at {FREE_LICENCE_SIZE} variables or constraints, and this model has "
                f"{self._model.NumVars} and {self._model.NumConstrs}. Use solver=highs, or install a full licence."
            ) from error
        finally:
            # Gurobi keeps `poll`. If the limits' functions led from there to this model, it would hold its licence.
            limits = NO_LIMITS

    def _solution(self, cutoff: float) -> Solution:
        model = self._model
        iterations = int(model.IterCount + model.BarIterCount)
        if model.Status in (GRB.INFEASIBLE, GRB.CUTOFF):
            return without_point(Status.INFEASIBLE, iterations)._replace(bound=cutoff)
        if model.Status != GRB.OPTIMAL and model.Status not in _LIMITS:
            raise Failure("Gurobi: " + ("unbounded" if model.Status == GRB.UNBOUNDED else f"status {model.Status}"))
        status = Status.OPTIMAL if model.Status == GRB.OPTIMAL else Status.STOPPED
        bound = getattr(model, "ObjBound", -math.inf) if model.IsMIP else -math.inf
        if model.SolCount == 0 or not (model.IsMIP or status is Status.OPTIMAL):
            return without_point(status, iterations)._replace(bound=bound)
        values = np.array(model.getAttr("X", self._columns), dtype=float)
        if model.IsMIP:
            return Solution(status, model.ObjVal, values, None, bound, iterations)
        duals = np.array(model.getAttr("Pi", self._rows), dtype=float)
        return Solution(status, model.ObjVal, values, duals, model.ObjVal, iterations)

    def _set_columns(self, name: str, columns: Ints, values: list[Any]) -> None:
        self._model.setAttr(name, [self._columns[column] for column in columns], values)

    def _without(self, members: list[Any], chosen: Ints) -> list[Any]:
        gone = set(chosen.tolist())
        self._model.remove([members[place] for place in gone if members[place] is not None])
        self._model.update()
        return [member for place, member in enumerate(members) if place not in gone]
