"""What the pages say, read without a browser."""

import re
from datetime import date, timedelta
from threading import Event
from urllib.parse import urlsplit

import pytest

from ledger.events.envelope import INPUT_TYPES, OWN_TYPES
from tests.support import ROOT, event, price, read
from tests.trueup.console.support import DAY, GAPPED, MARKUP, console, finished, links, questions, words
from trueup.console.display.words import EVENT_KINDS
from trueup.console.pages import what_if as page_what_if
from trueup.console.serving import request_context


def crawl(client):
    """A few pages of every kind that can be reached by links."""
    queue, seen, answers = ["/"], {}, {}
    for url in queue:
        parts = urlsplit(url)
        kind = (re.sub(r"/\d+$", "", parts.path), *re.findall(r"format=\w+", parts.query))
        seen[kind] = seen.get(kind, 0) + (url not in answers)
        if url not in answers and seen[kind] <= (6 if kind[0].startswith("/log/") else 2):
            answers[url] = finished(client, url)
            queue += links(answers[url])
    return answers


def test_a_month_and_a_year_add_up_to_the_lines_and_say_what_changed(trueup, ledger):
    for day in ("2024-05-31", "2024-06-03", "2024-06-04"):
        mwh = {"ALAMO": "1", "BRAZOS": "-0.25"}
        reads = [read(qse, [each] * 96, day=day, qse=qse, meter=qse) for qse, each in mwh.items()]
        ledger.import_events([price("p", ["10"] * 48 + ["30"] * 48, day=day), *reads])
    ledger.issue("2024-06-03", "initial")
    ledger.import_events([read("late", ["5"], "2024-07-01T00:00:00Z", meter="ALAMO")])
    with console(trueup.path) as client:
        market, own, year = (words(finished(client, url)) for url in ("/", "/?party=ALAMO", "/?days=2024"))
    assert "Charges $3,880.00 owed by parties Payments $960.00 paid to parties Net $2,920.00" in market
    assert "ALAMO 3,880.00 owes BRAZOS −960.00 is paid" in market
    assert re.search(r"owes \$3,880.00 .* far \$1,920.00 .* billed \+\$40.00 .* yet billed \$1,920.00", own)
    assert (
        "RTEIAMT 196 MWh average 19.80 3,880.00 +40.00" in own
        and "2024-06-03 Real-time energy imbalance +40.00" in own
    )
    assert "May 1,920.00 −480.00 1,440.00 – 1 – June 3,880.00 −960.00 2,920.00 40.00 2" in year


def test_an_invoice_nets_the_statements_of_its_date(trueup, ledger):
    for day in ("2024-06-03", "2024-07-25"):
        ledger.import_events([price("p", ["10"] * 96, day=day), read("r", ["1"] * 96, day=day)])
    ledger.issue("2024-06-03", "initial", as_of="2024-06-10")
    ledger.import_events([read("late", ["0"], "2024-07-01T00:00:00Z")])
    for day, kind in (("2024-06-03", "final"), ("2024-07-25", "initial")):
        ledger.issue(day, kind, as_of="2024-08-29")
    with console(trueup.path) as client:
        page = words(client.get("/invoices/2024-08-29"))
    assert "Final 950.00 960.00 −10.00 2024-07-25 Initial 960.00 0.00 960.00 Net amount 950.00" in page
    assert "Payment date 2024-09-03" in page  # After Labor Day.


def test_no_page_speaks_the_ledgers_own_words(client):
    ours = re.compile(
        r"\b(facts\.carried|chain head|run\.requested|meter\.read|price\.posted|(?<!trueup )gaps?)\b"
    )
    pages = [
        url
        for url in questions("FRIO")
        if not url.startswith(("/api/", "/log/", "/reference", "/open", "/client/"))
    ]
    assert {url: found for url in pages if (found := ours.findall(words(finished(client, url))))} == {}


def test_every_type_of_event_has_a_name_in_the_markets_words():
    assert {*INPUT_TYPES, *OWN_TYPES} == EVENT_KINDS.keys()


def test_a_statement_page_sets_the_statements_side_by_side_and_splits_the_change(client):
    page = words(finished(client, f"/days/{DAY}/statement?party=FRIO"))
    assert "Net for the day 1,398.78 4,720.18 5,213.37 5,213.37 –" in page
    assert "Due on this statement 1,398.78 3,321.40 493.19" in page
    assert re.search(r"Meter data \+3,321.40 .* Prices \+493.19 .* Net change \+3,814.59", page)


def test_a_line_page_shows_its_formula_and_its_versions(client):
    page = words(finished(client, f"/days/{DAY}/line?party=FRIO&charge=USRP&location=NORTH&hour=17"))
    assert "round(119.86 × 22.741)" in page
    assert re.search(r"\+1,742.40 1,742.40 2 .* \+983.34 2,725.74", page)


def test_a_share_of_a_pool_lists_the_partys_own_read_first(client):
    page = words(finished(client, f"/days/{DAY}/line?party=FRIO&charge=UCRP"))
    assert "Inputs behind it Kind About Stated Meter read FRIO" in page


def test_what_if_names_who_gains_and_the_days_left_out(client):
    page = words(finished(client, f"/what-if?days={DAY}&first=prr405&second=prr676"))
    assert "ALAMO 30,053.78 13,180.72 −16,873.06 gains" in page
    page = words(finished(client, f"/what-if?days={GAPPED}&first=nodal&second=nprr444"))
    assert "Left out for missing inputs under one rulebook or both: 1 day" in page


def test_each_event_shows_what_it_alone_moved(trueup, ledger):
    late = read("up", ["5"], "2024-07-01T00:00:00Z"), read("down", ["3"], "2024-07-02T00:00:00Z")
    ledger.import_events([price("p", ["10"] * 96), read("r", ["1"] * 96), *late])
    with console(trueup.path) as client:
        pages = [words(finished(client, f"/log/2024-06-03/{position}")) for position in (2, 3, 4)]
    assert [re.search(r"Net (\d+ \S+)", page)[1] for page in pages] == ["96 +960.00", "1 +40.00", "1 −20.00"]


def test_a_total_that_waits_for_an_input_is_not_shown_as_zero(trueup, ledger):
    ledger.import_events([read("r", ["1"] * 96)])
    with console(trueup.path) as client:
        assert "2024-06-03 Mon pending – 1 missing" in words(client.get("/"))
        assert "ALAMO owes pending" in words(client.get("/days/2024-06-03"))
        assert "Missing: Price LZ_WEST" in words(
            finished(client, "/days/2024-06-03/line?party=ALAMO&charge=RTEIAMT")
        )


@pytest.mark.parametrize(("day", "intervals", "four"), [("2024-03-10", 92, 12), ("2024-11-03", 100, 20)])
def test_a_chart_follows_the_clock_on_a_day_that_it_changes(trueup, ledger, day, intervals, four):
    # The price steps up at 04:00 on the wall clock, which is not four hours after midnight.
    ledger.import_events([price("p", ["10"] * four + ["20"] * (intervals - four), day=day)])
    with console(trueup.path) as client:
        page = finished(client, f"/days/{day}").text
    steps = re.findall(r"([\d.]+)H([\d.]+)", re.search(r'<path d="([^"]+)"', page)[1])
    ends = [float(x) for x in dict(steps).values()]
    labels = {text: float(x) for x, text in re.findall(r'<text x="([\d.]+)%"[^>]*>(\d\d:00)<', page)}
    assert ends == [labels["04:00"], labels["24:00"]]


def test_the_days_and_the_log_can_be_walked_to_their_end(trueup, ledger):
    days = [str(date(2024, 6, 1) + timedelta(offset)) for offset in range(35)]
    ledger.import_events(price(f"p{n}", [str(n)], day=day) for day in days for n in range(2))
    with console(trueup.path) as client:
        for url, row, count in (
            ("/?days=2024-06", r'data-order="[^"]*"><a href="([^"]+)', 35),
            ("/log?type=price.posted", r'"(/log/[^"]+)', 70),
        ):
            found = []
            while url:
                page = finished(client, url).text
                found += re.findall(row, page)
                url = "".join(
                    re.findall(r'(?:rel="next" |(?=href="[^"]+" rel="next"))href="([^"]+)"', page)
                ).replace("&amp;", "&")
            assert len(found) == len(set(found)) == count


def test_long_work_shows_its_progress_while_other_pages_answer(market, monkeypatch):
    compare, started, go_on = page_what_if._compare, Event(), Event()

    def held(scope, days, progress, *rulebooks, **terms):
        progress(1, 2)
        started.set()
        go_on.wait(30)
        return compare(scope, days, progress, *rulebooks, **terms)

    monkeypatch.setattr(page_what_if, "_compare", held)
    monkeypatch.setattr(request_context, "SMALL_LINES", 0)
    url = f"/what-if?days={DAY}&first=prr405&second=prr676"
    with console(market) as client:
        client.get(url)
        started.wait(30)
        assert "Settling the days under both: 1 of 2" in words(client.get(url))
        assert "balanced" in words(finished(client, f"/days/{DAY}"))
        go_on.set()
        assert "gains" in words(finished(client, url))


def test_links_lead_to_the_right_entries_across_midnight(trueup, ledger):
    case = ROOT / "tests/cases/late-read-before-midnight"
    ledger.import_file(case / "events.jsonl")
    day = ledger.days()[-1]
    issued = ledger.issue(day, "initial")
    party, entry = issued.totals[0].party, f"/log/{day}/{issued.position}"
    ledger.import_file(case / "late.jsonl")
    with console(trueup.path) as client:
        page = finished(client, f"/days/{day}/statement?party={party}")
        [cause] = {url for url in links(page) if url.startswith("/log/")} - {entry}
        assert "It is a copy from the end of" in words(finished(client, cause))


def test_markup_in_names_stays_text_on_every_page(trueup, ledger):
    place = {"location": MARKUP + "L"}
    own = place | {"qse": MARKUP + "Q", "meter": MARKUP + "M"}
    ledger.import_events([price(MARKUP, ["10"] * 96, **place), read(MARKUP + "1", ["1"] * 95, **own)])
    ledger.issue("2024-06-03", "initial", allow_missing=True)
    late = {"day": "2024-06-03", "kind": "load", "mwh": ["2"] * 95}
    ledger.import_events([event("meter.read", MARKUP, "2024-07-01T00:00:00Z", MARKUP, **late, **own)])
    with console(trueup.path) as client:
        answers = crawl(client)
        assert {url: each.status_code for url, each in answers.items() if each.status_code != 200} == {}
        for path, name in (("/log", "q"), ("/what-if", "days"), ("/days/2024-06-03/statement", "party")):
            answers[path + name] = client.get(path, params={name: MARKUP})
        answers["what if"] = finished(client, "/what-if?first=nodal&second=nprr444")
        token = trueup("token", "create", "t", "--party", own["qse"]).stdout.strip()
        answers["door"] = client.post("/sign-in", data={"token": "wrong", "onward": "/log" + MARKUP})
        answers["signed in"] = client.get("/", headers={"Authorization": f"Bearer {token}"})
    pages = {url: each for url, each in answers.items() if "text/html" in each.headers["Content-Type"]}
    assert [url for url, page in pages.items() if "<mark" in page.text] == []
    showing = {
        re.sub(r"[\d-]{2,}|\d$", "", urlsplit(url).path) for url in pages if MARKUP in words(pages[url])
    }
    assert showing >= {
        "/days/",
        "/days//statement",
        "/days//line",
        "/log",
        "/log//",
        "/api/statement",
        "what if",
    }
    assert all("default-src 'none'" in page.headers["Content-Security-Policy"] for page in pages.values())
    downloads = [each.text for url, each in answers.items() if "format=csv" in url]
    assert downloads and not any(re.search(r'(^|,)"?=', text, re.MULTILINE) for text in downloads)
