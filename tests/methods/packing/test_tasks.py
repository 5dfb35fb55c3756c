import numpy as np

from bdcg_dist.methods.packing.tasks import load_routes
from bdcg_dist.model.network import build_network
from tests.support import make_instance

FLEET = {
    "vehicles": [("truck", 20, 6), ("railcar", 100, 8)],
    "freight": [("mill", "C", "truck", 50), ("mill", "C", "railcar", 120)],
}


def loads(instance, *rolls):
    zeros = np.zeros(len(rolls), dtype=np.int64)
    found = load_routes(instance, build_network(instance), zeros, np.array(rolls, dtype=np.int64))
    return sorted(zip(instance.ids.vehicle[found.key[:, 2]], found.count.tolist(), found.rolls.tolist(), strict=True))


def test_the_bulk_goes_at_the_best_rate_and_the_rest_in_the_cheapest_vehicle():
    assert loads(make_instance(**FLEET), 8_000_000, 1) == [("railcar", 1_000_000, 8), ("truck", 1, 1)]


def test_committed_rolls_take_their_vehicle_and_others_fill_it():
    instance = make_instance(**FLEET, commitments=[("R", "P", "C", "truck", 3)])
    assert loads(instance, 12) == [("railcar", 1, 8), ("truck", 2, 2)]


def test_no_shipments_need_no_vehicles():
    assert loads(make_instance()) == loads(make_instance(), 0) == []
