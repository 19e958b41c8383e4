"""ERCOT's invoices for the charges that are billed apart: checked, kept and disputed."""

from datetime import date

import pytest

from ledger.errors import Refusal
from ledger.reconcile.register.billed import apart_on, billed_charges, invoices_among
from ledger.reconcile.register.bills import read_bills
from tests.ledger.billing.monthly import invoices
from tests.ledger.billing.monthly.support import (
    JULY,
    LATE,
    PEAK_DAY,
    PEAK_INTERVAL,
    balancing,
    figure,
    load,
    revenue,
    right,
    shadowed,
    shortfall,
)

RIGHT = [("LACMRZAMT", "-336000", "-336000"), ("LACMRNZAMT", "-900000", "-900000")]
SHORT = [RIGHT[0], ("LACMRNZBILLAMT", "-899000", "-899000")]
FINAL = "09/25/2026"


@pytest.fixture
def check(ledger, tmp_path):
    day = [each for each in shadowed() if each["data"]["day"] == PEAK_DAY]
    ledger.import_events([*day, figure("PEAKDAY", 20), figure("PEAKINTERVAL", PEAK_INTERVAL), *revenue()])

    def check(text, keep=False):
        (file := tmp_path / "invoice.xml").write_text(text)
        found = ledger.reconcile(file)
        if keep:
            ledger.keep_bill(found, file)
        return [
            (each.charge, each.status, each.difference and str(each.difference)) for each in found.findings
        ]

    return check


def test_auction_revenue_is_checked_disputed_and_paid_on_the_final(trueup, ledger, check, tmp_path):
    assert check(invoices.run("INITIAL", RIGHT)) == []
    assert check(invoices.run("INITIAL", RIGHT[:1])) == [("LACMRNZAMT", "not billed", "900000.00")]
    assert check(invoices.run("INITIAL", RIGHT, total=5)) == [("NetAmount", "differs", "1236005.00")]
    assert check(invoices.run("INITIAL", [*RIGHT, ("NEWAMT", 1, 1)])) == [("NEWAMT", "unchecked", None)]
    assert check(invoices.run("INITIAL", SHORT)) == [("LACMRNZAMT", "differs", "1000.00")]
    assert "LACMRNZAMT" in trueup("reconcile", tmp_path / "invoice.xml", "--keep", code=1).stdout
    [bill] = ledger.bills()
    assert (bill.kind, bill.market, bill.deadline, bill.moved) == ("initial", "CARD", date(2026, 8, 20), [])
    assert (bill.billed, bill.expected, bill.difference) == (-1_235_000, -1_236_000, 1000)

    dispute = ledger.file_dispute(bill.bill, filed="2026-08-10")
    assert (dispute.charge, dispute.amount) == ("LACMRNZAMT", 1000)
    assert "§7.5.7" in dispute.notice and "90000000.00" in dispute.notice
    with pytest.raises(Refusal, match="already disputed"):
        ledger.file_dispute(bill.bill, filed="2026-08-10")

    unpaid = [("LACMRZAMT", "-336000", "0"), ("LACMRNZAMT", "-900000", "0")]
    assert check(invoices.run("FINAL", unpaid, FINAL)) == [("LACMRNZAMT", "differs", "1000.00")]
    assert (
        check(invoices.run("FINAL", [unpaid[0], ("LACMRNZAMT", "-900000", "-1000")], FINAL), keep=True) == []
    )
    assert [(each.payment, each.open) for each in ledger.disputes()] == [("paid", 0)]

    store = ledger.books.store
    assert [(each.month, each.billed) for each in apart_on(read_bills(store))] == [
        (JULY, -336_000),
        (JULY, -900_000),
    ]
    assert [each.total for each in invoices_among(read_bills(store))] == [-1_235_000, -1000]
    assert list(billed_charges(store, date.min, date.max)) == []
    assert b"SECRET" not in b"".join(ledger.export()) and ledger.verify().ok


def test_a_later_read_is_no_error_of_ercots(ledger, check):
    assert check(invoices.run("INITIAL", SHORT), keep=True) == [("LACMRNZAMT", "differs", "1000.00")]
    ledger.import_events([load(PEAK_DAY, [138], time=LATE, first=PEAK_INTERVAL)])
    with pytest.raises(Refusal, match="has changed since its invoice was checked"):
        ledger.file_dispute(ledger.bills()[0].bill, filed="2026-08-10")
    assert {status for _, status, _ in check(invoices.run("INITIAL", RIGHT))} == {"changed since"}


def test_an_error_beside_a_later_read_is_disputed_and_closed_apart_from_it(ledger, check):
    ledger.import_events([load(PEAK_DAY, [138], time=LATE, first=PEAK_INTERVAL)])
    assert [each[1:] for each in check(invoices.run("INITIAL", SHORT), keep=True) if "NZ" in each[0]] == [
        ("differs", "1000.00"),
        ("changed since", "-9000.00"),
    ]
    [bill] = ledger.bills()
    assert bill.billed == bill.expected + bill.difference == -1_235_000
    assert ledger.file_dispute(bill.bill, filed="2026-08-10").amount == 1000
    [row] = [each for each in ledger.month_preview(JULY) if each.charge == "LACMRNZAMT"]
    assert (row.billed, row.accrued, row.differs) == (-899_000, 9000, 1000)
    # This one is nearer to ours of now, so ERCOT had the read.
    had_it = [("LACMRZAMT", "-332571.43", "-332571.43"), ("LACMRNZAMT", "-890000", "-890000")]
    assert check(invoices.run("INITIAL", had_it)) == [("LACMRNZAMT", "differs", "1000.00")]


def test_the_balancing_account(ledger, check):
    lines = [("CRRRAMT", "-40000", "-40000"), ("LACRRAMT", "-191000", "-191000")]
    assert {status for _, status, _ in check(invoices.run("Initial", lines, balancing=True))} == {"pending"}
    ledger.import_events([*shortfall("2026-07-03", 40_000), *balancing(30_100_000, 8_000_000, 7_000_000)])
    assert check(invoices.run("Initial", lines, balancing=True, period="07/2026")) == []
    assert [each[1] for each in check(invoices.run("Initial", [], balancing=True))] == ["not billed"] * 2
    with pytest.raises(Refusal, match=r"TimePeriod.*is not a month"):
        check(invoices.run("Initial", lines, balancing=True, period="summer"))


def test_an_auctions_invoice_is_checked_right_by_right(ledger, check):
    lines = [
        ("1", "OBL", "B", "17600", "0"),
        ("2", "OPT", "B", "14.72", "22.08"),
        ("3", "OBL", "S", "-9200", "0"),
    ]
    assert {status for _, status, _ in check(invoices.auction(lines))} == {"pending"}
    rights = [
        right("1", last_day="2026-08-31"),
        right("2", kind="option", price="0.004"),
        right("3", side="sell"),
    ]
    ledger.import_events([*rights, right("4", auction="another")])
    assert check(invoices.auction(lines)) == []
    assert check(invoices.auction(lines, total=9000)) == [("Invoice", "differs", "563.20")]
    assert check(
        invoices.auction([("1", "OBL", "B", "17700", "0"), lines[1], ("9", "OPT", "B", "5", "0")]), True
    ) == [
        ("OBLSAMT", "not billed", "9200.00"),
        ("OBLPAMT", "differs", "100.00"),
        ("OPTPAMT", "not expected", "5.00"),
    ]
    by_month = {
        each.month: (each.billed, each.ours)
        for each in apart_on(read_bills(ledger.books.store))
        if each.charge == "OBLPAMT"
    }
    assert by_month == {JULY: (9300, 9200), "2026-08": (8400, 8400)}
    [bill] = ledger.bills()
    assert ledger.file_dispute(bill.bill, charge="OBLPAMT", filed="2026-06-22").amount == 100


def test_other_invoices_are_kept_as_given(ledger, check):
    for _ in range(2):
        assert check(invoices.miscellaneous(5, 7), keep=True) == [("Miscellaneous", "unchecked", None)]
        assert check(invoices.default_uplift(30), keep=True) == [("DefaultUplift", "unchecked", None)]
    assert [(each.status, each.unchecked) for each in ledger.bills()] == [
        ("partly checked", 12),
        ("partly checked", 30),
    ]
    assert [(each.month, each.ours) for each in apart_on(read_bills(ledger.books.store))] == [
        ("2026-09", None)
    ] * 2
    bill = ledger.bills()[0].bill
    assert ledger.file_dispute(bill, charge="Miscellaneous", amount=5, filed="2026-09-28").amount == 5
