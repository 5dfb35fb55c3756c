"""Steps that the tests of pages share."""

import math

HISTORY = [(0.1, math.inf, 0.0), (0.5, 9e5, 0.0), (2.0, 5e4, 1.0)]


def find(page, text, kind):
    page.fill("#search", text)
    page.locator("#matches a").filter(has=page.get_by_text(kind, exact=True)).first.dispatch_event("click")
    return page.inner_text("h1")


def card(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", name=title, exact=True))


def first_cell(section):
    return section.locator("td").first.inner_text()
