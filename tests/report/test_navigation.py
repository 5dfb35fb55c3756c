import pytest

from bdcg_dist.model.checker import check_plan
from bdcg_dist.report.page import write_report
from tests.report.browsing import card, find, first_cell
from tests.sample_plans import SUMMARY, plan_of
from tests.support import make_instance

PAPER = {"width": 700, "height": 1000}
"""A4 within its margins, in CSS pixels."""


def back(page, title):
    page.get_by_text("← Back").click()
    page.get_by_role("heading", name=title, exact=True).wait_for()


def test_back_finds_its_way_after_a_reload_and_a_step_forward(page, report):
    page.goto(report.as_uri() + "#machine/N2")
    find(page, "N3", "run")
    find(page, "N4", "customer")
    page.reload()
    back(page, "Run N3")
    page.go_forward()
    back(page, "Run N3")
    back(page, "Machine N2")
    back(page, "Production plan")


def test_back_and_a_reload_keep_a_tables_sort_and_page(page, tmp_path):
    runs = [(f"R{i}", "mill", "PM", 1, "G", 100, 1, 10, 100) for i in range(1, 24)]
    instance = make_instance(runs=runs)
    plan = plan_of(instance, [], [])
    write_report(tmp_path, instance, plan, check_plan(instance, plan), SUMMARY)
    page.goto((tmp_path / "report.html").as_uri() + "#machine/PM")
    runs = card(page, "Runs")
    for name in ("Run", "Run", "Next"):
        runs.get_by_role("button", name=name).click()
    runs.get_by_role("link", name="R13").click()
    back(page, "Machine PM")
    assert first_cell(runs) == "R13"
    page.reload()
    assert first_cell(runs) == "R13" and "Run ▼" in runs.inner_text()


def test_the_keyboard_keeps_its_place_while_it_pages_and_sorts(page, report):
    page.goto(report.as_uri())
    runs = card(page, "Runs and patterns")
    for button, presses, first in (("Next", 3, "N21"), ("Previous", 1, "N11"), ("Run", 2, "N23")):
        runs.get_by_role("button", name=button).focus()
        for _ in range(presses):
            page.keyboard.press("Enter")
        assert first_cell(runs) == first and page.evaluate("document.activeElement.textContent").startswith(button)


def test_an_unknown_address_says_so(page, report):
    for address, words in (("run/N99", "no run “N99”"), ("pair/N1/N2", "“N1/N2”"), ("100%", "no view “100%”")):
        page.goto(f"{report.as_uri()}#{address}")
        page.get_by_role("alert").filter(has_text=words).wait_for()
    page.get_by_role("link", name="Schedule").click()
    assert page.get_by_role("alert").count() == 0


@pytest.fixture(scope="module")
def wide_report(tmp_path_factory):
    """Long ids, narrow rolls, eight periods, and a cost of billions."""
    products, customer = [f"KRAFT-LINER-{i:04}" for i in range(24)], "C-0003-NORTH"
    instance = make_instance(
        capacity=[("PM", period, 100) for period in range(1, 9)],
        runs=[("RUN-2027-000001", "mill", "PM", 1, "G", 100, 1, 100, 65_432_100)],
        products=[(product, "G", 4, 10, 1) for product in products],
        customers=[(customer, "MTO")],
        freight=[("mill", customer, "truck", 50)],
        terms=[(product, customer, 200) for product in products],
        demand=[(product, customer, 1, 25) for product in products],
    )
    cuts = [("RUN-2027-000001", 24, dict.fromkeys(products, 1))]
    plan = plan_of(instance, cuts, [("RUN-2027-000001", customer, "truck", 4, {product: 6}) for product in products])
    folder = tmp_path_factory.mktemp("wide")
    write_report(folder, instance, plan, check_plan(instance, plan), SUMMARY)
    return (folder / "report.html").as_uri()


def test_a_cost_of_billions_fits_its_tile(page, wide_report):
    page.goto(wide_report)
    for width in (1280, 1000, 400):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator(".tile").evaluate_all(
            "tiles => tiles.every(tile => [...tile.children].every(part => part.scrollWidth <= part.clientWidth))"
        )


def test_paper_has_every_row_and_column_and_whole_ids(page, wide_report):
    page.goto(wide_report + "#customer/C-0003-NORTH")
    page.evaluate("addEventListener('beforeprint', () => window.printed = document.body.cloneNode(true))")
    page.pdf()
    assert page.evaluate("printed.textContent").count("RUN-2027-000001truck") == 24
    assert page.evaluate("printed.querySelector('th button')") is None  # It would be missing on later sheets.
    assert card(page, "Deliveries").locator("tbody tr").count() == 15

    page.set_viewport_size(PAPER)
    page.emulate_media(media="print")
    for address in ("customer/C-0003-NORTH", "Summary", "run/RUN-2027-000001", "cutting/RUN-2027-000001"):
        page.goto(f"{wide_report}#{address}")
        edges = page.locator("th").evaluate_all("cells => cells.map(cell => cell.getBoundingClientRect().right)")
        assert max(edges) <= PAPER["width"], address
    fits = "id => id.getClientRects().length == 1 && id.offsetWidth <= id.parentNode.offsetWidth"
    assert page.locator(".roll .id").evaluate_all(f"ids => ids.map({fits})") == [True] * 48
