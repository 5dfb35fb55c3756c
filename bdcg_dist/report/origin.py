"""What a report must know of the plan that a solve began with."""

from typing import NamedTuple

from bdcg_dist.model.arrays import Flags
from bdcg_dist.planning.changes import Changes


class Origin(NamedTuple):
    changes: Changes | None = None
    frozen: Flags | None = None
    """The runs that could not change."""
    lent_prices: bool = False
    """Whether the prices are still the start plan's."""


NO_START = Origin()
