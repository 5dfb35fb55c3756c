"""What a solve tells its listeners. Loops emit these; they neither print nor log."""

from collections.abc import Callable
from typing import NamedTuple

from bdcg_dist.methods.state import State
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.plan import Plan


class Round(NamedTuple):
    """A round of some step has ended."""

    step: str
    seconds: float
    objective: float
    """Of the best plan so far."""
    lower_bound: float
    figures: dict[str, float]
    """The step's own, such as `master_value`, `columns` and `cuts`."""
    timings: dict[str, float]
    """Seconds so far, by the keys of `summary.json`."""


class BetterPlan(NamedTuple):
    """A cheaper plan has passed the checker."""

    seconds: float
    plan: Plan
    costing: Costing


class Checkpoint(NamedTuple):
    """The method has reached a point that it can resume from."""

    state: Callable[[], State]
    """Call it before returning, or not at all: it reads the method's live data."""
    is_milestone: bool = False
    """Whether it is worth keeping however recent the last one is."""


class Notice(NamedTuple):
    """Something that the user should know."""

    message: str


Event = Round | BetterPlan | Checkpoint | Notice
Listener = Callable[[Event], None]
