"""How a resumed run gets its plan, bound and state back from the output folder."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bdcg_dist._errors import InputError, PlanError
from bdcg_dist.app.archive import Notify
from bdcg_dist.app.folder import CHECKPOINT, SUMMARY, TABLES, OutputFolder
from bdcg_dist.app.parts import STEPS, clear_for
from bdcg_dist.app.request import Request, Result
from bdcg_dist.app.resuming import differences, identity
from bdcg_dist.app.summary import Standing, read_history
from bdcg_dist.cluster.checkpoint import checkpoint_fingerprint, read_checkpoint
from bdcg_dist.files.plan.folder import read_plan, read_prices, read_summary
from bdcg_dist.methods.state import State
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan


@dataclass
class Earlier:
    """What a run goes on from. `plan` is of the instance that is solved."""

    plan: Plan | None = None
    standing: Standing = field(default_factory=Standing)
    saved: State = field(default_factory=dict)


def begin(folder: OutputFolder, request: Request, notify: Notify) -> Earlier:
    """Take up the folder's run if the request resumes it, and otherwise begin a new one there."""
    earlier = Earlier()
    if request.resume and _can_resume(folder, request, notify):
        earlier = _load_earlier(folder, request, notify)
        found = earlier.plan is not None or earlier.saved
        notify(f"Resuming from {folder.path}." if found else f"Nothing to resume in {folder.path}: starting.")
    else:
        folder.begin_new_run()
    with suppress(InputError):  # A new run need not be able to read the old summary.
        if any(folder.path.glob(STEPS)) and "roll" in read_summary(folder.path):
            clear_for(folder, [STEPS])  # They belong to the plan that is about to be replaced.
    return earlier


def recall(folder: OutputFolder, request: Request, with_tables: bool, notify: Notify) -> Result | Request:
    """For a part of a task: its finished result, or else the request, which resumes only what is its own."""
    resumes = request.resume and "instance_fingerprint" in read_summary(folder.path)
    if resumes and (differing := differences(folder.path, request)):
        notify(f"The plan in {folder.path} was made with {'; '.join(differing)}. It is solved again.")
        resumes = False
    if with_tables:
        from bdcg_dist.files.instance.writing import write_instance

        folder.put(lambda staged: write_instance(request.instance, staged / TABLES), ends_plan=not resumes)
    finished = _load_finished(folder.path, request) if resumes else None
    return finished or replace(request, resume=resumes)


def _can_resume(folder: OutputFolder, request: Request, notify: Notify) -> bool:
    """Refuse a plan of other conditions, unless it is the start plan: the run was cut off before it wrote one."""
    is_start = folder.archive.holds_input(folder.path / "cuts.csv")
    differing = "; ".join(differences(folder.path, request, apart_from="start" if is_start else ""))
    if is_start:
        notify(f"The plan in {folder.path} is the start plan, and changes are counted from it as it is now.")
        if differing:
            notify(f"It was made with {differing}, so a new run begins.")
    elif differing:
        raise InputError(
            f"Cannot resume: the plan in {folder.path} was made with {differing}. It is left as it is. Give the "
            "keys of that run again, or leave out resume=true; start.plan can take the plan that is there."
        )
    return not differing


def _load_earlier(folder: OutputFolder, request: Request, notify: Notify) -> Earlier:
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


def _load_finished(path: Path, request: Request) -> Result | None:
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
