"""The figures of a comparison."""

import math
from collections import defaultdict
from collections.abc import Iterator

from bdcg_dist.planning.trials import Trial
from bdcg_dist.report import figures
from bdcg_dist.report.comparison import runs
from bdcg_dist.report.comparison.runs import Comparison
from bdcg_dist.report.comparison_page import Figure

MOST_CURVES = 6
"""The instances of each horizon whose progress is drawn."""


def charts_of(comparison: Comparison) -> dict[str, list[Figure]]:
    """By the table that they follow."""

    def bars(parts: runs.Parts, unit: str) -> str:
        panels: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
        for (periods, method), trials in comparison.groups.items():
            panels[f"T{periods}"][method] = runs.median_parts(trials, parts, comparison.trials)
        return figures.stacked_bars(panels, unit)

    return {
        "gap": list(_progress(comparison)),
        "phases": [Figure("Phase split", "Medians.", bars(runs.phase_parts, "seconds"))],
        "phase1": list(_phase1(comparison)),
        "costs": [Figure("Cost components by horizon", "Medians.", bars(runs.costs, "cost"))],
        "pairwise": [
            _scatter(comparison, subject)
            for subject in comparison.methods[1:]
            if subject in ("bdcg_dp", comparison.methods[-1])
        ],
    }


def _drawn(comparison: Comparison) -> Iterator[tuple[str, Trial]]:
    """The runs that get a curve, each with its panel."""
    first_seed = min(trial.seed for trial in comparison.trials)
    for trial in comparison.trials:
        if trial.seed == first_seed and trial.instance <= MOST_CURVES and comparison.bound(trial) > 0:
            yield f"T{trial.periods}, instance {trial.instance}", trial


def _progress(comparison: Comparison) -> Iterator[Figure]:
    panels: dict[str, dict[str, figures.Curve]] = defaultdict(dict)
    for panel, trial in _drawn(comparison):
        costs = [(seconds, cost) for seconds, cost, _ in trial.history if math.isfinite(cost)]
        costs.append((runs.runtime(trial), runs.objective(trial)))
        points = [(seconds, 100 * comparison.gap(trial, cost)) for seconds, cost in costs]
        first = runs.seconds("first_incumbent")(trial), 100 * comparison.gap(trial, runs.first_incumbent(trial))
        panels[panel][trial.method] = figures.Curve(points, mark=first)
    if panels:
        note = "The best plan so far, for the first seed. A dot is the first incumbent. Logarithmic above 1%."
        yield Figure("Cost progress", note, figures.progress_curves(panels, comparison.methods, "gap, %"))


def _phase1(comparison: Comparison) -> Iterator[Figure]:
    panels: dict[str, dict[str, figures.Curve]] = defaultdict(dict)
    for panel, trial in _drawn(comparison):
        if rounds := trial.summary.get("study", {}).get("phase1"):
            upper, lower = (
                [(each["seconds"], 100 * comparison.gap(trial, each[key])) for each in rounds if key in each]
                for key in ("evaluated_value", "master_value")
            )
            panels[panel][trial.method] = figures.Curve(upper, dashed=lower)
    if panels:
        note = (
            "Dashed: the master's value, which the paper calls the lower bound. Solid: the same solution with the "
            "chains at their true cost, its upper bound. First-order rounds only estimate the former."
        )
        svg = figures.progress_curves(panels, comparison.methods, "above the common bound, %")
        yield Figure("Phase 1 bounds", note, svg)


def _scatter(comparison: Comparison, subject: str) -> Figure:
    horizons = sorted({periods for periods, _ in comparison.groups})
    panels = {}
    for rival in comparison.methods[: comparison.methods.index(subject)]:
        pairs = comparison.pairs(subject, rival)
        panels[rival] = {
            f"T{periods}": [
                (100 * comparison.gap(theirs), 100 * comparison.gap(ours))
                for theirs, ours in pairs[periods]
                if comparison.bound(ours) > 0
            ]
            for periods in horizons
        }
    note = f"Points below the line favour {subject}."
    return Figure(f"{subject}, instance by instance", note, figures.pairwise_points(panels, subject))
