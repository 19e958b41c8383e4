"""Expected inputs, settings, deals, clients and the month, by their pages and by the API."""

import io
import re
import zipfile
from html import unescape

import pytest

from tests.ledger.accounts.support import deal
from tests.support import event, price, read
from tests.trueup.console.support import finished, links, words

JUNE = {"first_day": "2024-06-03", "last_day": "2024-06-06"}


def send(client, page, /, **changed):
    """As a browser sends the form of a change. Gives the next page."""
    form = re.search(r'<form method="post" action="(/change/[^"]+)".*?</form>', page.text, re.DOTALL)
    fields = dict(re.findall(r'<input type="(?!checkbox)\w+" name="(\w+)" value="([^"]*)"', form[0]))
    fields |= dict(re.findall(r'name="(\w+)" value="(true)" checked', form[0]))
    fields |= dict(re.findall(r'<textarea name="(\w+)"[^>]*>([^<]*)', form[0]))
    fields |= dict(re.findall(r'<select name="(\w+)"(?:(?!</select).)*value="([^"]*)" selected', form[0]))
    data = {name: unescape(value) for name, value in fields.items()} | changed
    answer = client.post(form[1], data=data)
    return finished(client, answer.headers["Location"]) if answer.status_code == 303 else answer


def cells(page):
    return re.findall(r'<li class="(?!unexpected)(\w+)" title="2024-06-(\d\d)', page.text)


@pytest.fixture
def holed(ledger):
    """A meter that came whole, then in part, then not at all, and then a day with nothing."""
    for day, intervals in (("2024-06-03", 96), ("2024-06-04", 90), ("2024-06-05", 0)):
        reads = [read("r", ["1"] * intervals, day=day, meter="M")] if intervals else []
        ledger.import_events([price("p", ["10"] * 96, day=day), *reads])
    return ledger


def test_a_learnt_input_shows_its_holes_and_one_is_waived_and_it_is_ended(holed, desk):
    proposed = send(desk, desk.get("/change/expect/learn"), **JUNE)
    assert "Proposed" in words(proposed) and holed.expectations() == []
    send(desk, proposed)
    end = next(url for url in links(finished(desk, "/expected")) if "/end" in url)
    page = send(desk, send(desk, desk.get(end), last_day="2024-06-06"))
    assert cells(page) == [("came", "03"), ("part", "04"), ("missing", "05"), ("missing", "06")]
    assert "3 holes" in words(page)

    hole = desk.get(next(url for url in links(page) if "waive?first_day=2024-06-05" in url))
    assert "“Why nothing will come”: it must be given" in words(send(desk, hole))
    page = send(desk, send(desk, hole, reason="Shut <b>down</b>"))
    assert cells(page)[2:] == [("waived", "05"), ("missing", "06")] and "Shut <b>down</b>" in words(page)
    assert holed.gaps("2024-06-05") == []


def test_only_what_was_previewed_is_stored(holed, desk):
    previewed = send(desk, desk.get("/change/expect"), input="awards", qse="ALAMO", **JUNE)
    assert "Becomes pending $1,860.00" in words(previewed)
    again = send(desk, previewed, input="trades")
    holed.import_events([price("other", ["1"], location="HB_WEST")])
    last = send(desk, again)
    assert all("so nothing was stored" in words(page) for page in (again, last)) and not holed.expectations()
    assert cells(send(desk, last))[0] == ("missing", "03")
    assert [row.input for row in holed.expectations()] == ["trades"]


def test_a_setting_is_adopted_and_a_wrong_one_stays_in_its_form(holed, desk):
    form = desk.get(next(url for url in links(finished(desk, "/settings")) if "adopt" in url))
    refused = send(desk, form, set="whole_markt=true")
    assert refused.status_code == 400 and "whole_markt=true</textarea>" in refused.text
    page = send(desk, send(desk, refused, set="whole_market=true"))
    assert re.search(r"2024-06-03 to 2024-06-05 .*nodal version 3 whole_market=true", words(page))


def test_a_deal_shows_its_gain_or_that_it_is_pending(ledger, desk):
    span = {"first_day": "2024-06-03", "last_day": "2024-06-03", "block": "7x24", "location": "LZ_WEST"}
    ledger.import_events([deal(mw="2", price="25", **span)])
    assert "Gain on deals pending" in words(finished(desk, "/deals?month=2024-06"))
    ledger.import_events([price("p", ["30"] * 96)])
    assert "Gain on deals +$240.00" in words(finished(desk, "/deals"))


def test_a_meter_is_assigned_to_a_client_whose_amount_says_that_it_waits(holed, desk):
    previewed = send(desk, desk.get("/change/client/assign"), client="Mill", qse="ALAMO", meter="M", **JUNE)
    assert "Mill pending By charge" in words(send(desk, previewed))
    holed.import_events([read("rest", ["1"] * 96, "2024-07-01T00:00:00Z", day="2024-06-04", meter="M")])
    assert "Mill 1,920.00 By charge" in words(finished(desk, "/clients"))


def test_the_months_charges_are_explained_and_issued(ledger, desk):
    day = {"first_day": "2024-06-03", "last_day": "2024-06-03"}
    figures = [
        event("figure.posted", name, "2024-06-01T00:00:00Z", name=name, value=value, **day)
        for name, value in (("SUCDA", 1000), ("DERCOTQSELSERTAML", 960))
    ]
    ledger.import_events([price("p", ["10"] * 96), read("r", ["1"] * 96), *figures])
    page = finished(desk, "/month")
    assert "LASUCAMT 100.00 Explain" in words(page)
    explained = finished(desk, next(url for url in links(page) if url.startswith("/month/line")))
    assert "ALAMO owes $100.00" in words(explained)
    assert {desk.get(url).status_code for url in links(explained) if url.startswith("/log/")} == {200}
    page = send(desk, desk.get(next(url for url in links(page) if "issue" in url)))
    assert "Issue the final…" in words(page) and len(ledger.month_statements()) == 1


def test_each_change_has_its_route_which_can_only_say_what_it_would_do(holed, desk):
    url = "/api/expect?days=2024-06-03..&input=awards&qse=ALAMO"
    rehearsed = desk.post(url + "&dry_run=true").json()
    assert (rehearsed["stored"], rehearsed["new"], holed.expectations()) == (False, 1, [])
    assert desk.post(url).json()["stored"] and holed.expectations()[0].last_day is None
    for wrong in ("&dry_run=maybe", "&party=ALAMO", "&input=trades"):
        assert desk.post(url + wrong).status_code == 400
    assert desk.post("/api/expect/end?last_day=2024-06-03").status_code == 400
    adopted = desk.post("/api/adopt?days=2024-06-03&rulebook=nodal&set=whole_market=true").json()
    assert adopted["days"] == ["2024-06-03"]
    assert [row["state"] for row in desk.get("/api/coverage").json()] == ["missing"] * 3


def test_the_first_page_has_the_list_and_a_row_is_dismissed_with_a_reason_and_restored(holed, desk):
    page, rows = finished(desk, "/"), holed.attention()
    assert re.findall(r'class="what"[^>]*>([^<]+)', page.text) == [row.what.capitalize() for row in rows]
    addresses = map(unescape, re.findall(r'class="what" href="([^"]+)', page.text))
    assert len(rows) > 1 and {finished(desk, url).status_code for url in addresses} == {200}
    form = desk.get(next(url for url in links(page) if "dismiss" in url))
    assert "no read of meter M" in words(form) and send(desk, form).status_code == 400
    page = send(desk, form, reason="The TDSP knows.")
    assert holed.attention() == rows[1:] and "The TDSP knows." in words(page)
    assert "has changed, or has left the list" in words(send(desk, form, reason="Again."))
    send(desk, desk.get(next(url for url in links(page) if "undo" in url)))
    assert holed.attention() == rows


def test_a_month_is_closed_despite_a_hole_and_downloaded_and_reopened(holed, desk):
    page = finished(desk, "/close")
    assert "Not closed" in words(page) and "Total so far $" in words(page)
    refused = send(desk, desk.get(next(url for url in links(page) if "month/close" in url)))
    assert "tick the box to close without them" in words(refused) and holed.month_closes() == []
    page = send(desk, send(desk, refused), allow_missing="true")
    [closed] = holed.month_closes()
    assert f"Total so far ${closed.total:,}" in words(page) and "Not closed" not in words(page)

    journal = "/close/journal?month=2024-06&accounts="
    assert ",5010 Power,1860.00," in desk.get(journal + "energy = 5010 Power").text
    assert "1860.00 USD" in desk.get(journal + "&format=beancount").text
    assert "did you mean energy?" in words(finished(desk, journal + "enrgy=5010"))
    evidence = desk.get(next(url for url in links(page) if "evidence" in url))
    assert len(zipfile.ZipFile(io.BytesIO(evidence.content)).namelist()) > 3

    page = send(desk, desk.get(next(url for url in links(page) if "reopen" in url)), reason="Too soon.")
    assert "Not closed" in words(page) and "Too soon." in words(page)


def test_cash_is_drawn_and_listed_and_says_where_it_is_short(holed, desk):
    page, payments = finished(desk, "/cash"), holed.cash("2024-06")
    assert payments and "These bars are not complete" in words(page)
    for each in payments:
        assert f"{each.what} {each.amount:,} {each.basis}" in words(page)
        assert f"{each.date}\nForecast: {each.amount:,}" in page.text
