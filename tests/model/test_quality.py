import pytest

from bdcg_dist.model.plan import empty_plan
from bdcg_dist.model.quality import plan_quality
from tests.sample_plans import plan_of
from tests.support import make_instance


def test_shares_are_weighted_by_jumbos_and_vehicles():
    instance = make_instance(vehicles=[("truck", 100, 4)])
    cuts = [("R", 3, {"P": 3}), ("R", 1, {"P": 1})]
    loads = [("R", "C", "truck", 2, {"P": 4}), ("R", "C", "truck", 1, {"P": 2})]
    assert plan_quality(instance, plan_of(instance, cuts, loads)) == pytest.approx(
        dict(runs=1, jumbos=4, patterns=2, rolls=10, vehicles=3, trim_loss=0.25, vehicle_fill=2.5 / 3, machine_use=0.4)
    )


def test_an_empty_plan_has_zeros():
    assert set(plan_quality(make_instance(), empty_plan()).values()) == {0}
