import numpy as np
import pytest
from scipy.sparse import csr_array

from bdcg_dist.methods.bdcg.master.plans import Counted, columns_of, plan_of
from bdcg_dist.methods.bdcg.master.shipments import build_shipments
from bdcg_dist.model.network import build_network
from bdcg_dist.model.plan import CUT_KEY, LOAD_KEY, Plan, bundles_from
from tests.support import make_instance, random_instance


def random_bundles(random, group, most):
    """For each group, two bundles of its shipments."""
    member = np.repeat(group == np.unique(group)[:, None], 2, axis=0)
    rolls = member * random.integers(0, 4, member.shape)
    return Counted(csr_array(rolls), random.integers(0, most, len(rolls))).used()


@pytest.mark.parametrize("most", [4, 10**7])
@pytest.mark.parametrize("seed", range(5))
def test_columns_become_a_plan_and_come_back_with_the_same_rolls(seed, most):
    instance, random = random_instance(seed, products=8, customers=3), np.random.default_rng(seed)
    shipments = build_shipments(instance, build_network(instance))
    patterns, room = random_bundles(random, shipments.run, most), random_bundles(random, shipments.lane, most)
    plan = plan_of(shipments, patterns, room)
    cut, loaded = columns_of(instance, shipments, plan)
    assert np.array_equal(cut.shipped, patterns.shipped)
    assert np.array_equal(loaded.shipped, patterns.shipped)
    assert cut.count.sum() == patterns.count.sum()
    again = plan_of(shipments, cut, loaded)
    assert all(np.array_equal(a, b) for x, y in zip(plan, again, strict=True) for a, b in zip(x, y, strict=True))


def test_filler_rolls_that_no_order_can_use_are_left_out_of_the_columns():
    products = [("P", "G", 30, 10, 1), ("filler", "G", 20, 10, 1)]
    instance = make_instance(products=products, terms=[("P", "C", 200), ("filler", "C", 200)])
    shipments = build_shipments(instance, build_network(instance))
    cuts = bundles_from([((0,), 1, {0: 2, 1: 2}), ((0,), 1, {1: 4})], CUT_KEY)
    loads = bundles_from([((0, 0, 0), 1, {0: 2, 1: 1}), ((0, 0, 0), 1, {1: 5})], LOAD_KEY)
    for counted in columns_of(instance, shipments, Plan(cuts, loads)):
        assert counted.rolls.toarray().tolist() == [[2]] and counted.count.tolist() == [1]
