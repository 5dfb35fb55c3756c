"""Which back end a `solver` setting means, and empty models of it. A solver is imported only when it is used."""

import gc
import math
import sys
import time
from importlib.util import find_spec

from bdcg_dist import _notices
from bdcg_dist._errors import InputError
from bdcg_dist.solvers.interface import Model

SOLVERS = ("auto", "highs", "gurobi")
GUROBI_IF_AVAILABLE = "gurobi, else highs"
"""What `auto` comes to where Gurobi has a full licence. A process that then gets none uses HiGHS, and says so."""

_RETRY_SECONDS = 60.0
"""After a refusal, a process stays with HiGHS for this long: each try may wait for a licence server."""
_refused_at = -math.inf
_auto_came_to: str | None = None


def check_solver(name: str) -> None:
    """Refuse a setting that cannot work, before any time is spent. Only `gurobi` takes a licence, for a moment."""
    if name not in SOLVERS:
        raise InputError(f"solver={name} is not known; choose one of {', '.join(SOLVERS)}.")
    if name == "gurobi":
        new_model(name)
        release_licence()


def choose_solver(name: str) -> str:
    """`highs`, `gurobi` or `GUROBI_IF_AVAILABLE`, to pass to `new_model` in any process. `auto` tries the licence."""
    global _auto_came_to
    if name == "auto":
        _auto_came_to = GUROBI_IF_AVAILABLE if _has_full_licence() else "highs"
        return _auto_came_to
    if name not in (*SOLVERS, GUROBI_IF_AVAILABLE):
        check_solver(name)
    return name


def solver_label(name: str) -> str:
    """For people. It tries no licence, so `auto` stays `auto` until a model has been needed."""
    if name == "auto":
        name = "highs" if find_spec("gurobipy") is None else _auto_came_to or name
    return "gurobi" if name == GUROBI_IF_AVAILABLE else name


def new_model(solver: str) -> Model:
    """An empty model that solves silently on one thread."""
    solver = choose_solver(solver)
    if solver == "gurobi":
        if find_spec("gurobipy") is None:
            raise InputError("solver=gurobi needs gurobipy: run `pip install gurobipy`, or use solver=highs.")
        from bdcg_dist.solvers.gurobi import GurobiModel

        return GurobiModel()
    if solver == GUROBI_IF_AVAILABLE and (model := _gurobi_model_if_available()) is not None:
        return model

    from bdcg_dist.solvers.highs import HighsModel

    return HighsModel()


def release_licence() -> None:
    """Give Gurobi's licence back now, unless a model is still in use."""
    if "bdcg_dist.solvers.licence" in sys.modules:
        from bdcg_dist.solvers.licence import release_unused

        gc.collect()  # A method's models may be held only by cycles.
        release_unused()


def _has_full_licence() -> bool:
    if find_spec("gurobipy") is None or time.monotonic() < _refused_at + _RETRY_SECONDS:
        return False
    from bdcg_dist.solvers import licence

    try:
        return licence.is_full()
    except licence.NoLicence as error:
        _fall_back(error.reason)
        return False


def _gurobi_model_if_available() -> Model | None:
    if not _has_full_licence():
        _fall_back("it has no full licence on this machine")
        return None
    from bdcg_dist.solvers.gurobi import GurobiModel
    from bdcg_dist.solvers.licence import NoLicence

    try:
        return GurobiModel()
    except NoLicence as error:
        _fall_back(error.reason)
        return None


def _fall_back(reason: str) -> None:
    global _refused_at
    if time.monotonic() >= _refused_at + _RETRY_SECONDS:
        _refused_at = time.monotonic()
        _notices.post(f"Gurobi is not available ({reason}), so HiGHS is used instead.")
