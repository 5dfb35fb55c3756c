import itertools

import numpy as np
import pytest

from bdcg_dist.model.arrays import starts
from bdcg_dist.subproblems.least_width import price_wide_patterns
from bdcg_dist.subproblems.trimming import Trimming


@pytest.mark.parametrize("unit", [1, 1_000_003])
@pytest.mark.parametrize("seed", range(6))
def test_the_best_wide_pattern_is_that_of_brute_force(seed, unit):
    """With the larger unit, widths have no useful divisor, and the table only bounds the best."""
    rng, count = np.random.default_rng(seed), 25
    start = starts(rng.integers(0, 5, count))
    width = rng.integers(4, 13, start[-1]) * unit + rng.integers(0, unit, start[-1])
    value = rng.integers(-4, 12, start[-1]).astype(float)
    room = np.column_stack((rng.integers(13, 25, count) * unit, rng.choice([2, 3, 99], count)))
    least = room[:, 0] - rng.integers(0, 5, count) * unit
    found = price_wide_patterns(Trimming(start, width, value, room, np.zeros(count)), least, most=3)

    listed = np.zeros(count)
    for problem, first, end in zip(found.problem, found.start, found.start[1:], strict=False):
        item, rolls = found.item[first:end], found.rolls[first:end]
        assert least[problem] <= rolls @ width[item] <= room[problem, 0] and rolls.sum() <= room[problem, 1]
        listed[problem] = max(listed[problem], rolls @ value[item])
    for problem, (first, end) in enumerate(itertools.pairwise(start)):
        rolls = np.array(list(itertools.product(range(7), repeat=end - first)))
        used = rolls @ width[first:end]
        fits = (least[problem] <= used) & (used <= room[problem, 0]) & (rolls.sum(axis=1) <= room[problem, 1])
        best = (rolls[fits] @ value[first:end]).max(initial=0)
        assert found.best[problem] >= best
        assert unit > 1 or found.best[problem] == listed[problem] == best
