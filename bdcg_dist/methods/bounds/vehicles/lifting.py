"""Raise the prices of a run's rolls as far as they go while no pattern is worth more than a ceiling."""

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.model.arrays import Floats, Ints, owners
from bdcg_dist.subproblems.knapsacks import floats, ints
from bdcg_dist.subproblems.trimming import MOST_STEPS, Trimming, add_rolls


def lift_values(problems: Trimming, shares: Floats) -> Floats:
    """Values at least those given, at which a pattern with a raised item is worth at most the problem's threshold.

    `shares` is [pass, item]: in each pass every item in turn takes that share of the room that it then has. The table
    ignores `min_width`, values below 0 and the winder's limit on rolls, and rounds a fine grid of widths down. All of
    that can only leave room unused.
    """
    problem, usable = owners(problems.start), problems.room[:, 0]
    step = np.zeros(len(usable), dtype=np.int64)
    np.gcd.at(step, problem, problems.width)
    step = np.maximum(step, usable // MOST_STEPS + 1)
    value = floats(problems.value).copy()
    steps, capacity, table = problems.width // step[problem], usable // step, np.empty(MOST_STEPS + 1)
    _lift_all(ints(problems.start), steps, capacity, floats(problems.threshold), floats(shares), table, value)
    return value


@leaf_kernel
def _lift_all(
    start: Ints, steps: Ints, capacity: Ints, ceiling: Floats, shares: Floats, scratch: Floats, value: Floats
) -> None:
    for problem in range(len(capacity)):
        first, last, narrowest = start[problem], start[problem + 1], capacity[problem]
        for item in range(first, last):
            narrowest = min(narrowest, steps[item])
        if narrowest == 0:
            continue
        table = scratch[: capacity[problem] - narrowest + 1]
        for cell in range(len(table)):
            table[cell] = 0.0
        for turn in range(-1, len(shares)):
            for item in range(first, last):
                if turn >= 0:
                    highest = _highest_value(table, steps[item], capacity[problem], ceiling[problem])
                    if highest < 0:  # Only `min_width` keeps its patterns under the ceiling.
                        continue
                    room = highest - value[item]
                    if room * shares[turn, item] <= 1e-9 * ceiling[problem]:
                        continue
                    value[item] += room * shares[turn, item]
                if steps[item] < len(table) and value[item] > table[steps[item]]:
                    add_rolls(table, steps[item], value[item])


@inner_kernel
def _highest_value(table: Floats, steps: int, capacity: int, ceiling: float) -> float:
    highest = ceiling
    for rolls in range(1, capacity // steps + 1):
        highest = min(highest, (ceiling - table[capacity - rolls * steps]) / rolls)
    return highest
