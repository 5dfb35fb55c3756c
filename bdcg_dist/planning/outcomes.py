"""What became of each scenario, and how much of its difference from the base can be believed."""

from collections.abc import Sequence
from typing import NamedTuple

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

    @property
    def cost(self) -> float:
        return self.costing.objective


class Unsolved(NamedTuple):
    name: str
    reason: str


def noise_of(base: Outcome, controls: Sequence[Outcome]) -> float | None:
    """How far the cost moves with no change of data: by more search, and from seed to seed. None if not measured."""
    costs = [base.cost, *(control.cost for control in controls)]
    return max(costs) - min(costs) if controls else None


def proven_range(base: Outcome, scenario: Outcome) -> tuple[float, float]:
    """Where the difference between the two optima must lie."""
    return scenario.lower_bound - base.cost, scenario.cost - base.lower_bound


def verdict(base: Outcome, scenario: Outcome, noise: float | None) -> str:
    difference, rounding = scenario.cost - base.cost, ROUNDING * max(1.0, base.cost)
    least, most = proven_range(base, scenario)
    if abs(difference) <= rounding:
        return "no difference"
    direction = "dearer" if difference > 0 else "cheaper"
    if least > rounding or most < -rounding:
        return f"{direction}, proven"
    if noise is not None and abs(difference) <= noise + rounding:
        return "smaller than the noise and the gap"
    return f"{direction}, but by less than the gap"
