import json
from dataclasses import replace
from urllib.parse import quote

import openpyxl
import pytest

from bdcg_dist.files.plan.folder import read_plan, write_plan
from bdcg_dist.model.calendar import Calendar
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.planning.changes import changes_from
from bdcg_dist.report.origin import Origin
from bdcg_dist.report.page import write_report
from tests.report.browsing import HISTORY, card, find
from tests.sample_plans import AWKWARD_IDS, SUMMARY, named_case, plan_of, prices_of, random_plan, same_plan
from tests.support import COLUMNS, make_instance, random_instance


def test_a_planner_finds_a_run_and_sees_its_patterns_to_scale(page, report):
    page.goto(report.as_uri())
    page.fill("#search", "n17")
    page.keyboard.press("Enter")
    assert page.inner_text("h1") == "Run N17"
    deckle = page.locator(".jumbo").bounding_box()["width"]
    widths = [part.bounding_box()["width"] / deckle for part in page.locator(".jumbo > *").all()]
    assert widths == pytest.approx([0.02, 0.3, 0.3, 0.3, 0.02], abs=0.002)
    page.reload()
    assert page.inner_text("h1") == "Run N17"
    page.go_back()
    assert page.inner_text("h1") == "Production plan"


def test_the_overview_shows_the_plans_figures(page, report):
    page.goto(report.as_uri())
    assert "10,350" in page.inner_text(".tiles") and "85.7%" in page.inner_text(".tiles")
    assert "Production\t4,600" in card(page, "Cost breakdown").inner_text()
    assert card(page, "Cost and bound over time").locator("path").count() == 2
    assert card(page, "Machine schedule").locator(".strip a").count() == 23
    assert "Machines are full" in card(page, "Costliest shortages").inner_text()
    assert card(page, "What one more hour is worth").locator("tbody th").first.inner_text() == "N23"


@pytest.fixture
def ruled_report(tmp_path):
    """Two patterns that share their first roll, under mill rules and in a labelled week."""
    run = dict(zip(COLUMNS["runs"].split(), ("R", "mill", "PM", 1, "G", 100, 1, 10, 100, 3), strict=False))
    instance = make_instance(
        runs=[run | {"pattern_cost": 40, "setup_cost": 300, "min_width": 60}],
        products=[("P", "G", 30, 10, 1), ("Q", "G", 45.5, 10, 1), ("S", "G", 50, 10, 1)],
        customers=[("C", "MTO"), ("D", "MTO")],
        freight=[("mill", customer, "truck", 50) for customer in "CD"],
        terms=[("P", "C", 200), ("P", "D", 200), ("Q", "C", 200), ("S", "C", 200)],
    )
    instance = replace(instance, calendar=Calendar(labels=("Week 9",), weeks=(9,)))
    loads = [("R", "C", "truck", 1, {"P": 1, "Q": 2, "S": 2}), ("R", "D", "truck", 1, {"P": 3})]
    plan = plan_of(instance, [("R", 2, {"P": 1, "Q": 1}), ("R", 2, {"P": 1, "S": 1})], loads)
    write_report(tmp_path, instance, plan, check_plan(instance, plan), SUMMARY, HISTORY, prices_of(instance))
    return tmp_path / "report.html"


def test_the_report_and_workbook_show_setups_rules_and_period_labels(page, ruled_report):
    page.goto(ruled_report.as_uri())
    assert "Setups of runs and patterns\t380" in card(page, "Cost breakdown").inner_text()
    assert "300, on 1 of 1 run" in card(page, "Mill rules").inner_text()
    assert "Week 9" in card(page, "Machine schedule").inner_text() and "Period 1" not in page.inner_text("main")
    find(page, "R", "run")
    assert "each pattern costs 40; a pattern is at least 60 wide" in page.inner_text("main")
    book = openpyxl.load_workbook(ruled_report.with_name("plan.xlsx"))
    wanted = {("costs.setups", 380, None), ("mill_rules.min_width", None, "60, on 1 of 1 run")}
    assert wanted <= set(book["summary"].values) and "Week 9" in list(book["production"].values)[1]


def test_the_cutting_list_is_printed_as_its_file_has_it(page, ruled_report):
    assert ruled_report.with_name("cutting_list.csv").read_text().splitlines()[1:] == [
        *("R,1,2,2,1,1.5,31.5,P,C,1", "R,1,2,2,1,1.5,31.5,P,D,1", "R,1,2,2,2,31.5,81.5,S,C,2"),
        *("R,2,1,2,1,1.5,31.5,P,D,2", "R,2,1,2,2,31.5,77,Q,C,2"),
    ]
    page.goto(ruled_report.as_uri())
    card(page, "Cutting lists").get_by_text("1 run").click()
    page.reload()
    page.emulate_media(media="print")
    assert page.inner_text("h1") == "Cutting lists of PM, period Week 9" and "1 knife move" in page.inner_text(".sheet")
    assert page.locator(".knife").all_inner_texts() == ["▶ 31.5", "▶ 81.5", "31.5", "▶ 77"]
    assert page.locator(".roll").first.inner_text().split()[2:] == [
        "30",
        "P",
        "1",
        "\N{MULTIPLICATION SIGN}",
        "C",
        "1",
        "\N{MULTIPLICATION SIGN}",
        "D",
    ]
    assert page.locator("header").is_hidden() and page.get_by_role("button", name="Print").is_hidden()


def test_tables_turn_pages_and_sort(page, report):
    page.goto(report.as_uri())
    runs = card(page, "Runs and patterns")
    runs.get_by_role("button", name="Next").click()
    assert runs.locator("td").first.inner_text() == "N11"
    for _ in range(2):
        runs.get_by_role("button", name="Run").click()
    assert runs.locator("td").first.inner_text() == "N23"


def test_ids_stay_text_in_every_view(page, tmp_path):
    instance, plan, costing = named_case(AWKWARD_IDS)
    markup = "</title><img src=x onerror=alert(1)>"
    write_report(tmp_path, instance, plan, costing, {**SUMMARY, "instance": markup}, HISTORY, prices_of(instance))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == f"Plan for {markup}"
    for text in ("=1+1", "<script>alert(1)</script>", "__proto__", "a/b#c%"):
        assert find(page, text, "run") == f"Run {text}"
    page.reload()
    assert page.inner_text("h1") == "Run a/b#c%"
    page.goto((tmp_path / "report.html").as_uri() + "#cutting/" + quote(AWKWARD_IDS[-5], safe="()"))
    assert f"\xd7\xa0{AWKWARD_IDS[-5]}" in page.inner_text(".roll") and page.locator("img").count() == 0
    text = "</script><img src=x onerror=alert(1)>"
    for kind in ("machine", "grade", "product", "customer"):
        assert find(page, text, kind) == f"{kind.capitalize()} {text}"
    card(page, "Products").get_by_role("link").click()
    assert page.inner_text("h1") == f"{text} for {text}"
    assert page.locator("img").count() == 0 and page.locator("script").count() == 2


def test_the_report_works_in_a_sandboxed_frame(page, report):
    """As MLflow's artifact viewer shows it."""
    host = report.with_name("host.html")
    content = json.dumps(report.read_text(encoding="utf-8")).replace("<", "\\u003c")
    host.write_text(
        '<iframe id="viewer" sandbox="allow-scripts" width="900" height="600"></iframe>'
        f'<script>viewer.src = URL.createObjectURL(new Blob([{content}], {{type: "text/html"}}))</script>'
    )
    page.goto(host.as_uri())
    frame = page.frames[1]
    assert find(frame, "N7", "customer") == "Customer N7"
    frame.get_by_text("Back").click()
    assert frame.inner_text("h1") == "Production plan"


@pytest.mark.parametrize("tables", [{}, dict(runs=[]), dict(terms=[], demand=[])])
def test_an_empty_plan_with_no_history_or_prices_has_a_page(page, tmp_path, tables):
    instance = make_instance(**tables)
    write_report(tmp_path, instance, empty_plan(), check_plan(instance, empty_plan()), {}, None, None)
    page.goto((tmp_path / "report.html").as_uri())
    text = page.inner_text("main")
    assert "No search was recorded" in text and ("without prices" in text) == bool(tables)
    assert find(page, "C", "customer") == "Customer C"
    assert not any(word in text + page.inner_text("main") for word in ("NaN", "undefined", "null", "false"))


def test_the_report_shows_changes_and_keeps_ids_that_are_gone_as_text(page, tmp_path):
    gone = "<img src=x onerror=alert(1)>"
    write_plan(tmp_path, *named_case(["A", "B", gone]), {})
    instance = named_case(["A", "B"])[0]
    cuts, loads = [("A", 1, {"A": 2}), ("B", 2, {"B": 3})], [("A", "A", "A", 1, {"A": 2}), ("B", "B", "B", 1, {"B": 6})]
    plan = plan_of(instance, cuts, loads)
    changes = changes_from(instance, read_plan(tmp_path, instance, drop=lambda text: None), plan)
    summary = SUMMARY | {"changes": changes.counts() | {"change_cost": 0.0}}
    write_report(tmp_path, instance, plan, check_plan(instance, plan), summary, origin=Origin(changes))
    page.goto((tmp_path / "report.html").as_uri())
    runs = card(page, "Changes from the start plan")
    assert runs.locator("tbody tr").all_inner_texts() == [
        "A\tA\t1\tchanged\t+1 -2\t+1 -1\t+1 -1\t-1",
        f"{gone}\t\N{EN DASH}\t\N{EN DASH}\tgone\t-2\t-1\t-1\t-1",
    ]
    assert "start.change_cost" in runs.inner_text() and page.locator("img").count() == 0
    assert card(page, "Orders that gain or lose").locator("tbody tr").all_inner_texts() == ["A\tA\t1\t-4"]
    assert "An estimate" in card(page, "What one more roll costs").inner_text()
    find(page, "A", "run")
    assert "3\xa0\xd7\xa0A\t2\t0\t-2" in card(page, "Patterns that changed").inner_text()
    find(page, "B", "run")
    assert "cuts and loads what it did" in page.inner_text("main")


def test_the_workbook_holds_the_plan_and_reads_back(tmp_path):
    instance = random_instance(3)
    plan = random_plan(instance, 3)
    costing = check_plan(instance, plan)
    write_report(tmp_path, instance, plan, costing, SUMMARY, HISTORY, prices_of(instance))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == [
        *(
            "summary",
            "cuts",
            "loads",
            "production",
            "fulfillment",
            "order_status",
            "pegging",
            "hour_prices",
            "roll_prices",
            "cutting_list",
        )
    ]
    assert {("objective", costing.objective, None), ("method", None, "bdcg_dp")} <= set(book["summary"].values)
    assert same_plan(read_plan(tmp_path / "plan.xlsx", instance), plan)


def test_awkward_ids_read_back_from_the_workbook(tmp_path):
    instance, plan, costing = named_case(AWKWARD_IDS)
    write_report(tmp_path, instance, plan, costing, SUMMARY)
    assert same_plan(read_plan(tmp_path / "plan.xlsx", instance), plan)
