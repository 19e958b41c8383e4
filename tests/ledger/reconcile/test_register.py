"""A bill's identity and status, and a dispute's amount, payment and dates."""

import re
from datetime import date
from decimal import Decimal

import pytest

from ledger.reconcile.register import billed
from ledger.reconcile.register.bills import read_bills
from ledger.reconcile.register.outlines import read_outlines
from tests.ledger.files.ercot.made_up import small
from tests.ledger.files.samples import zipped
from tests.ledger.reconcile.made_up import DAY, invoice_xml, market, real_time, run_xml
from tests.support import event
from trueup import Refusal

RIGHT, WRONG = real_time(), real_time({5: "460.00", 6: "440.00"})
ON = date.fromisoformat(DAY)


@pytest.fixture(autouse=True)
def in_time(today_is):
    today_is("2025-10-01")


def late_read(time="2025-08-20T00:00:00Z", **envelope):
    """50.00 more in interval 1."""
    data = {"day": DAY, "meter": "ALAMOW", "qse": "ALAMO", "location": "WEST", "kind": "load", "mwh": [3]}
    return event("meter.read", "late", time, **data) | envelope


def test_a_bill_that_was_right_on_its_date_has_changed_since(ledger, keep):
    ledger.import_events([late_read()])
    bill = keep(run_xml(1, RIGHT))
    assert (bill.status, bill.expected, bill.difference, bill.lines) == ("changed since", 38450, -50, 0)
    assert ledger.undisputed() == []
    assert [each.ours for each in billed.billed_charges(ledger.books.store, ON, ON)] == [38400]
    with pytest.raises(Refusal, match="inputs later than its date"):
        ledger.file_dispute(bill.bill)
    assert ledger.file_dispute(keep(run_xml(1, WRONG)).bill).amount == 100
    assert keep(run_xml(2, RIGHT, RIGHT)).status == "differs"


def test_a_late_read_is_no_part_of_an_error_on_its_line(ledger, keep):
    ledger.import_events([late_read()])
    bill = keep(run_xml(1, wrong := real_time({1: "420.00"})))
    assert (bill.status, bill.expected, bill.difference, bill.lines) == ("differs", 38450, -30, 1)
    filed = ledger.file_dispute(bill.bill)
    assert (filed.amount, "billed 420.00, expected 400.00" in filed.notice) == (20, True)
    keep(run_xml(2, real_time({1: "450.00"}), wrong))
    assert ledger.dispute(filed.dispute).paid == 20


def test_a_bill_that_has_the_later_inputs_is_held_to_them(ledger, keep):
    read = late_read()
    read["data"]["mwh"] = [3, 3]
    ledger.import_events([read])
    assert ledger.file_dispute(keep(run_xml(1, real_time({1: "470.00", 2: "451.00"}))).bill).amount == 21


def test_an_assumed_time_excuses_nothing(ledger, keep):
    ledger.import_events([late_read(timeassumed=True)])
    assert keep(run_xml(1, RIGHT)).status == "differs"


def test_a_pending_bill_adds_up_and_awaits_its_inputs(ledger, keep):
    data = {"day": DAY, "meter": "X", "qse": "ALAMO", "location": "WEST", "kind": "load"}
    ledger.import_events([event("meter.read", "x", f"{DAY}T23:00:00Z", mwh=[0] * 94, **data)])
    bill, store = keep(run_xml(1, RIGHT)), ledger.books.store
    assert (bill.status, bill.expected, bill.difference, bill.unchecked) == ("pending", 37600, 0, 800)
    assert [(each.billed, each.ours) for each in billed.billed_charges(store, ON, ON)] == [(38400, None)]
    assert billed.awaiting_check(store) == []
    ledger.import_events([event("meter.read", "y", f"{DAY}T23:30:00Z", mwh=[0] * 96, **data)])
    assert [each.bill for each in billed.awaiting_check(store)] == [bill.bill]
    assert (keep(run_xml(1, RIGHT)).status, billed.awaiting_check(store)) == ("agrees", [])


def test_what_a_tolerance_lets_pass_is_still_in_the_sums(keep):
    bill = keep(run_xml(1, real_time({1: "400.01"})), tolerance="0.01")
    assert (bill.status, bill.expected, bill.difference) == ("agrees", 38400, Decimal("0.01"))


def test_a_term_that_we_leave_out_makes_its_line_unchecked(trueup, tmp_path):
    place = {"qse": "QALAMO", "location": "LZ_NORTH"}
    extract = small(billed={2: 175}).add("ADJRTEI", [0, 25] + [0] * 94, **place)
    (path := tmp_path / "extract.zip").write_bytes(zipped(extract.files()))
    trueup("import", path)
    (row,) = trueup.rows("reconcile", path)
    assert (row["status"], row["billed"]) == ("unchecked", "175.00")
    assert row["detail"].startswith("interval 2: ERCOT's extract holds ADJRTEI")


def test_the_same_bill_again_adds_nothing_and_other_content_is_a_new_version(ledger, keep):
    first = keep(run_xml(1, WRONG))
    filed, length = ledger.file_dispute(first.bill), len([*ledger.export()])
    assert keep(run_xml(1, WRONG), "copy.xml").bill == first.bill and len([*ledger.export()]) == length
    second = keep(run_xml(1, real_time({7: "500.00"})))
    assert (second.bill, second.version, second.billed) == (first.bill, 2, first.billed)
    assert second.notes[0].startswith("Version 2") and len(ledger.bills()) == 1
    assert [each.interval for each in ledger.differences(first.bill, version=filed.version)] == [5, 6]
    assert (ledger.dispute(filed.dispute).version, ledger.dispute(filed.dispute).open) == (1, 100)


def test_a_bad_file_in_a_folder_holds_up_no_other(trueup, ledger, keep, tmp_path):
    (folder := tmp_path / "bills").mkdir()
    (folder / "good.xml").write_text(run_xml(1, RIGHT))
    (folder / "cut.xml").write_text(run_xml(2, RIGHT, RIGHT)[:900])
    assert "Not checked: " in trueup("reconcile", folder, "--keep", code=1).stderr
    assert [each.status for each in ledger.bills()] == ["agrees"]


def test_a_bill_is_withdrawn_once_its_dispute_is(trueup, ledger, keep):
    filed = ledger.file_dispute(keep(run_xml(1, WRONG)).bill)
    final = keep(run_xml(2, RIGHT, WRONG))
    assert ledger.dispute(filed.dispute).open == 0
    trueup("bill", "withdraw", final.bill)
    assert ledger.dispute(filed.dispute).open == 100
    assert [(each.day, each.kind) for each in read_outlines(ledger.books.store)] == [(ON, "initial")]
    assert "under way" in trueup("bill", "withdraw", filed.bill, code=1).stderr
    ledger.update_dispute(filed.dispute, status="withdrawn")
    ledger.withdraw_bill(filed.bill)
    assert ledger.bills() == [] and not ledger.verify().faults


def test_an_invoice_keeps_its_printed_dates_and_a_new_version_drops_a_day(ledger, keep):
    two = invoice_xml(("RTM_INITIAL", "RTM-1", "38400"), ("RTM_FINAL", "OLD", "5"))
    head, _, tail = two.rpartition("07/15/2025")
    keep(f"{head}05/21/2025{tail}")
    (invoice,) = billed.invoices_among(read_bills(ledger.books.store))
    assert (str(invoice.payable), str(invoice.payout), invoice.total) == ("2025-07-24", "2025-07-25", 38405)
    keep(invoice_xml(("RTM_INITIAL", "RTM-1", "38400")))
    assert [(each.day, each.version) for each in ledger.bills()] == [(ON, 2)]


@pytest.mark.parametrize(
    ("final", "errors", "options", "payment", "still_open"),
    [
        (RIGHT, {}, {}, "paid", 0),
        (real_time({5: "450.00"}), {}, {}, "partly paid", 50),
        (RIGHT, {"net": 100}, {}, "not paid", 100),
        (RIGHT, {"amount": {"RTEIAMT": 100}}, {}, "not paid", 100),
        (WRONG, {}, {"tolerance": 100}, "not paid", 100),
        (real_time({5: "460.00", 6: "440.00", 9: "300.00"}), {}, {}, "not paid", 100),
    ],
    ids=["all", "half", "no amount due", "total stays", "tolerance", "another interval"],
)
def test_paid_is_judged_on_the_lines_and_the_amount_due(
    ledger, keep, final, errors, options, payment, still_open
):
    id = ledger.file_dispute(keep(run_xml(1, WRONG)).bill).dispute
    # With the initial's BatchDate, it is the later run all the same.
    keep(run_xml(2, final, WRONG, **errors), **options)
    assert (ledger.dispute(id).payment, ledger.dispute(id).open) == (payment, still_open)
    assert [each.amount for each in ledger.undisputed()] == [-100] * (
        "300.00" in final["RTEIAMT"][1].values()
    )


def test_a_dispute_of_the_amount_due_is_paid_by_a_later_one(ledger, keep):
    bill = keep(run_xml(1, RIGHT, net=10_000))
    assert (bill.status, bill.difference, bill.due_difference) == ("differs", 0, 10_000)
    id = ledger.file_dispute(bill.bill).dispute
    keep(run_xml(2, RIGHT, RIGHT))
    assert ledger.dispute(id).open == 10_000
    keep(run_xml(3, RIGHT, RIGHT, net=-10_000))
    assert (ledger.dispute(id).payment, ledger.undisputed()) == ("paid", [])


def test_the_same_money_is_in_dispute_once_and_a_new_error_anew(ledger, keep):
    ledger.file_dispute(keep(run_xml(1, WRONG)).bill)
    with pytest.raises(Refusal, match="already disputed"):
        ledger.file_dispute(keep(run_xml(2, WRONG, WRONG)).bill)
    worse = real_time({5: "460.00", 6: "445.00", 7: "402.00"})
    again = ledger.file_dispute(keep(run_xml(2, worse, WRONG)).bill)
    assert again.amount == 7 and "interval 5 " not in again.notice
    assert billed.in_dispute(ledger.books.store, ON, ON) == {(ON, "ALAMO", "RTEIAMT"): 107}


def test_a_true_up_is_capped_at_its_change(ledger, keep, today_is):
    today_is("2026-01-13")
    filed = ledger.file_dispute(keep(run_xml(3, WRONG, real_time({5: "460.00", 6: "410.00"}))).bill)
    assert filed.amount == 30 and "ERCOT will consider only 30.00 of it" in filed.warnings[0]
    assert "Amount:         30.00" in filed.notice


def test_an_unchecked_charge_is_disputed_for_the_users_amount(ledger, keep):
    before = RIGHT | {"ODDAMT": (15, {1: "5000"})}
    bill = keep(run_xml(1, before)).bill
    with pytest.raises(Refusal, match="give --amount"):
        ledger.file_dispute(bill, charge="ODDAMT")
    id = ledger.file_dispute(bill, charge="ODDAMT", amount="1,000.00").dispute
    with pytest.raises(Refusal, match="already disputed"):
        ledger.file_dispute(bill, charge="ODDAMT", amount=5)
    keep(run_xml(2, RIGHT | {"ODDAMT": (15, {1: "4400"})}, before))
    assert (ledger.dispute(id).paid, ledger.dispute(id).open) == (600, 400)
    assert ledger.update_dispute(id, paid="1000").payment == "paid"


def test_a_notice_has_what_the_protocol_needs_or_shows_the_blank(trueup, ledger, keep):
    bill = keep(run_xml(1, WRONG)).bill
    said = trueup("dispute", "file", bill, "--filed", "2025-08-11")
    assert said.stdout.count("________") == 3
    for warning in (
        "lacks a contact person, contact details, a reason",
        "aimed at the final",
        "no second chance",
    ):
        assert warning in said.stderr
    ledger.update_dispute(ledger.disputes()[0].dispute, status="rejected")
    words = {"contact": "Settlements desk", "contact_details": "desk@example.com", "reason": "Not our read."}
    filed = ledger.file_dispute(bill, filed="2025-08-12", **words)
    assert all(
        each in filed.notice for each in (*words.values(), "Settlement statement", "RTM-1", "intervals 5-6")
    )
    assert "____" not in filed.notice and "aimed at the true-up" in filed.warnings[0]
    with pytest.raises(Refusal, match="filed again"):
        ledger.update_dispute(ledger.disputes()[0].dispute, status="open")


def test_a_notice_lists_more_lines_than_one_entry_holds(ledger, keep):
    rows = (f"{DAY},ALAMO,RTEIAMT,POINT{point},{n},1\n" for point in range(12) for n in range(1, 97))
    bill = keep("day,party,charge,location,interval,amount\n" + "".join(rows), "bill.csv", kind="initial")
    assert len(ledger.differences(bill.bill)) == bill.lines == 14 * 96
    filed = ledger.file_dispute(bill.bill)
    assert filed.notice.count(", expected ") == len(filed.lines) == 14 * 96


def test_one_filing_covers_days_of_one_month(ledger, keep):
    ledger.import_events(market("2025-07-16"))
    table = f"day,party,charge,amount\n{DAY},ALAMO,RTEIAMT,38410\n2025-07-16,ALAMO,RTEIAMT,38420\n"
    bill = keep(table, "bill.csv", kind="initial").bill
    with pytest.raises(Refusal, match="one calendar month"):
        ledger.file_dispute(bill, days="2025-07-01..2025-08-01")
    filed = ledger.file_dispute(bill, days="2025-07")
    assert f"{DAY}, 2025-07-16" in filed.notice and "Amount:         30.00" in filed.notice
    ledger.update_dispute(filed.filing, outcome="granted")
    assert [(each.granted, each.notice) for each in ledger.disputes()] == [
        (10, filed.notice),
        (20, filed.notice),
    ]


@pytest.mark.parametrize(
    ("updates", "today", "step", "by", "still_open"),
    [
        ([], "2025-10-01", "send the notice", "2025-12-09", 100),
        ([{"step": "data-requested"}], "2025-10-01", "send ERCOT the data", "2025-10-08", 100),
        ([{"step": "data-requested"}, {"step": "data-sent"}], "2025-10-01", "wait", None, 100),
        ([{"status": "rejected"}], "2025-10-01", "file it again", "2025-12-09", 0),
        ([{"status": "rejected"}], "2025-12-10", "", None, 0),
        ([{"outcome": "denied"}], "2025-11-15", "ask for alternative", "2025-11-15", 100),
        ([{"outcome": "denied"}, {"outcome": "denied", "dated": "2025-09-30"}], "2025-11-15", "", None, 0),
        ([{"outcome": "denied"}, {"status": "adr"}], "2025-12-01", "wait", None, 100),
        ([{"granted": 40}], "2025-10-15", "accept or reject", "2025-10-15", 40),
        ([{"granted": 40}], "2025-10-16", "look for the payment", None, 40),
        ([{"granted": 40}, {"step": "accepted"}], "2025-10-02", "look for the payment", None, 40),
        ([{"granted": 40}, {"step": "not-accepted"}], "2025-10-02", "wait", None, 100),
        ([{"granted": 40}, {"paid": 15}], "2025-11-02", "look for the payment", None, 25),
    ],
)
def test_the_next_step_and_its_date(ledger, keep, today_is, updates, today, step, by, still_open):
    id = ledger.file_dispute(keep(run_xml(1, WRONG)).bill, filed="2025-09-01").dispute
    for update in updates:
        ledger.update_dispute(
            id, **update | ({"outcome": "granted-with-exceptions"} if "granted" in update else {})
        )
    today_is(today)
    found = ledger.dispute(id)
    assert found.next_step.startswith(step) and bool(found.next_step) == bool(step)
    assert (found.next_date and str(found.next_date), found.open) == (by, still_open)
    assert found.urgent == (by in ("2025-10-08", today))


def test_a_given_charge_that_differs_adds_up(ledger, keep):
    data = {"day": DAY, "name": "VSSEAMT", "qse": "ALAMO", "resource": "R", "values": [-7, -3]}
    ledger.import_events([event("determinant.posted", "given", f"{DAY}T00:00:00Z", **data)])
    bill = keep(run_xml(1, RIGHT | {"VSSEAMT": (15, {1: "-7"})}))
    assert (bill.billed, bill.expected, bill.difference, bill.unchecked) == (38393, 38397, 3, -7)


def test_a_notice_counts_a_line_once_where_its_total_is_wrong_too(ledger, keep):
    notice = ledger.file_dispute(keep(run_xml(1, WRONG, amount={"RTEIAMT": 9000})).bill).notice
    assert "Billed: 47500.00 Expected: 38400.00 Amount: 9100.00" in " ".join(notice.split())


@pytest.mark.parametrize("mended", [True, False])
def test_a_new_error_on_a_true_up_is_disputed_on_its_own_line(ledger, keep, today_is, tmp_path, mended):
    """Whether the old, larger error is given back beside it, or stays."""
    today_is("2026-01-13")
    keep(run_xml(2, WRONG, WRONG))
    true_up = run_xml(3, real_time({9: "430.00"} | ({} if mended else {5: "460.00", 6: "440.00"})), WRONG)
    (tmp_path / "true-up.xml").write_text(true_up)
    assert [each.amount for each in ledger.reconcile(tmp_path / "true-up.xml").disputes] == [30]
    filed = ledger.file_dispute(keep(true_up).bill)
    assert [(each["interval"], each["amount"]) for each in filed.lines] == [(9, 30)]


def showing_nothing_earlier(xml):
    return re.sub("<BillingDetails><Activity>Previous.*?</BillingDetails>|<History>.*</History>", "", xml)


def test_an_amount_due_is_checked_against_the_statement_before_where_it_shows_none(ledger, keep, tmp_path):
    final = showing_nothing_earlier(run_xml(2, RIGHT, WRONG))
    assert keep(final).status == "pending"
    (folder := tmp_path / "both").mkdir()
    (folder / "a.xml").write_text(final)
    (folder / "b.xml").write_text(run_xml(1, WRONG))
    assert [each.status for each in ledger.reconcile(folder).bills] == ["differs", "agrees"]
    keep(run_xml(1, WRONG))
    again = keep(final)
    assert (again.status, again.version) == ("agrees", 1)
    wrong = keep(showing_nothing_earlier(run_xml(2, RIGHT, WRONG, bill_amount={"RTEIAMT": 40})))
    assert (wrong.status, wrong.difference, wrong.due_difference) == ("differs", 0, 40)
    assert keep(run_xml(2, RIGHT)).due_difference == 38500


@pytest.mark.parametrize(
    "initial", [run_xml(1, RIGHT), f"day,charge,amount\n{DAY},RTEIAMT,38400\n"], ids=["xml", "table"]
)
def test_a_final_that_bills_its_whole_total_again_differs(ledger, keep, initial):
    keep(initial, "initial", kind="initial")
    final = keep(run_xml(2, RIGHT, dated="09/08/2025"))
    assert (final.status, final.difference, final.due_difference) == ("differs", 0, 38400)
    assert ledger.file_dispute(final.bill).amount == 38400


@pytest.mark.parametrize(
    "initial", [run_xml(1, RIGHT), f"day,charge,amount\n{DAY},RTEIAMT,38400\n"], ids=["xml", "table"]
)
def test_a_whole_total_billed_again_differs_once_the_initial_is_kept(ledger, keep, initial):
    text = run_xml(2, RIGHT, dated="09/08/2025")
    id = keep(text).bill
    keep(initial, "initial", kind="initial")
    for _ in range(2):  # Checking it again finds the same, once.
        (final,) = [each for each in ledger.bills() if each.bill == id]
        assert (final.status, final.difference, final.due_difference) == ("differs", 0, 38400)
        assert [each.difference for each in ledger.differences(id)] == [38400]
        assert [each.amount for each in ledger.attention() if each.what == "bill differs"] == [38400]
        if _ == 0:
            filed = ledger.file_dispute(id)
            assert filed.amount == 38400 and ledger.verify().ok
            ledger.update_dispute(filed.dispute, status="withdrawn")
        keep(text)


BOTH_MARKETS = f"day,party,charge,amount\n{DAY},ALAMO,RTEIAMT,38500\n{DAY},ALAMO,DAESAMT,-100\n"


@pytest.mark.parametrize("order", ["table xml", "xml table", "folder"])
def test_a_table_of_both_markets_and_one_of_its_statements_count_once(trueup, ledger, keep, tmp_path, order):
    (folder := tmp_path / "bills").mkdir()
    files = {"table": folder / "b.csv", "xml": folder / "b.xml", "folder": folder}
    files["table"].write_text(BOTH_MARKETS)
    files["xml"].write_text(run_xml(1, WRONG))
    for path in [files[each] for each in order.split()] * 2:
        ledger.keep_bill(ledger.reconcile(path, kind="initial"), path)
        if not ledger.disputes():
            ledger.file_dispute(next(each.bill for each in ledger.bills() if each.lines))
    table, statement = sorted(ledger.bills(), key=lambda each: each.market)
    assert [(each.market, each.billed, each.difference, each.version) for each in (table, statement)] == [
        ("DAM", -100, 0, 1),
        ("RTM", 38500, 100, 1),
    ]
    for each in (table, statement):
        with pytest.raises(Refusal):
            ledger.file_dispute(each.bill)
    assert [each.open for each in ledger.disputes()] == [100] and ledger.undisputed() == []
    assert sum(each.amount for each in ledger.cash() if each.basis == "billed") == 38400
    for command in (["clients", "2025-07", "--billed"], ["month", "preview", "2025-07"]):
        rows = trueup.rows(*command, code=None)
        assert sum(Decimal(row.get("billed") or row.get("amount") or 0) for row in rows) == 38400

    keep(run_xml(2, RIGHT, WRONG, dated="09/08/2025"))
    assert [each.payment for each in ledger.disputes()] == ["paid"] and ledger.verify().ok
