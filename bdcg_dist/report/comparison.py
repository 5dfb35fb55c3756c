"""The paper's tables and figures, from the finished runs of a comparison."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, median

from bdcg_dist.planning.trials import Trial
from bdcg_dist.report import figures
from bdcg_dist.report.comparison_page import Cell, Figure, Link, Number, Table, markdown, write_page, write_table

Measure = Callable[[Trial], float]

GAP, SECONDS, MONEY = ".2%", ",.1f", ",.0f"
MOST_CURVES = 6
"""The instances of each horizon whose progress is drawn."""

_COMMON_BOUND = "Gaps are against the highest bound that any of the runs proved for the instance."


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

    def gap(self, trial: Trial, objective: float | None = None) -> float:
        return _gap(_objective(trial) if objective is None else objective, self._bound[trial[:2]])

    def root_gap(self, trial: Trial) -> float:
        """The paper's measure; NaN if no run's Phase 1 converged on the instance."""
        return _gap(_objective(trial), self._root_lp.get(trial[:2], math.nan))

    def speed_up(self, trials: Sequence[Trial]) -> float:
        """The ratio of median runtimes, the first method's to these."""
        first = self.groups.get((trials[0].periods, self.methods[0]))
        return math.nan if first is None else _median(first, _runtime) / max(_median(trials, _runtime), 1e-9)

    def table(self, title: str, note: str, cells: Callable[[list[Trial]], dict[str, Cell]]) -> Table:
        """A row for each horizon and method."""
        rows = [
            {"periods": Number(periods), "method": method, **cells(trials)}
            for (periods, method), trials in self.groups.items()
        ]
        return Table(title, note, rows)

    def pairs(self, subject: str, rival: str) -> dict[int, list[tuple[float, float]]]:
        """By horizon, the rival's and the subject's gap wherever both ran the same instance and seed."""
        gaps = {trial[:4]: self.gap(trial) for trial in self.trials}
        pairs = defaultdict(list)
        for (periods, instance, method, seed), gap in gaps.items():
            if method == subject and (periods, instance, rival, seed) in gaps:
                pairs[periods].append((gaps[periods, instance, rival, seed], gap))
        return pairs


def write_comparison(folder: Path, title: str, introduction: str, comparison: Comparison) -> list[Path]:
    """Write the page, the summary in Markdown and a CSV file for each table, and return their paths."""
    tables = {
        "summary": summary_table(comparison),
        "runtime": _spread(comparison, "Runtime", "Seconds, end to end.", _runtime, SECONDS),
        "objective": _spread(comparison, "Objective", "The checked cost of the final plan.", _objective, MONEY),
        "gap": _spread(comparison, "Gap", _COMMON_BOUND, comparison.gap, GAP),
        "phases": _phases(comparison),
        "phase1": _medians(comparison, "Phase 1 breakdown", "Median seconds.", _phase1_parts, SECONDS),
        "costs": _medians(comparison, "Cost components", "Medians.", _costs, MONEY),
        "pairwise": _pairwise(comparison),
        "runs": _runs(comparison),
    }
    sections: list[Table | Figure] = []
    drawn = _figures(comparison)
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", table)
        sections += [table, *drawn.get(name, [])]
    write_page(folder / "comparison.html", title, introduction, sections)
    summary = tables["summary"]
    (folder / "comparison.md").write_text(f"{markdown(summary)}\n\n{summary.note} {introduction}\n", encoding="utf-8")
    return [folder / name for name in ("comparison.html", "comparison.md", *(f"{name}.csv" for name in tables))]


def summary_table(comparison: Comparison) -> Table:
    def cells(trials: list[Trial]) -> dict[str, Cell]:
        return {
            "runs": Number(len(trials)),
            "at the limit": Number(sum(trial.summary["status"] == "time_limit" for trial in trials)),
            "seconds": Number(_median(trials, _runtime), SECONDS),
            "speed-up": Number(comparison.speed_up(trials), ".1f"),
            "Phase 1 seconds": Number(_median(trials, _seconds("phase1")), SECONDS),
            "objective": Number(_median(trials, _objective)),
            "patterns": Number(_median(trials, _patterns)),
            "gap": Number(_median(trials, comparison.gap), GAP),
            "gap to root LP": Number(_median(trials, comparison.root_gap), GAP),
        }

    note = (
        f"Medians. {_COMMON_BOUND} The gap to the root LP is the paper's measure, and needs a Phase 1 that converged "
        f"on each instance. Speed-ups are against {comparison.methods[0]}, and say little where runs end at the limit."
    )
    return comparison.table("Summary", note, cells)


def _spread(comparison: Comparison, title: str, note: str, measure: Measure, style: str) -> Table:
    statistics: dict[str, Callable[[list[float]], float]] = {"median": median, "mean": fmean, "min": min, "max": max}

    def cells(trials: list[Trial]) -> dict[str, Cell]:
        return {name: Number(of([*map(measure, trials)]), style) for name, of in statistics.items()}

    return comparison.table(title, note, cells)


def _medians(
    comparison: Comparison, title: str, note: str, parts: Callable[[Trial], dict[str, float]], style: str
) -> Table:
    def cells(trials: list[Trial]) -> dict[str, Cell]:
        return {name: Number(value, style) for name, value in _median_parts(trials, parts).items()}

    return comparison.table(title, note, cells)


def _phases(comparison: Comparison) -> Table:
    def cells(trials: list[Trial]) -> dict[str, Cell]:
        row: dict[str, Cell] = {}
        for name, key in (("Phase 1", "phase1"), ("Phase 2", "phase2")):
            values = [*map(_seconds(key), trials)]
            spread = {"median": median(values), "mean": fmean(values), "min": min(values), "max": max(values)}
            row |= {f"{name} {statistic}": Number(value, SECONDS) for statistic, value in spread.items()}
        return row | {"root LP reached": Number(sum(trial.summary["root_lp"] is not None for trial in trials))}

    return comparison.table("Phases", "Seconds, and the runs whose Phase 1 converged on the paper's LP.", cells)


def _pairwise(comparison: Comparison) -> Table:
    rows: list[dict[str, Cell]] = []
    for number, subject in enumerate(comparison.methods):
        for rival in comparison.methods[:number]:
            for periods, pairs in comparison.pairs(subject, rival).items():
                theirs, ours = map(median, zip(*pairs, strict=True))
                rows.append(
                    {
                        "periods": Number(periods),
                        "method": subject,
                        "against": rival,
                        "wins": Number(sum(own < other - 1e-9 for other, own in pairs)),
                        "losses": Number(sum(own > other + 1e-9 for other, own in pairs)),
                        "pairs": Number(len(pairs)),
                        "gap ratio": Number(theirs / ours if ours > 0 else math.nan, ".2f"),
                    }
                )
    note = "Runs on the same instance and seed. The ratio is of median gaps, the rival's to the method's."
    return Table("Pairwise gaps", note, sorted(rows, key=lambda row: row["periods"]))


def _runs(comparison: Comparison) -> Table:
    rows: list[dict[str, Cell]] = [
        {
            "periods": Number(trial.periods),
            "instance": Number(trial.instance),
            "method": Link(trial.method, f"{trial_folder(*trial[:4])}/report.html"),
            "seed": Number(trial.seed, "d"),
            "status": trial.summary["status"],
            "seconds": Number(_runtime(trial), SECONDS),
            "objective": Number(_objective(trial)),
            "patterns": Number(_patterns(trial)),
            "own bound": Number(trial.summary["lower_bound"]),
            "gap": Number(comparison.gap(trial), GAP),
            "gap to root LP": Number(comparison.root_gap(trial), GAP),
        }
        for trial in comparison.trials
    ]
    return Table("Runs", "", rows)


def trial_folder(periods: int, instance: int, method: str, seed: int) -> str:
    return f"runs/t{periods}-{instance}/{method}-seed{seed}"


def _figures(comparison: Comparison) -> dict[str, list[Figure]]:
    """By the table that they follow."""

    def bars(parts: Callable[[Trial], dict[str, float]], unit: str) -> str:
        panels: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
        for (periods, method), trials in comparison.groups.items():
            panels[f"T{periods}"][method] = _median_parts(trials, parts)
        return figures.stacked_bars(panels, unit)

    progress = "The best plan so far, for the first seed. The scale is logarithmic above 1%."
    return {
        "gap": [Figure("Cost progress", progress, _progress(comparison))],
        "phases": [Figure("Phase split", "Medians.", bars(_phase_parts, "seconds"))],
        "costs": [Figure("Cost components by horizon", "Medians.", bars(_costs, "cost"))],
        "pairwise": [
            _scatter(comparison, subject)
            for subject in comparison.methods[1:]
            if subject in ("bdcg_dp", comparison.methods[-1])
        ],
    }


def _progress(comparison: Comparison) -> str:
    panels: dict[str, dict[str, figures.Points]] = defaultdict(lambda: dict.fromkeys(comparison.methods, ()))
    first_seed = min(trial.seed for trial in comparison.trials)
    for trial in comparison.trials:
        if trial.seed == first_seed and trial.instance <= MOST_CURVES:
            costs = [(seconds, cost) for seconds, cost, _ in trial.history if math.isfinite(cost)]
            panels[f"T{trial.periods}, instance {trial.instance}"][trial.method] = [
                (seconds, 100 * comparison.gap(trial, cost))
                for seconds, cost in [*costs, (_runtime(trial), _objective(trial))]
            ]
    return figures.progress_curves(panels)


def _scatter(comparison: Comparison, subject: str) -> Figure:
    horizons = sorted({periods for periods, _ in comparison.groups})
    panels = {}
    for rival in comparison.methods[: comparison.methods.index(subject)]:
        pairs = comparison.pairs(subject, rival)
        panels[rival] = {f"T{periods}": [(100 * x, 100 * y) for x, y in pairs[periods]] for periods in horizons}
    note = f"Points below the line favour {subject}."
    return Figure(f"{subject}, instance by instance", note, figures.pairwise_points(panels, subject))


def _phase_parts(trial: Trial) -> dict[str, float]:
    seconds = trial.summary["seconds"]
    other = max(seconds["total"] - seconds["phase1"] - seconds["phase2"], 0.0)
    return {"Phase 1": seconds["phase1"], "Phase 2": seconds["phase2"], "other": other}


def _phase1_parts(trial: Trial) -> dict[str, float]:
    seconds = trial.summary["seconds"]
    parts = {key.replace("_", " "): seconds[key] for key in ("trimming_pricing", "loading_pricing", "chains")}
    return parts | {"master and other": max(seconds["phase1"] - sum(parts.values()), 0.0), "Phase 1": seconds["phase1"]}


def _costs(trial: Trial) -> dict[str, float]:
    """A trial of version 0.1 has no `setups`."""
    costs = trial.summary["costs"]
    return {"production": costs["production"], "setups": 0.0} | costs


def _patterns(trial: Trial) -> float:
    return trial.summary.get("quality", {}).get("patterns", math.nan)


def _objective(trial: Trial) -> float:
    return trial.summary["objective"]


def _runtime(trial: Trial) -> float:
    return trial.summary["seconds"]["total"]


def _seconds(key: str) -> Measure:
    return lambda trial: trial.summary["seconds"][key]


def _gap(objective: float, bound: float) -> float:
    return (objective - bound) / max(1.0, abs(bound))


def _median(trials: Sequence[Trial], measure: Measure) -> float:
    values = [*map(measure, trials)]
    return math.nan if any(map(math.isnan, values)) else median(values)


def _median_parts(trials: Sequence[Trial], parts: Callable[[Trial], dict[str, float]]) -> dict[str, float]:
    return {name: median(parts(trial)[name] for trial in trials) for name in parts(trials[0])}
