import pytest

from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.planning.outcomes import Outcome, noise_of, verdict
from tests.support import make_instance


def outcome(cost, bound):
    instance = make_instance()
    return Outcome("", "", instance, empty_plan(), check_plan(instance, empty_plan())._replace(objective=cost), bound)


@pytest.mark.parametrize(
    ("cost", "bound", "expected"),
    [
        (1000, 990, "no difference"),
        (1030, 1001, "dearer, proven"),
        (979, 900, "cheaper, proven"),
        (1030, 999, "dearer, but by less than the gap"),
        (985, 970, "cheaper, but by less than the gap"),
        (1030, 0, "no verdict without a bound: allow more time"),
        (1000, 0, "no verdict without a bound: allow more time"),
        (979, 0, "cheaper, proven"),
        (996, 980, "smaller than the noise and the gap"),
    ],
)
def test_a_difference_counts_only_beyond_the_bounds_and_the_noise(cost, bound, expected):
    base = outcome(1000, 980)
    assert verdict(base, outcome(cost, bound), noise_of(base, [outcome(998, 980), outcome(995, 980)])) == expected


def test_without_a_control_the_noise_is_unknown():
    assert noise_of(outcome(1000, 980), []) is None
