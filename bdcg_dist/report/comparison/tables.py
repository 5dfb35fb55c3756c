"""The tables of a comparison."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from statistics import fmean, median

from bdcg_dist.planning.trials import Trial
from bdcg_dist.report.comparison import runs
from bdcg_dist.report.comparison.runs import Comparison, Measure, known, median_of
from bdcg_dist.report.comparison_page import Cell, Link, Number, Table

Row = dict[str, Cell]

GAP, SECONDS, MONEY = ".2%", ",.1f", ",.0f"

_COMMON_BOUND = "Gaps are against the highest bound that any of the runs proved for the instance."
_ROOT_LP = "The gap to the root LP is the paper's measure, over the instances on which some run's Phase 1 converged."


def tables_of(comparison: Comparison) -> dict[str, Table]:
    """By the name of their file."""

    def spread(title: str, note: str, measure: Measure, style: str) -> Table:
        return _by_group(comparison, title, note, lambda trials: _spread(trials, measure, style))

    def medians(title: str, note: str, parts: runs.Parts, style: str) -> Table:
        def cells(trials: list[Trial]) -> Row:
            values = runs.median_parts(trials, parts, comparison.trials)
            return {name: Number(value, style) for name, value in values.items()}

        return _by_group(comparison, title, note, cells)

    return {
        "summary": summary_table(comparison),
        "steps": _steps(comparison),
        "runtime": spread("Runtime", "Seconds, end to end.", runs.runtime, SECONDS),
        "objective": spread("Objective", "The checked cost of the final plan.", runs.objective, MONEY),
        "gap": spread("Gap", _COMMON_BOUND, comparison.gap, GAP),
        "root_gap": spread("Gap to the root LP", _ROOT_LP, comparison.root_gap, GAP),
        "incumbents": _incumbents(comparison),
        "phases": _phases(comparison),
        "phase1": medians("Phase 1 breakdown", "Median seconds.", runs.phase1_parts, SECONDS),
        "costs": medians("Cost components", "Medians.", runs.costs, MONEY),
        "pairwise": _pairwise(comparison),
        "runs": _runs(comparison),
    }


def summary_table(comparison: Comparison) -> Table:
    def cells(trials: list[Trial]) -> Row:
        return {
            "protocol": _said(trials, "protocol"),
            "solver": _said(trials, "solver"),
            "runs": Number(len(trials)),
            "at the limit": Number(sum(trial.summary["status"] == "time_limit" for trial in trials)),
            "seconds": Number(median_of(trials, runs.runtime), SECONDS),
            "speed-up": Number(comparison.speed_up(trials), ".1f"),
            "Phase 1 seconds": Number(median_of(trials, runs.seconds("phase1")), SECONDS),
            "objective": Number(median_of(trials, runs.objective)),
            "patterns": Number(median_of(trials, runs.patterns)),
            "gap": Number(median_of(trials, comparison.gap), GAP),
            "gap to root LP": Number(median_of(trials, comparison.root_gap), GAP),
            "with root LP": Number(len(known(trials, comparison.root_gap))),
            "skipped": _counted((name for trial in trials for name in trial.summary.get("skipped", ())), len(trials)),
        }

    note = (
        f"Medians. {_COMMON_BOUND} {_ROOT_LP} Speed-ups are against {comparison.methods[0]}, and say little where "
        "runs end at the limit or skip a step."
    )
    return _by_group(comparison, "Summary", note, cells)


def _by_group(comparison: Comparison, title: str, note: str, cells: Callable[[list[Trial]], Row]) -> Table:
    """A row for each horizon and method."""
    groups = comparison.groups.items()
    return Table(title, note, [{"periods": Number(t), "method": method, **cells(own)} for (t, method), own in groups])


def _spread(trials: list[Trial], measure: Measure, style: str, prefix: str = "") -> Row:
    values = known(trials, measure) or [math.nan]
    spread = {"median": median(values), "mean": fmean(values), "min": min(values), "max": max(values)}
    return {prefix + name: Number(value, style) for name, value in spread.items()}


def _steps(comparison: Comparison) -> Table:
    def cells(trials: list[Trial]) -> Row:
        ran = _counted((step for trial in trials for step in trial.summary.get("steps", ())), len(trials))
        skipped = (name for trial in trials for name in trial.summary.get("skipped", ()))
        return {"ran": ran, "skipped": _counted(skipped, len(trials))}

    return _by_group(comparison, "What ran", "The table of runs says why a step was skipped.", cells)


def _incumbents(comparison: Comparison) -> Table:
    def cells(trials: list[Trial]) -> Row:
        def gap(measure: Callable[[Trial, float], float]) -> Number:
            return Number(median_of(trials, lambda trial: measure(trial, runs.first_incumbent(trial))), GAP)

        return {
            "runs with one": Number(len(known(trials, runs.first_incumbent))),
            **_spread(trials, runs.seconds("first_incumbent"), SECONDS, "seconds "),
            "gap": gap(comparison.gap),
            "gap to root LP": gap(comparison.root_gap),
        }

    note = "The plan that the paper's warm start ends with, by seconds from the start of the run. Gaps are medians."
    return _by_group(comparison, "First incumbent", note, cells)


def _phases(comparison: Comparison) -> Table:
    def cells(trials: list[Trial]) -> Row:
        return {
            **_spread(trials, runs.seconds("phase1"), SECONDS, "Phase 1 "),
            **_spread(trials, runs.seconds("phase2"), SECONDS, "Phase 2 "),
            "root LP reached": Number(sum(trial.summary["root_lp"] is not None for trial in trials)),
        }

    return _by_group(comparison, "Phases", "Seconds, and the runs whose Phase 1 converged on the paper's LP.", cells)


def _pairwise(comparison: Comparison) -> Table:
    rows: list[Row] = []
    for number, subject in enumerate(comparison.methods):
        for rival in comparison.methods[:number]:
            for periods, pairs in comparison.pairs(subject, rival).items():
                theirs, ours = (median_of(side, comparison.gap) for side in zip(*pairs, strict=True))
                costs = [(runs.objective(other), runs.objective(own)) for other, own in pairs]
                costs = [both for both in costs if not math.isclose(*both)]
                rows.append(
                    {
                        "periods": Number(periods),
                        "method": subject,
                        "against": rival,
                        "wins": Number(sum(own < other for other, own in costs)),
                        "losses": Number(sum(own > other for other, own in costs)),
                        "pairs": Number(len(pairs)),
                        "gap ratio": Number(theirs / ours if ours > 0 else math.nan, ".2f"),
                    }
                )
    note = "Runs on the same instance and seed. The ratio is of median gaps, the rival's to the method's."
    return Table("Pairwise gaps", note, sorted(rows, key=lambda row: row["periods"]))


def _runs(comparison: Comparison) -> Table:
    rows: list[Row] = [
        {
            "periods": Number(trial.periods),
            "instance": Number(trial.instance),
            "method": Link(trial.method, f"{runs.trial_folder(*trial[:4])}/report.html"),
            "seed": Number(trial.seed, "d"),
            "protocol": _said([trial], "protocol"),
            "solver": _said([trial], "solver"),
            "status": trial.summary["status"],
            "seconds": Number(runs.runtime(trial), SECONDS),
            "objective": Number(runs.objective(trial)),
            "patterns": Number(runs.patterns(trial)),
            "own bound": Number(trial.summary["lower_bound"]),
            "gap": Number(comparison.gap(trial), GAP),
            "gap to root LP": Number(comparison.root_gap(trial), GAP),
            "skipped": "; ".join(f"{step}: {why}" for step, why in trial.summary.get("skipped", {}).items()),
        }
        for trial in comparison.trials
    ]
    return Table("Runs", "", rows)


def _said(trials: list[Trial], key: str) -> str:
    """Empty for the protocol of `bdcg_blocks`, and for runs of an earlier release."""
    return ", ".join(dict.fromkeys(filter(None, (trial.summary.get(key) for trial in trials))))


def _counted(names: Iterable[str], runs: int) -> str:
    return ", ".join(name if count == runs else f"{name} ({count} of {runs})" for name, count in Counter(names).items())
