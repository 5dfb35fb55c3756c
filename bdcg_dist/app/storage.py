"""What a run keeps in its output folder, and how a resumed run gets it back."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from bdcg_dist._errors import InputError, PlanError, PlannerError
from bdcg_dist.app.folder import CHECKPOINT, SUMMARY, OutputFolder
from bdcg_dist.app.request import Request, Result
from bdcg_dist.app.resuming import identity
from bdcg_dist.app.summary import FreshResult, Standing, read_history, write_history
from bdcg_dist.cluster.checkpoint import checkpoint_fingerprint, read_checkpoint, write_checkpoint
from bdcg_dist.files.plan.folder import json_ready, read_plan, read_prices, read_summary, write_plan
from bdcg_dist.methods.state import State
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan
from bdcg_dist.report.origin import NO_START

WORKBOOK = "workbook"
"""Its name among the `skipped` of a summary."""


@dataclass
class Earlier:
    """What a run goes on from. `plan` is of the instance that is solved."""

    plan: Plan | None = None
    standing: Standing = field(default_factory=Standing)
    saved: State = field(default_factory=dict)


def save_plan(folder: OutputFolder, instance: Instance, result: Result) -> None:
    """A method may have checked its plan only in parts, so the whole is checked here before a file is touched."""
    check_plan(instance, result.plan)

    def write(staged: Path) -> None:
        write_history(staged, result.history)
        write_plan(staged, instance, result.plan, result.costing, result.summary, result.prices)

    folder.replace_plan(write)


def save_final(folder: OutputFolder, instance: Instance, result: Result, warn: Callable[[str], None]) -> None:
    """The plan goes first, so that nothing which befalls its report can cost it."""

    def write(staged: Path) -> None:
        from bdcg_dist.report.page import write_report

        origin = result.origin if isinstance(result, FreshResult) else NO_START
        plan, summary, workbook = result.plan, result.summary, WORKBOOK not in result.summary["skipped"]
        write_report(
            staged, instance, plan, result.costing, summary, result.history, result.prices, origin, workbook=workbook
        )

    try:
        save_plan(folder, instance, result)
    except OSError as error:
        kept = " The plan that was saved before it is intact: resume=true goes on from it." if folder.files() else ""
        kept = " The earlier plan is still there." if kept and folder.holds_earlier_plan else kept
        raise PlannerError(f"Could not write the plan to {folder.path}: {error.strerror or error}.{kept}") from None
    try:
        folder.put(write)
    except Exception as error:
        warn(f"The plan is written, but not its report and workbook: {type(error).__name__}: {error}")


def save_summary(folder: OutputFolder, summary: dict[str, Any]) -> None:
    def write(staged: Path) -> None:
        (staged / SUMMARY).write_text(json.dumps(json_ready(summary), indent=2) + "\n", encoding="utf-8")

    folder.put(write)


def save_checkpoint(folder: OutputFolder, request: Request, standing: Standing, state: State) -> None:
    header = {
        "method": asdict(request.settings.method),
        "lower_bound": standing.lower_bound,
        "root_lp": standing.root_lp,
        "run_key": standing.run_key,
        "periods": request.instance.periods,
        **identity(request),
    }
    write_checkpoint(folder.path / CHECKPOINT, request.instance.fingerprint, header, state)


def load_earlier(folder: OutputFolder, request: Request, notify: Callable[[str], None]) -> Earlier:
    """The plan, bound and state in the folder, as far as it has them."""
    earlier, path, instance = Earlier(), folder.path, request.instance
    summary = read_summary(path)
    former = instance.former_fingerprint
    has_former_plan = former is not None and summary.get("instance_fingerprint") == former
    has_former_checkpoint = former is not None and checkpoint_fingerprint(path / CHECKPOINT) == former
    if summary and not has_former_plan:
        _take_bounds(earlier.standing, summary, request, path)
        earlier.standing.history = read_history(path)
        earlier.standing.steps = list(summary.get("steps", []))
    if (path / "cuts.csv").is_file():
        earlier.plan = _stored_plan(path, request)
        earlier.standing.prices = read_prices(path, instance)
    if has_former_plan or has_former_checkpoint:
        notify("The earlier run rounded the widths otherwise, so only its plan and prices carry over.")
    if (path / CHECKPOINT).is_file() and not has_former_checkpoint:
        header, state = read_checkpoint(path / CHECKPOINT, instance.fingerprint)
        _take_bounds(earlier.standing, header, request, path)
        if (misfit := _misfit(header, request)) is None:
            earlier.saved = state
        else:
            notify(f"The checkpoint {misfit}, so only its plan, prices and bound carry over.")
    return earlier


def load_finished(path: Path, request: Request) -> Result | None:
    """The result in a folder of the same conditions, if this method and seed ran to their end there.

    A plan that has been edited since is no finished work. Nor is one of an earlier release that had a start plan, since
    its summary does not say which.
    """
    summary, settings, instance = read_summary(path), request.settings, request.instance
    same_solve = (summary.get("method"), summary.get("seed")) == (settings.method.name, settings.seed)
    if not same_solve or summary.get("status", "interrupted") == "interrupted" or not (path / "report.html").exists():
        return None
    if "conditions" not in summary and request.earlier is not None:
        return None
    plan = _checked_plan(path, instance)
    costing = check_plan(instance, plan)
    if not math.isclose(costing.objective, summary.get("objective", math.nan), rel_tol=1e-9, abs_tol=1e-6):
        return None
    return Result(plan, costing, summary, read_prices(path, instance), read_history(path))


def _misfit(header: dict[str, Any], request: Request) -> str | None:
    """Why the method cannot take up this checkpoint's arrays."""
    method, instance = request.settings.method, request.instance
    if any(header["method"][key] != getattr(method, key) for key in ("name", "master", "pricing", "fulfilment")):
        return "is of another method"
    # Version 0.1 wrote no count, and kept every period from 1 on even where the tables start later.
    if header.get("periods", instance.calendar.first - 1 + instance.periods) != instance.periods:
        return "includes the empty periods before the first one"
    return None


def _take_bounds(standing: Standing, stored: dict[str, Any], request: Request, path: Path) -> None:
    wanted = identity(request)
    if "instance_fingerprint" not in stored:  # Not one of our runs, so its bound is not to be trusted.
        return
    advice = "Pass it as start.plan instead, or leave out resume=true."
    if stored["instance_fingerprint"] != wanted["instance_fingerprint"]:
        raise InputError(f"Cannot resume: the plan in {path} is of another instance. {advice}")
    if stored.get("frozen") != wanted.get("frozen"):
        raise InputError(f"Cannot resume: the plan in {path} was made with other runs frozen. {advice}")
    if not isinstance(stored.get("lower_bound"), int | float) or not isinstance(
        stored.get("root_lp"), int | float | None
    ):
        raise InputError(f"Cannot resume: the bounds in {path / SUMMARY} are not numbers. {advice}")
    standing.lower_bound = max(standing.lower_bound, stored["lower_bound"])
    if stored.get("root_lp") is not None:
        standing.root_lp = stored["root_lp"]
    if re.fullmatch(r"\w+", str(stored.get("run_key", ""))):
        standing.run_key = str(stored["run_key"])


def _stored_plan(path: Path, request: Request) -> Plan:
    """Or the start plan, if that is better. Under a change cost, the method itself weighs the two."""
    plan = _checked_plan(path, request.instance)
    if request.frozen is not None:
        plan = request.frozen.rest.lower(plan)
    if request.start is None:
        return plan
    if broken_rules(request.solved, plan):  # Its frozen runs were edited.
        return request.start
    if request.change_cost:
        return plan
    return min(plan, request.start, key=lambda each: check_plan(request.solved, each).objective)


def _checked_plan(path: Path, instance: Instance) -> Plan:
    plan = read_plan(path, instance)
    try:
        check_plan(instance, plan)
    except PlanError as error:
        raise InputError(f"Cannot resume from {path}; pass it as start.plan to have it repaired. {error}") from None
    return plan
