"""What a quote writes: its table as a page and as CSV, and a plan with its tables for each period."""

import time
from pathlib import Path
from typing import NamedTuple

from bdcg_dist.app.folder import TABLES
from bdcg_dist.app.parts import clear_for, retire_others
from bdcg_dist.app.request import Request
from bdcg_dist.app.runner import Session
from bdcg_dist.app.storage import WORKBOOK
from bdcg_dist.app.summary import Standing, result_of
from bdcg_dist.app.supervision import UNNOTICED_SECONDS, report_seconds, workbook_seconds
from bdcg_dist.files.csv_text import write_csv
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.files.plan.folder import write_plan
from bdcg_dist.files.tables.dates import iso_date
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan
from bdcg_dist.planning.options import StartSettings
from bdcg_dist.planning.quoting.answers import Enquiry
from bdcg_dist.planning.start import Start
from bdcg_dist.report.changes import changes_table
from bdcg_dist.report.comparison_page import Cell, Link, Number, Table, write_page, write_table
from bdcg_dist.report.page import write_report
from bdcg_dist.report.scope import scope

OVERVIEW = ("quote.html", "quote.csv")
EARLIEST = "earliest"
PARTS = ("periods/*", EARLIEST)
_PRICES = ("hour_prices.csv", "roll_prices.csv")
_TOO_SLOW = "it would hold up the quote; a solve from this plan writes one"


class Answer(NamedTuple):
    number: int
    period: str
    """Its label."""
    rolls: int
    extra_cost: float
    changed_runs: int
    displaced_rolls: int
    """Sales that are lost, and were not."""
    safety_stock_rolls: int
    """How much further the warehouses fall below their safety stock, in the period where that is most."""
    arrival: int | None
    earliest_arrival: int | None
    limit: str
    is_cut_short: bool
    instance: Instance
    plan: Plan
    costing: Costing


def day_name(instance: Instance, day: int) -> str:
    calendar = instance.calendar
    if calendar.days:
        return iso_date(calendar.days[0] + day)
    return f"day {day % 7 + 1} of {calendar.name(day // 7)}"


def answer_table(enquiry: Enquiry, answers: list[Answer], earliest: Answer | None) -> Table:
    instance, rows = enquiry.instance, []
    for answer in answers:
        row: dict[str, Cell] = {"period": answer.period}
        for name in ("rolls", "extra_cost", "changed_runs", "displaced_rolls", "safety_stock_rolls"):
            row[name] = Number(getattr(answer, name), ",.2f" if name == "extra_cost" else ",.0f")
        for name in ("arrival", "earliest_arrival") if instance.is_dated else ():
            row[name] = "" if (day := getattr(answer, name)) is None else day_name(instance, day)
        rows.append(row | {"limit": answer.limit})
    note = "Each row is an alternative. Its extra cost is that of the best plan found, less the start plan's."
    if earliest is not None and earliest.arrival is not None:
        note += (
            f" Earliest arrival: {day_name(instance, earliest.arrival)}, for {earliest.rolls:,} of {enquiry.rolls:,} "
            f"rolls at an extra cost of {earliest.extra_cost:,.2f}."
        )
    return Table("Answers", note, rows)


class QuoteFiles:
    def __init__(self, session: Session, output: Path, enquiry: Enquiry, start: Start, options: StartSettings) -> None:
        self._session, self._folder, self._enquiry, self._start = session, session.claim(output), enquiry, start
        # The start plan's prices name things by id, so they still serve the re-plan that adopts an answer.
        lent = [] if options.shift else [Path(str(options.plan), name) for name in _PRICES]
        self._prices = {path.name: path.read_bytes() for path in lent if path.is_file()}
        instance, self._skipped = enquiry.instance, {}
        if instance.periods * (report_seconds(instance) + workbook_seconds(instance)) > UNNOTICED_SECONDS:
            self._skipped[WORKBOOK] = _TOO_SLOW
        if instance.periods * report_seconds(instance) > UNNOTICED_SECONDS:
            self._skipped["report"] = _TOO_SLOW
        frozen = instance.ids.run[enquiry.is_frozen].tolist()
        self._about = session.about | ({"frozen_runs": frozen} if frozen else {})

    def write(self, subject: str, answers: list[Answer], earliest: Answer | None) -> list[Path]:
        """Return the overview's files."""
        parts = {f"periods/{answer.number}": answer for answer in answers}
        if earliest is not None and not any(earliest is answer for answer in answers):
            parts[EARLIEST] = earliest
        clear_for(self._folder, [*OVERVIEW, *PARTS])
        for name, answer in parts.items():
            self._write_plan(self._folder.path / name, answer, subject)
        retire_others(self._folder, PARTS, keep=[self._folder.path / name for name in parts])
        table = answer_table(self._enquiry, answers, earliest)
        return self._folder.put(lambda staged: self._write_overview(staged, subject, table, parts))

    def _write_plan(self, path: Path, answer: Answer, subject: str) -> None:
        enquiry, instance = self._enquiry, answer.instance
        scenario = {"name": f"quote, period {answer.period}", "changes": [f"{answer.rolls:,} of the {subject}"]}
        request = Request(
            instance,
            enquiry.settings,
            path,
            earlier=self._start.earlier,
            change_cost=enquiry.change_cost,
            about=self._about | {"scenario": scenario},
        )
        standing = Standing(
            "time_limit" if answer.is_cut_short else "stalled",
            seconds={"total": time.monotonic() - self._session.began},
            steps=["quote"],
            skipped={"bound": "a quote changes a few runs, and proves nothing of the others", **self._skipped},
        )
        result = result_of(request, answer.plan, answer.costing, standing)

        def write(staged: Path) -> None:
            write_plan(staged, instance, answer.plan, answer.costing, result.summary)
            for name, content in self._prices.items():
                (staged / name).write_bytes(content)
            if "report" not in self._skipped:
                workbook = WORKBOOK not in self._skipped
                write_report(
                    staged,
                    instance,
                    answer.plan,
                    answer.costing,
                    result.summary,
                    origin=result.origin,
                    workbook=workbook,
                )
            elif result.origin.changes is not None:
                write_csv(staged / "changes.csv", changes_table(instance, result.origin.changes))

        with self._session.folder(path) as folder:
            assert folder is not None
            folder.put(lambda staged: write_instance(instance, staged / TABLES), ends_plan=True)
            folder.begin_new_run()
            folder.replace_plan(write)

    def _write_overview(self, staged: Path, subject: str, table: Table, parts: dict[str, Answer]) -> None:
        write_table(staged / "quote.csv", table)
        page = "changes.csv" if "report" in self._skipped else "report.html"
        rows = [
            {name.replace("_", " "): cell for name, cell in row.items()} | {"plan": Link(part, f"{part}/{page}")}
            for row, part in zip(table.rows, parts, strict=False)
        ]
        sooner = f" Its plan is in {EARLIEST}/." * (EARLIEST in parts)
        about = scope(self._about | {"changes": {"change_cost": self._enquiry.change_cost}})
        sections = [
            Table(table.title, table.note + sooner, rows),
            Table("Based on", "", [{"what": name, "which": fact} for name, fact in about.items()]),
        ]
        introduction = (
            "Displaced rolls are other orders' sales that would be lost. Safety stock rolls are how much further the "
            "warehouses would fall below their safety stock. The extra cost includes both."
        )
        write_page(staged / "quote.html", f"Quote: {subject}", introduction, sections)
