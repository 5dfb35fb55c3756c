"""The console: a progress table while a solve runs, and a summary when it ends. Plain lines, so a log reads well."""

import math
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TextIO

HEADER = f"{'seconds':>9}  {'step':<16}{'plan cost':>19}{'lower bound':>19}{'gap':>9}  details"
ROWS_PER_HEADER = 40
QUIET_SECONDS = 15.0
COSTS = {
    "production": "production",
    "setups": "setups",
    "transport": "transport",
    "mto_lost_sales": "lost sales, MTO",
    "mts_lost_sales": "lost sales, MTS",
    "safety_stock": "safety stock",
}
STATUSES = {
    "converged": "the method has converged",
    "gap_reached": "the gap target is met",
    "stalled": "progress has stalled",
    "time_limit": "the time is up",
    "interrupted": "the run was interrupted",
}


class Console:
    """Says nothing on a stream that is None, and outlives one that is closed: a lost terminal must not cost a plan."""

    def __init__(self, out: TextIO | None, errors: TextIO | None) -> None:
        self._out, self._errors = out, errors
        self._lock = threading.Lock()
        self.shows_details = False
        """Whether progress comes with the solver's own steps and figures."""

    def say(self, text: str) -> None:
        self._write(self._out, text)

    def warn(self, text: str) -> None:
        self._write(self._errors, f"Warning: {text}")

    def _write(self, stream: TextIO | None, text: str) -> None:
        if stream is not None:
            with self._lock, suppress(OSError, ValueError):
                stream.write(text + "\n")
                stream.flush()


class ProgressTable:
    """Prints a row when a new step begins, and then ever more rarely: each second at first, each minute at last."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._steps: set[str] = set()
        self._rows = 0
        self._due = 0.0

    def show(self, step: str, seconds: float, costs: tuple[float, float], figures: Mapping[str, float]) -> None:
        """`costs` are the best plan's and the lower bound."""
        if step in self._steps and seconds < self._due:
            return
        if self._rows % ROWS_PER_HEADER == 0:
            self._console.say("\n" + HEADER)
        self._steps.add(step)
        self._rows += 1
        self._due = seconds + min(max(1.0, seconds / 20), 60.0)
        objective, bound = costs
        gap = percent((objective - bound) / max(1.0, abs(bound))) if bound > 0 else "-"
        details = ", ".join(f"{name.replace('_', ' ')} {_figure(value)}" for name, value in figures.items())
        row = f"{seconds:9.1f}  {step:<16}{money(objective):>19}{money(bound):>19}{gap:>9}  {details}"
        self._console.say(row.rstrip())

    def show_if_quiet(self, seconds: float, costs: tuple[float, float]) -> None:
        if self._rows and seconds > self._due + QUIET_SECONDS:
            self.show("working", seconds, costs, {})


def cost_lines(objective: float, costs: Mapping[str, float], quality: Mapping[str, Any]) -> list[str]:
    """A plan's cost by component, and how it would run."""
    lines = [f"  {label:<20}{money(costs[key]):>19}" for key, label in COSTS.items()]
    return [
        f"{'Total cost':<22}{money(objective):>19}",
        *lines,
        f"{'Patterns':<22}{quality['patterns']:>19,}",
        f"{'Trim loss':<22}{percent(quality['trim_loss']):>19}",
        f"{'Vehicle fill':<22}{percent(quality['vehicle_fill']):>19}",
    ]


def closing_summary(summary: Mapping[str, Any]) -> str:
    status, proven = summary["status"], summary["lower_bound"] > 0 or summary["objective"] == 0
    lines = [
        "",
        f"Stopped after {summary['seconds']['total']:.1f} s: {STATUSES.get(status, status)} ({status}).",
        *cost_lines(summary["objective"], summary["costs"], summary["quality"]),
        f"{'Lower bound':<22}{money(summary['lower_bound']):>19}",
        f"{'Gap':<22}{percent(summary['gap']) if proven else 'no bound yet':>19}",
    ]
    return "\n".join(lines)


def money(amount: float) -> str:
    return f"{amount:,.2f}" if math.isfinite(amount) else "-"


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return "-"
    return f"{share:.2%}" if share < 10 else ">999%"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
