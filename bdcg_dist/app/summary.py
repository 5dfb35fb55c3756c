"""What is said about a plan in `summary.json` and `history.csv`."""

import csv
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bdcg_dist import __version__, _notices
from bdcg_dist.app.request import History, Request, Result
from bdcg_dist.app.resuming import conditions, identity
from bdcg_dist.cluster.usage import Usage
from bdcg_dist.methods.guard import guarded
from bdcg_dist.methods.job import TIMINGS
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.model.quality import plan_quality
from bdcg_dist.planning.changes import changes_from
from bdcg_dist.report.origin import Origin
from bdcg_dist.report.service import service_summary
from bdcg_dist.solvers.choice import solver_label


@dataclass
class Standing:
    """How far a run has come, in the costs of the request's whole instance."""

    status: str = "interrupted"
    lower_bound: float = 0.0
    root_lp: float | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    steps: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    """For each step of the method that was left out, why."""
    prices: Prices | None = None
    history: History = field(default_factory=list)
    run_key: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Stays the same when a run is resumed, and finds it in MLflow."""
    usage: Usage = field(default_factory=Usage)
    """Of the workers, since this command took the run up."""
    extra: dict[str, Any] = field(default_factory=dict)
    """Further keys for the summary."""


@dataclass(frozen=True, repr=False)
class FreshResult(Result):
    """The result of a solve that has just run, with what its report needs and no folder keeps."""

    origin: Origin


def result_of(request: Request, plan: Plan, costing: Costing, standing: Standing, is_final: bool = True) -> FreshResult:
    """Only a final plan is worth the time to count its changes and its service."""
    start = request.earlier if is_final else None
    changes = None if start is None else changes_from(request.instance, start, plan)
    objective, bound = costing.objective, float(guarded(standing.lower_bound, costing.objective, _notices.post))
    frozen = None if request.frozen is None else request.frozen.runs
    method = request.settings.method
    summary = {
        "format_version": 1,
        "method": method.name,
        "algorithm": method.algorithm,
        "protocol": method.protocol if method.master == "one" else None,
        "solver": solver_label(request.settings.solver),
        "solver_options": dict(request.settings.solver_options),
        "seed": request.settings.seed,
        "status": standing.status,
        "objective": objective,
        "costs": dict(costing.costs),
        "lower_bound": bound,
        "gap": gap_of(objective, bound),
        "root_lp": standing.root_lp,
        "gap_to_root_lp": None if standing.root_lp is None else gap_of(objective, standing.root_lp),
        "steps": list(standing.steps),
        "skipped": dict(standing.skipped),
        "seconds": dict.fromkeys(("total", *TIMINGS), 0.0) | standing.seconds,
        "workers": standing.usage.figures(),
        "quality": plan_quality(request.instance, plan),
        **(service_summary(request.instance, plan, costing) if is_final else {}),
        **({} if changes is None else {"changes": changes.counts() | {"change_cost": request.change_cost}}),
        **({"instance": request.tags["instance"]} if "instance" in request.tags else {}),
        **request.about,
        **({} if frozen is None else {"frozen_runs": request.instance.ids.run[frozen].tolist()}),
        **identity(request),
        "conditions": conditions(request),
        "run_key": standing.run_key,
        "version": __version__,
        **standing.extra,
    }
    origin = Origin(changes, frozen, standing.prices is not None and standing.prices is request.prices)
    return FreshResult(plan, costing, summary, standing.prices, standing.history, origin)


def gap_of(objective: float, bound: float) -> float:
    return (objective - bound) / max(1.0, abs(bound))


def write_history(folder: Path, history: History) -> None:
    with (folder / "history.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([("seconds", "objective", "lower_bound"), *history])


def read_history(folder: Path) -> History:
    """Empty if the file is missing or spoilt: no plan or bound depends on it."""
    try:
        with (folder / "history.csv").open(newline="", encoding="utf-8") as file:
            return [(float(row[0]), float(row[1]), float(row[2])) for row in list(csv.reader(file))[1:]]
    except (OSError, ValueError, IndexError):
        return []
