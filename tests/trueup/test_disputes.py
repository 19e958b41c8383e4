"""Bills kept and disputes followed, through the commands and `Ledger`."""

from datetime import date
from decimal import Decimal

import pytest

from tests.ledger.reconcile import made_up
from tests.support import Commands, price, read
from trueup import Refusal

DAY = "2024-06-03"


@pytest.fixture
def keep(ledger, tmp_path):
    """Checks and keeps a bill for a day on which ALAMO owes 10.00 an interval. Gives its id."""
    ledger.import_events([price("p", ["10"] * 96), read("r", ["1"] * 96)])

    def kept(kind, wrong=(), usual="10.00", dated=None, more=""):
        lines = (f"{DAY},ALAMO,RTEIAMT,{n},{dict(wrong).get(n, usual)}\n" for n in range(1, 97))
        (path := tmp_path / "bill.csv").write_text(
            "day,party,charge,interval,amount\n" + "".join(lines) + more
        )
        return ledger.keep_bill(ledger.reconcile(path), path, kind=kind, dated=dated)[0].bill

    return kept


@pytest.fixture
def dispute(ledger, keep):
    """Of 100.00 on the initial statement."""
    return ledger.file_dispute(keep("initial", {5: "70.00", 6: "50.00"}), filed="2024-06-20").dispute


def test_the_commands_go_from_a_bill_to_a_granted_dispute(trueup, keep, tmp_path):
    bill = keep("initial", {5: "70.00"})
    said = trueup("reconcile", tmp_path / "bill.csv", "--keep", "--kind", "initial", code=1).stderr
    assert f"Kept as bill {bill}" in said and "The deadline is 2024-10-30" in said
    [row] = trueup.rows("bills", "2024-06")
    assert [
        row[name] for name in ("bill", "status", "billed", "lines", "difference", "deadline", "file")
    ] == [*(bill, "differs", "1020.00", "1", "60.00", "2024-10-30", "bill.csv")]
    assert trueup.rows("bills", "2024-07") == trueup.rows("bills", "--party", "BRAZOS") == []

    notice = trueup("dispute", "file", bill, "--filed", "2024-10-30", "--reason", "=Not our read").stdout
    assert "billed 70.00, expected 10.00" in notice and "=Not our read" in notice
    [row] = trueup.rows("disputes")
    assert (row["amount"], row["status"], row["reason"]) == ("60.00", "filed", "'=Not our read")
    assert trueup("dispute", "show", row["dispute"]).stdout == notice
    trueup("dispute", "update", row["dispute"], "--status", "open", "--reference", "1-234")
    trueup("dispute", "update", row["dispute"], "--outcome", "granted")
    [row] = trueup.rows("disputes")
    assert [row[name] for name in ("status", "outcome", "granted", "reference")] == [
        *("closed", "granted", "60.00", "1-234")
    ]


@pytest.mark.parametrize(
    ("final", "payment", "paid"),
    [
        ({}, "paid", "100.00"),
        ({5: "70.00"}, "partly paid", "40.00"),
        ({5: "70.00", 6: "50.00"}, "not paid", "0.00"),
        ({5: "170.00"}, "not paid", "0.00"),
    ],
)
def test_whether_a_later_statement_paid_it(ledger, keep, dispute, final, payment, paid):
    assert (ledger.dispute(dispute).payment, ledger.dispute(dispute).paid) == ("", None)
    later, found = keep("final", final), ledger.dispute(dispute)
    assert (found.payment, found.paid, found.later_bill) == (payment, Decimal(paid), later)


def test_a_late_read_that_lowers_both_sides_is_no_payment(ledger, keep, dispute):
    ledger.import_events([read("late", ["0.5"] * 96, "2024-07-01T00:00:00Z")])
    keep("final", {5: "65.00", 6: "45.00"}, usual="5.00")
    assert ledger.dispute(dispute).payment == "not paid"


def test_where_only_our_figure_moved_nothing_was_paid(ledger, keep, dispute):
    ledger.import_events([read("late", ["7", "5"], "2024-07-01T00:00:00Z", first=5)])
    keep("final", {5: "70.00", 6: "50.00"})
    assert (ledger.dispute(dispute).payment, ledger.dispute(dispute).paid) == ("no longer differs", 0)


def test_statements_count_in_the_calendars_order_however_they_were_checked(ledger, keep):
    dispute = ledger.file_dispute(keep("final", {5: "70.00"}), filed="2024-08-01").dispute
    keep("initial")
    assert ledger.dispute(dispute).payment == ""
    keep("true-up")
    keep("resettlement", {5: "70.00"})
    assert ledger.dispute(dispute).payment == "paid"


def test_a_bill_checked_again_takes_its_own_place(ledger, keep):
    bill, length = keep("initial", {1: "20.00"}), len([*ledger.export()])
    assert (keep("initial", {1: "20.00"}), len([*ledger.export()])) == (bill, length)
    ledger.import_events([read("late", ["2"], "2024-07-01T00:00:00Z")])
    keep("initial", {1: "20.00"})
    assert [(each.bill, each.status) for each in ledger.bills()] == [(bill, "agrees")]


def test_a_day_that_cannot_be_checked_is_pending_and_is_no_day_of_the_ledger(ledger, keep):
    keep("initial", more="2024-06-04,ALAMO,RTEIAMT,1,5.00\n")
    assert [(str(each.day), each.status) for each in ledger.bills()] == [
        (DAY, "agrees"),
        ("2024-06-04", "pending"),
    ]
    assert [each.day for each in ledger.status()] == ledger.days() == [date(2024, 6, 3)]
    assert not ledger.verify().faults


@pytest.mark.parametrize(
    ("kind", "given", "cause"),
    [
        ("initial", {"filed": "2024-10-31"}, "the deadline was 2024-10-30"),
        ("initial", {"filed": "2024-06-02"}, "between the date of its statement and today"),
        ("initial", {"filed": "2099-01-01"}, "between the date of its statement and today"),
        ("initial", {"charge": "DAEPAMT"}, "no such difference; it has RTEIAMT of ALAMO"),
        ("initial", {"kind": "final"}, "checked as another statement"),
        ("initial", {"reason": "x" * 4001, "late": True}, "reason"),
        (None, {}, "give --kind"),
        (None, {"kind": "first", "late": True}, "kind"),
        ("resettlement", {}, "give --dated"),
    ],
)
def test_a_dispute_that_cannot_be_filed(ledger, keep, kind, given, cause):
    bill = keep(kind, {5: "70.00"})
    with pytest.raises(Refusal, match=cause):
        ledger.file_dispute(bill, **given)
    assert ledger.disputes() == []


def test_a_check_that_the_ledger_has_overtaken_is_made_again_before_a_dispute(ledger, keep, tmp_path):
    bill, file = keep("initial", {5: "70.00"}), tmp_path / "bill.csv"
    ledger.import_events([read("late", ["6"], "2024-07-01T00:00:00Z", first=5)])
    with pytest.raises(Refusal, match="has changed since bill"):
        ledger.file_dispute(bill, late=True)
    assert ledger.keep_bill(ledger.reconcile(file), file, kind="initial")[0].difference == 10
    ledger.keep_bill(ledger.reconcile(file, as_of="2024-06-10"), file, kind="initial")
    assert ledger.file_dispute(bill, late=True).amount == 60


def test_a_dispute_is_filed_once_and_late_only_on_purpose(ledger, keep):
    filed = ledger.file_dispute(keep("initial", {5: "70.00"}), late=True)
    assert filed.filed > filed.deadline
    for bill, cause in (
        (filed.bill, "already disputed"),
        (keep("final"), "nothing differs"),
        ("x", "no bill"),
    ):
        with pytest.raises(Refusal, match=cause):
            ledger.file_dispute(bill, late=True)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "changes nothing"),
        ({"status": "closed"}, "needs its outcome"),
        ({"status": "lost"}, "status"),
        ({"status": "withdrawn", "outcome": "denied"}, "has no outcome"),
        ({"outcome": "granted-with-exceptions"}, "part of the 100.00"),
        ({"outcome": "granted-with-exceptions", "granted": "100.01"}, "part of the 100.00"),
        ({"outcome": "granted-with-exceptions", "granted": "lots"}, "--granted"),
        ({"outcome": "denied", "granted": 5}, "goes with"),
    ],
)
def test_an_answer_that_cannot_be_recorded(ledger, dispute, given, cause):
    with pytest.raises(Refusal, match=cause):
        ledger.update_dispute(dispute, **given)
    assert len(ledger.dispute(dispute).history) == 1


def test_the_register_is_verified_rebuilt_exported_and_restored(trueup, ledger, keep, dispute, tmp_path):
    before = ledger.status(), ledger.charges(), ledger.imports()
    ledger.update_dispute(dispute, outcome="granted-with-exceptions", granted="40", note="Interval 6 only.")
    keep("final", {5: "70.00"})
    assert (ledger.status(), ledger.charges(), ledger.imports()) == before

    def shown(commands):
        return commands.rows("bills"), commands.rows("disputes"), commands("verify").stdout.splitlines()[-1]

    original, copy = shown(trueup), Commands(tmp_path / "copy.db")
    assert (original[1][0]["granted"], original[1][0]["paid"]) == ("40.00", "40.00")
    (tmp_path / "log.jsonl").write_text(trueup("export").stdout)
    copy("import", tmp_path / "log.jsonl")
    trueup("rebuild")
    assert shown(trueup) == shown(copy) == original


@pytest.fixture
def ercots(ledger, tmp_path):
    """Checks and keeps files in ERCOT's own forms, together. Gives the bill's parts by kind."""
    ledger.import_events(made_up.market())

    def kept(*texts):
        for number, text in enumerate(texts):
            (tmp_path / "bill").mkdir(exist_ok=True)
            (tmp_path / f"bill/{number}.xml").write_text(text)
        result = ledger.reconcile(tmp_path / "bill")
        parts = ledger.keep_bill(result, tmp_path / "bill")
        assert sum(part.lines for part in parts) == len(result.differences) > 0
        assert sum(part.difference for part in parts) == sum(each.difference for each in result.differences)
        return parts

    return kept


def test_a_statement_whose_total_is_not_the_sum_of_its_charges_can_be_disputed(ledger, ercots):
    text = made_up.statement_xml(made_up.real_time(), earlier=None)
    [part] = ercots(text.replace("<StatementTotal>38400", "<StatementTotal>38500"))
    assert (part.kind, part.billed, part.charges["StatementTotal"]["amount"]) == ("initial", 38500, 100)
    assert "StatementTotal" in ledger.file_dispute(part.bill, charge="StatementTotal", late=True).notice


def test_an_invoice_has_ten_business_days_from_its_own_date(ledger, ercots):
    ledger.issue(made_up.DAY, "initial")
    parts = ercots(made_up.invoice_xml(("RTM_INITIAL", "S1", "38401.00"), total="5.00"))
    assert len(parts) == 1 and {(part.kind, (part.deadline - part.dated).days) for part in parts} == {
        ("invoice", 14)
    }
