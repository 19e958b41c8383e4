"""Figures that pages once got wrong, or on which they contradicted each other."""

import json
import re
import sqlite3
from contextlib import closing
from decimal import Decimal

import pytest

from tests.support import event, price, read
from tests.trueup.console.support import bearer, console, create, finished, submit, words

DAY = "2024-06-03"
LATER = "2024-06-20T00:00:00-05:00"


@pytest.fixture
def billed(ledger):
    """Import 1 is prices of $10, and import 2 is 1 MWh an interval."""
    ledger.import_events([price("p", ["10"] * 96)])
    ledger.import_events([read("r", ["1"] * 96)])
    ledger.issue(DAY, "initial")
    return ledger


def test_lines_that_round_to_nothing_count_in_the_mwh_and_the_mean_price(ledger, trueup, desk):
    ledger.import_events([price("p", ["0"] * 47 + ["0.001"] + ["20"] * 48), read("r", ["2"] * 96)])
    free = "2024-06-04"  # No line of this day is stored at all.
    ledger.import_events([price("p", ["0"] * 96, day=free), read("r", ["2"] * 96, day=free)])
    (row,) = trueup.rows("charges", "2024-06", "--by", "month,charge", "--quantities")
    assert list(row.values()) == ["2024-06", "RTEIAMT", "1920.00", "384", "MWh", "5.00"]
    assert "RTEIAMT 384 MWh average 5.00 1,920.00" in words(finished(desk, "/"))
    assert "RTEIAMT 192 MWh average 10.00 1,920.00" in words(finished(desk, f"/days/{DAY}"))
    assert len(ledger.quantities()) == len(ledger.charges()) == 48


def test_the_quantities_of_different_charges_are_not_added_up(billed, trueup):
    award = {"award": "A", "qse": "ALAMO", "kind": "purchase", "location": "LZ_WEST", "mw": [1] * 24}
    billed.import_events(
        [price("d", [5] * 24, kind="day_ahead"), event("dam.awarded", "a", LATER, day=DAY, **award)]
    )
    result = trueup("charges", "--by", "party", "--quantities", "--format", "csv")
    assert result.stdout.splitlines()[1] == "ALAMO,840.00,,," and "total by charge too" in result.stderr


def test_a_partial_second_meter_is_one_change_and_tiles_that_add_up(billed, desk):
    second = "\n".join(f"{DAY},ALAMO,M2,LZ_WEST,load,{n},2" for n in range(1, 91))
    file = "files", ("second.csv", f"day,qse,meter,location,kind,interval,mwh\n{second}".encode())
    preview = submit(desk, desk.get("/imports"), "/uploads", [file])
    standing = "known 2,700.00 = billed 960.00 − waiting 60.00 + changed 1,800.00; 6 lines pending"
    for shown in ("Money moved $1,800.00", "Becomes pending $60.00", "RTEIAMT +1,800.00", standing):
        assert shown in words(preview)
    submit(desk, preview, "/uploads", action="confirm")
    for url in ("/", f"/days/{DAY}"):
        page = words(desk.get(url))
        assert standing in page and "Changed since billed +$1,800.00" in page and "Waiting $60.00" in page
    assert "Net change +1,800.00" in words(finished(desk, f"/days/{DAY}/statement?party=ALAMO"))


def test_withdrawing_prices_moves_no_money_but_makes_it_pending(billed, desk, trueup):
    page = words(submit(desk, desk.get("/imports"), "/imports/1/withdraw"))
    assert "Money moved $0.00" in page and "Becomes pending $960.00" in page and "−960.00" not in page
    said = trueup("withdraw", 1).stderr
    assert "96 lines" in said and "known 0.00 = billed 960.00 − waiting 960.00" in said and "-960" not in said
    report = billed.import_events([price("again", ["11"] * 96)])
    assert (report.money[0].amount, report.from_pending[0].amount) == (96, 960)


def test_what_a_day_ahead_statement_leaves_is_unbilled_and_not_changed(ledger, desk):
    ledger.adopt("nodal", DAY, {"day_ahead_statement": True})
    award = {"award": "A", "qse": "ALAMO", "kind": "purchase", "location": "LZ_WEST", "mw": [1] * 24}
    ledger.import_events([price("p", [10] * 96), price("d", [5] * 24, kind="day_ahead"), read("r", [1] * 96)])
    ledger.import_events([event("dam.awarded", "a", LATER, day=DAY, **award)])
    ledger.issue(DAY, "day-ahead")
    page = words(finished(desk, f"/days/{DAY}/statement?party=ALAMO"))
    assert "known 840.00 = billed 120.00 + unbilled 720.00" in page and "Nothing changed" in page
    assert ledger.diff(DAY) == []
    ledger.issue(DAY, "initial")
    ledger.import_events([read("late", [2], LATER)])
    assert [each[2:5] for each in ledger.diff(DAY, "day-ahead")] == [
        ("RTEIAMT", "meter data", 10),
        ("RTEIAMT", "unbilled", 720),
    ]


def test_a_party_with_only_a_statement_or_only_gaps_can_be_chosen(ledger, desk):
    ledger.import_events([price("p", ["10"] * 96), read("r", ["1"] * 96)])
    ledger.import_events([read("b", ["3"] * 96, qse="BRAZOS", meter="B")])
    ledger.issue(DAY, "initial")
    ledger.withdraw(2)
    for _ in ("billed", "paid back"):
        page = desk.get("/")
        assert "June 2024 All parties" in words(page) and '<option value="BRAZOS">' in page.text
        assert "ALAMO owes $960.00 net, for the month Billed so far $960.00" in words(
            desk.get("/?party=ALAMO")
        )
        ledger.issue(DAY, "resettlement")
    ledger.import_events([read("f", ["3"] * 96, qse="FRIO", meter="F", location="UNPRICED")])
    assert all('<option value="FRIO">' in desk.get(url).text for url in ("/", f"/days/{DAY}"))


def test_compare_statements_opens_on_the_change_that_the_tile_shows(billed, desk):
    billed.import_events([read("second", ["2"] * 96, meter="M2")])
    billed.issue(DAY, "final")
    billed.withdraw(3)
    assert "Changed since billed −$1,920.00" in words(desk.get(f"/days/{DAY}"))
    page = words(finished(desk, f"/days/{DAY}/statement?party=ALAMO"))
    assert "Withdrawals −1,920.00" in page and "Net change −1,920.00" in page


@pytest.mark.parametrize("meters", [6, 40])
def test_the_inputs_that_moved_most_come_first_and_the_rest_can_be_opened(billed, desk, meters):
    late = [read(f"m{n}", ["0.01"] * 96, LATER, meter=f"SMALL{n}") for n in range(meters - 2)]
    # The second has more MWh, but the first more money.
    dear = read("dear", ["5"] * 96, LATER, meter="DEAR", location="LZ_NORTH")
    large = read("large", ["9"] * 96, LATER, meter="LARGE")
    billed.import_events([*late, large, dear, price("north", ["900"] * 96, location="LZ_NORTH")])
    billed.issue(DAY, "final")
    billed.import_events(
        [
            each
            | {
                "id": each["id"] + "b",
                "time": "2024-07-01T00:00:00Z",
                "data": each["data"] | {"mwh": [0] * 96},
            }
            for each in (*late, large, dear)
        ]
    )
    cell = re.search(
        r'<table id="causes">.*?</table>', finished(desk, f"/days/{DAY}/statement?party=ALAMO").text, re.S
    )[0]
    named = re.findall(r"meter read (\w+)", cell)
    assert named[:2] == ["DEAR", "LARGE"] and len(named) == meters
    assert f"<summary>and {meters - 2} more</summary>" in cell


def test_a_twin_name_in_another_month_is_warned_of_at_once(billed, desk):
    assert "settled apart" not in words(finished(desk, "/?days=2024-06"))
    billed.import_events([read("twin", ["1"] * 96, day="2024-05-01", qse="Alamo", meter="T")])
    (warning,) = (each for each in desk.get(f"/api/gaps?days={DAY}").json() if each["input"] == "name")
    assert warning["detail"][1:] in words(finished(desk, "/?days=2024-06"))


@pytest.mark.parametrize("tables", [["log", "summaries"], ["log"], ["summaries"], ["runs"]])
def test_the_log_says_that_the_ledger_has_changed_since_and_can_verify(billed, trueup, tables):
    billed.import_events([price("p", ["10"] * 96, day="2024-06-10")])
    with console(trueup.path) as client:
        submit(client, client.get("/log"), "/verify")
        assert "Verified as it stood" in words(finished(client, "/log"))
        with closing(sqlite3.connect(trueup.path)) as file, file:
            for table in tables:
                file.execute(f"DELETE FROM {table} WHERE day = ?", [DAY])
        page = client.get("/log")
        assert "has changed since" in words(page) and "Verified" not in words(page)
        assert client.get("/api/verification").json()["changed_since"]
        submit(client, page, "/verify")
        assert "Verification failed" in words(finished(client, "/log"))


def test_a_partys_token_cannot_verify(billed, trueup):
    market, own = bearer(create(trueup, "m", "--market")), bearer(create(trueup, "a", "--party", "ALAMO"))
    with console(trueup.path) as client:
        assert "Verify now" in client.get("/log", headers=market).text
        assert "Verify now" not in client.get("/log", headers=own).text
        key = client.app.state.access.form_key(client.app.state.access.find(own["Authorization"][7:]))
        assert client.post("/verify", data={"form_key": key}, headers=own).status_code == 403
        assert client.post("/verify", headers=market).status_code == 403


def test_a_party_that_does_not_exist_never_owes_nothing(billed, trueup, desk):
    for path in ("/", f"/days/{DAY}", f"/days/{DAY}/statement", "/invoices", "/log"):
        answer = desk.get(f"{path}?party=ALMO")
        assert answer.status_code == 404 and "no such party as 'ALMO'; did you mean 'ALAMO'" in words(answer)
        assert "ALAMO" in words(desk.get(f"{path}?party=alamo"))
    assert "ALAMO owes $960.00" in words(desk.get("/?party=alamo"))
    assert "no party 'NOPE'" in json.loads(desk.get("/api/charges?party=NOPE").headers["Trueup-Notes"])[0]

    assert "spells it 'ALAMO'" in trueup("token", "create", "a", "--party", "alamo", code=1).stderr
    made = trueup("token", "create", "a", "--party", "ALMO")
    assert "Did you mean 'ALAMO'?" in made.stderr
    for path in ("/", "/api/charges"):
        answer = desk.get(path, headers=bearer(made.stdout.strip()))
        told = words(answer) + answer.headers.get("Trueup-Notes", "")
        assert re.search("no (such )?party", told) and "ALAMO" not in told


def test_status_still_unpacks_as_it_did(billed):
    billed.import_events([read("late", ["0"], LATER)])
    (row,) = billed.status()
    assert (len(row), row.unbilled, row.changed, row.not_yet_billed) == (15, Decimal(10), Decimal(-10), 0)


def test_the_month_says_of_expected_inputs_what_status_says(billed, trueup, desk):
    span = {"qse": "ALAMO", "first_day": DAY, "last_day": "2024-06-04"}
    assert "overdue" in words(desk.get("/"))
    billed.import_events(
        [
            event("input.expected", "bills", LATER, input="bill", **span),
            event(
                "input.expected",
                "reads",
                LATER,
                input="meter",
                meter="M1",
                location="LZ_WEST",
                kind="load",
                **span,
            ),
        ]
    )
    page = words(finished(desk, "/"))
    assert billed.status()[0].state == "waiting" and "Statements that are due" not in page
    assert "These figures are short" in page and "Input missing ALAMO · 2024-06-04" in page
