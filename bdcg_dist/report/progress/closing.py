"""The summary that ends a solve."""

import textwrap
from collections.abc import Mapping
from typing import Any

from bdcg_dist.files.tables.faults import counted
from bdcg_dist.planning.outcomes import is_proven
from bdcg_dist.report.progress.words import money, percent
from bdcg_dist.report.scope import bound_claim

COSTS = {
    "production": "production",
    "setups": "setups",
    "transport": "transport",
    "mto_lost_sales": "lost sales, MTO",
    "mts_lost_sales": "lost sales, MTS",
    "safety_stock": "safety stock",
}
DATED_COSTS = {"holding": "holding", "early": "early rolls", "late": "late rolls"}
"""Most instances have none of these, so they get a line only where they are paid."""
STATUSES = {
    "converged": "the method has converged",
    "gap_reached": "the gap target is met",
    "stalled": "progress has stalled",
    "time_limit": "the time is up",
    "interrupted": "the run was interrupted",
}


def cost_lines(objective: float, costs: Mapping[str, float], quality: Mapping[str, Any]) -> list[str]:
    """A plan's cost by component, and how it would run."""
    shown = COSTS | {key: label for key, label in DATED_COSTS.items() if costs.get(key)}
    lines = [f"  {label:<20}{money(costs[key]):>19}" for key, label in shown.items()]
    return [
        f"{'Total cost':<22}{money(objective):>19}",
        *lines,
        f"{'Patterns':<22}{quality['patterns']:>19,}",
        f"{'Trim loss':<22}{percent(quality['trim_loss']):>19}",
        f"{'Vehicle fill':<22}{percent(quality['vehicle_fill']):>19}",
    ]


def closing_summary(summary: Mapping[str, Any]) -> str:
    status, proven = summary["status"], is_proven(summary["lower_bound"], summary["objective"], summary)
    lines = [
        "",
        f"Stopped after {summary['seconds']['total']:.1f} s: {STATUSES.get(status, status)} ({status}).",
        *cost_lines(summary["objective"], summary["costs"], summary["quality"]),
        *_service_lines(summary.get("service", {})),
        f"{'Lower bound':<22}{money(summary['lower_bound']):>19}",
        f"{'Gap':<22}{percent(summary['gap']) if proven else 'no bound yet':>19}",
    ]
    if proven:
        open_amount = summary["objective"] - summary["lower_bound"]
        lines.append(f"{'Gap as money':<22}{money(open_amount):>19}  ({bound_claim(summary, 'this')})")
    if "changes" in summary:
        lines += _change_lines(summary["changes"])
    lines += [_wrapped(f"Skipped {step}: {why}") for step, why in summary.get("skipped", {}).items()]
    lines += [f"\n{_wrapped(caution)}" for caution in summary.get("cautions", ())]
    return "\n".join(lines)


def _service_lines(service: Mapping[str, Any]) -> list[str]:
    if not service.get("lines"):
        return []
    count = f"{service['lines_on_time_in_full']:,} of {counted(service['lines'], 'MTO line')}"
    return [f"{'On time, in full':<22}{percent(service['on_time_in_full']):>19}  ({count})"]


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 110, subsequent_indent="  ", break_on_hyphens=False)


def _change_lines(changes: Mapping[str, Any]) -> list[str]:
    changed = f"{changes['changed_runs']:,} of {changes['runs']:,}"
    lines = [f"{'Runs changed':<22}{changed:>19}"]
    if changes["gone_runs"]:
        lines.append(f"{'Runs gone from data':<22}{changes['gone_runs']:>19,}")
    if changes["changed_runs"] and not changes["change_cost"]:
        lines.append("To change fewer runs, set start.change_cost: what a run must save to be worth changing.")
    return lines
