import shutil

import pytest

from bdcg_dist.report.page import write_report
from tests.report.browsing import HISTORY
from tests.sample_plans import SUMMARY, named_case, prices_of


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        started = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        yield started
        started.close()


@pytest.fixture(scope="session")
def tab(browser):
    """One for all tests, as a new one takes longer than most of them; and what has gone wrong in it."""
    page, troubles = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url))
    return page, troubles


@pytest.fixture
def page(tab):
    """An offline page, on which any error, dialog or further request fails the test."""
    page, troubles = tab
    troubles.clear()
    page.goto("about:blank")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.emulate_media(media="null")
    yield page
    assert not troubles


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("report")
    instance, plan, costing = named_case([f"N{number}" for number in range(1, 24)])
    write_report(tmp_path, instance, plan, costing, SUMMARY, HISTORY, prices_of(instance))
    return tmp_path / "report.html"
