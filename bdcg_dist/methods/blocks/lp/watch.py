"""Whether the LP has converged, judged by figures that have no unit."""

from collections import deque

_WINDOW = 5
"""Rounds. Prices that swing do so within about this many."""


class Watch:
    def __init__(self) -> None:
        self._bounds: deque[float] = deque(maxlen=_WINDOW)
        self.residual = 1.0
        """The share of the jumbos that the runs want, by which they miss their shares."""

    def record(self, bound: float | None, residual: float) -> None:
        """`bound` is that of the round's own prices, if they prove one."""
        self.residual = residual
        if bound is not None:
            self._bounds.append(bound)

    @property
    def has_window(self) -> bool:
        """Whether there have been enough rounds to judge by."""
        return len(self._bounds) == _WINDOW

    @property
    def swing(self) -> float:
        """How far the last rounds' bounds lie apart, as a share of the highest."""
        if not self.has_window:
            return 1.0
        return (max(self._bounds) - min(self._bounds)) / max(abs(max(self._bounds)), 1.0)

    def is_within(self, swing: float, residual: float) -> bool:
        return self.swing <= swing and self.residual <= residual
