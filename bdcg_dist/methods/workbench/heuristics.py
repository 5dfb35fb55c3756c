"""A user's own pricing: how it is named and reaches the workers, what it is handed, and the check of its columns."""

import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.model.arrays import Floats, Ints, Texts, starts

if TYPE_CHECKING:  # The keys are checked before numba is imported.
    from bdcg_dist.subproblems.knapsacks import Columns, Knapsacks


class TrimmingProblem(NamedTuple):
    """One run's. The arrays are by item: a product for a customer, by the best vehicle."""

    run: str
    product: Texts
    customer: Texts
    vehicle: Texts
    value: Floats
    """The paper's delta."""
    width: Floats
    usable_width: float
    max_rolls: int
    threshold: float
    """What a pattern must be worth to enter the master."""


class LoadingProblem(NamedTuple):
    """One lane's. The arrays are by product."""

    run: str
    customer: str
    vehicle: str
    product: Texts
    value: Floats
    """The paper's lambda."""
    weight: Floats
    positions: Floats
    max_weight: float
    max_positions: float
    threshold: float


Function = Callable[[Any], Iterable[Any] | None]


class Heuristic(NamedTuple):
    """What a worker needs to make the function. A single file travels as text, so no host needs a copy of it."""

    key: str
    name: str
    path: str = ""
    source: bytes = b""

    @classmethod
    def named(cls, key: str, name: str) -> "Heuristic":
        """From `file.py:function`, `module:function` or `module.function`."""
        module = name.rpartition(":" if ":" in name else ".")[0]
        if not module or module == "__main__":
            raise InputError(f"{key}={name} names no function in a file of its own; expected file.py:function.")
        path = module
        if not module.endswith(".py"):
            spec = find_spec(module) if module.isidentifier() else None
            is_one_file = spec is not None and spec.submodule_search_locations is None
            if spec is None or not is_one_file or not (path := spec.origin or "").endswith(".py"):
                return cls(key, name)
        try:
            return cls(key, name, path, Path(path).expanduser().read_bytes())
        except OSError as error:
            raise InputError(f"{key}={name}: cannot read {path}: {error.strerror}.") from None

    def load(self) -> Function:
        try:
            if self.path:
                module = ModuleType(f"_{self.key}".replace(".", "_"))
                module.__file__, sys.modules[module.__name__] = self.path, module
                exec(compile(self.source, self.path, "exec"), vars(module))
                function: Function = getattr(module, self.name.replace(":", ".").rpartition(".")[2])
            else:
                function = pkgutil.resolve_name(self.name)
        except Exception as error:
            raise InputError(f"{self.key}={self.name} cannot be loaded: {type(error).__name__}: {error}.") from None
        if not callable(function):
            raise InputError(f"{self.key}={self.name} is not a function.")
        return function


def ask(
    heuristic: Heuristic, function: Function, problems: Iterable[TrimmingProblem | LoadingProblem], limits: "Knapsacks"
) -> tuple["Columns", list[str]]:
    """The function's columns that are sound by `limits` and pass their threshold, and what is wrong with each other."""
    from bdcg_dist.subproblems.knapsacks import Columns

    owners, items, rolls, faults = [], [], [], []
    for number, problem in enumerate(problems):
        first, last = limits.start[number : number + 2]
        for column in _answers(heuristic, function, problem) if last > first else ():
            counts = _counts(column, int(last - first))
            if counts is None:
                faults.append(f"a column for run {problem.run} is not {last - first} whole numbers of 0 or more")
            elif (counts @ limits.size[first:last] > limits.capacity[number]).any():
                faults.append(f"a column for run {problem.run} does not fit")
            elif counts.any() and counts @ limits.value[first:last] > limits.threshold[number]:
                owners.append(number)
                items.append(first + np.flatnonzero(counts))
                rolls.append(counts[counts > 0])
    none, sizes = np.zeros(0, dtype=np.int64), np.array([len(each) for each in items], dtype=np.int64)
    unknown = np.full(len(limits.threshold), np.inf)  # A heuristic bounds no problem's optimum.
    entries = np.concatenate([none, *items]), np.concatenate([none, *rolls])
    return Columns(unknown, np.array(owners, dtype=np.int64), starts(sizes), *entries), faults


def _answers(heuristic: Heuristic, function: Function, problem: TrimmingProblem | LoadingProblem) -> list[Any]:
    try:
        answer = function(problem)
        return [] if answer is None else list(answer)
    except Exception as error:
        trace = "".join(traceback.format_exception(error)).rstrip()
        raise InputError(f"{heuristic.key}={heuristic.name} failed on run {problem.run}:\n{trace}") from None


def _counts(column: Any, size: int) -> Ints | None:
    try:
        counts = np.asarray(column, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None
    is_whole = counts.shape == (size,) and ((counts >= 0) & (counts < 2**53) & (counts == np.rint(counts))).all()
    return counts.astype(np.int64) if is_whole else None
