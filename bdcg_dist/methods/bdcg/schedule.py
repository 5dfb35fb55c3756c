"""How far the first-order rounds have come. In a stage too short for all of them, the weight falls faster."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from bdcg_dist.methods.bdcg.tuning import Ramp
from bdcg_dist.methods.stage import Stage


class Schedule:
    def __init__(self, ramp: Ramp, stage: Stage, rounds: int = 0) -> None:
        """`rounds` were done by the run that this one resumes."""
        self._ramp, self.stage, self.rounds = ramp, stage, rounds
        self.progress = rounds / ramp.rounds
        """From 0 to 1."""

    @property
    def weight(self) -> float:
        return _between(*self._ramp.weights, self.progress / self._ramp.share)

    @property
    def waste(self) -> float:
        """It follows the rounds and not the clock: the fluid can give way only as fast as patterns come."""
        return _between(*self._ramp.wastes, self.rounds / self._ramp.rounds / self._ramp.share)

    def is_over(self) -> bool:
        return self.progress >= 1 - 1e-9 or self.stage.is_over()

    @contextmanager
    def round(self) -> Iterator[None]:
        """Move on by one round, or by the share of the stage's remaining time that the round took if that is more."""
        before = self.stage.left
        yield
        used = 0.0 if before == math.inf else 1 - self.stage.left / before if before else 1.0
        self.progress += max(1 / self._ramp.rounds, used * (1 - self.progress))
        self.rounds += 1


def _between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** min(progress, 1.0))
