import csv
import datetime

import openpyxl
import pytest

from bdcg_dist.files.instance.reading import EXAMPLE
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.files.plan.folder import read_prices, write_plan
from bdcg_dist.files.tables.dates import Form, parse_moment
from bdcg_dist.model.checker import broken_rules, check_plan
from bdcg_dist.model.horizon import window
from bdcg_dist.model.plan import empty_plan
from tests.sample_plans import plan_of, prices_of
from tests.saved import example_rows, labelled, put, read, refusal, relabelled, save
from tests.support import COLUMNS, make_instance, random_tables

LABELS = [
    ("2026-12-21", "2026-12-28", "2027-01-04", "2027-01-11"),
    ("21.12.2026", "28.12.2026", "04.01.2027", "11.01.2027"),
    ("12/21/26", "12/28/26", "1/4/27", "1/11/27"),
    ("21-Dec-2026", "28-Dec-2026", "04-Jan-2027", "11-Jan-2027"),
    ("20261221", "20261228", "20270104", "20270111"),
    ("2026-W52", "2026-W53", "2027-W01", "2027-W02"),
    ("202652", "202653", "202701", "202702"),
    ("KW 52/2026", "KW 53/2026", "KW 1/2027", "KW 2/2027"),
    ("Week 8", "Week 9", "Week 10", "Week 11"),
    ("W51", "W52", "W1", "W2"),
]
DATES, DOTTED, ISO, NAMED = LABELS[0], LABELS[1], LABELS[5], LABELS[8]


@pytest.fixture(scope="module")
def clean():
    return read(EXAMPLE)[0].fingerprint


@pytest.mark.parametrize("labels", LABELS, ids=lambda labels: labels[0])
def test_labels_give_the_numbered_instance_whatever_the_order_of_rows(tmp_path, clean, labels):
    tables = relabelled(example_rows(), labels)
    tables["capacity"][1:5] = sorted(tables["capacity"][1:5], key=lambda row: row[1])[::-1]
    instance, warnings = read(save(tmp_path, tables))
    assert (instance.fingerprint, instance.calendar.labels, warnings) == (clean, labels, "")


@pytest.mark.parametrize(
    "text",
    ["2027-01-25 00:00:00", "2027-01-25T08:30:00Z", "2027/1/25", "25/01/27 8:30 AM", "Monday, January 25th, 2027"],
)
def test_a_date_reads_the_same_in_every_spelling(text):
    assert parse_moment(text)[:2] == (Form.DATE, datetime.date(2027, 1, 25).toordinal())


@pytest.mark.parametrize(
    ("listed", "elsewhere"),
    [
        (DATES, ("2026-12-27", "2027-01-03", "2027-01-04", "2027-01-17")),
        (ISO, ("2026-12-27", "2027-01-03", "2027-01-04", "2027-01-17")),
        (DOTTED, ISO),
        (ISO, ("Week 52", "53", "W1", "W2")),
        (NAMED, ("8", "KW 9", "W10", "2027-W11")),
    ],
)
def test_other_tables_may_name_a_period_by_any_day_or_week_in_it(tmp_path, clean, listed, elsewhere):
    tables = relabelled(example_rows(), listed) | {"demand": relabelled(example_rows(), elsewhere)["demand"]}
    assert read(save(tmp_path, tables))[0].fingerprint == clean


@pytest.mark.parametrize(
    ("listed", "label", "cause"),
    [
        (DATES, "2027-01-18", "a date from 2026-12-21 to 2027-01-17"),
        (DATES, "2026-12-20", "a date from 2026-12-21 to 2027-01-17"),
        (DATES, "1", "written as in capacity, which has dates"),
        (DATES, "46384", "a spreadsheet's date that has lost its format"),
        (DATES, "2027-02-30", "a period: a number"),
        (ISO, "2027-W03", "a week that capacity lists"),
        (ISO, "2027-W53", "only 52 weeks"),
        (NAMED, "2027-03-01", "weeks without a year"),
    ],
)
def test_a_label_without_a_period_is_refused_with_the_cause(tmp_path, listed, label, cause):
    tables = relabelled(example_rows(), listed)
    put(tables, "runs", 3, "period", label)
    message = refusal(save(tmp_path, tables))
    assert f"has 1 fault:\n  runs.csv, row 3, column period: found '{label}'" in message and cause in message


def two_weeks(folder, capacity, due):
    tables = {name: [COLUMNS[name].split(), *rows] for name, rows in random_tables(0).items()}
    return save(folder, relabelled(tables, capacity) | {"demand": relabelled(tables, due)["demand"]})


def test_day_and_month_are_settled_by_the_other_dates_or_refused(tmp_path):
    swappable, expected = ("04/01/2027", "11/01/2027"), make_instance(**random_tables(0)).fingerprint
    assert "write 2027-01-04 or 2027-04-01" in refusal(two_weeks(tmp_path, swappable, swappable))
    instance, warnings = read(two_weeks(tmp_path, swappable, ("05/01/2027", "13/01/2027")))
    assert (instance.fingerprint, warnings) == (expected, "")
    instance, warnings = read(two_weeks(tmp_path, ("2027-01-04", "2027-01-11"), ("01/05/2027", "01/12/2027")))
    assert instance.fingerprint == expected and "'01/05/2027' is read with the month first" in warnings
    instance, warnings = read(two_weeks(tmp_path, swappable, ("2027-01-05", "2027-01-12")))
    assert instance.fingerprint == expected and "'04/01/2027' is read with the day first" in warnings


def test_named_weeks_that_are_far_apart_keep_the_order_in_which_they_are_listed(tmp_path):
    for labels in (("W5", "W35"), ("W35", "W5"), tuple(f"W{week % 52 + 1}" for week in range(20, 72))):
        assert labelled(tmp_path, labels).calendar.labels == labels


def test_date_cells_of_a_workbook_are_periods(tmp_path, clean):
    book = openpyxl.Workbook()
    for name, rows in relabelled(example_rows(), [datetime.datetime.fromisoformat(day) for day in DATES]).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "March.xlsx")
    instance = read(tmp_path)[0]
    assert (instance.fingerprint, instance.calendar.labels) == (clean, DATES)


def test_plain_week_numbers_keep_their_meaning_and_fingerprint_but_only_their_own_periods_are_held(tmp_path):
    tables = relabelled({name: [COLUMNS[name].split(), *rows] for name, rows in random_tables(1).items()}, (34, 35))
    instance = read(save(tmp_path, tables))[0]
    from_one = make_instance(**{name: rows[1:] for name, rows in tables.items()})
    assert (instance.periods, from_one.periods, instance.fingerprint) == (2, 35, from_one.fingerprint)
    assert instance.calendar.name(0) == "period 34"
    tables["demand"].append([*tables["demand"][1][:2], 31, 1])
    assert read(save(tmp_path, tables))[0].periods == 5


def test_plain_numbers_across_a_new_year_get_a_warning(tmp_path):
    instance, warnings = read(save(tmp_path, relabelled(example_rows(), (51, 52, 1, 2))))
    assert instance.periods == 52 and "weeks across a new year" in warnings


@pytest.mark.parametrize("labels", [DOTTED, ISO, LABELS[-1], (34, 35, 36, 37)])
@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_a_window_is_written_with_its_labels_and_reads_back(tmp_path, labels, file_format):
    part = window(read(save(tmp_path / "whole", relabelled(example_rows(), labels)))[0], 2, 2).instance
    again = read(write_instance(part, tmp_path / "part", file_format))[0]
    assert again.fingerprint == part.fingerprint
    assert again.calendar.label(1) == ("2027-01-11" if labels == DOTTED else str(labels[3]))


@pytest.mark.parametrize("labels", [DOTTED, ISO, LABELS[-1], (34, 35, 36, 37)])
def test_a_plan_shows_the_labels_and_its_prices_line_up_with_next_weeks_tables(tmp_path, labels):
    before, after = labelled(tmp_path / "a", labels[:3]), labelled(tmp_path / "b", labels[1:])
    write_plan(tmp_path, before, empty_plan(), check_plan(before, empty_plan()), {}, prices_of(before))
    for name in ("production", "fulfillment", "hour_prices", "roll_prices"):
        rows = csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines())
        assert [row["period"] for row in rows] == [str(label) for label in labels[:3]]
    assert read_prices(tmp_path, after).hours.tolist() == [[2.5, 3.5, 3]]


def test_messages_name_periods_by_their_labels(tmp_path):
    instance = labelled(tmp_path, ISO)
    plan = plan_of(instance, [("R2027-W01", 11, {"P": 1})], [])
    assert any(rule.startswith("machine PM, period 2027-W01: 11 hours") for rule in broken_rules(instance, plan))
