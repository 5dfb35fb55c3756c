import numpy as np
import pytest

from bdcg_dist._errors import InputError, SolverError
from bdcg_dist.solvers.choice import choose_solver, new_model
from bdcg_dist.solvers.gurobi import FREE_LICENCE_SIZE


def test_an_unknown_solver_is_refused_with_the_choices():
    with pytest.raises(InputError, match="auto, highs, gurobi"):
        choose_solver("cplex")


def test_auto_means_gurobi_only_if_it_solves_a_large_model():
    model = new_model("gurobi")
    model.add_columns(np.ones(FREE_LICENCE_SIZE + 1), 1.0, 2.0)
    if choose_solver("auto") == "gurobi":
        assert model.solve().objective == FREE_LICENCE_SIZE + 1
    else:
        with pytest.raises(SolverError, match=r"free licence.*solver=highs"):
            model.solve()
