"""What a run keeps in its output folder."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bdcg_dist._errors import PlannerError
from bdcg_dist.app.folder import CHECKPOINT, SUMMARY, OutputFolder
from bdcg_dist.app.request import Request, Result
from bdcg_dist.app.resuming import identity
from bdcg_dist.app.summary import FreshResult, Standing, write_history
from bdcg_dist.cluster.checkpoint import write_checkpoint
from bdcg_dist.files.plan.folder import json_ready, write_plan
from bdcg_dist.methods.state import State
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.report.origin import NO_START

WORKBOOK = "workbook"
"""Its name among the `skipped` of a summary."""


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
        has_saved = folder.files() and not folder.holds_earlier_plan
        kept = " The plan that was saved before it is intact: resume=true goes on from it." if has_saved else ""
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
