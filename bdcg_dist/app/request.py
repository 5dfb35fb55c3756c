"""What a session is asked to solve, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bdcg_dist._settings import Settings
    from bdcg_dist.model.checker import Costing
    from bdcg_dist.model.instance import Instance
    from bdcg_dist.model.plan import Plan, Prices
    from bdcg_dist.planning.freeze import Frozen

History = list[tuple[float, float, float]]
"""Seconds, objective and lower bound, each time that either moved."""


@dataclass
class Request:
    instance: Instance
    settings: Settings
    output: Path | None
    start: Plan | None = None
    """A feasible plan of the instance that is solved, which is `frozen.instance` if there is one. So are `prices`."""
    prices: Prices | None = None
    resume: bool = False
    name: str = ""
    """For the console and MLflow."""
    tags: dict[str, Any] = field(default_factory=dict)
    frozen: Frozen | None = None
    began: float | None = None
    """When `settings.time_limit` began to run, by `time.monotonic`. By default, when the solve is called."""
    earlier: Plan | None = None
    """The start plan before its repair, in the numbers of `instance`. Changes are told against it."""
    change_cost: float = 0.0
    """What a run must save to be changed from `start`."""

    @property
    def solved(self) -> Instance:
        """What is left to plan."""
        return self.instance if self.frozen is None else self.frozen.instance

    @property
    def fixed_cost(self) -> float:
        return 0.0 if self.frozen is None else self.frozen.cost


@dataclass(frozen=True, repr=False)
class Result:
    """A checked plan of a request's whole instance, with all that is written beside it."""

    plan: Plan
    costing: Costing
    summary: dict[str, Any]
    prices: Prices | None
    history: History
