import numpy as np
import pytest

from bdcg_dist.methods.formulation.fulfilment import add_fulfilment
from bdcg_dist.model.chains import build_chains
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.matrices import matrix_of
from bdcg_dist.subproblems.chains import evaluate_chains
from tests.support import random_instance


@pytest.mark.parametrize("seed", range(8))
def test_the_rows_cost_a_supply_as_the_chain_kernel_does(seed):
    chains, random = build_chains(random_instance(seed, periods=4, warehouses=2)), np.random.default_rng(seed)
    pairs = np.flatnonzero(random.random(len(chains.is_mts)) < 0.8)
    supply = random.uniform(0, 3, chains.demand.shape)
    model = new_model("highs")
    rows = add_fulfilment(model, chains, pairs).ravel()
    deliveries = matrix_of((model.rows, len(rows)), (rows, np.arange(len(rows)), 1.0))
    model.add_columns(np.zeros(len(rows)), supply.ravel(), supply.ravel(), deliveries)
    assert model.solve().objective == pytest.approx(evaluate_chains(chains, pairs, supply[pairs])[0].sum())
