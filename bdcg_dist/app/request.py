"""What a session is asked to solve, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bdcg_dist.methods.job import Reference

if TYPE_CHECKING:
    from collections.abc import Callable

    from bdcg_dist._settings import Settings
    from bdcg_dist.methods.workbench.rounds import Round
    from bdcg_dist.model.arrays import Flags
    from bdcg_dist.model.checker import Costing
    from bdcg_dist.model.instance import Instance
    from bdcg_dist.model.plan import Plan, Prices
    from bdcg_dist.planning.freeze import Frozen
    from bdcg_dist.planning.start import Start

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
    is_free: Flags | None = None
    """By run of `instance`: whether it may change at no cost."""
    about: dict[str, Any] = field(default_factory=dict)
    """Further keys for `summary.json`, which tell a reader what was planned: `instance`, `start_plan`, `scenario`."""
    on_round: Callable[[Round], object] | None = None

    def starting(self, start: Start, change_cost: float) -> Request:
        """The same request from this start. Without a plan there is nothing to keep, and so no change cost."""
        return replace(
            self,
            start=start.plan,
            prices=start.prices,
            frozen=start.frozen,
            earlier=start.earlier,
            is_free=start.is_free,
            change_cost=0.0 if start.plan is None else change_cost,
        )

    @property
    def reference(self) -> Reference | None:
        """What the change cost is measured from, in the numbers of the instance that is solved."""
        if self.start is None:
            return None
        is_free = np.zeros(len(self.instance.ids.run), dtype=bool) if self.is_free is None else self.is_free
        return Reference(self.start, is_free if self.frozen is None else is_free[self.frozen.rest.runs])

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
