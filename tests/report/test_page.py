import json
import math
import shutil

import openpyxl
import pytest

from bdcg_dist.files.plan.folder import read_plan
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.plan import empty_plan
from bdcg_dist.report.page import write_report
from tests.sample_plans import AWKWARD_IDS, SUMMARY, named_case, prices_of, random_plan, same_plan
from tests.support import make_instance, random_instance

HISTORY = [(0.1, math.inf, 0.0), (0.5, 9e5, 0.0), (2.0, 5e4, 1.0)]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        started = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        yield started
        started.close()


@pytest.fixture
def page(browser):
    """An offline page, on which any error, dialog or further request fails the test."""
    page, troubles = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url))
    yield page
    page.close()
    assert not troubles


@pytest.fixture
def report(tmp_path):
    instance, plan, costing = named_case([f"N{number}" for number in range(1, 24)])
    write_report(tmp_path, instance, plan, costing, SUMMARY, HISTORY, prices_of(instance))
    return tmp_path / "report.html"


def find(page, text, kind):
    page.fill("#search", text)
    page.locator("#matches a").filter(has=page.get_by_text(kind, exact=True)).first.dispatch_event("click")
    return page.inner_text("h1")


def card(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", name=title, exact=True))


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
    assert "No search was recorded" in text and "without prices" in text
    assert find(page, "C", "customer") == "Customer C"
    assert not any(word in text + page.inner_text("main") for word in ("NaN", "undefined", "null", "false"))


def test_the_workbook_holds_the_plan_and_reads_back(tmp_path):
    instance = random_instance(3)
    plan = random_plan(instance, 3)
    costing = check_plan(instance, plan)
    write_report(tmp_path, instance, plan, costing, SUMMARY, HISTORY, prices_of(instance))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["summary", "cuts", "loads", "production", "fulfillment", "hour_prices", "roll_prices"]
    assert {("objective", costing.objective, None), ("method", None, "bdcg_dp")} <= set(book["summary"].values)
    assert same_plan(read_plan(tmp_path / "plan.xlsx", instance), plan)


def test_awkward_ids_read_back_from_the_workbook(tmp_path):
    instance, plan, costing = named_case(AWKWARD_IDS)
    write_report(tmp_path, instance, plan, costing, SUMMARY)
    assert same_plan(read_plan(tmp_path / "plan.xlsx", instance), plan)
