"""The one place where a bound meets a plan's cost. No other code may clamp a bound, or a wrong one would look tight."""

import os
from collections.abc import Callable

STRICT = "BDCG_DIST_STRICT_BOUNDS"
"""With this environment variable set, as it is in the tests, a wrong bound raises `WrongBound`."""
_ROUNDING = 1e-6
"""The share of a cost by which solvers' tolerances can lift a bound. It is the checker's tolerance too."""


class WrongBound(AssertionError):
    """A bound is above the cost of a plan that has passed the checker."""


def guarded(bound: float, cost: float, warn: Callable[[str], None]) -> float:
    """`bound` less any rounding error above a checked plan's `cost`; or 0, with a warning, if the plan refutes it."""
    if bound <= cost + _ROUNDING * max(abs(cost), 1.0):
        return min(bound, cost)
    message = (
        f"A lower bound of {bound:,.2f} is above the cost of a checked plan, {cost:,.2f}, so it is wrong and is "
        "dropped. The plan is sound. Please report this as a bug."
    )
    if os.environ.get(STRICT):
        raise WrongBound(message)
    warn(message)
    return 0.0
