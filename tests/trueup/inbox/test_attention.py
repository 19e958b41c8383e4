from datetime import date

import pytest

from tests.ledger.reconcile.made_up import invoice_xml, statement_xml
from tests.trueup.inbox.support import prices, reads, statement
from trueup import NotFound

pytestmark = pytest.mark.usefixtures("on")

DAY, NEXT = "2025-07-15", "2025-07-16"
METER = {"meter": "M1", "qse": "ALAMO", "location": "LZ_NORTH", "kind": "load"}


@pytest.fixture
def given(ledger, folder):
    """Takes in a day of ALAMO's, and then these texts. Gives the list."""
    folder.drop("p.csv", prices(DAY))
    folder.drop("r.csv", reads(DAY))

    def given(*texts):
        for text in texts:
            folder.drop(f"{len(list(folder.path.iterdir()))}.{'xml' if text[0] == '<' else 'csv'}", text)
        return ledger.inbox(folder.path).attention

    return given


def test_a_difference_grows_urgent_and_stays_past_its_deadline_until_dismissed(trueup, ledger, given, on):
    (row,) = given(statement(DAY, first=310))
    assert row[:5] == ("action", date(2025, 7, 15), "ALAMO", "bill differs", 10)
    assert (row.date, row.target) == (ledger.bills()[0].deadline, ledger.bills()[0].bill)
    assert list(trueup.rows("attention", code=1)[0])[:7] == [
        "level",
        "day",
        "party",
        "what",
        "amount",
        "date",
        "detail",
    ]
    on(row.date)
    assert ledger.attention()[0].level == "urgent"
    on("2027-01-01")
    late = ledger.attention()[0]
    assert late.id == row.id and "deadline passed" in late.facts

    trueup("dismiss", row.id, code=2)
    trueup("dismiss", row.id, "--reason", "Too small.", "--by", "RB")
    assert row.id not in trueup("attention", code=None).stdout
    assert "Dismissed by RB: Too small." in trueup("attention", "--dismissed").stdout
    with pytest.raises(NotFound):
        ledger.dismiss(row.id, "Again.")
    trueup("dismiss", row.id, "--undo")
    assert ledger.dismiss(row.id, "Too small.") == [late]
    assert given(statement(DAY, first=900))[0].amount == 600
    assert ledger.verify().ok


def test_a_dispute_takes_the_place_of_its_difference(ledger, given, on):
    (row,) = given(statement(DAY, first=310))
    on("2025-07-22")
    dispute = ledger.file_dispute(row.target).dispute
    assert [(each.what, each.target, each.date) for each in ledger.attention()] == [
        ("dispute", dispute, row.date)
    ]
    ledger.update_dispute(dispute, status="open", reference="1-234")
    assert ledger.attention() == []
    ledger.update_dispute(dispute, step="data-requested")
    assert [(each.level, str(each.date)) for each in ledger.attention()] == [("urgent", "2025-07-29")]


def test_a_payment_is_due_until_its_day_has_passed_and_comes_first(ledger, given, on):
    on("2025-07-22")
    rows = given(statement(DAY, first=310), invoice_xml(("RTM INITIAL", f"RTM-{DAY}", "28810.00")))
    assert [(each.level, each.what) for each in rows] == [
        ("urgent", "payment due"),
        ("action", "bill differs"),
    ]
    assert (rows[0].amount, str(rows[0].date)) == (28_810, "2025-07-24")
    on("2025-07-25")
    assert [each.what for each in ledger.attention()] == ["bill differs"]


def test_an_invoice_that_a_later_statement_belies(given, on):
    on("2025-07-28")
    given(invoice_xml(("RTM INITIAL", f"RTM-{DAY}", "28900.00")))
    assert [(each.what, each.amount) for each in given(statement(DAY))] == [("bill differs", 100)]


def test_charges_that_are_not_checked(given):
    charges = {"RTEIAMT": (15, dict.fromkeys(range(1, 97), "300.00")), "NEWAMT": (60, {1: "12.50"})}
    (row,) = given(statement_xml(charges, earlier=None))
    assert (row.level, row.what, str(row.amount)) == ("notice", "bill partly checked", "12.50")


def test_empty_days_count_up_to_yesterday_and_a_long_run_is_one_row(ledger, given, on):
    given()
    ledger.expect(f"{DAY}..", **METER)
    assert [(each.what, each.day.day) for each in ledger.attention()] == [
        ("input missing", n) for n in range(16, 20)
    ]
    on("2025-07-31")
    assert [each.target for each in ledger.attention()] == ["2025-07-16..2025-07-30"]
    ledger.waive(f"{NEXT}..", "Removed.", meter="M1")
    assert ledger.attention() == []


def test_a_party_sees_and_dismisses_only_its_own(ledger, given):
    rows = given(
        statement(DAY, first=310), reads(DAY, meter="F1", qse="FRIO"), reads(NEXT), "no,table\n1,2\n"
    )
    assert {each.what for each in rows} == {
        "file refused",
        "bill differs",
        "input missing",
        "input went quiet",
    }
    own = ledger.attention(viewer="FRIO")
    assert "F1" in str(own) and "ALAMO" not in str(own) and "csv" not in str(own)
    with pytest.raises(NotFound):
        ledger.dismiss(next(each.id for each in rows if each.party == "ALAMO"), "Not mine.", viewer="FRIO")
    assert {each.day for each in ledger.attention(DAY)} == {None, date(2025, 7, 15)}


def test_an_operator_is_told_of_its_own_statements_and_a_participant_is_not(ledger, given, on):
    on("2025-07-25")
    assert given(prices(NEXT), reads(NEXT)) == []
    ledger.issue(DAY, "initial")
    assert ledger.attention() == []
    ledger.adopt("nodal", NEXT, {"whole_market": True})
    assert [each.target for each in ledger.attention() if each.what == "statement due"] == [NEXT]


def test_a_month_is_ready_once_its_last_day_has_come_whole(ledger, given, on):
    on("2025-08-10")
    assert given() == []
    assert "month to close" not in [each.what for each in given(reads("2025-07-31"))]
    assert [(each.party, each.target) for each in given(prices("2025-07-31")) if not each.day] == [
        ("ALAMO", "2025-07")
    ]
    assert "month to close" not in [each.what for each in ledger.attention("2025-08")]
    ledger.close_month("2025-07")
    assert "month to close" not in [each.what for each in ledger.attention()]
