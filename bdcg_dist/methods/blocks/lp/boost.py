"""Steps that adapt row by row, so that a price can travel far while the others stay calm.

A first-order method moves a price in proportion to its row's violation. Where demand does not give way, the violation
stays small and steady while the price has to rise many times over. So a row's step grows for as long as its violation
keeps its sign, and falls back quickly once it turns or fades. This is residual balancing (Boyd and others, 2011, 3.4.1)
for each row by itself.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats


@dataclass(frozen=True)
class BoostParams:
    stuck_share: float = 0.007
    """Of a row's own size. Boosting smaller violations only makes prices swing, which weakens the bound."""
    patience: int = 3
    """Rounds in a row. With fewer, noise passes for drift."""
    growth: float = 1.5
    """In a round. A price a hundred times too low then gets there in a dozen rounds."""
    decay: float = 0.45
    """So a violation whose sign is random leaves no boost."""
    most: float = 1e4
    """Enough for a lost sale that is written as 999,999,999."""


class Boost(NamedTuple):
    factor: Floats
    streak: Floats
    """For how many rounds in a row the violation has been large and had one sign; with that sign."""

    def after(self, violation: Floats, size: Floats, params: BoostParams, is_still: Flags | bool = True) -> "Boost":
        """Only rows that are `is_still` can be stuck."""
        sign = np.sign(violation) * ((np.abs(violation) > params.stuck_share * size) & is_still)
        streak = np.where(sign * self.streak > 0, self.streak + sign, sign)
        factor = self.factor * np.where(np.abs(streak) >= params.patience, params.growth, params.decay)
        return Boost(np.clip(factor, 1.0, params.most), streak)


def no_boost(rows: int) -> Boost:
    return Boost(np.ones(rows), np.zeros(rows))
