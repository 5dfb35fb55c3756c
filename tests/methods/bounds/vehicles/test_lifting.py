import numpy as np
import pytest

from bdcg_dist.methods.bounds.vehicles.lifting import lift_values
from bdcg_dist.model.arrays import owners
from bdcg_dist.model.instance import NO_ROLL_LIMIT
from bdcg_dist.subproblems.trimming import price_patterns
from tests.subproblems.test_trimming import random_runs


def lifted_runs(step, max_rolls):
    rng = np.random.default_rng(step)
    problems = random_runs(rng, step, max_rolls=max_rolls)
    problems = problems._replace(room=problems.room + np.array([30_000_000, 0]))
    problems = problems._replace(threshold=price_patterns(problems).best * rng.choice([1, 1.2], len(problems.room)))
    value = lift_values(problems, np.vstack((rng.random((2, len(problems.width))), np.ones(len(problems.width)))))
    assert (value >= problems.value).all()
    return problems._replace(value=value)


@pytest.mark.parametrize("step", [1, 125_000, 10_000_000])
def test_no_pattern_passes_the_ceiling(step):
    problems = lifted_runs(step, (2, 4, NO_ROLL_LIMIT))
    assert (price_patterns(problems).best <= problems.threshold * (1 + 1e-12)).all()


@pytest.mark.parametrize("step", [125_000, 10_000_000])
def test_no_value_could_rise_further(step):
    problems = lifted_runs(step, (NO_ROLL_LIMIT,))
    for item, run in enumerate(owners(problems.start)):
        value = problems.value + 0.01 * (np.arange(len(problems.value)) == item)
        assert price_patterns(problems._replace(value=value)).best[run] > problems.threshold[run] + 0.009
