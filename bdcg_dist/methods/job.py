"""One solve in progress: its inputs, its best plan and bound so far, and its line to the listeners."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import Pool
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.events import BetterPlan, Listener, Notice, Round
from bdcg_dist.methods.guard import guarded
from bdcg_dist.methods.stage import Stage
from bdcg_dist.methods.state import State
from bdcg_dist.methods.workbench.view import View
from bdcg_dist.model.arrays import Flags
from bdcg_dist.model.checker import Costing, check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, build_network
from bdcg_dist.model.plan import Plan, Prices

TIMINGS = ("first_plan", "phase1", "phase2", "master", "trimming_pricing", "loading_pricing", "chains")
_NEARLY_SPENT = 0.1
"""With no more than this share of the budget left, a method stopped because its next step would not fit."""


class Reference(NamedTuple):
    """The feasible plan that a change cost is measured from."""

    plan: Plan
    is_free: Flags
    """By run: whether it may change at no cost."""


@dataclass
class Job:
    instance: Instance
    settings: Settings
    pool: Pool
    budget: Budget
    emit: Listener = lambda event: None
    start: Plan | None = None
    """A feasible plan to go on from."""
    change_cost: float = 0.0
    """What a run must save to be changed from `reference`."""
    reference: Reference | None = None
    """By default `start`, with no run free. The two differ when a solve is resumed."""
    prices: Prices | None = None
    """Earlier prices to begin with, if any; then the method's latest."""
    saved: State = field(default_factory=dict)
    """The checkpoint that this job resumes, made by the same method on the same instance."""
    cover: Plan | None = None
    """The plan of the commitments alone, if the solve began with that."""
    lower_bound: float = 0.0
    root_lp: float | None = None
    plan: Plan | None = None
    costing: Costing | None = None
    timings: dict[str, float] = field(default_factory=lambda: dict.fromkeys(TIMINGS, 0.0))
    steps: list[str] = field(default_factory=list)
    """The names of the steps that ran, in the order of their first rounds."""
    skipped: dict[str, str] = field(default_factory=dict)
    """Why each step of the method that never ran was left out."""
    view: Callable[[], View] | None = None
    """How `on_round` sees the method's master. It is called only if somebody watches."""
    study: dict[str, Any] = field(default_factory=dict)
    """The paper's diagnostics, for `summary.json`."""

    @cached_property
    def network(self) -> Network:
        return build_network(self.instance)

    @property
    def objective(self) -> float:
        return math.inf if self.costing is None else self.costing.objective

    @property
    def gap(self) -> float:
        return (self.objective - self.lower_bound) / max(1.0, abs(self.lower_bound))

    def stage(self, allowance: float = math.inf) -> Stage:
        """The next `allowance` of the budget."""
        return Stage(self.budget, self.settings.solver).part(allowance)

    def status(self, has_converged: bool) -> str:
        """Why a method that has returned stopped, in the words of `summary.json`."""
        if has_converged:
            return "converged"
        if self.has_reached_gap():
            return "gap_reached"
        return "time_limit" if self.budget.left <= _NEARLY_SPENT * self.budget.limit else "stalled"

    def has_reached_gap(self) -> bool:
        return self.gap <= self.settings.gap + 1e-12

    def is_done(self) -> bool:
        """Whether the gap target is met or the budget is gone."""
        return self.has_reached_gap() or self.budget.is_over()

    def offer(self, plan: Plan) -> bool:
        """Check a tidy plan, and keep it if it is cheaper, or as cheap with fewer patterns or rolls."""
        return self.offer_checked(plan, check_plan(self.instance, plan))

    def offer_checked(self, plan: Plan, costing: Costing) -> bool:
        """The same for a plan that has passed the checker already."""
        if self.plan is None:
            self.timings["first_plan"] = self.budget.seconds
        elif (costing.objective, *_size(plan)) >= (self.objective, *_size(self.plan)):
            return False
        self.adopt(plan, costing)
        return True

    def adopt(self, plan: Plan, costing: Costing) -> None:
        """Keep a checked plan whatever it costs. Under a change cost, a dearer plan can be the better one."""
        self.plan, self.costing = plan, costing
        self.lower_bound = guarded(self.lower_bound, costing.objective, self.warn)
        self.emit(BetterPlan(self.budget.seconds, plan, costing))

    def prove(self, bound: float) -> None:
        """Take in a bound that is proven for the integer problem. Hand it over as it is, never clamped to a cost."""
        self.lower_bound = max(self.lower_bound, guarded(bound, self.objective, self.warn))

    def warn(self, message: str) -> None:
        self.emit(Notice(message))

    def ran(self, step: str) -> None:
        self.skipped.pop(step, None)
        if step not in self.steps:
            self.steps.append(step)

    def skip(self, step: str, why: str) -> None:
        if step not in self.steps:
            self.skipped[step] = why

    def report(self, step: str, **figures: float) -> None:
        """A round of this step has ended."""
        self.ran(step)
        self.emit(Round(step, self.budget.seconds, self.objective, self.lower_bound, figures, dict(self.timings)))

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        finally:
            self.timings[name] += time.monotonic() - began


def _size(plan: Plan) -> tuple[int, int]:
    """Its patterns, and its rolls."""
    return len(plan.cuts.count), int(plan.cuts.rolls @ plan.cuts.count[plan.cuts.owner])
