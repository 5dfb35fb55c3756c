import io
import math

from bdcg_dist.report.progress import Console, ProgressTable


def table_of(rounds):
    out = io.StringIO()
    table = ProgressTable(Console(out, None))
    for step, seconds, *costs in rounds:
        table.show(step, seconds, costs, {"new_columns": 1200})
    return [line for line in out.getvalue().splitlines() if "1,200" in line]


def test_a_row_has_cost_bound_gap_and_the_figures_of_its_step():
    (row,) = table_of([("phase1", 2.0, 1100.0, 1000.0)])
    assert row.split() == ["2.0", "phase1", "1,100.00", "1,000.00", "10.00%", "new", "columns", "1,200"]


def test_no_plan_and_no_bound_show_as_dashes():
    (row,) = table_of([("phase1", 0.0, math.inf, 0.0)])
    assert row.split()[2:5] == ["-", "0.00", "-"]


def test_an_hour_of_quick_rounds_fits_a_log_and_still_shows_each_step():
    rows = table_of([("search" if tick != 2001 else "exact", tick / 10, 2.0, 1.0) for tick in range(36_000)])
    assert 50 < len(rows) < 200
    assert sum("exact" in row for row in rows) == 1


def test_a_long_step_shows_signs_of_life():
    out = io.StringIO()
    table = ProgressTable(Console(out, None))
    table.show("phase2", 0.0, (2.0, 1.0), {})
    for second in range(60):
        table.show_if_quiet(second, (2.0, 1.0))
    assert out.getvalue().count("working") == 3


def test_a_closed_terminal_is_no_failure():
    out, errors = io.StringIO(), io.StringIO()
    out.close()
    console = Console(out, errors)
    console.say("lost")
    console.warn("kept")
    assert errors.getvalue() == "Warning: kept\n"
