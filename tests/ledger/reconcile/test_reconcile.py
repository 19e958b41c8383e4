"""A bill against the ledger."""

import csv
from decimal import Decimal

import openpyxl
import pytest

from tests.ledger.files.samples import rows_of, text_of, workbook
from tests.ledger.reconcile.made_up import DAY, market, real_time, statement_xml
from tests.support import event

LONG = "2025-11-02"
KEY = ("status", "charge", "interval", "billed", "expected", "difference")


def brief(rows):
    return [tuple(row[column] for column in KEY) for row in rows]


def planted(trueup):
    ours = trueup("charges", "--format", "csv").stdout
    wrong = ours.replace("NORTH,,2,5,300.00", "NORTH,,2,5,310.00")
    return (
        wrong.replace(f"{DAY},ALAMO,RTEIAMT,WEST,,3,9,100.00\n", "") + f"{DAY},ALAMO,RTEIAMT,SOUTH,,1,1,55\n"
    )


def test_a_wrong_price_a_missing_line_and_an_extra_line_are_three_findings(trueup, check):
    rows = check(planted(trueup), code=1)
    assert brief(rows) == [
        ("not billed", "RTEIAMT", "9", "", "100.00", "-100.00"),
        ("not expected", "RTEIAMT", "1", "55.00", "0.00", "55.00"),
        ("differs", "RTEIAMT", "5", "310.00", "300.00", "10.00"),
    ]
    assert (rows[2]["location"], rows[2]["quantity"], rows[2]["price"]) == ("NORTH", "10", "30.00")


def test_the_same_three_in_a_statement_which_has_only_totals(check):
    charges = real_time({5: "410.00", 9: None}) | {"RTOBLAMT": (60, {7: "55"})}
    rows = check(statement_xml(charges), code=1)
    assert [(row["status"], row["hour"], row["interval"], row["difference"]) for row in rows] == [
        ("not billed", "3", "9", "-400.00"),
        ("not expected", "7", "", "55.00"),
        ("differs", "2", "5", "10.00"),
    ]
    assert rows[2]["quantity"] == "12"
    assert "NORTH 30.00" in rows[2]["price"]


@pytest.mark.parametrize("day", [DAY, LONG, "2025-03-09"])
def test_our_own_lines_agree_whatever_their_names_and_form(trueup, ledger, check, day):
    ledger.import_events(market(day, "=SUM(A1)", {DAY: 96, LONG: 100}.get(day, 92)))
    text = trueup("charges", "--format", "csv").stdout
    assert "'=SUM(A1)" in text
    as_saved = text_of(rows_of(text), delimiter=";").replace(".00", ",00").encode("utf-16")
    for bill in (text, as_saved, workbook(A=rows_of(text)), trueup("charges", "--format", "json").stdout):
        assert check(bill, code=0) == []
    for by in ("day,party,charge", "day,party,charge,hour"):
        assert check(trueup("charges", "--by", by, "--format", "csv").stdout, code=0) == []


def test_only_num_tells_the_repeated_hour_apart(ledger, check):
    ledger.import_events(market(LONG, intervals=100))
    rows = check(statement_xml(real_time({9: "401.00"}, 100), "11/02/2025"), code=1)
    assert brief(rows) == [("differs", "RTEIAMT", "9", "401.00", "400.00", "1.00")]


def test_each_statement_answers_for_its_own_market(check):
    said = check(statement_xml(real_time()), code=0, rows=False).stderr
    assert "on its other statement: DAESAMT" in said
    assert check(statement_xml({"DAESAMT": (60, {2: "-100"})}, market="DAM"), code=0) == []
    assert brief(check(statement_xml({}, market="DAM"), code=1)) == [
        ("not billed", "DAESAMT", "", "", "-100.00", "100.00")
    ]


def test_what_we_do_not_settle_is_unchecked(check):
    rows = check(
        statement_xml(real_time() | {"RUCCSAMT": (15, {1: "0"}), "LARTRNAMT": (15, {1: "3", 2: "4"})}), code=0
    )
    assert brief(rows) == [
        ("unchecked", "LARTRNAMT", "", "7.00", "", ""),
        ("unchecked", "RUCCSAMT", "", "0.00", "", ""),
    ]


def test_a_line_that_lacks_an_input_is_pending_and_no_difference(ledger, check):
    late = event(
        "meter.read", "x", f"{DAY}T23:00:00Z", day=DAY, meter="X", qse="ALAMO", location="WEST", kind="load"
    )
    late["data"]["mwh"] = [0] * 94
    ledger.import_events([late])
    (row,) = check(statement_xml(real_time()), code=1)
    assert brief([row]) == [("pending", "RTEIAMT", "", "800.00", "", "")]
    assert row["detail"].startswith("interval 95-96: meter.read")


def test_tolerance(check):
    bill = statement_xml(real_time({1: "400.01", 2: "399.98"}))
    assert [row["interval"] for row in check(bill, code=1)] == ["2", "1"]
    assert [row["interval"] for row in check(bill, "--tolerance", "0.01", code=1)] == ["2"]
    assert "-0.01 apart in all" in check(bill, "--tolerance", "0.02", code=0, rows=False).stderr
    check(bill, "--tolerance", "NaN", code=2, rows=False)


def test_a_wrong_total_over_right_intervals_and_a_line_billed_twice(trueup, check):
    rows = check(statement_xml(real_time(), totals={"RTEIAMT": "38500"}), code=1)
    assert brief(rows) == [("differs", "RTEIAMT", "", "38500.00", "38400.00", "100.00")]
    ours = trueup("charges", "--format", "csv").stdout
    (row,) = check(ours + ours.splitlines()[2], code=1)
    assert row["detail"].startswith("billed more than once (lines 3, 195)")


def test_an_earlier_bill_is_checked_as_of_its_time(ledger, check):
    data = {"day": DAY, "meter": "ALAMOW", "qse": "ALAMO", "location": "WEST", "kind": "load", "mwh": [3]}
    ledger.import_events([event("meter.read", "late", "2025-08-20T00:00:00Z", **data)])
    assert len(check(statement_xml(real_time()), code=1)) == 1
    assert check(statement_xml(real_time()), "--as-of", "2025-07-21", code=0) == []


def test_whose_bill_it_is(ledger, check):
    bill = statement_xml(real_time(), party="ALAMO POWER LLC (QSE)")
    assert "checked as ALAMO's" in check(bill, code=0, rows=False).stderr
    ledger.import_events(market(qse="BRAZOS"))
    assert "give --party, one of ALAMO, BRAZOS" in check(bill, code=1, rows=False).stderr
    assert check(bill, "--party", "BRAZOS", code=0) == []


def test_a_dispute_for_each_charge(trueup, check, tmp_path):
    bill = planted(trueup).replace("-100.00", "-90.00")
    text = " ".join(check(bill, "--dispute", code=1, rows=False).stdout.split())
    assert text.count("Dispute of") == 2
    for part in (
        "Party: ALAMO",
        f"{DAY} intervals 1 5 9",
        "Amount: -35.00",
        "(01:00–01:15) NORTH",
        "30.00 × 10",
    ):
        assert part in text
    check(bill, "--dispute", tmp_path / "d.csv", code=1)
    rows = csv.DictReader((tmp_path / "d.csv").read_text().splitlines(True))
    assert [(row["charge"], row["amount"]) for row in rows] == [("DAESAMT", "10.00"), ("RTEIAMT", "-35.00")]
    check(bill, "--dispute", tmp_path / "d.xlsx", code=1)
    assert openpyxl.load_workbook(tmp_path / "d.xlsx").active["G3"].value == -35
    check(bill, "--dispute", trueup.path, code=2, rows=False)


def test_the_api_gives_the_same(trueup, ledger, check, tmp_path):
    check(planted(trueup), code=1)
    result = ledger.reconcile(tmp_path / "bill", tolerance="10")
    assert [each.difference for each in result.differences] == [Decimal(-100), Decimal(55)]
    assert (result.agrees, result.agreed, result.disputes[0].amount) == (False, 192, Decimal(-45))


GOOD = statement_xml(real_time())


@pytest.mark.parametrize(
    ("bill", "message"),
    [
        (GOOD.replace("<Statement>", '<!DOCTYPE s [<!ENTITY a "ALAMO">]><Statement>'), "never expanded"),
        (GOOD[:900], "is not valid XML, or is cut short"),
        (GOOD.replace('NUM="96"', 'NUM="97"'), "RTEIAMT, Interval 97: does not exist on 2025-07-15"),
        (GOOD.replace(">400.00<", ">NaN<", 1), "RTEIAMT, Interval 1: 'NaN' is not a number"),
        (GOOD.replace("07/15/2025", "07/16/2025"), "holds nothing for 2025-07-16"),
        (f"day,charge,amount\n{DAY},RTEIAMT,lots", "line 2: amount: 'lots' is not a number"),
        (f"day,charge,amount\n{DAY},\x1b[2J,1", "line 2: charge: '\\x1b[2J' has a control character"),
        ("day,charge,amount\n", "no rows"),
        ("day,meter,interval,mwh\n", "is no bill"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bill_that_cannot_be_checked_is_refused(check, bill, message):
    assert message in check(bill, code=1, rows=False).stderr
