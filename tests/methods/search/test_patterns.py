import numpy as np
import pytest

from bdcg_dist.methods.search.layout import Jumbos
from bdcg_dist.methods.search.patterns import with_fewer_patterns
from bdcg_dist.model.network import build_network
from tests.support import make_instance

WIDTHS = np.array([20, 25, 30, 35, 40, 45])


def regrouped(routes):
    names = [f"P{width}" for width in WIDTHS]
    instance = make_instance(
        capacity=[("M", 1, 100)],
        runs=[("R", "mill", "M", 1, "G", 100, 1, 100, 0, 0, 3)],
        products=[(name, "G", width, 1, 1) for name, width in zip(names, WIDTHS, strict=True)],
        customers=[("C", "MTO")],
        vehicles=[("truck", 100, 100)],
        freight=[("mill", "C", "truck", 1)],
        terms=[(name, "C", 1000) for name in names],
        demand=[(name, "C", 1, 100) for name in names],
    )
    jumbos = Jumbos(np.zeros(len(routes), dtype=np.int64), np.array(routes))
    return with_fewer_patterns(instance, build_network(instance), jumbos).routes


def distinct(routes):
    return len({tuple(sorted(row)) for row in np.asarray(routes).tolist()})


def test_two_odd_jumbos_become_copies_of_a_third():
    assert distinct(regrouped([[0, 0, 1], [1, 2, 2], [0, 1, 2]])) == 1


@pytest.mark.parametrize("seed", range(10))
def test_the_same_rolls_still_fit_in_fewer_patterns(seed):
    routes = np.random.default_rng(seed).integers(-1, len(WIDTHS), (150, 3))
    routes = routes[np.append(WIDTHS, 0)[routes].sum(axis=1) <= 100][:30]
    after = regrouped(routes)
    assert sorted(after.ravel()) == sorted(routes.ravel())
    assert (np.append(WIDTHS, 0)[after].sum(axis=1) <= 100).all()
    assert distinct(after) < distinct(routes)
