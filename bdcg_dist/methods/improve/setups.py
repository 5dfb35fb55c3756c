"""Choose the runs to open by a MIP in facility-location form, with fix-and-optimise (Helber and Sahling, 2010).

The model is `ListedModel` with the rows of `LotCuts`, in which only the runs' switches are whole. Each step frees the
switches in a window of runs and fixes the others as in the best solution; all quantities stay free. A solution becomes
a plan by a further MIP, with every switch fixed and every column whole.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from bdcg_dist.methods.formulation.whole.listed import ListedModel, list_patterns
from bdcg_dist.methods.improve.offering import offer_polished
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import noise
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats
from bdcg_dist.solvers.interface import Status

STEP = "setup_mip"


@dataclass(frozen=True)
class SetupParams:
    """A share is of what is left of the stage."""

    most_patterns: int = 3000
    """With more, each window's LP is too slow for the hundred or so windows that a good plan takes."""
    trial_share: float = 0.15
    """For a first plan. It shows whether trim and vehicles cost so little that this model should get the rest."""
    faithful: float = 0.002
    """It should if the plan is no more than this share dearer than the solution that it was made from."""
    window_share: float = 0.6
    """The most for windows before the whole MIP, which alone can raise the bound."""
    first_window: int = 32
    """Switches. HiGHS settles so few in a fraction of a second."""
    growth: float = 1.4
    """The factor on the windows' size once they have gone over all switches `passes` times with no gain."""
    passes: float = 3.0
    """One for each of the three kinds of window."""
    step_share: float = 0.06
    """The most for one window, or for making a plan of a solution."""
    gap: float = 1e-4
    """Of those MIPs. The last hundredth of a per cent takes most of their time."""


DEFAULT_SETUPS = SetupParams()


def plan_setups(job: Job, stage: Stage, params: SetupParams = DEFAULT_SETUPS) -> bool:
    """Offer plans and prove bounds. Say whether that is the end: if trim or vehicles matter, it stops early."""
    trial = stage.share(params.trial_share)
    listed = list_patterns(job, params.most_patterns, trial)
    if listed is None:
        job.skip(STEP, f"its patterns are over {params.most_patterns:,}, or could not be listed in time")
        return False
    search = _Search(job, listed, params)
    if not search.begin(stage.share(2 * params.trial_share)):
        return False
    search.make_plan(stage.share(params.step_share))
    if job.objective > (1 + params.faithful) * search.value:
        return False
    windows = stage.share(params.window_share)
    while search.try_windows(windows):
        search.make_plan(stage.share(params.step_share))
    if not job.is_done() and search.solve_all(stage.share(1 - params.step_share)):
        search.make_plan(stage)
    return job.is_done() or search.value >= job.objective / (1 + params.faithful)


class _Search:
    """Arrays are by switch."""

    def __init__(self, job: Job, listed: ListedModel, params: SetupParams) -> None:
        self._job, self._listed, self._counts, self._params = job, listed, listed.counts, params
        self._rng, self._size = np.random.default_rng(job.settings.seed), float(params.first_window)
        runs, switched = job.instance.runs, listed.counts.runs.switch >= 0
        self._period, self._grade, self._machine = runs.period[switched], runs.grade[switched], runs.machine[switched]
        self._is_open = np.zeros(len(self._period))
        self.value = np.inf
        """Of the best solution, whose jumbos and vehicles may be fractions."""
        self._kinds, self._tried = itertools.cycle(range(3)), 0.0

    def begin(self, stage: Stage) -> bool:
        """Prove the LP's bound, and find a solution by relax-and-fix: settle a window of periods at a time."""
        counts, switches = self._counts, self._counts.switches
        root = counts.lot_cuts.tighten(stage)
        if root.duals is None:
            return False
        self._job.prove(root.bound)
        self._job.report(STEP)
        windows = np.array_split(np.argsort(self._period, kind="stable"), max(len(switches) // int(self._size), 1))
        for done, window in enumerate(windows):
            counts.make_whole(switches[window])
            solution = stage.share(2 / (len(windows) - done + 1)).solve_mip(counts.model, gap=10 * self._params.gap)
            if solution.values is None:
                return False
            self._is_open[window] = np.round(solution.values[switches[window]])
            counts.limit(switches[window], self._is_open[window], self._is_open[window])
        self.value = solution.objective
        return True

    def try_windows(self, stage: Stage) -> bool:
        """Say whether a window bettered the solution. They end when a window would hold most of the switches."""
        before, params, switches = self.value, self._params, len(self._period)
        while 2 * self._size < switches and not stage.is_over() and not self._job.is_done():
            status = self._solve(self._window(), stage.part(params.step_share * self._job.budget.left))
            self._tried += self._size / switches
            if status is Status.STOPPED:
                self._size = max(self._size / params.growth, params.first_window / 2)
            elif self._tried >= params.passes:
                self._size, self._tried = self._size * params.growth, 0.0
            if self.value < before:
                break
        return self.value < before

    def solve_all(self, stage: Stage) -> bool:
        before = self.value
        self._solve(np.ones(len(self._period), dtype=bool), stage)
        return self.value < before

    def make_plan(self, stage: Stage) -> None:
        self._counts.limit(self._counts.switches, self._is_open, self._is_open)
        self._listed.make_whole()
        solution = stage.solve_mip(self._counts.model, self._job.objective, self._params.gap / 10)
        if solution.values is not None:
            offer_polished(self._job, self._listed.plan_of(solution.values, self._job.stage(1.0)))
        self._job.report(STEP)

    def _solve(self, is_free: Flags, stage: Stage) -> Status:
        counts, cutoff, is_all = self._counts, self.value - 2 * noise(self.value), bool(is_free.all())
        counts.limit(counts.switches, self._is_open * ~is_free, np.maximum(self._is_open, is_free))
        counts.make_whole(counts.switches)
        solution = stage.solve_mip(counts.model, cutoff, 0.0 if is_all else self._params.gap)
        if is_all:
            # Finding nothing below the cutoff proves the solution in hand.
            self._job.prove(self.value if solution.status is Status.INFEASIBLE else solution.bound)
            self._job.report(STEP)
        if solution.values is not None and solution.objective < cutoff:
            self.value, self._is_open, self._tried = solution.objective, np.round(solution.values[counts.switches]), 0.0
        return solution.status

    def _window(self) -> Flags:
        """In turn: all runs of some periods; those of some grades; those of more grades over part of the time."""
        kind, periods = next(self._kinds), int(self._period.max()) + 1
        distance = np.abs(self._period - self._rng.uniform(-0.5, periods - 0.5)) / periods
        by_grade = self._ranks(self._grade)
        key = (
            distance + self._ranks(self._machine) / periods,
            by_grade + 1e-3 * distance,
            np.maximum(by_grade, 2 * distance),
        )
        return np.isin(np.arange(len(distance)), np.argsort(key[kind], kind="stable")[: int(self._size)])

    def _ranks(self, group: np.ndarray) -> Floats:
        """A random place from 0 to 1 for each switch, which is the same within a group."""
        labels, position = np.unique(group, return_inverse=True)
        return self._rng.permutation(len(labels))[position] / len(labels)
