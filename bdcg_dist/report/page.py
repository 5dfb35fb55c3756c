"""What people read of a plan: `report.html`, which needs only a browser, `plan.xlsx` and `cutting_list.csv`."""

import html
import json
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdcg_dist.files.csv_text import Columns, Labels, write_csv
from bdcg_dist.files.plan.cutting_list import cutting_list, cutting_table
from bdcg_dist.files.plan.folder import FORMAT_VERSION, json_ready
from bdcg_dist.files.plan.pegging import peg
from bdcg_dist.files.plan.tables import plan_tables
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices
from bdcg_dist.model.quality import plan_quality
from bdcg_dist.planning.outcomes import is_proven
from bdcg_dist.report.changes import changes_table
from bdcg_dist.report.mill_rules import rule_in_force
from bdcg_dist.report.origin import NO_START, Origin
from bdcg_dist.report.page_data import History, page_data, progress
from bdcg_dist.report.scope import bound_claim, frozen_part, scope
from bdcg_dist.report.service import service_summary
from bdcg_dist.report.workbook import write_workbook

_SCRIPTS = (
    "model",
    "widgets",
    "tables",
    "charts",
    "calendar",
    "parts",
    "orders",
    "cutting",
    "changes",
    "estimates",
    "overview",
    "details",
    "navigation",
)
MOST_SHEET_CHANGES = 50_000
"""Rows. More mean that nearly all has changed, and their texts would take seconds of the time limit to write."""


def write_report(
    folder: Path | str,
    instance: Instance,
    plan: Plan,
    costing: Costing,
    summary: Mapping[str, Any],
    history: History | None = None,
    prices: Prices | None = None,
    origin: Origin = NO_START,
    workbook: bool = True,
) -> None:
    """Write the three files into an existing folder, and after a start plan `changes.csv`.

    The workbook takes most of the time, so a task that writes many plans may go without it.
    """
    figures = {"objective": costing.objective, "costs": costing.costs, "quality": plan_quality(instance, plan)}
    figures |= service_summary(instance, plan, costing)
    summary = json_ready({"format_version": FORMAT_VERSION, **summary, **figures})
    changes = None if origin.changes is None else changes_table(instance, origin.changes)
    if changes is not None:
        write_csv(Path(folder, "changes.csv"), changes)
    plan = Plan(*(side.select(np.argsort(side.run, kind="stable")) for side in plan))
    pegging = peg(instance, plan)
    listed = cutting_list(instance, plan, pegging)
    data = page_data(instance, plan, costing, pegging, prices, listed, origin) | {
        "summary": summary,
        "history": progress(history, summary),
        "scope": scope(summary),
        "frozen_part": frozen_part(summary),
        "bound_claim": _bound_claim(summary),
    }
    Path(folder, "report.html").write_text(_page(data, summary), encoding="utf-8")
    rules = {name: rule_in_force(instance, name) for name in instance.mill_rules}
    tables = {
        "summary": _summary_table({**summary, "mill_rules": rules, "notices": data["notices"]}),
        **plan_tables(instance, plan, costing, prices),
    }
    if listed is not None:
        tables["cutting_list"] = cutting_table(instance, plan, listed)
        write_csv(Path(folder, "cutting_list.csv"), tables["cutting_list"])
    if changes is not None and len(changes["change"]) <= MOST_SHEET_CHANGES:
        tables["changes"] = changes
    if workbook:
        write_workbook(Path(folder, "plan.xlsx"), tables)


def _bound_claim(summary: Mapping[str, Any]) -> str | None:
    objective, bound = summary["objective"], summary.get("lower_bound") or 0.0
    if not is_proven(bound, objective, summary):
        return None
    amount = objective - bound
    return bound_claim(summary, f"{amount:,.0f}" if objective >= 10_000 else f"{round(amount, 2):,g}")


def _page(data: Mapping[str, Any], summary: Mapping[str, Any]) -> str:
    name = summary.get("instance")
    return Template(_asset("page.html")).substitute(
        title=html.escape(f"Plan for {name}" if name and isinstance(name, str) else "Production plan"),
        objective=f"{summary['objective']:,.2f}",
        style=_asset("page.css"),
        script="\n".join(_asset(f"{script}.js") for script in _SCRIPTS),
        # With no `<` in it, no id can end the script element that holds the data.
        data=json.dumps(data, separators=(",", ":"), default=_listed, allow_nan=False).replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return resources.files("bdcg_dist.report").joinpath("assets", name).read_text(encoding="utf-8")


def _listed(array: NDArray[Any]) -> list[Any]:
    return array.ravel().tolist()


def _summary_table(summary: Mapping[str, Any]) -> Columns:
    """A row for each key of the summary, with numbers and texts in a column each."""
    rows = dict(_flattened(summary))
    numeric = {key: value for key, value in rows.items() if type(value) in (int, float) and abs(value) < 2**53}
    texts = ["" if key in numeric or value is None else str(value) for key, value in rows.items()]
    return {
        "key": Labels(np.array(list(rows), dtype=object), np.arange(len(rows))),
        "number": np.array([numeric.get(key, np.nan) for key in rows], dtype=float),
        "text": Labels(np.array(texts, dtype=object), np.arange(len(rows))),
    }


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield from _flattened({str(number): item for number, item in enumerate(value, 1)}, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
