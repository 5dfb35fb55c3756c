import itertools
import random

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import Jumbos, lay_out
from bdcg_dist.methods.improve.annealer.plans import plan_of
from bdcg_dist.methods.improve.annealer.sweep import sweep
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.network import build_network
from tests.support import make_instance

VEHICLES = [("truck", 100, 4, 10), ("rail", 190, 5, 17)]


def freight_of(rolls, commitments=()):
    """The checked cost of the loads for one (weight, positions) roll of each product."""
    names = [f"P{number}" for number in range(len(rolls))]
    instance = make_instance(
        capacity=[("M", 1, 100)],
        runs=[("R", "mill", "M", 1, "G", 10, 1, 100, 0)],
        products=[(name, "G", 10, *roll) for name, roll in zip(names, rolls, strict=True)],
        customers=[("C", "MTO")],
        vehicles=[vehicle[:3] for vehicle in VEHICLES],
        freight=[("mill", "C", name, cost) for name, _, _, cost in VEHICLES],
        terms=[(name, "C", 1000) for name in names],
        demand=[(name, "C", 1, 1) for name in names],
        commitments=[("R", names[number], "C", vehicle, 1) for number, vehicle in commitments],
    )
    network, count = build_network(instance), len(rolls)
    jumbos = Jumbos(np.zeros(count, dtype=np.int64), np.arange(count)[:, None])
    layout = lay_out(instance, network, instance.orders, jumbos, np.array([count]))
    sweep(layout.search, layout.scratch, layout.book, 0)
    return check_plan(instance, plan_of(instance, network, layout, jumbos)).costs["transport"]


def cheapest(rolls, commitments):
    def alone(group):
        weight, positions = np.sum([rolls[at] for at in group], axis=0)
        tied = {vehicle for number, vehicle in commitments if number in group}
        fits = [cost for name, most, room, cost in VEHICLES if weight <= most and positions <= room and tied <= {name}]
        return min(fits, default=np.inf)

    def best(left):
        if not left:
            return 0
        groups = (rest for size in range(5) for rest in itertools.combinations(left[1:], size))
        return min(alone((left[0], *rest)) + best([at for at in left[1:] if at not in rest]) for rest in groups)

    return best(list(range(len(rolls))))


def test_loads_are_always_feasible_and_nearly_always_the_cheapest():
    excess = []
    for seed in range(60):
        rng = random.Random(seed)
        rolls = [(rng.randint(15, 70), rng.choice((1, 1, 2))) for _ in range(rng.randint(1, 7))]
        tied = [(number, rng.choice(("truck", "rail"))) for number in range(len(rolls)) if rng.random() < 0.15]
        excess.append(freight_of(rolls, tied) - cheapest(rolls, tied))
    assert min(excess) == 0
    assert np.count_nonzero(excess) <= 3


def test_rolls_that_each_fit_only_one_type_find_their_vehicles():
    assert freight_of([(150, 1)] * 9 + [(99, 4)] * 9) <= 9 * 17 + 9 * 10
