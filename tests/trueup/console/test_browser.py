"""A real `trueup serve`, in real Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import lacking, price, read, write_events
from tests.trueup.console.support import DAY, serving

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        lacking("Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def page(browser, trueup):
    """Any script error, blocked resource or request to another address fails the test."""
    with serving(trueup) as address:
        page, faults = browser.new_page(base_url=address), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
        yield page
        page.close()
    assert [fault for fault in faults if "(Unauthorized)" not in str(fault)] == []


def test_three_clicks_lead_from_a_total_to_the_late_read_behind_it(own_market, page, trueup):
    page.goto("/")
    page.get_by_role("row", name=DAY).get_by_role("link", name="0.00").click()
    page.get_by_role("row", name="FRIO").get_by_role("link", name="17,062.97").click()
    expect(page.locator("#amount")).to_contain_text("FRIO owes 2,725.74")
    page.locator("#events").get_by_role("link", name="FRIO_NORTH · actual").click()
    expect(page.locator("main")).to_contain_text("stated by simulator/meters on 2006-09-06")
    expect(page.locator("#effect").get_by_role("row", name="FRIO USRP")).to_contain_text("+")
    expect(page.locator("#values tbody tr")).to_have_count(96)

    # The same console in a narrow window, for one party, by keyboard alone.
    token = trueup("token", "create", "frio", "--party", "FRIO").stdout.strip()
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.get_by_label("Access token")).to_be_focused()
    page.keyboard.type(token + "\n")
    expect(page.locator("#effect")).not_to_contain_text("ALAMO")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to content")).to_be_focused()
    for key in ("Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", name="Log")).to_be_visible()
    for url in (
        "/",
        f"/days/{DAY}",
        f"/days/{DAY}/statement?party=FRIO",
        f"/days/{DAY}/line?party=FRIO&charge=UCRP",
    ):
        page.goto(url)
        assert page.locator("html").evaluate("html => html.scrollWidth") == 360, url


def test_an_import_appears_without_a_reload(page, trueup, tmp_path):
    def store(*events):
        trueup("import", write_events(tmp_path / "events.jsonl", events))

    page.goto("/")
    expect(page.locator("main")).to_contain_text("trueup import FILE")
    page.evaluate("window.untouched = true")
    name = "<img src=x>"
    store(price("p", ["10"] * 96, location=name), read("r", ["1"] * 96, qse=name, location=name))
    expect(page.get_by_role("row", name="2024-06-03")).to_contain_text("960.00")
    assert page.evaluate("window.untouched")

    page.get_by_role("link", name="960.00").click()
    party = page.locator("#totals").get_by_role("link", name=name)
    party.focus()
    store(read("late", ["5"], "2024-07-01T00:00:00Z", qse=name, location=name))
    expect(page.locator("#totals")).to_contain_text("1,000.00")
    expect(party).to_be_focused()
    expect(page.locator(".legend").first).to_have_text(name)
    expect(page.locator("img")).to_have_count(0)
