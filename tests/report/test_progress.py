import fcntl
import io
import math
import os
import re
import select
import signal
import struct
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pyte
import pytest

from bdcg_dist.app.lanes import LabelledConsole
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.methods.budget import Budget
from bdcg_dist.report.progress import Console, Progress
from bdcg_dist.report.progress.console import Room
from bdcg_dist.report.progress.display import Moment, live_line
from tests.app.commands import QUICK, summary_of
from tests.support import make_instance

COSTS = (1_100_000.0, 1_000_000.0)
# The real engine runs, and then waits for the signal.
WAITING = """
import runpy, time
from bdcg_dist.methods import engine

def run(job, run=engine.run):
    status = run(job)
    job.report("search")
    job.budget.interrupt.wait()
    job.report("search")
    return status

engine.run = run
runpy.run_module("bdcg_dist", run_name="__main__")
"""


class Terminal:
    """A real pseudo-terminal, whose output goes to a terminal emulator."""

    def __init__(self):
        self.master, slave = os.openpty()
        self.stream, self.sent = os.fdopen(slave, "w", encoding="utf-8"), b""
        self.display, self.fed = pyte.Screen(80, 60), 0
        self.emulator = pyte.ByteStream(self.display)
        self.resize(60, 80)

    def resize(self, rows, columns):
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        self.display.resize(columns=columns)

    def read_until(self, text):
        while text.encode() not in self.sent:
            assert select.select([self.master], [], [], 120)[0], self.sent
            self.sent += os.read(self.master, 65536)

    def screen(self):
        self.stream.write("\0")
        self.stream.flush()
        self.read_until("\0")
        self.sent = self.sent.replace(b"\0", b"")
        self.emulator.feed(self.sent[self.fed :])
        self.fed = len(self.sent)
        assert not self.display.cursor.hidden
        return "\n".join(line.rstrip() for line in self.display.display).rstrip().splitlines()


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    terminal = Terminal()
    yield terminal
    with suppress(OSError):
        terminal.stream.close()
    os.close(terminal.master)


def work_budget(done):
    budget = Budget(10.0, counts_work=True)
    budget.charge(done)
    return budget


def rows_of(rounds, details=False):
    out = io.StringIO()
    console = Console(out, None)
    console.shows_details = details
    progress = Progress(console, Budget(60.0))
    for step, seconds, *costs in rounds:
        progress.round(step, seconds, costs, {"new_columns": 1200})
    progress.close()
    assert "\x1b" not in out.getvalue() and "\r" not in out.getvalue()
    return [re.split(" {2,}", line.strip()) for line in out.getvalue().splitlines() if line and "seconds" not in line]


def test_a_piped_row_is_in_plain_words_and_has_the_solvers_own_only_on_request():
    rounds, figures = [("search", 2.0, 1100.0, 1000.0)], ["1,100.00", "1,000.00", "10.00%"]
    assert rows_of(rounds) == [["2.0", "Improving the plan", *figures]]
    assert rows_of(rounds, details=True) == [["2.0", "search", *figures, "new columns 1,200"]]


def test_an_unknown_step_with_no_plan_and_no_bound_still_has_a_row():
    assert rows_of([("new_idea", 0.0, math.inf, 0.0)]) == [["0.0", "Working on new idea", "-", "0.00", "-"]]


def test_an_hour_of_quick_rounds_fits_a_log_and_still_shows_each_step():
    rows = rows_of([("search" if tick != 2001 else "links", tick / 10, 2.0, 1.0) for tick in range(36_000)])
    assert 50 < len(rows) < 200
    assert sum("vehicles" in row[1] for row in rows) == 1


def test_a_long_step_shows_signs_of_life():
    out, budget = io.StringIO(), Budget(100.0)
    progress = Progress(Console(out, None), budget)
    progress.round("compiling", 0.0, COSTS, {})
    for _ in range(60):
        budget.began -= 1
        progress.tick(COSTS)
    assert out.getvalue().count("Compiling, once") == 4


def test_a_closed_terminal_is_no_failure():
    out, errors = io.StringIO(), io.StringIO()
    out.close()
    console = Console(out, errors)
    console.say("lost")
    Progress(console, Budget(1.0)).round("search", 0.0, COSTS, {})
    console.warn("kept")
    assert errors.getvalue() == "Warning: kept\n"


def test_the_live_line_stays_below_notices_and_warnings_and_leaves_no_trace(terminal):
    console = Console(terminal.stream, terminal.stream)
    progress = Progress(console, work_budget(5.0))
    progress.round("patterns", 1.0, (math.inf, 0.0), {"columns": 7})
    console.say("A notice")
    console.warn("a doubt")
    progress.round("search", 2.0, COSTS, {"sweeps": 7})
    assert terminal.screen() == [
        "A notice",
        "Warning: a doubt",
        "Improving the plan           ███░░░░  50% of work  cost 1,100,000  gap 10.00%",
    ]
    terminal.resize(24, 40)
    progress.tick(COSTS)
    assert terminal.screen()[2:] == ["Improving..  50% of work  gap 10.00%"]
    progress.close()
    assert terminal.screen() == ["A notice", "Warning: a doubt"]


def test_the_live_line_fits_any_width_and_keeps_time_and_gap_longest():
    for columns in range(22, 200):
        for label in ("", "a scenario with a long name") if columns > 40 else ("",):
            line = live_line(
                Moment("Choosing lanes and vehicles", 1.0, "1:05 left", COSTS), Room(columns, False, label)
            )
            assert len(line) <= columns and line.isascii() and "1:05 left" in line and line.endswith("gap 10.00%")
            assert columns < 79 or "cost 1,100,000" in line


def test_solves_side_by_side_have_a_line_each_as_far_as_the_screen_goes(terminal):
    console = Console(terminal.stream, terminal.stream)
    lanes = [LabelledConsole(console, name) for name in ("rush", "down", "dear")]
    solves = [Progress(lane, work_budget(1.0)) for lane in lanes]
    for solve in solves:
        solve.round("search", 1.0, COSTS, {})
    lanes[1].say("A notice")
    assert [line[:15] for line in terminal.screen()] == [
        *("[down] A notice", "rush: Improving", "down: Improving", "dear: Improving")
    ]
    terminal.resize(3, 80)
    solves[0].close()
    assert [line[:15] for line in terminal.screen()] == ["[down] A notice", "down: Improving", "and 1 more"]


def test_a_label_of_wide_letters_or_markup_takes_one_row_and_leaves_no_trace(terminal):
    progress = Progress(LabelledConsole(Console(terminal.stream, None), "[red]停機停機停機停機"), work_budget(1.0))
    for _ in range(2):
        progress.round("search", 1.0, COSTS, {})
    [line] = terminal.screen()
    assert line.startswith("[red]停")
    progress.close()
    assert terminal.screen() == []


def test_details_scroll_above_the_live_line(terminal):
    console = Console(terminal.stream, None)
    console.shows_details = True
    Progress(LabelledConsole(console, "rush"), work_budget(1.0)).round("search", 1.0, COSTS, {"sweeps": 7})
    *_, row, line = terminal.screen()
    assert row.endswith("sweeps 7") and line.startswith("rush: Improving the plan")


def test_a_dumb_terminal_gets_plain_lines(terminal, monkeypatch):
    monkeypatch.setenv("TERM", "dumb")
    Progress(Console(terminal.stream, None), Budget(60.0)).round("search", 1.0, COSTS, {})
    assert "Improving the plan" in "".join(terminal.screen()) and b"\x1b" not in terminal.sent


def test_ctrl_c_on_a_terminal_ends_the_command_with_a_clean_summary(terminal, tmp_path):
    tables = write_instance(make_instance(), tmp_path / "tables")
    own_terminal = "import fcntl, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0)"
    command = [sys.executable, "-c", own_terminal + WAITING, f"instance.path={tables}", "output=plan", *QUICK]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.stream)
    with subprocess.Popen(command, **streams, start_new_session=True) as process:
        try:
            terminal.read_until("Improving the plan")
            os.write(terminal.master, b"\x03")
            terminal.read_until("report.html")
            assert process.wait() == 0
        finally:
            process.send_signal(signal.SIGKILL)
    assert re.search(rb"\d:\d\d left  cost 250.00  gap 0.00%", terminal.sent)
    assert b"Stopping with the best plan" in terminal.sent
    screen = "\n".join(terminal.screen())
    assert not any(text in screen for text in ("^C", " left", "Stopping", "seconds"))
    assert re.search(r"Gap as money +0.00", screen) and summary_of(Path("plan"))["status"] == "interrupted"
