"""The table and page that set what-if scenarios beside the base plan."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bdcg_dist import _notices
from bdcg_dist.files.plan.pegging import peg
from bdcg_dist.methods.guard import guarded
from bdcg_dist.model.arrays import Floats, Texts, sums
from bdcg_dist.model.quality import plan_quality, run_jumbos
from bdcg_dist.planning.changes import busy_runs, changed_runs
from bdcg_dist.planning.outcomes import Outcome, Unsolved, noise_of, proven_range, verdict
from bdcg_dist.report import figures
from bdcg_dist.report.comparison_page import Cell, Figure, Link, Number, Table, write_page, write_table
from bdcg_dist.report.mill_rules import MEANINGS, rule_in_force
from bdcg_dist.report.scope import change_cost, frozen_part, scenario_changes, scope

Row = dict[str, Cell]

SIGNED, SHARE = "+,.0f", ".2%"
LARGEST = 5
"""How many moves of each kind are listed for a scenario."""

HEADLINE = ("cost", "difference", "relative", "gap", "fill_rate", "verdict")
SERVICE = ("demand", "lost", "fill_rate", "mto_fill_rate", "mts_fill_rate", "shortfall", "on_time_in_full")
MOVED = ("runs_changed", "runs_unchanged", "runs", "jumbos", "patterns", "vehicles", "machine_use", "trim_loss")


class WhatIf:
    def __init__(self, base: Outcome, controls: Sequence[Outcome], scenarios: Sequence[Outcome | Unsolved]) -> None:
        # The controls solve the base's own problem, so a bound that one of them proves holds for all.
        bound = max(outcome.lower_bound for outcome in (base, *controls))
        base, *controls = (
            outcome._replace(lower_bound=guarded(bound, outcome.cost, _notices.post)) for outcome in (base, *controls)
        )
        self.base, self.controls = base, controls
        self.scenarios = scenarios
        self.solved = [scenario for scenario in scenarios if isinstance(scenario, Outcome)]
        self.noise = noise_of(base, controls)
        first = self._row(base) | {"verdict": ""}
        blank: Row = dict.fromkeys(first, Number(math.nan))
        self.rows = [first]
        for scenario in scenarios:
            if isinstance(scenario, Unsolved):
                self.rows.append(blank | {"scenario": scenario.name, "verdict": scenario.reason})
            else:
                self.rows.append(self._row(scenario))
        self.rows += [self._row(control) | {"verdict": "no change of data"} for control in controls]

    def headline(self) -> Table:
        noise = "Noise was not measured, as no control was solved."
        if self.noise is not None:
            noise = (
                f"The controls solve the unchanged data again, as a scenario is solved but with other seeds. They "
                f"moved the cost by up to {self.noise:,.0f}: that is the noise."
            )
        held = f" Every plan, bound and verdict keeps {frozen}." if (frozen := frozen_part(self.base.summary)) else ""
        if price := change_cost(self.base.summary):
            held += f" A run changes only if that saves more than {price:,.8g}, which no cost here includes."
        return self._columns("Scenarios", f"Differences are from the base plan.{held} {noise}", HEADLINE)

    def write(self, folder: Path) -> list[Path]:
        outcomes = [self.base, *self.solved]
        components = [key for key in self.base.costing.costs if any(each.costing.costs[key] for each in outcomes)]
        frozen = frozen_part(self.base.summary)
        proven = "Whatever further search found, the difference between the optimal plans would lie in this range."
        if frozen:
            proven += f" That is among the plans that keep {frozen}: a plan that changes them may beat these bounds."
        if change_cost(self.base.summary):
            proven += " The optimal plans change as many runs as they like, which the plans here do not."
        service = "In rolls, but on time in full is of MTO lines. Shortfall below safety stock is summed over periods."
        sections: list[Table | Figure] = [
            self.headline(),
            self._changes(),
            self._columns(
                "What the bounds prove", proven, ("lower_bound", "difference_at_least", "difference_at_most")
            ),
            self._columns("Cost by component", "", components),
            *self._figure(),
            self._columns("Service", service, SERVICE),
            self._columns("What moved", "A run has changed if any of its patterns or loads differs.", MOVED),
            *self._rules(),
            Table("Largest moves", "", [row for scenario in self.solved for row in _moves(self.base, scenario)]),
        ]
        facts = "".join(f"{name}: {fact}. " for name, fact in scope(self.base.summary).items())
        write_page(folder / "whatif.html", "What-ifs", f"{facts}A scenario's name leads to its own report.", sections)
        write_table(folder / "whatif.csv", Table("", "", self.rows))
        return [folder / "whatif.html", folder / "whatif.csv"]

    def _columns(self, title: str, note: str, names: Sequence[str]) -> Table:
        rows = [{name.replace("_", " "): row[name] for name in ("scenario", *names)} for row in self.rows]
        return Table(title, note, rows)

    def _changes(self) -> Table:
        rows: list[Row] = [
            {"scenario": each.name, "changes": scenario_changes(each.summary)} for each in self.scenarios
        ]
        return Table("What each scenario changes", "Each starts from the base plan.", rows)

    def _rules(self) -> list[Table]:
        outcomes = [self.base, *self.solved]
        used = [name for name in MEANINGS if any(name in outcome.instance.mill_rules for outcome in outcomes)]
        rows: list[Row] = [
            {"scenario": outcome.name, **{name: rule_in_force(outcome.instance, name) for name in used}}
            for outcome in outcomes
        ]
        return [Table("Mill rules", "The columns as each scenario has them.", rows)] if used else []

    def _figure(self) -> list[Figure]:
        base = self.base.costing.costs
        moved = [key for key in base if any(scenario.costing.costs[key] != base[key] for scenario in self.solved)]
        bars = {
            scenario.name: {key.replace("_", " "): scenario.costing.costs[key] - base[key] for key in moved}
            for scenario in self.solved
        }
        if not moved:
            return []
        return [Figure("Change by component", "", figures.stacked_bars({"": bars}, "against the base"))]

    def _row(self, outcome: Outcome) -> Row:
        base, runs = self.base, len(self.base.instance.ids.run)
        difference, (least, most) = outcome.cost - base.cost, proven_range(base, outcome)
        quality = plan_quality(outcome.instance, outcome.plan)
        changed = int(changed_runs(base.plan, outcome.plan, runs).sum())
        return {
            "scenario": Link(outcome.name, f"{outcome.folder}/report.html"),
            "cost": Number(outcome.cost),
            "difference": Number(difference, SIGNED),
            "relative": Number(difference / max(1.0, base.cost), "+.2%"),
            "verdict": verdict(base, outcome, self.noise),
            "noise": Number(math.nan if self.noise is None else self.noise),
            "lower_bound": Number(outcome.bound),
            "gap": Number((outcome.cost - outcome.bound) / max(1.0, outcome.lower_bound), SHARE),
            "difference_at_least": Number(math.nan if outcome is base else least, SIGNED),
            "difference_at_most": Number(math.nan if outcome is base else most, SIGNED),
            **{key: Number(cost) for key, cost in outcome.costing.costs.items()},
            **_service(outcome),
            "runs_changed": Number(changed),
            "runs_unchanged": Number(int(busy_runs(base.plan, outcome.plan, runs).sum()) - changed),
            **{key: Number(quality[key]) for key in ("runs", "jumbos", "patterns", "vehicles")},
            **{key: Number(quality[key], SHARE) for key in ("machine_use", "trim_loss")},
        }


def _service(outcome: Outcome) -> Row:
    pairs = outcome.instance.pairs
    demand, lost = pairs.demand.sum(axis=1), outcome.costing.lost.sum(axis=1)
    mts = outcome.instance.is_mts[pairs.customer]
    row: Row = {"demand": Number(int(demand.sum())), "lost": Number(int(lost.sum()))}
    for name, chosen in (("fill_rate", mts | ~mts), ("mto_fill_rate", ~mts), ("mts_fill_rate", mts)):
        wanted = demand[chosen].sum()
        row[name] = Number(float(1 - lost[chosen].sum() / wanted) if wanted else math.nan, SHARE)
    lines = peg(outcome.instance, outcome.plan).is_on_time_in_full
    return row | {
        "shortfall": Number(int(outcome.costing.shortfall.sum())),
        "on_time_in_full": Number(float(lines.mean()) if len(lines) else math.nan, SHARE),
    }


def _moves(base: Outcome, scenario: Outcome) -> list[Row]:
    rows: list[Row] = []
    for (what, (names, before)), (_, after) in zip(_totals(base).items(), _totals(scenario).values(), strict=True):
        change = after - before
        rows += [
            {
                "scenario": scenario.name,
                "what": what,
                "id": names[at],
                "base": Number(before[at]),
                "now": Number(after[at]),
                "change": Number(change[at], SIGNED),
            }
            for at in np.argsort(-np.abs(change), kind="stable")[:LARGEST]
            if change[at] != 0
        ]
    return rows


def _totals(outcome: Outcome) -> dict[str, tuple[Texts, Floats]]:
    instance, loads, ids = outcome.instance, outcome.plan.loads, outcome.instance.ids
    jumbos = run_jumbos(instance, outcome.plan.cuts)
    patterns = np.bincount(outcome.plan.cuts.run, minlength=len(ids.run))
    groups = {
        "jumbos on machine": (ids.machine, instance.runs.machine, jumbos),
        "jumbos of grade": (ids.grade, instance.runs.grade, jumbos),
        "patterns on machine": (ids.machine, instance.runs.machine, patterns),
        "vehicles of type": (ids.vehicle, loads.key[:, 2], loads.count),
        "lost rolls of customer": (ids.customer, instance.pairs.customer, outcome.costing.lost.sum(axis=1)),
    }
    return {what: (names, sums(group, amounts, len(names))) for what, (names, group, amounts) in groups.items()}
