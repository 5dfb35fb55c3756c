"""The volume algorithm (Barahona and Anbil, 2000), and a dive on the switches that it averages."""

from dataclasses import dataclass

import numpy as np

from bdcg_dist.methods.bounds.setups.dual import CLOSED, FREE, OPEN, Dual
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints

_WORK_PER_VISIT, _WORK_PER_STEP = 3e-9, 1.5e-4
"""Counted work: the measured seconds for an offer, use or multiplier, and for a step's calls."""


@dataclass(frozen=True)
class VolumeParams:
    steps: int = 600
    """The most before the dive. Further ones gain under a hundredth of the setups."""
    dive_steps: int = 60
    """After each fixing: enough for the averages to forget the runs that it has displaced."""
    weights: tuple[float, float] = (0.1, 0.02)
    """Of a new answer in the averages, at the first step and at the last."""
    first_step: float = 0.1
    """As a share of the setups that are at stake for each roll."""
    growth: float = 1.15
    """Of the step length after a step that gains and could have gone further."""
    shrinkage: float = 0.95
    """After a step that gains nothing. About one in four then gains, which is where the method does best."""
    shortest: float = 0.1
    """The shortest step, as a share of the first. With none, the runs stop taking turns, and the averages mean nothing.
    """
    sure: float = 0.9
    """A switch that averages this much is fixed at once."""
    closed_share: float = 0.3
    """Where no switch of a grade reaches a half, this share of its free runs is closed, so that the others gather."""


class Volume:
    def __init__(self, dual: Dual, point: Floats, scale: Floats, length: float, params: VolumeParams) -> None:
        """`length` is the first step, in money for a roll. Later ones adapt."""
        self.dual, self.point, self._scale, self._length, self._params = dual, point, scale, length, params
        self._first_length = length
        self.value, self._slope, self.switches = dual.evaluate(point)
        """`switches` is by run: how often it has opened of late."""

    def ascend(self, steps: int, stage: Stage, weights: tuple[float, float]) -> None:
        """In less time than the steps take, the weights fall faster."""
        dual, params, allowance = self.dual, self._params, stage.left
        self.value = dual.evaluate(self.point)[0]
        for step in range(steps):
            if stage.is_over():
                return
            work, progress = dual.work, max(step / steps, 1 - stage.left / allowance)
            trial = np.clip(self.point + self._length * self._scale * self._slope, 0.0, dual.upper)
            value, slope, switches = dual.evaluate(trial)
            weight = weights[0] * (weights[1] / weights[0]) ** progress
            if value <= self.value:
                self._length = max(self._length * params.shrinkage, params.shortest * self._first_length)
            else:
                self._length *= params.growth if slope @ (trial - self.point) > 0 else 1.0
                self.point, self.value = trial, value
            self._slope += weight * (slope - self._slope)
            self.switches += weight * (switches - self.switches)
            stage.budget.charge(_WORK_PER_STEP + _WORK_PER_VISIT * (dual.work - work))

    def dive(self, grade: Ints, stage: Stage) -> None:
        """Fix every run's switch, a few in each grade at a time, with an ascent between."""
        state, params = self.dual.state, self._params
        while len(free := np.flatnonzero(state == FREE)):
            if stage.is_over():
                state[free] = np.where(self.switches[free] > 1 - params.sure, OPEN, CLOSED)
                return
            free = free[np.lexsort((-self._merit()[free], grade[free]))]
            first = np.searchsorted(grade[free], grade[free])
            rank, count = np.arange(len(free)) - first, np.bincount(grade[free])[grade[free]]
            switch, has_leader = self.switches[free], self.switches[free][first] >= 0.5
            state[free[~has_leader & (rank >= np.floor((1 - params.closed_share) * count))]] = CLOSED
            state[free[(switch >= params.sure) | (has_leader & (rank == 0))]] = OPEN
            self._length = max(self._length, self._first_length)
            # A grade has about as many turns left as it takes to open what it wants and to close the rest.
            turns = (
                np.bincount(grade[free], switch * (switch < params.sure)).max()
                + np.log(count.max() + 1) / params.closed_share
            )
            self.ascend(params.dive_steps, stage.share(1 / turns), (params.weights[0] / 2,) * 2)

    def _merit(self) -> Floats:
        """By run: its switch; and among those that never open, how near it comes."""
        gain = np.bincount(self.dual.offer_run, self.dual.gains(self.point)[0], len(self.switches))
        fixed = np.abs(self.dual.fixed_costs(self.point))
        return self.switches + 0.01 * gain / np.maximum(gain + fixed, 1e-300)
