"""A real `trueup serve`, in real Chromium."""

import shutil
from decimal import Decimal

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import Commands, lacking, price, read, write_events
from tests.trueup.console.support import DAY, GAPPED, QUESTIONS, create, serving
from trueup import Ledger
from trueup.console.display.rendering import SECTIONS

expect.set_options(timeout=20_000)

# The figures that reach past the window or their table's box, and the page itself if it scrolls sideways.
CUT = """() => {
  const past = (cell) => {
    const text = document.createRange();
    text.selectNodeContents(cell);
    const box = (cell.closest(".scroll") ?? document.documentElement).getBoundingClientRect();
    return text.getBoundingClientRect().right > box.right + 1;
  };
  const cut = [...document.querySelectorAll(".number, .amount, .tiles dd")].filter(past);
  return cut.map((cell) => cell.textContent).concat(document.body.scrollWidth > innerWidth ? ["page"] : []);
}"""


# What a keyboard cannot reach, or a screen reader cannot name. A chart's links repeat those of its table.
UNUSABLE = """() => [...document.querySelectorAll("a[href],button,input:not([type=hidden]),select,textarea")]
  .filter((each) => !each.closest(".chart"))
  .filter((each) => each.tabIndex < 0 || !(each.ariaLabel || each.labels?.length || each.textContent.trim()))
  .map((each) => each.outerHTML)"""


def number(text):
    return Decimal(text.replace(",", "").replace("−", "-"))


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    Commands(folder / "trueup.db")("demo")
    return folder


@pytest.fixture
def demo(played, trueup):
    shutil.copytree(played, trueup.path.parent, dirs_exist_ok=True)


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
    with serving(trueup, "--allow-changes") as address:
        page, faults = browser.new_page(base_url=address), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
        yield page
        page.close()
    assert [fault for fault in faults if "(Unauthorized)" not in str(fault)] == []


def test_from_the_demo_to_a_filed_dispute(trueup, demo, page):
    page.goto("/")
    page.locator("#attention").get_by_role("link", name="Bill differs", exact=True).click()
    expect(page.locator("#verdict")).to_contain_text("differs from ours on 4 lines")
    sizes = list(map(number, page.locator("#differences td.strong").all_inner_texts()))
    assert len(sizes) == 4 and sizes == sorted(sizes, key=abs, reverse=True)

    page.locator("#differences").get_by_role("link").first.click()
    expect(page.locator("#billed")).to_contain_text(f"Billed too much${sizes[0]:,}")
    expect(page.locator("#ours")).to_contain_text("RTQQEP")
    page.get_by_label("Why the bill is wrong").fill("Our trade is left out of <b>hour 19</b>.")
    page.get_by_role("button", name="File the dispute").click()
    expect(page.locator("#notice")).to_contain_text("Our trade is left out of <b>hour 19</b>.")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()

    page.get_by_label("Status").select_option(label="Open at ERCOT")
    page.get_by_label("ERCOT's number").fill("1-234")
    page.get_by_role("button", name="Record").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Open at ERCOT")
    [filed] = trueup.rows("disputes")
    assert (filed["party"], Decimal(filed["amount"]), filed["reference"]) == (
        "BLUEBONNET",
        sum(sizes),
        "1-234",
    )
    assert download.value.path().read_text("utf-8") == filed["notice"]
    page.get_by_role("link", name="Today").click()
    expect(page.locator("#attention")).to_contain_text("Month to close")
    expect(page.locator("#attention")).not_to_contain_text("Bill differs")


def test_a_month_opens_sorts_filters_and_shows_values_under_the_pointer(demo, page):
    page.goto("/")
    page.get_by_label("Party").select_option("BLUEBONNET")
    expect(page.locator("#families").get_by_role("row", name="RTEIAMT")).to_contain_text("MWh")
    fee = page.locator("#families").get_by_role("link", name="System administration fee")
    expect(fee).to_be_hidden()
    page.locator("#families").get_by_text("Fees").click()
    expect(fee).to_be_visible()

    amounts = page.locator("#days tbody td:nth-child(2)")
    by_day = amounts.all_inner_texts()
    page.locator(".chart rect").nth(17).hover()
    expect(page.locator("#tip")).to_contain_text(f"Net{by_day[17]}")
    page.locator("#days").get_by_role("button", name="Amount").click()
    assert amounts.all_inner_texts() == sorted(by_day, key=number, reverse=True)
    page.locator("#days-filter").fill(by_day[17].replace(",", ""))
    expect(amounts.locator("visible=true")).to_have_text([by_day[17]])


def test_a_few_clicks_lead_from_a_total_to_the_late_read_behind_it(own_market, page, trueup):
    page.goto("/?days=2006-08&party=FRIO")
    page.locator("#days").get_by_role("link", name=DAY).click()
    page.locator("#families").get_by_role("row", name="USRP").get_by_role("link").click()
    expect(page.locator("#amount")).to_contain_text("FRIO owes $2,725.74")
    page.locator("#events").get_by_role("link", name="FRIO_NORTH · actual").click()
    expect(page.locator("main")).to_contain_text("Stated by simulator/meters on 2006-09-06")
    expect(page.locator("#values tbody tr")).to_have_count(96)

    # The same page for one party, by keyboard alone.
    expect(page.locator("#effect")).to_contain_text("ALAMO")
    token = create(trueup, "frio", "--party", "FRIO")
    expect(page.get_by_label("Access token")).to_be_focused()
    page.keyboard.type(token + "\n")
    expect(page.locator("#effect")).not_to_contain_text("ALAMO")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to content")).to_be_focused()
    for key in ("Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", name="Log")).to_be_visible()


def check_on_a_phone(page, urls):
    page.set_viewport_size({"width": 390, "height": 800})
    for url in urls:
        assert page.goto(url).ok, url
        page.wait_for_selector("body:not(:has([data-unfinished]))")
        assert (page.evaluate(CUT), page.evaluate(UNUSABLE)) == ([], []), url
        if page.locator("main a[href], main button").count():
            for key in ("Tab", "Enter", "Tab"):
                page.keyboard.press(key)
            assert page.evaluate("!!document.activeElement.closest('main > *')"), url


def test_every_page_fits_a_phone_and_takes_a_keyboard_with_data_or_none(market, trueup, page, tmp_path):
    check_on_a_phone(page, [paths[0] for paths in SECTIONS.values()])

    # Beside pending lines and several parties: a withdrawn import, and winter storm Uri's tens of billions.
    shutil.copy(market, tmp_path / "copy.db")
    storm = {"day": "2021-02-17"}
    with Ledger(tmp_path / "copy.db") as ledger:
        ledger.import_events([price("p", ["9000"] * 96, **storm), read("r", ["54321.123456"] * 96, **storm)])
        ledger.issue("2021-02-17", "initial")
        ledger.expect(f"{GAPPED}..2024-06-05", input="awards", qse="FRIO")
        files = [write_events(tmp_path / f"{n}.jsonl", [read(n, ["1"] * 96, meter=n)]) for n in "ab"]
        wrong, kept = (ledger.import_file(each).number for each in files)
        ledger.withdraw(wrong)
    (tmp_path / "copy.db").replace(trueup.path)
    files = ("notice", ".json", "journal", "evidence", "{kind}", "/withdraw")
    urls = [urls[0] for route, urls in QUESTIONS.items() if not route.endswith(files)]
    urls = [url.replace("PARTY", "FRIO") for url in urls if not url.startswith("/api/")]
    urls += ["/?days=2021-02", "/?days=2021&party=ALAMO", "/days/2021-02-17", "/cash?month=2021-02"]
    urls += [f"/days/2021-02-17/{each}?party=ALAMO&charge=RTEIAMT" for each in ("line", "statement")]
    urls += [f"/imports/{kept}/withdraw", "/api/statement?day=2021-02-17&format=html"]
    check_on_a_phone(page, urls)

    page.goto("/expected?month=2024-06")
    page.locator("#grid").get_by_role("link").first.press("Enter")
    page.get_by_label("Why nothing will come").press_sequentially("No bids\n")
    page.get_by_role("button", name="Waive it").press("Enter")
    expect(page.locator("#grid .waived")).to_have_count(1)


def test_a_list_waits_for_enter_and_keeps_its_place_and_is_right_after_back(own_market, page):
    page.goto("/?days=2006-08")
    page.evaluate("window.untouched = true")
    for key in ("ArrowDown", "ArrowDown"):
        page.get_by_label("Party").press(key)
    assert page.evaluate("window.untouched")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("BRAZOS")
    page.go_back()
    expect(page.get_by_label("Party")).to_have_value("")

    page.set_viewport_size({"width": 390, "height": 500})
    page.goto(f"/days/{DAY}/statement?party=FRIO")
    page.get_by_label("From").select_option("2")
    page.wait_for_url("**/*from=2*")
    expect(page.get_by_role("heading", name="Why it changed")).to_be_in_viewport()


def test_an_import_appears_without_a_reload(page, trueup, tmp_path):
    def store(*events):
        trueup("import", write_events(tmp_path / "events.jsonl", events))

    page.goto("/")
    expect(page.locator("main")).to_contain_text("This ledger is empty")
    page.evaluate("window.untouched = true")
    name = "<img src=x>"
    store(price("p", ["10"] * 96, location=name), read("r", ["1"] * 96, qse=name, location=name))
    expect(page.get_by_role("row", name="2024-06-03")).to_contain_text("960.00")
    assert page.evaluate("window.untouched")

    page.locator("#days").get_by_role("link", name="2024-06-03").click()
    charge = page.locator("#families").get_by_role("link", name="Real-time energy imbalance")
    charge.focus()
    store(read("late", ["5"], "2024-07-01T00:00:00Z", qse=name, location=name))
    expect(page.locator("#families")).to_contain_text("1,000.00")
    expect(charge).to_be_focused()
    expect(page.locator(".legend").first).to_have_text(name)
    expect(page.locator("img")).to_have_count(0)


def test_confirm_sends_the_fields_as_they_stand_and_enter_only_previews(page, ledger, tmp_path):
    ledger.import_events([price("p", ["10"] * 96), price("n", ["20"] * 96, location="LZ_NORTH")])
    (sheet := tmp_path / "load.csv").write_text("day,qse,meter,interval,mwh\n2024-06-03,ALAMO,M1,1,1\n")
    page.goto("/imports")
    page.get_by_label("Drop files here").set_input_files(sheet)
    for _ in range(2):
        page.get_by_label("Settlement point").fill("LZ_WEST")
        with page.expect_navigation():
            page.get_by_label("Settlement point").press("Enter")
        expect(page.locator("#money")).to_contain_text("+10.00")
    page.get_by_label("Settlement point").fill("LZ_NORTH")
    page.get_by_role("button", name="Confirm the import").click()
    expect(page.locator("#money")).to_contain_text("+20.00")
    assert len(ledger.imports()) == 1
    page.get_by_role("button", name="Confirm the import").click()
    expect(page.get_by_role("heading", name="Imported")).to_be_visible()

    page.goto("/imports")
    page.get_by_role("button", name="Withdraw import 2").click()
    page.get_by_role("button", name="Withdraw the import").click()
    expect(page.locator("main")).to_contain_text("Import 2 is withdrawn")
    page.go_back()
    expect(page.locator("main")).to_contain_text("Import 2 is withdrawn")
