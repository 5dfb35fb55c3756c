import openpyxl
import pytest

from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.quality import plan_quality
from bdcg_dist.report.page import write_report
from bdcg_dist.report.progress import closing_summary
from bdcg_dist.report.service import service_summary
from tests.report.browsing import card, find
from tests.sample_plans import SUMMARY, dated_case, random_plan
from tests.support import extended_instance


@pytest.fixture(scope="module")
def dated_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated")
    write_report(folder, *dated_case(), SUMMARY)
    return folder / "report.html"


def test_an_order_is_found_by_its_number_and_says_whether_it_is_on_time_and_why_not(page, dated_report):
    page.goto(dated_report.as_uri())
    assert find(page, "a", "order") == "Order A" and "On time, in full\nYes" in page.inner_text(".tiles")
    assert card(page, "Where the rolls come from").locator("tbody tr").all_inner_texts() == [
        "A\t10\tP\t1\tReceipt\t\N{EN DASH}\t\N{EN DASH}\t2027-01-05\t2 days early",
        "A\t10\tP\t2\tR\ttruck\t2027-01-06\t2027-01-07\tOn time",
    ]
    find(page, "<b>B", "order")
    page.reload()
    assert page.inner_text("h1") == "Order <b>B" and "1 late, 2 short" in card(page, "Lines").inner_text()
    assert "at max_hours, on full machines" in card(page, "Why not").inner_text()
    assert "R\trail\t2027-01-06\t2027-01-12\t2 days late" in page.inner_text("main")


def test_the_overview_has_the_calendar_the_new_costs_and_the_share_on_time(page, dated_report):
    page.goto(dated_report.as_uri())
    days, machine = card(page, "Calendar").locator("tbody").first.locator("tr").all()
    on_day = zip(days.locator("th").all_inner_texts()[1:], machine.locator("td").all_inner_texts(), strict=True)
    assert [(day, runs) for day, runs in on_day if runs] == [("Wed 2027-01-06", "R\n8 h")]
    assert "9 of 9 h" in card(page, "Machine schedule").inner_text()
    assert "Late rolls\t40" in card(page, "Cost breakdown").inner_text()
    assert "33.3%" in page.inner_text(".tiles") and "1 of 3 MTO lines" in page.inner_text(".tiles")
    assert "runs.ready_day" in card(page, "Mill rules").inner_text()
    page.goto(dated_report.as_uri() + "#pair/P/C")
    assert "late_days 2 · late_cost 5" in page.inner_text("main")
    page.goto(dated_report.as_uri() + "#cutting/R")
    assert page.locator(".order").all_inner_texts() == ["A / 10", "<b>B / 10", "<b>B / 20", "<b>B / 20"]
    assert "diameter 2,000, core 76" in page.inner_text(".set")


def test_the_summaries_give_the_share_on_time_and_the_workbook_the_lines(dated_report):
    instance, plan, costing = dated_case()
    figures = {"objective": costing.objective, "costs": costing.costs, "quality": plan_quality(instance, plan)}
    summary = SUMMARY | figures | service_summary(instance, plan, costing) | {"seconds": {"total": 1}}
    closing = " ".join(closing_summary(summary).split())
    assert "On time, in full 33.33% (1 of 3 MTO lines)" in closing and "late rolls 40.00" in closing
    book = openpyxl.load_workbook(dated_report.with_name("plan.xlsx"))
    assert list(book["order_status"].values)[1] == ("A", "10", "P", "C", "2027-01-07", 3, 2, 1, 0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_every_view_of_a_plan_under_random_rules_can_be_drawn(page, tmp_path, seed):
    instance = extended_instance(seed, customers=3, jumbos=9)
    plan = random_plan(instance, seed)
    write_report(tmp_path, instance, plan, check_plan(instance, plan), SUMMARY, workbook=False)
    page.goto((tmp_path / "report.html").as_uri())
    views = "Object.entries(VIEWS).flatMap(([kind, draw]) => subjectsOf(kind).flatMap((i) => draw(i)))"
    text = page.evaluate(f"el('div', {{}}, {views}).textContent") + page.inner_text("main")
    assert "Cutting list of run" in text and not any(word in text for word in ("NaN", "undefined", "null", "false"))
