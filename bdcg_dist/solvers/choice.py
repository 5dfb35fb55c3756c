"""Which back end a `solver` setting means, and empty models of it. A solver is imported only when it is used."""

from importlib.util import find_spec

from bdcg_dist._errors import InputError
from bdcg_dist.solvers.interface import Model

SOLVERS = ("auto", "highs", "gurobi")


def choose_solver(name: str) -> str:
    """`highs` or `gurobi`. `auto` means Gurobi only where it is installed with a licence of unlimited size."""
    if name not in SOLVERS:
        raise InputError(f"solver={name} is not known; choose one of {', '.join(SOLVERS)}.")
    if name == "highs":
        return name
    if find_spec("gurobipy") is None:
        if name == "auto":
            return "highs"
        raise InputError("solver=gurobi needs gurobipy: run `pip install gurobipy`, or use solver=highs.")

    from bdcg_dist.solvers import gurobi

    if name == "auto":
        return "gurobi" if gurobi.has_full_licence() else "highs"
    gurobi.environment()
    return name


def new_model(solver: str) -> Model:
    """An empty model that solves silently on one thread."""
    if choose_solver(solver) == "gurobi":
        from bdcg_dist.solvers.gurobi import GurobiModel

        return GurobiModel()

    from bdcg_dist.solvers.highs import HighsModel

    return HighsModel()
