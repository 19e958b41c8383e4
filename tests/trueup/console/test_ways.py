"""Finding one's way: from a figure to its cause, and back to a form after a slip."""

import ast
import re
import sqlite3
from contextlib import closing

import pytest

from tests.support import ROOT, event, price, read, write_events
from tests.trueup.console.support import DAY, DISPUTE, console, finished, links, questions, submit, words
from trueup import Ledger
from trueup.console.display.messages import coded

FLAG = re.compile(r"(?<![\w-])--[a-z]+")


def test_a_months_lines_can_be_downloaded(client, market):
    [url] = [each for each in links(client.get("/?days=2006-08")) if "charges" in each and "by=" not in each]
    with Ledger(market) as ledger:
        assert len(client.get(url).text.splitlines()) == 1 + len(ledger.charges("2006-08")) > 100


def test_with_all_parties_a_changed_day_leads_to_why(trueup, ledger):
    ledger.import_events([price("p", ["10"] * 96), *(read(q, ["1"] * 96, qse=q, meter=q) for q in "AB")])
    ledger.issue("2024-06-03", "initial")
    ledger.import_events([read("late", ["5"], "2024-07-01T00:00:00Z", qse="B", meter="B")])
    with console(trueup.path) as client:
        day = next(url for url in links(finished(client, "/")) if "2024-06-03?charge=" in url)
        [why] = [url for url in links(finished(client, day)) if url.endswith("#why")]
        assert "party=B" in why and "Meter data +40.00" in words(finished(client, why))


def test_a_statement_and_its_entry_lead_to_each_other_and_its_fingerprint_is_found(client, market):
    with Ledger(market) as ledger:
        issued = ledger.statement(DAY, "final")
    page, entry = f"/days/{DAY}/statement?party=FRIO", f"/log/{DAY}/{issued.position}"
    assert entry in links(finished(client, page)) and page in links(finished(client, entry))
    for typed in (issued.head, issued.head[:12].upper()):
        found = links(finished(client, f"/log?q={typed}"))
        assert [url for url in found if url.startswith("/log/")] == [entry]


@pytest.mark.parametrize(
    ("typed", "found"),
    [("Meter read", [2]), ("real-time", [1]), ("émile", [2]), ("intervals 1–95", [2]), ("cdt émile", [2])],
)
def test_a_search_finds_the_words_that_the_log_shows_in_any_case(trueup, ledger, typed, found):
    ledger.import_events([price("p", ["10"] * 96), read("r", ["1"] * 95, meter="ÉMILE")])
    with console(trueup.path) as client:
        page = finished(client, "/log", params={"q": typed})
    assert [url for url in links(page) if url.startswith("/log/")] == [f"/log/2024-06-03/{n}" for n in found]


def test_the_list_of_imports_says_when_and_by_whom_and_of_whom(trueup, tmp_path):
    with Ledger(trueup.path, user="clerk") as ledger:
        ledger.import_file(
            write_events(tmp_path / "a.jsonl", [price("p", ["1"]), read("r", ["1"], qse="FRIO")])
        )
        when = ledger.imports()[0].imported_at[:16].replace("T", " ")
    with console(trueup.path) as client:
        assert re.search(f"a.jsonl 2024-06-03 FRIO .* {when} by clerk", words(finished(client, "/imports")))


def test_a_damaged_day_says_what_to_do(own_market):
    with closing(sqlite3.connect(own_market)) as file, file:
        file.execute("UPDATE runs SET body = replace(body, 'BRAZOS', 'BRAZOZ')")
    with console(own_market) as client:
        page = words(client.get(f"/days/{DAY}"))
    assert "Press Verify now on the Log page" in page and "Go back" not in page


@pytest.mark.parametrize(
    ("url", "kept"),
    [
        ("/log?days=2006-13&q=frio", 'value="frio"'),
        ("/log?party=NOPE", 'value="NOPE"'),
        ("/what-if?days=someday&first=prr405&second=prr676", 'value="someday"'),
        (f"/what-if?days={DAY}&first=prr405&second=prr676&set=nonsense", 'value="nonsense"'),
    ],
)
def test_a_mistyped_field_is_named_above_its_form(client, url, kept):
    page = client.get(url)
    assert page.is_client_error and 'id="refusal"' in page.text and kept in page.text


def test_an_amount_may_have_commas_but_no_part_of_a_cent(own_market, desk):
    url, answer = f"/disputes/{DISPUTE}", {"standing": "closed:granted-with-exceptions", "note": "By phone."}
    refused = submit(desk, desk.get(url), url, granted="502.5849", **answer)
    assert "“Granted with exceptions”: '502.5849' is not" in words(refused) and "By phone." in refused.text
    too_much = submit(desk, refused, url, granted="1,000.00", **answer)
    assert "“Granted with exceptions” is the part of the" in words(too_much)


def test_a_fraction_in_a_formula_is_shown_as_a_decimal(trueup, ledger):
    day = {"first_day": "2024-06-03", "last_day": "2024-06-03"}
    figures = [
        event("figure.posted", name, "2024-06-01T00:00:00Z", name=name, value=value, **day)
        for name, value in (("SUCDA", 1), ("DERCOTQSELSERTAML", 288))
    ]
    ledger.import_events([price("p", ["10"] * 96), read("r", ["1"] * 96), *figures])
    with console(trueup.path) as client:
        page = finished(client, "/month/line?month=2024-06&party=ALAMO&charge=LASUCAMT")
    assert "0.333333333…" in words(page) and "1/3" not in words(page) and 'title="exactly 1/3"' in page.text


def test_no_page_names_a_flag(own_market, desk):
    pages = [url for url in questions("FRIO") if not url.startswith(("/api/", "/open"))]
    assert {url: found for url in pages if (found := FLAG.findall(words(finished(desk, url))))} == {}


def test_no_message_of_the_ledger_keeps_a_flag_on_a_page():
    files = (file for folder in ("ledger", "trueup/api") for file in (ROOT / folder).rglob("*.py"))
    sources = (text for file in files if "--" in (text := file.read_text("utf-8")))
    texts = [getattr(node, "value", None) for source in sources for node in ast.walk(ast.parse(source))]
    messages = [text for text in texts if isinstance(text, str) and FLAG.search(text)]
    assert len(messages) > 100 and [text for text in messages if FLAG.search(coded(text))] == []


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        (
            "give --dates mdy or --dates dmy",
            "choose “mdy” or “dmy” under “Order in dates”",
        ),
        ('so give --column "kW=mw" if', 'so give the line "kW=mw" under “What columns mean” if'),
        ("or give --board-approved", "or tick “The Board approved these prices”"),
        ("Left out. `trueup gaps` names them.", "Left out. The Expected inputs page names them."),
        (
            "the meter '--qse <b>' is not in --map",
            "the meter '--qse <b>' is not in “A table that places the meters”",
        ),
    ],
)
def test_a_message_is_put_in_the_words_of_a_page(message, worded):
    assert coded(message).striptags() == worded
