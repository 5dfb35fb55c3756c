"""The one rule for resuming: work is reused only under the same tables, labels, start plan, freeze and change cost."""

import csv
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from bdcg_dist.app.request import Request
from bdcg_dist.files.plan.folder import read_summary
from bdcg_dist.files.plan.left_out import as_stored
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan


def identity(request: Request) -> dict[str, Any]:
    """The problem that a bound and a checkpoint hold for."""
    known: dict[str, Any] = {"instance_fingerprint": request.instance.fingerprint}
    if request.frozen is not None:
        known["frozen"] = {"cost": request.frozen.cost, "rest_fingerprint": request.solved.fingerprint}
    return known


def conditions(request: Request) -> dict[str, Any]:
    """What a plan was made under, as `summary.json` keeps it."""
    instance, frozen = request.instance, request.frozen
    start = request.start if request.earlier is None else request.earlier
    periods = [instance.calendar.label(period) for period in range(instance.periods)]
    return {
        "tables": instance.fingerprint,
        "labels": _digest([periods, list(instance.lines.order), list(instance.lines.line)]),
        "start": None if start is None else _digest(_arrays(as_stored(start, instance)[0])),
        "freeze": None if frozen is None else _digest([frozen.runs, *_arrays(frozen.plan)]),
        "change_cost": request.change_cost,
    }


def differences(folder: Path, request: Request, apart_from: str = "") -> list[str]:
    """What the folder's plan was made with that the request does not have. Nothing, if no run of ours made it."""
    summary = read_summary(folder)
    if "instance_fingerprint" not in summary:
        return []
    wanted = conditions(request)
    stored = summary.get("conditions") or _conditions_before_they_were_kept(folder, summary, request)
    differing = [key for key in wanted if key != apart_from and stored.get(key) != wanted[key]]
    if "tables" in differing:  # The digests of plans are in the tables' numbering, so they then say nothing.
        return ["another instance: the tables differ"]
    return [_phrase(key, stored.get(key), wanted[key]) for key in differing]


def _phrase(key: str, stored: Any, wanted: Any) -> str:
    if key == "labels":
        return "other labels of periods or order lines"
    if key == "change_cost":
        return f"start.change_cost={stored}, not {wanted}"
    none, some, other = {
        "start": ("no start plan", "a start plan", "another start plan"),
        "freeze": ("no frozen runs", "frozen runs", "other frozen runs, or other cuts or loads in them"),
    }[key]
    return none if stored is None else some if wanted is None else other


def _conditions_before_they_were_kept(folder: Path, summary: dict[str, Any], request: Request) -> dict[str, Any]:
    """For a summary of an earlier release. What its files do not show is taken to be as the request has it."""
    stored = conditions(request)
    if summary["instance_fingerprint"] != request.instance.former_fingerprint:
        stored["tables"] = summary["instance_fingerprint"]
        if summary.get("frozen") != identity(request).get("frozen"):
            stored["freeze"] = summary.get("frozen")
    if not _has_same_periods(folder, request.instance):
        stored["labels"] = None
    stored["change_cost"] = summary.get("changes", {}).get("change_cost", request.change_cost)
    return stored


def _has_same_periods(folder: Path, instance: Instance) -> bool:
    now = dict(zip(instance.ids.run, map(instance.calendar.label, instance.runs.period.tolist()), strict=True))
    try:
        with (folder / "production.csv").open(newline="", encoding="utf-8-sig") as file:
            return all(now.get(row["run"], row["period"]) == row["period"] for row in csv.DictReader(file))
    except (OSError, ValueError, KeyError):
        return True


def _arrays(plan: Plan) -> list[Any]:
    return [array for side in plan for array in side]


def _digest(values: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for value in values:
        digest.update(value.astype("<i8").tobytes() if isinstance(value, np.ndarray) else "\0".join(value).encode())
        digest.update(b"\n")
    return digest.hexdigest()[:16]
