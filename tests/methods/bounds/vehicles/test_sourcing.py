import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from bdcg_dist.methods.bounds.vehicles.sourcing import Sourcing, bound_sourcing
from bdcg_dist.model.arrays import owners, starts


def random_group(rng):
    orders, links, vehicles = rng.integers(1, 5), rng.integers(1, 5), rng.integers(1, 4)
    piece_start = starts(rng.integers(0, 4, orders))
    gain = rng.integers(1, 14, piece_start[-1]).astype(float)
    room = rng.choice([0, 7, 10, 22.5], (1, vehicles), p=[0.1, 0.3, 0.3, 0.3])
    return Sourcing(
        *(np.array([0, count]) for count in (orders, links, orders * links)),
        room=room,
        vehicle_cost=rng.choice([0, 15, 20, 30, 45, np.inf], (links, vehicles), p=[0.02, 0.2, 0.2, 0.2, 0.2, 0.18]),
        spare=rng.choice([0, 0, 3, 8.5], links),
        price=rng.choice([0, 1, 1, 2, 2.25, 4, np.inf], orders * links),
        piece_start=piece_start,
        gain=gain[np.lexsort((-gain, owners(piece_start)))],
        length=rng.integers(1, 12, len(gain)).astype(float),
    )


def mip_surplus(group):
    """Columns are amounts by cell, amounts by piece, and vehicles."""
    (links, vehicles), orders, pieces = group.vehicle_cost.shape, group.order_start[1], len(group.gain)
    cost = np.concatenate((group.price, -group.gain, group.vehicle_cost.ravel()))
    upper = np.concatenate((np.full(links * orders, np.inf), group.length, np.full(links * vehicles, np.inf)))
    of_order = np.eye(orders)[:, owners(group.piece_start)]
    served = np.hstack((-np.tile(np.eye(orders), links), of_order, np.zeros((orders, links * vehicles))))
    each = np.eye(links)
    carried = np.hstack((np.repeat(each, orders, axis=1), np.zeros((links, pieces)), -np.kron(each, group.room)))
    return -milp(
        np.nan_to_num(cost, posinf=0),
        constraints=[LinearConstraint(served, ub=0), LinearConstraint(carried, ub=group.spare)],
        integrality=np.arange(len(cost)) >= links * orders + pieces,
        bounds=Bounds(0, np.where(np.isfinite(cost), upper, 0)),
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_falls_with_more_branching_to_the_optimum_of_the_mip(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        group = random_group(rng)
        bounds = [bound_sourcing(group, branchings)[0][0] for branchings in (0, 1, 3, 20, 20_000)]
        assert (np.diff(bounds) <= 1e-7).all()
        assert bounds[-1] == pytest.approx(mip_surplus(group), abs=1e-4)
