"""The HiGHS back end."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus as Outcome
from scipy.sparse import csc_array, csr_array, sparray

from bdcg_dist._errors import InputError, SolverError
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.solvers.aside import Post, run_aside
from bdcg_dist.solvers.attempts import Failure, Options, solve_with_retries, spread, without_columns, without_point
from bdcg_dist.solvers.interface import NO_LIMITS, Limits, Solution, Status
from bdcg_dist.solvers.separate import Report, solve_separately

_USUAL = {
    "solver": "choose",
    "presolve": "choose",
    "simplex_strategy": 1,
    "simplex_scale_strategy": 2,
    "run_crossover": "on",
    "random_seed": 0,
}
_ALGORITHMS: dict[str, Options] = {
    "auto": {"simplex_strategy": 0},
    "primal": {"solver": "simplex", "simplex_strategy": 4},
    "dual": {"solver": "simplex"},
    "crossover": {"solver": "ipx"},
    # Undoing a presolve needs a basis to give right duals.
    "barrier": {"solver": "ipx", "run_crossover": "off", "presolve": "off"},
}
_LP_RETRIES: tuple[Options, ...] = (
    {"solver": "ipx", "run_crossover": "on", "presolve": "choose"},
    {"solver": "simplex", "simplex_strategy": 1, "presolve": "off"},
    {"solver": "simplex", "simplex_strategy": 4, "presolve": "off", "simplex_scale_strategy": 0},
)
_MIP_RETRIES: tuple[Options, ...] = ({"presolve": "off"}, {"random_seed": 1})
_LIMITS = (Outcome.kTimeLimit, Outcome.kIterationLimit, Outcome.kSolutionLimit, Outcome.kInterrupt)
_NO_NODE_LIMIT = 2**31 - 1
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_RESTART_COLUMNS = 2000
"""A smaller MIP spends longer on repeating its root than a restart saves."""

SEPARATE_ENTRIES = 50_000
"""A MIP with more runs in a child process: HiGHS can go minutes without a look at its limits on such a model."""


class _Copy(NamedTuple):
    rows: tuple[Floats, Floats]
    columns: tuple[Floats, Floats, Floats, sparray]
    integer: Ints
    options: Options
    users_options: Options
    start: Floats | None


class HighsModel:
    """A `Model`."""

    solver = "highs"

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()
        self._integer = np.zeros(0, dtype=bool)
        self._set({"output_flag": False, "threads": 1, "mip_abs_gap": 1e-9})
        self._users_options: dict[str, Any] = {}
        self._users_seconds = math.inf

    def configure(self, threads: int, options: Options) -> None:
        self._set({"threads": threads})
        for name, value in options.items():
            if self._highs.getOptionType(name)[0] == highspy.HighsStatus.kError:
                raise InputError(f"solver_options.{name} is not an option of HiGHS, which holds the master.")
            is_plain = isinstance(value, bool | int | float | str)
            if not is_plain or self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise InputError(f"solver_options.{name}={value} is not a value that HiGHS takes for that option.")
        self._users_options = dict(options)
        self._users_seconds = float(self._users_options.pop("time_limit", math.inf))

    def write(self, path: Path, columns: Sequence[str], rows: Sequence[str]) -> None:
        """As free MPS, under these names."""
        lp = self._highs.getLp()
        lp.model_name_, lp.col_names_, lp.row_names_ = path.stem, columns, rows
        named = HighsModel()._highs
        _check(named.passModel(lp))
        if named.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise OSError(f"Could not write {path}.")

    @property
    def columns(self) -> int:
        return self._highs.getNumCol()

    @property
    def rows(self) -> int:
        return self._highs.getNumRow()

    def add_columns(
        self, cost: Floats, lower: Floats | float, upper: Floats | float, matrix: sparray | None = None
    ) -> Ints:
        first, size = self.columns, len(cost)
        entries = _compressed(csc_array, matrix, (self.rows, size))
        _check(self._highs.addCols(size, spread(cost, size), spread(lower, size), spread(upper, size), *entries))
        self._integer = np.concatenate((self._integer, np.zeros(size, dtype=bool)))
        return np.arange(first, first + size)

    def add_rows(self, lower: Floats, upper: Floats | float, matrix: sparray | None = None) -> Ints:
        first, size = self.rows, len(lower)
        entries = _compressed(csr_array, matrix, (size, self.columns))
        _check(self._highs.addRows(size, spread(lower, size), spread(upper, size), *entries))
        return np.arange(first, first + size)

    def delete_columns(self, columns: Ints) -> None:
        _change(self._highs.deleteCols, columns)
        self._integer = np.delete(self._integer, columns)

    def delete_rows(self, rows: Ints) -> None:
        _change(self._highs.deleteRows, rows)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _change(self._highs.changeColsCost, columns, cost)

    def set_column_bounds(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        _change(self._highs.changeColsBounds, columns, lower, upper)

    def set_row_bounds(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        _change(self._highs.changeRowsBounds, rows, lower, upper)

    def set_integer(self, columns: Ints, integer: bool = True) -> None:
        if len(columns):
            chosen = np.unique(columns).astype(np.int32)
            _check(self._highs.changeColsIntegrality(len(chosen), chosen, np.full(len(chosen), integer, np.uint8)))
            self._integer[chosen] = integer

    def solve(self, limits: Limits = NO_LIMITS, *, start: Floats | None = None, algorithm: str = "auto") -> Solution:
        if self.columns == 0:
            lp = self._highs.getLp()
            return without_columns(np.array(lp.row_lower_), np.array(lp.row_upper_))
        is_mip = bool(self._integer.any())
        limits = limits._replace(seconds=min(limits.seconds, self._users_seconds))

        def attempt(left: Limits, retry: Options) -> Solution:
            if retry:
                self._highs.clearSolver()
            options = {**_USUAL, **({} if is_mip else _ALGORITHMS[algorithm]), **retry}
            is_limited = left.stop is not None or math.isfinite(left.seconds)
            if is_mip and is_limited and self._highs.getNumNz() > SEPARATE_ENTRIES:
                return solve_separately(_solve_copy, self._copy(options, start), left)
            self._set(options if is_mip else options | self._users_options | dict(retry))
            return self._solve_mip(left, start) if is_mip else self._solve_lp(left)

        return solve_with_retries(attempt, _MIP_RETRIES if is_mip else _LP_RETRIES, limits, self._highs.writeModel)

    def _copy(self, options: Options, start: Floats | None) -> _Copy:
        self._highs.ensureColwise()
        lp = self._highs.getLp()
        entries = lp.a_matrix_
        matrix = csc_array((entries.value_, entries.index_, entries.start_), shape=(self.rows, self.columns))
        columns = (np.array(lp.col_cost_), np.array(lp.col_lower_), np.array(lp.col_upper_), matrix)
        rows = (np.array(lp.row_lower_), np.array(lp.row_upper_))
        options = {**options, "threads": self._highs.getOptionValue("threads")[1]}
        return _Copy(rows, columns, np.flatnonzero(self._integer), options, self._users_options, start)

    def _solve_lp(self, limits: Limits) -> Solution:
        highs = self._highs
        self._set({"time_limit": highs.getRunTime() + limits.seconds, "objective_bound": math.inf})
        watched = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt) if limits.stop is not None else ()
        # Presolve makes no callbacks, but it keeps reading the time limit.
        self._run(watched, limits._replace(on_bound=None, on_point=None), partial(self._set, {"time_limit": 0.0}))
        status, info = self._status(), highs.getInfo()
        counts = (info.simplex_iteration_count, info.ipm_iteration_count, info.crossover_iteration_count)
        iterations = sum(max(count, 0) for count in counts)
        if status is Status.INFEASIBLE or (status is Status.STOPPED and not _has_point(info)):
            return without_point(status, iterations)
        point, objective = highs.getSolution(), info.objective_function_value
        if status is Status.STOPPED:
            return Solution(status, objective, np.array(point.col_value), None, -math.inf, iterations)
        bound = objective - abs(info.primal_dual_objective_error) * (1 + 2 * abs(objective))
        return Solution(status, objective, np.array(point.col_value), np.array(point.row_dual), bound, iterations)

    def _run(self, hooks: tuple[Any, ...], limits: Limits, cut_short: Callable[[], None] = lambda: None) -> None:
        """Solve aside, and poll the limits from inside the solve at these hooks."""
        highs, deadline, is_halted = self._highs, time.monotonic() + limits.seconds, threading.Event()

        def poll(event: Any) -> None:
            if limits.on_bound is not None and math.isfinite(event.data_out.mip_dual_bound):
                limits.on_bound(min(event.data_out.mip_dual_bound, limits.cutoff))
            is_stopped = is_halted.is_set() or (limits.stop is not None and bool(limits.stop()))
            event.interrupt(is_stopped or time.monotonic() >= deadline)

        def work(post: Post) -> None:
            listeners = [(hook, poll) for hook in hooks]
            if (tell := limits.on_point) is not None:

                def found(event: Any) -> None:
                    post(partial(tell, np.array(event.data_out.mip_solution)))

                listeners.append((highs.cbMipImprovingSolution, found))
            for hook, listener in listeners:
                hook.subscribe(listener)
            try:
                highs.run()
            finally:
                for hook, listener in listeners:
                    hook.unsubscribe(listener)

        def halt() -> None:
            is_halted.set()
            cut_short()

        run_aside(work, highs.getOptionValue("threads")[1], limits.stop, halt)

    def _solve_mip(self, limits: Limits, start: Floats | None) -> Solution:
        highs = self._highs
        nodes = _NO_NODE_LIMIT if limits.nodes is None else min(limits.nodes, _NO_NODE_LIMIT)
        self._set({"time_limit": float(limits.seconds), "mip_rel_gap": float(limits.gap), "mip_max_nodes": nodes})
        self._set({f"mip_heuristic_run_{name}": limits.heuristics for name in _HEURISTICS})
        self._set({"objective_bound": float(limits.cutoff), "mip_allow_restart": self.columns > _RESTART_COLUMNS})
        self._set({name: value for name, value in self._users_options.items() if name != "solver"})  # That is for LPs.
        highs.clearSolver()  # Or HiGHS spends seconds on making a start of the last solve's point.
        if start is not None:
            _change(highs.setSolution, np.arange(self.columns), start)
        self._run((highs.cbMipInterrupt,), limits)
        status, info = self._status(), highs.getInfo()
        iterations = max(info.simplex_iteration_count, 0)
        if status is Status.INFEASIBLE or (status is Status.OPTIMAL and info.mip_dual_bound > limits.cutoff):
            return without_point(Status.INFEASIBLE, iterations)._replace(bound=limits.cutoff)
        bound = min(info.mip_dual_bound, limits.cutoff) if info.valid and info.mip_dual_bound < math.inf else -math.inf
        if not _has_point(info):
            return without_point(status, iterations)._replace(bound=bound)
        values = np.array(highs.getSolution().col_value)
        return Solution(status, info.objective_function_value, values, None, bound, iterations)

    def _status(self) -> Status:
        outcome = self._highs.getModelStatus()
        if outcome == Outcome.kOptimal:
            return Status.OPTIMAL
        if outcome in (Outcome.kInfeasible, Outcome.kObjectiveBound):
            return Status.INFEASIBLE
        if outcome in _LIMITS:
            return Status.STOPPED
        raise Failure(f"HiGHS: {self._highs.modelStatusToString(outcome)}")

    def _set(self, options: Options) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))


def _solve_copy(copy: _Copy, limits: Limits, report: Report) -> Solution:
    began, model = time.monotonic(), HighsModel()
    model.add_rows(*copy.rows)
    model.add_columns(*copy.columns)
    model.set_integer(copy.integer)
    model._set(copy.options)
    model._users_options = dict(copy.users_options)

    latest = without_point(Status.STOPPED)

    def improved(event: Any) -> None:
        nonlocal latest
        found = event.data_out
        values, bound = np.array(found.mip_solution), min(found.mip_dual_bound, limits.cutoff)
        latest = Solution(Status.STOPPED, found.objective_function_value, values, None, bound, 0)
        report(latest)

    def proved(bound: float) -> None:
        nonlocal latest
        if bound > latest.bound:
            latest = latest._replace(bound=bound)
            report(latest)

    model._highs.cbMipImprovingSolution.subscribe(improved)
    seconds = max(limits.seconds - (time.monotonic() - began), 0.0)
    return model._solve_mip(limits._replace(seconds=seconds, on_bound=proved), copy.start)


def _has_point(info: Any) -> bool:
    return bool(info.valid) and info.primal_solution_status == highspy.kSolutionStatusFeasible


def _compressed(form: Any, matrix: sparray | None, shape: tuple[int, int]) -> tuple[Any, ...]:
    entries = form(shape) if matrix is None else form(matrix, dtype=float, copy=True)
    if entries.shape != shape:
        raise ValueError(f"The matrix has shape {entries.shape}, not {shape}.")
    entries.sum_duplicates()
    return entries.nnz, entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32), entries.data


def _change(call: Any, chosen: Ints, *values: Floats | float) -> None:
    """HiGHS takes a set of columns or rows only in rising order."""
    if len(chosen):
        ordered, first = np.unique(chosen, return_index=True)
        _check(call(len(ordered), ordered.astype(np.int32), *(spread(each, len(chosen))[first] for each in values)))


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a part of the model. A number may be missing, infinite or too large.")
