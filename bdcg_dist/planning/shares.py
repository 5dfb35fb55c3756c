"""One limit for a whole command, shared out among its solves."""

import time
from collections.abc import Sequence
from dataclasses import replace

from bdcg_dist._settings import Settings

LEAST_SECONDS = 0.1


class Shares:
    """Each solve gets its weight's part of the time that is left, so what one does not use goes to the later ones."""

    def __init__(self, settings: Settings, deadline: float, weights: Sequence[float]) -> None:
        self._settings, self._deadline = settings, deadline
        self._waiting, self._whole = list(weights), sum(weights)

    def is_over(self) -> bool:
        return self._settings.work_limit is None and time.monotonic() >= self._deadline

    def next(self) -> Settings:
        """The settings of the next solve, whose limit runs from now."""
        part = self._waiting[0] / sum(self._waiting)
        weight = self._waiting.pop(0)
        if self._settings.work_limit is not None:
            return replace(self._settings, work_limit=self._settings.work_limit * weight / self._whole)
        return replace(self._settings, time_limit=max(part * (self._deadline - time.monotonic()), LEAST_SECONDS))
