"""What each run may cut and what that costs, as the one value that pricing, search, packing and repair are handed.

A new rule of a run is a field here. The checker does not read this value: it keeps its own logic on purpose.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints


class Rules(NamedTuple):
    """Every array is by run, and widths are in millionths."""

    usable_width: Ints
    """The deckle less its edge trim."""
    max_rolls: Ints
    """In one jumbo."""
    max_jumbos: Ints
    """Within the run's own hours and its machine's."""
    jumbo_cost: Floats
    min_width: Ints
    """The least that the rolls of a pattern add up to."""
    min_pattern_jumbos: Ints
    """The fewest jumbos that a pattern in use cuts; 1 where there is no such rule."""
    min_jumbos: Ints
    """The fewest jumbos of a run that makes anything, by its `min_hours` and its `min_pattern_jumbos`; at least 1."""
    pattern_cost: Floats
    """Paid once for each distinct pattern of the run."""
    setup_cost: Floats
    """Paid once if the run makes anything."""

    @property
    def room(self) -> Ints:
        """[run, 2]: what a jumbo holds as a knapsack. A roll takes its width of the first and 1 of the second."""
        return np.column_stack((self.usable_width, self.max_rolls))

    @property
    def possible_jumbos(self) -> Ints:
        """`max_jumbos`, or 0 for a run that cannot last as long as it must."""
        return np.where(self.min_jumbos <= self.max_jumbos, self.max_jumbos, 0)

    @property
    def least_jumbo_cost(self) -> Floats:
        """With the setup spread over the longest run. No plan pays less for a jumbo."""
        return self.jumbo_cost + self.setup_cost / np.maximum(self.max_jumbos, 1)

    def rolls_per_jumbo(self, run: Ints, width: Ints | Floats, used: float = 1.0) -> Floats:
        """How many rolls of each width, the last one a fraction, come from this share of a jumbo of its run."""
        return np.minimum(used * (self.usable_width[run] / width), self.max_rolls[run])

    def whole_rolls_per_jumbo(self, run: Ints, width: Ints) -> Ints:
        return np.minimum(self.usable_width[run] // width, self.max_rolls[run])
