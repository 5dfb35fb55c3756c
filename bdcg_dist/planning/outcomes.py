"""What became of each scenario, and how much of its difference from the base can be believed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan

ROUNDING = 1e-9


class Outcome(NamedTuple):
    name: str
    folder: str
    """Within the output."""
    instance: Instance
    plan: Plan
    costing: Costing
    lower_bound: float
    summary: Mapping[str, Any] = {}

    @property
    def cost(self) -> float:
        return self.costing.objective

    @property
    def bound(self) -> float:
        """NaN if none was proven."""
        return self.lower_bound if is_proven(self.lower_bound, self.cost, self.summary) else math.nan


class Unsolved(NamedTuple):
    name: str
    reason: str
    summary: Mapping[str, Any] = {}
    """With only the key `scenario`."""


def is_proven(bound: float, cost: float, summary: Mapping[str, Any]) -> bool:
    """A solve begins with a bound of 0, plus what the frozen runs cost. That says nothing of a plan that costs more."""
    return bound > summary.get("frozen", {}).get("cost", 0.0) or bound >= cost


def noise_of(base: Outcome, controls: Sequence[Outcome]) -> float | None:
    """How far the cost moves with no change of data: by more search, and from seed to seed. None if not measured."""
    costs = [base.cost, *(control.cost for control in controls)]
    return max(costs) - min(costs) if controls else None


def proven_range(base: Outcome, scenario: Outcome) -> tuple[float, float]:
    """Where the difference between the two optima must lie. An end is NaN if it has no bound to rest on."""
    return scenario.bound - base.cost, scenario.cost - base.bound


def verdict(base: Outcome, scenario: Outcome, noise: float | None) -> str:
    difference, rounding = scenario.cost - base.cost, ROUNDING * max(1.0, base.cost)
    least, most = proven_range(base, scenario)
    direction = "dearer" if difference > 0 else "cheaper"
    if least > rounding or most < -rounding:
        return f"{direction}, proven" + " with the frozen runs kept" * ("frozen" in base.summary)
    if math.isnan(least + most):
        return "no verdict without a bound: allow more time"
    if abs(difference) <= rounding:
        return "no difference"
    if noise is not None and abs(difference) <= noise + rounding:
        return "smaller than the noise and the gap"
    return f"{direction}, but by less than the gap"
