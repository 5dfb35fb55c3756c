"""The finished runs of a comparison, by horizon and method, and what is measured of each."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import median

from bdcg_dist.planning.trials import Trial

Measure = Callable[[Trial], float]
Parts = Callable[[Trial], dict[str, float]]


class Comparison:
    def __init__(self, trials: Sequence[Trial], methods: Sequence[str]) -> None:
        self.trials = sorted(trials, key=lambda trial: (trial.periods, methods.index(trial.method), trial[:4]))
        self.methods = [method for method in methods if any(trial.method == method for trial in trials)]
        self.groups: dict[tuple[int, str], list[Trial]] = defaultdict(list)
        self._bound: dict[tuple[int, int], float] = defaultdict(float)
        self._root_lp: dict[tuple[int, int], float] = {}
        for trial in self.trials:
            self.groups[trial.periods, trial.method].append(trial)
            self._bound[trial[:2]] = max(self._bound[trial[:2]], trial.summary["lower_bound"])
            if trial.summary["root_lp"] is not None:
                self._root_lp[trial[:2]] = trial.summary["root_lp"]

    def bound(self, trial: Trial) -> float:
        """The highest that any run proved for the trial's instance."""
        return self._bound[trial[:2]]

    def gap(self, trial: Trial, cost: float | None = None) -> float:
        """Of the final plan, or of another cost. NaN if no run proved a bound."""
        cost = objective(trial) if cost is None else cost
        return _gap(cost, self.bound(trial)) if self.bound(trial) > 0 or cost == 0 else math.nan

    def root_gap(self, trial: Trial, cost: float | None = None) -> float:
        """The paper's measure; NaN if no run's Phase 1 converged on the instance."""
        return _gap(objective(trial) if cost is None else cost, self._root_lp.get(trial[:2], math.nan))

    def speed_up(self, trials: Sequence[Trial]) -> float:
        """The ratio of median runtimes, the first method's to these."""
        first = self.groups.get((trials[0].periods, self.methods[0]), [])
        return median_of(first, runtime) / max(median_of(trials, runtime), 1e-9)

    def pairs(self, subject: str, rival: str) -> dict[int, list[tuple[Trial, Trial]]]:
        """By horizon, the rival's and the subject's run wherever both ran the same instance and seed."""
        runs = {trial[:4]: trial for trial in self.trials}
        pairs = defaultdict(list)
        for (periods, instance, method, seed), trial in runs.items():
            if method == subject and (periods, instance, rival, seed) in runs:
                pairs[periods].append((runs[periods, instance, rival, seed], trial))
        return pairs


def trial_folder(periods: int, instance: int, method: str, seed: int) -> str:
    return f"runs/t{periods}-{instance}/{method}-seed{seed}"


def objective(trial: Trial) -> float:
    return trial.summary["objective"]


def runtime(trial: Trial) -> float:
    return trial.summary["seconds"]["total"]


def seconds(key: str) -> Measure:
    return lambda trial: trial.summary["seconds"].get(key, math.nan)


def patterns(trial: Trial) -> float:
    return trial.summary.get("quality", {}).get("patterns", math.nan)


def first_incumbent(trial: Trial) -> float:
    """The cost of the plan that the paper's warm start ends with."""
    return trial.summary.get("study", {}).get("first_incumbent", {}).get("objective", math.nan)


def phase_parts(trial: Trial) -> dict[str, float]:
    spent = trial.summary["seconds"]
    other = max(spent["total"] - spent["phase1"] - spent["phase2"], 0.0)
    return {"Phase 1": spent["phase1"], "Phase 2": spent["phase2"], "other": other}


def phase1_parts(trial: Trial) -> dict[str, float]:
    spent, keys = trial.summary["seconds"], ("trimming_pricing", "loading_pricing", "cut_generation", "chains")
    parts = {key.replace("_", " "): spent.get(key, 0.0) for key in keys}
    return parts | {"master and other": max(spent["phase1"] - sum(parts.values()), 0.0), "Phase 1": spent["phase1"]}


def costs(trial: Trial) -> dict[str, float]:
    return trial.summary["costs"]


def known(trials: Iterable[Trial], measure: Measure) -> list[float]:
    return [value for value in map(measure, trials) if not math.isnan(value)]


def median_of(trials: Iterable[Trial], measure: Measure) -> float:
    """Over the runs for which it is known."""
    return median(known(trials, measure) or [math.nan])


def median_parts(trials: Sequence[Trial], parts: Parts, among: Sequence[Trial]) -> dict[str, float]:
    """Every part that any run `among` has. A run of an earlier release lacks some, which are then 0."""
    names = dict.fromkeys(name for trial in among for name in parts(trial))
    return {name: median(parts(trial).get(name, 0.0) for trial in trials) for name in names}


def _gap(cost: float, bound: float) -> float:
    return (cost - bound) / max(1.0, abs(bound))
