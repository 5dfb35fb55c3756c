"""One solve's progress: a live line on a terminal, and elsewhere a table of plain lines that reads well in a log."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from bdcg_dist.methods.budget import Budget
from bdcg_dist.report.progress.console import Console, Room
from bdcg_dist.report.progress.words import STEP_WIDTH, clock, gap_in_words, money, step_in_words

ROWS_PER_HEADER = 40
QUIET_SECONDS = 15.0
SHORTEST_BAR, LONGEST_BAR = 6, 30

Costs = tuple[float, float]
"""The best plan's cost, and the lower bound."""


class Progress:
    def __init__(self, console: Console, budget: Budget) -> None:
        self._console, self._budget = console, budget
        self._table = ProgressTable(console)
        self._step = "plan"

    def round(self, step: str, seconds: float, costs: Costs, figures: Mapping[str, float]) -> None:
        self._step = step
        if self._has_table():
            self._table.show(step, seconds, costs, figures)
        self._draw(costs)

    def better_plan(self, seconds: float, costs: Costs) -> None:
        if self._has_table():
            self._table.show("plan" if self._console.shows_details else self._step, seconds, costs, {})
        self._draw(costs)

    def tick(self, costs: Costs) -> None:
        """Show that time passes, even in a long step."""
        if not self._console.is_live:
            step = "working" if self._console.shows_details else self._step
            self._table.show_if_quiet(step, self._budget.seconds, costs)
        self._draw(costs)

    def close(self) -> None:
        self._console.show(self, None)

    def _has_table(self) -> bool:
        return self._console.shows_details or not self._console.is_live

    def _draw(self, costs: Costs) -> None:
        budget, step = self._budget, step_in_words(self._step)
        done = min(budget.spent / budget.limit, 1.0) if budget.limit > 0 else 1.0
        left = f"{math.floor(100 * done)}% of work" if budget.counts_work else f"{clock(budget.left)} left"
        if budget.interrupt.is_set():
            step, left = "Stopping with the best plan", ""
        self._console.show(self, partial(live_line, Moment(step, done, left, costs)))


class Moment(NamedTuple):
    step: str
    done: float
    """The share of the limit that is used."""
    left: str
    costs: Costs


def live_line(moment: Moment, room: Room) -> str:
    """What does not fit gives way: first the bar, then the end of the step's words, and then the cost."""
    cost, gap = moment.costs[0], gap_in_words(*moment.costs)
    amount = f"{cost:,.0f}" if cost >= 10_000 else money(cost)
    figures = [moment.left, f"cost {amount}" if math.isfinite(cost) else "no plan yet", f"gap {gap}" * (gap != "-")]
    lead = f"{room.label[: room.columns // 4]}: " if room.label else ""

    def tail() -> str:
        return "".join(f"  {figure}" for figure in figures if figure)

    step = moment.step.ljust(STEP_WIDTH)
    cells = min(room.columns - len(lead + step + tail()) - 2, LONGEST_BAR)
    if cells >= SHORTEST_BAR:
        full, empty = "█░" if room.has_blocks else "#-"
        return f"{lead}{step}  {(full * int(moment.done * cells)).ljust(cells, empty)}{tail()}"
    if room.columns - len(lead + tail()) < STEP_WIDTH // 2:
        del figures[1]
    width = max(room.columns - len(lead + tail()), 0)
    if len(moment.step) > width:
        step = moment.step[: max(width - 2, 0)].rstrip() + ".."
    return (lead + step[:width] + tail()).strip()


class ProgressTable:
    """Prints a row when a new step begins, and then ever more rarely: each second at first, each minute at last."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._steps: set[str] = set()
        self._rows = 0
        self._due = 0.0

    def show(self, step: str, seconds: float, costs: Costs, figures: Mapping[str, float]) -> None:
        has_details = self._console.shows_details
        step, width = (step, 16) if has_details else (step_in_words(step), STEP_WIDTH)
        if step in self._steps and seconds < self._due:
            return
        if self._rows % ROWS_PER_HEADER == 0:
            header = f"{'seconds':>9}  {'step':<{width}}{'plan cost':>19}{'lower bound':>19}{'gap':>9}"
            self._console.say(f"\n{header}{'  details' * has_details}")
        self._steps.add(step)
        self._rows += 1
        self._due = seconds + min(max(1.0, seconds / 20), 60.0)
        row = f"{seconds:9.1f}  {step:<{width}}{money(costs[0]):>19}{money(costs[1]):>19}{gap_in_words(*costs):>9}"
        details = ", ".join(f"{name.replace('_', ' ')} {_figure(value)}" for name, value in figures.items())
        self._console.say(f"{row}  {details * has_details}".rstrip())

    def show_if_quiet(self, step: str, seconds: float, costs: Costs) -> None:
        if seconds > self._due + QUIET_SECONDS:
            self.show(step, seconds, costs, {})


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
