"""The month's close, its journal and its evidence."""

import io
import json
import subprocess
import sys
import zipfile
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from tests.ledger.accounts.months import a_day, assigned, figures, keep, later, priced, used
from tests.ledger.accounts.support import deal, prices, right
from tests.ledger.billing.monthly import invoices
from tests.ledger.billing.monthly import support as apart
from tests.ledger.reconcile.made_up import invoice_xml, market, real_time, run_xml
from tests.support import event, withdrawal
from trueup import HasGaps, Ledger, NotFound, OutOfTurn

JULY, AUGUST, SEPTEMBER = "2025-07", "2025-08", "2025-09"
FIRST, SECOND = "2025-07-01", "2025-07-02"


def closed(ledger, month, **terms):
    ledger.close_month(month, **terms)
    return figures(ledger.month_show(month))


@pytest.fixture
def example(ledger, tmp_path):
    """July with 100,000 billed and 5,000 not; then that is billed as 5,200, and a late read adds 700."""
    ledger.import_events([*a_day(FIRST, 100_000), *a_day(SECOND, 5_000), *a_day("2025-08-01", 80)])
    keep(ledger, tmp_path, FIRST, 100_000)
    ledger.close_month(JULY)
    keep(ledger, tmp_path, SECOND, 5_200)
    ledger.import_events([used(FIRST, 100_700)])
    ledger.close_month(AUGUST)
    return ledger


def test_what_comes_after_a_close_is_the_next_ones_prior(example, trueup):
    [july] = trueup.rows("month", "show", JULY)
    assert list(july)[:8] == ["month", "party", "client", "charge", "billed", "accrued", "prior", "total"]
    assert list(july.values())[:8] == [
        JULY,
        "ALAMO",
        "",
        "RTEIAMT",
        "100000.00",
        "5000.00",
        "0.00",
        "105000.00",
    ]
    assert figures(example.month_show(AUGUST)) == {"RTEIAMT": (0, 80, 900, 980)}
    assert figures(example.month_show(AUGUST, by="month"), "month") == {
        JULY: (0, 0, 900, 900),
        AUGUST: (0, 80, 0, 80),
    }
    [party] = example.month_show(JULY, by="party")
    assert (party.bills, party.mwh, party.per_mwh) == ("ercot", 2625, 40)
    assert "lacks a bill of ERCOT's for day 2" in trueup("month", "show", JULY).stderr
    assert [(line.account, line.debit - line.credit) for line in example.month_journal(AUGUST)] == [
        ("Expenses:ERCOT:RTEIAMT", 80),
        ("Expenses:ERCOT:RTEIAMT", 900),
        ("Liabilities:ERCOT:Billed", -5200),
        ("Liabilities:ERCOT:Accrued", 4220),
    ]
    assert example.verify().faults == []


def test_a_close_survives_an_export_and_a_rebuild(example, trueup, tmp_path):
    (tmp_path / "log.jsonl").write_bytes(b"\n".join(example.export()))
    with Ledger(tmp_path / "copy.db") as copy:
        copy.import_file(tmp_path / "log.jsonl")
        copy.rebuild()
        assert copy.month_journal() == example.month_journal()
        assert copy.verify().faults == []


def test_verify_finds_a_close_that_its_days_do_not_give(example, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("ledger.accounts.close.costs.Cost.accrued", 1)
        example.import_events(a_day("2025-09-01", 40))
        example.close_month(SEPTEMBER)
    [fault] = example.verify().faults
    assert "the close of 2025-09" in fault and "its amounts" in fault


def test_only_months_that_have_changed_are_worked_out_again(example):
    assert list(example.close_month(SEPTEMBER, dry_run=True).event.data.stamps) == [SEPTEMBER]
    example.import_events([deal(first_day="2025-05-01", last_day="2025-05-01", block="7x24")])
    draft = example.close_month(SEPTEMBER, dry_run=True)
    assert list(draft.event.data.stamps) == ["2025-05", SEPTEMBER]
    assert closed(example, SEPTEMBER) == {"DEAL": (0, 0, 12_000, 12_000)}


def test_a_first_close_takes_earlier_months_as_booked_elsewhere(ledger):
    ledger.import_events([*a_day(FIRST, 400), *a_day("2025-08-01", 80)])
    assert closed(ledger, AUGUST) == {"RTEIAMT": (0, 80, 0, 80)}
    assert any("400.00 in all, count as booked elsewhere" in note for note in ledger.month_show(AUGUST).notes)
    ledger.import_events([used(FIRST, 440)])
    assert closed(ledger, SEPTEMBER) == {"RTEIAMT": (0, 0, 40, 40)}


def test_without_ercots_bills_the_ledgers_statements_count(ledger, tmp_path):
    ledger.import_events(a_day(FIRST, 400))
    ledger.issue(FIRST, "initial")
    ledger.import_events([used(FIRST, 440)])
    assert closed(ledger, JULY) == {"RTEIAMT": (400, 40, 0, 440)}
    # One bill of any month makes them all ERCOT's. July costs the same, and is all accrued.
    ledger.import_events(a_day("2025-09-01", 40))
    keep(ledger, tmp_path, "2025-09-01", 40)
    assert closed(ledger, AUGUST) == {}
    assert [line.debit - line.credit for line in ledger.month_journal(AUGUST)] == [400, -400]
    assert ledger.verify().faults == []


def test_an_error_is_a_cost_and_an_unchecked_charge_says_so(ledger, tmp_path, today_is):
    today_is("2025-08-01")
    ledger.import_events(a_day(FIRST, 400))
    bill = keep(ledger, tmp_path, FIRST, {"RTEIAMT": 450, "NEWAMT": 7})
    ledger.file_dispute(bill.bill, charge="RTEIAMT")
    ledger.close_month(JULY)
    rows = ledger.month_show(JULY)
    assert [(row.charge, *row[4:]) for row in rows] == [
        ("NEWAMT", 7, 0, 0, 7, 0, 0, "unchecked"),
        ("RTEIAMT", 450, 0, 0, 450, 50, 50, ""),
    ]
    assert any("NEWAMT of day 1 of 2025-07 counts as billed" in note for note in rows.notes)
    assert "(partly unchecked)" in ledger.month_journal(JULY)[0].memo
    keep(ledger, tmp_path, FIRST, {"RTEIAMT": 400, "NEWAMT": 7}, "final")
    assert closed(ledger, AUGUST) == {"RTEIAMT": (0, 0, -50, -50)}
    assert ledger.verify().faults == []


@pytest.mark.parametrize("beside", [{}, {"ESACAMT": 3}])
def test_a_read_later_than_the_bill_is_accrued(ledger, tmp_path, beside):
    ledger.import_events([*a_day(FIRST, 400), used(FIRST, 440, time="2025-08-20T00:00:00Z")])
    keep(ledger, tmp_path, FIRST, {"RTEIAMT": 400} | beside, dated="2025-07-08")
    assert closed(ledger, JULY)["RTEIAMT"] == (400, 40, 0, 440)


@pytest.mark.parametrize("billed", [False, True])
def test_a_line_that_is_now_pending_keeps_what_was_booked(ledger, tmp_path, billed):
    whole = priced(FIRST)
    ledger.import_events([priced(FIRST, 48), whole, used(FIRST, 400), used(FIRST, 120, "M2", at=90)])
    if billed:
        keep(ledger, tmp_path, FIRST, 520)
    ledger.close_month(JULY)
    ledger.import_events([used(FIRST, 200, "M2", at=90)])
    ledger.import_events([withdrawal("test", whole["id"], day=FIRST), used(FIRST, 440)])
    assert closed(ledger, AUGUST) == {"RTEIAMT": (0, 0, 40, 40)}
    assert any("has pending lines" in note for note in ledger.month_show(AUGUST).notes)
    ledger.import_events([used(FIRST, 480)])
    assert closed(ledger, SEPTEMBER) == {"RTEIAMT": (0, 0, 40, 40)}
    ledger.import_events([priced(FIRST) | {"id": "again"}])
    assert closed(ledger, "2025-10") == {"RTEIAMT": (0, 0, 80, 80)}
    assert ledger.verify().faults == []


def test_gaps_stop_a_close_unless_they_are_allowed(ledger, trueup):
    ledger.import_events([*a_day(FIRST, 400), used(SECOND, 40)])
    with pytest.raises(HasGaps, match=r"2025-07-02: price\.posted"):
        ledger.close_month(JULY)
    tried = trueup("month", "close", JULY, "--dry-run", code=1)
    assert "400.00" in tried.stdout and "this is not a close" in tried.stderr
    assert ledger.months_to_close() == [(JULY, "ALAMO", 1)]
    [row] = trueup.rows("month", "close", JULY, "--allow-missing")
    assert (row["total"], row["note"]) == ("400.00", "pending")
    assert "Missing: 2025-07-02: price.posted" in trueup("month", "show", JULY).stderr
    assert "1 missing input" in trueup("month", "journal", JULY).stderr
    assert ledger.months_to_close() == []


def test_an_empty_day_that_should_have_inputs_stops_a_close(ledger):
    expected = {"input": "awards", "qse": "ALAMO", "first_day": SECOND, "last_day": SECOND}
    ledger.import_events([*a_day(FIRST, 400), event("input.expected", "e", later(), **expected)])
    with pytest.raises(HasGaps, match="no events at all"):
        ledger.close_month(JULY)


def test_months_close_in_order_and_only_the_latest_reopens(example, trueup):
    for month, cause in ((AUGUST, "closed already"), ("2025-06", "in order")):
        with pytest.raises(OutOfTurn, match=cause):
            example.close_month(month)
    with pytest.raises(OutOfTurn, match="reopen 2025-08"):
        example.reopen_month(JULY)
    before = example.month_journal(AUGUST)
    trueup("month", "reopen", AUGUST, "--reason", "A meter was left out")
    reversal = example.month_journal(AUGUST, after=2)
    assert [line[:5] for line in reversal] == [(*line[:3], line.credit, line.debit) for line in before]
    with pytest.raises(NotFound):
        example.month_show(AUGUST)
    with pytest.raises(OutOfTurn, match="close 2025-08 for ALAMO first"):
        example.close_month(SEPTEMBER)
    assert closed(example, AUGUST) == {"RTEIAMT": (0, 80, 900, 980)}
    assert [row.state for row in example.month_closes(AUGUST)] == ["undone", "reopened", "closed"]
    assert "Cursor: 4" in trueup("month", "journal", "--after", 4).stderr
    trueup("month", "journal", "--after", 5, code=1)
    assert example.verify().faults == []


def test_each_party_closes_in_its_own_time(ledger):
    ledger.import_events([*a_day(FIRST, 400), used(FIRST, 80, "B1", "BRAZOS")])
    ledger.close_month(JULY, party="ALAMO")
    assert ledger.months_to_close() == [(JULY, "BRAZOS", 0)]
    ledger.import_events([used(FIRST, 440), used(FIRST, 120, "B1", "BRAZOS")])
    assert ledger.close_month(JULY).parties == ["BRAZOS"]
    assert [row.total for row in ledger.month_show(JULY)] == [400, 120]
    ledger.close_month(AUGUST)
    assert figures(ledger.month_show(AUGUST), "party") == {"ALAMO": (0, 0, 40, 40)}
    assert ledger.verify().faults == []


def test_deals_are_accrued_and_one_that_lacks_a_price_is_a_gap(ledger):
    day = {"first_day": "2026-07-15", "last_day": "2026-07-15"}
    ledger.import_events([deal("SWAP", delivery="financial", client="Northside", **day)])
    with pytest.raises(HasGaps, match="'SWAP' lacks a price"):
        ledger.close_month("2026-07")
    posted = prices()
    ledger.import_events([*posted, deal(**day)])
    assert closed(ledger, "2026-07") == {"DEAL": (0, 9600, 0, 9600), "RTEIAMT": (0, -6400, 0, -6400)}
    by_client = {(row.client, row.charge): row.total for row in ledger.month_show("2026-07", by="client")}
    assert by_client == {
        ("Northside", "DEAL"): 1600,
        ("(house)", "DEAL"): 8000,
        ("(house)", "RTEIAMT"): -6400,
    }
    ledger.import_events([withdrawal("test", posted[0]["id"], day="2026-07-15")])
    assert sum(row[3] for row in closed(ledger, "2026-08").values()) == 0
    assert ledger.verify().faults == []


def test_the_charges_billed_apart_count_on_ercots_invoice(ledger, tmp_path):
    ledger.import_events([*apart.shadowed(), *apart.revenue()])
    assert closed(ledger, "2026-07", allow_missing=True)["LACMRNZAMT"] == (0, -900_000, 0, -900_000)
    lines = [("LACMRZAMT", "-336000.00", "-336000.00"), ("LACMRNZAMT", "-899000.00", "-899000.00")]
    (path := tmp_path / "card.xml").write_text(invoices.run("INITIAL", lines))
    ledger.keep_bill(ledger.reconcile(path), path)
    assert closed(ledger, "2026-08", allow_missing=True)["LACMRNZAMT"] == (0, 0, 1000, 1000)
    assert ledger.month_journal("2026-08")[1][2:4] == ("Liabilities:ERCOT:Billed", 1_235_000)
    [paid] = [row for row in ledger.cash("2026-08..2026-12") if row.amount]
    assert (str(paid.date), paid.amount, paid.basis) == ("2026-10-05", -1_235_000, "invoiced")
    assert ledger.verify().faults == []


def test_an_error_beside_a_later_read_hides_neither(ledger, tmp_path):
    ledger.import_events([*a_day(FIRST, 400), used(FIRST, 440, time="2025-08-20T00:00:00Z")])
    keep(ledger, tmp_path, FIRST, 403, dated="2025-07-08")
    assert [row[4:9] for row in ledger.month_preview(JULY)] == [(403, 40, 0, 443, 3)]


@pytest.mark.parametrize(
    ("bills", "error"),
    [
        ([run_xml(1, real_time(), net=250)], "250.00 too much"),
        ([run_xml(1, real_time()), invoice_xml(("RTM_INITIAL", "RTM-1", "38399"))], "1.00 too little"),
        (
            [run_xml(1, real_time()), invoice_xml(("RTM_INITIAL", "RTM-1", "38400"), total=38407)],
            "7.00 too much",
        ),
    ],
    ids=["due", "listed", "total"],
)
def test_an_error_in_an_amount_due_is_warned_of(ledger, tmp_path, bills, error):
    ledger.import_events(market())
    for text in bills:
        (path := tmp_path / "bill.xml").write_text(text)
        ledger.keep_bill(ledger.reconcile(path), path)
    assert closed(ledger, JULY)["RTEIAMT"] == (38_400, 0, 0, 38_400)
    notes = [note.detail for note in ledger.month_notes(JULY)]
    assert [f"asks for {error}" in note for note in notes if "asks for" in note] == [True]
    assert any("lacks the day-ahead bill of ERCOT's for day 15" in note for note in notes)
    for charge, said in (("RTEIAMT", False), ("DAESAMT", True)):
        assert ("no kept bill covers" in str(ledger.clients(JULY, billed=True, charge=charge).notes)) == said


def test_a_cost_that_goes_with_its_withdrawn_figures_is_warned_of(ledger):
    ledger.import_events(apart.shadowed())
    ledger.import_events(apart.revenue())
    ledger.close_month("2026-07", allow_missing=True)
    ledger.withdraw(2)
    assert closed(ledger, "2026-08", allow_missing=True)["LACMRNZAMT"] == (0, 0, 900_000, 900_000)
    notes = str(ledger.month_show("2026-08").notes)
    assert "LACMRNZAMT of 2026-07 has changed by 900,000.00, and none of its figures is posted" in notes


def test_money_that_moves_only_between_clients_is_no_row_of_the_party(ledger, tmp_path):
    ledger.import_events([*a_day(FIRST, 400), assigned("Northside", "M1")])
    keep(ledger, tmp_path, FIRST, {"RTEIAMT": 400, "NEWAMT": 7})
    ledger.close_month(JULY)
    ledger.import_events([assigned("Southside", "M1")])
    assert closed(ledger, AUGUST) == {}
    assert sum(row.prior for row in ledger.month_show(AUGUST, client="Southside", by="client")) == 407


@pytest.fixture
def shared(ledger, tmp_path):
    """Two parties, of which one has two clients and an error on its bill."""
    ledger.import_events([priced(FIRST), *a_day("2025-08-01", 80)])
    ledger.import_events([assigned("=Northside", "M1"), assigned("Southside", "M2")])
    ledger.import_events([used(FIRST, 400), used(FIRST, 120, "M2"), used(FIRST, 31_337, "B1", "BRAZOS")])
    keep(ledger, tmp_path, FIRST, 523)
    ledger.close_month(JULY)
    ledger.import_events([used(FIRST, 440)])
    return ledger


def test_clients_and_the_house_add_up_to_the_bill(shared):
    assert figures(shared.month_show(JULY, by="client", party="ALAMO"), "client") == {
        "=Northside": (400, 0, 0, 400),
        "Southside": (120, 0, 0, 120),
        "(house)": (3, 0, 0, 3),
    }
    shared.close_month(AUGUST)
    assert figures(shared.month_show(AUGUST, by="client"), "client") == {"=Northside": (0, 80, 40, 120)}
    assert shared.verify().faults == []


@pytest.mark.parametrize(
    ("whose", "secrets"),
    [
        ((), ["2025-08-01"]),
        (("--party", "ALAMO"), ["BRAZOS", "31337", "logs/2"]),
        (("--client", "=Northside"), ["BRAZOS", "Southside", "120.00", "523", "(house)"]),
    ],
)
def test_the_evidence_is_checked_with_no_trueup(shared, trueup, tmp_path, whose, secrets):
    trueup("month", "evidence", JULY, *whose, "-o", tmp_path / "e.zip")
    with zipfile.ZipFile(tmp_path / "e.zip") as archive:
        text = "".join(name + archive.read(name).decode() for name in archive.namelist())
        archive.extractall(folder := tmp_path / "auditor")
    assert [each for each in secrets if each in text] == [] and "400.00" in text and "440.00" not in text

    def check():
        return subprocess.run(
            [sys.executable, "-I", "-S", folder / "check.py"], capture_output=True, text=True
        )

    assert check().returncode == 0, check().stderr
    (folder / "lines.csv").write_text((folder / "lines.csv").read_text().replace(".00", ".01", 1))
    if not whose:
        trueup("verify", "--against", folder / "receipt.json")
        log = folder / f"logs/{FIRST}.jsonl"
        log.write_text(log.read_text().replace('"M2"', '"M3"'))
    assert len(check().stderr.splitlines()) == (1 if whose else 2)


def test_the_journal_goes_under_the_users_own_accounts(shared, trueup, tmp_path):
    from beancount import loader

    odd = '=1+1 "Power"; \\ é'
    (chart := tmp_path / "chart.csv").write_text(
        'Our chart\nCharge,Account\r\nenergy,"=1+1 ""Power""; \\ é"\nbilled,2100\n', "utf-8"
    )
    shared.import_events([used("2025-08-01", 40, "X", '@"X" \\')])
    shared.close_month(AUGUST)
    shared.reopen_month()
    rows = trueup.rows("month", "journal", JULY, "--accounts", chart, "--party", "ALAMO")
    assert [list(row.values())[:5] for row in rows] == [
        ["2025-07-31", "ALAMO", f"'{odd}", "523.00", "0.00"],
        ["2025-07-31", "ALAMO", "2100", "0.00", "523.00"],
    ]
    trueup("month", "journal", "--accounts", chart, "-o", tmp_path / "journal.xlsx")
    cell = load_workbook(io.BytesIO((tmp_path / "journal.xlsx").read_bytes())).active["C2"]
    assert (cell.value, cell.data_type) == (odd, "s")
    for accounts in ((), ("--accounts", chart)):
        text = trueup("month", "journal", *accounts, "--format", "beancount").stdout
        entries, errors, _ = loader.load_string(text)
        assert errors == []
        made = [
            (each.payee, posting.units.number)
            for each in entries
            for posting in getattr(each, "postings", ())
        ]
        assert made == [(line.party, line.debit - line.credit) for line in shared.month_journal()]
    assert "open Expenses:1-1-Power-e USD" in text
    assert odd in [each.meta.get("name") for each in entries]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("charge,account\nRTEIAMT,1\nRTEAMT,2\n", "line 3: 'RTEAMT' is no charge"),
        ("charge,account\nRTEIAMT,1\nrteiamt,2\n", "two accounts"),
        ("charge,account\nRTEIAMT,\n", "is blank"),
        ("charge,account\nRTEIAMT,Power, bought\n", "more cells"),
        ("RTEIAMT,5010\n", "needs a first row"),
        ("", "is empty"),
    ],
)
def test_a_chart_that_cannot_be_read_is_refused(ledger, trueup, tmp_path, text, cause):
    (tmp_path / "chart.csv").write_text(text)
    assert cause in trueup("month", "journal", "--accounts", tmp_path / "chart.csv", code=1).stderr


def test_a_warehouse_reads_only_what_is_new(ledger, trueup, tmp_path):
    def news(cursor, *days):
        printed = trueup("journal", *days, "--after", cursor)
        return list(map(json.loads, printed.stdout.splitlines())), printed.stderr.split()[-1]

    ledger.import_events([*a_day(FIRST, 400), *a_day(SECOND, 80)])
    first, cursor = news("0")
    assert news(cursor) == ([], cursor)
    ledger.import_events([used(FIRST, 440), *a_day("2025-06-30", 40)])
    ledger.issue(FIRST, "initial")
    ledger.issue(SECOND, "initial")
    second, cursor = news(cursor, JULY)
    third, cursor = news(cursor)
    assert sorted(each["id"] for each in first + second + third) == sorted(
        each["id"] for each in ledger.journal()
    )
    assert (len(first), len(second), len(third)) == (2, 3, 1)
    for bad in (cursor[:-3], "x" + cursor[1:], "5"):
        trueup("journal", "--after", bad, code=1)
    lines = trueup.rows("statement", "2025-06-30..2025-07-31")
    assert [(row["day"], Decimal(row["amount"])) for row in lines] == [(FIRST, 440), (SECOND, 80)]
    assert "no such statement: 2025-06-30" in trueup("statement", "2025-06..2025-07").stderr


def test_an_auctions_invoice_counts_in_its_months_of_delivery_and_is_paid_at_once(ledger, tmp_path):
    """368 hours in July and 336 in August, of 20 MW at $3."""
    ledger.import_events([right(holder="ALAMO", last_day="2026-08-31", auction_ended="2026-06-18")])
    assert [row[4:] for row in ledger.cash()] == [(42_240, "forecast")]
    assert closed(ledger, "2026-07", allow_missing=True) == {"OBLPAMT": (0, 22_080, 0, 22_080)}
    (path := tmp_path / "auction.xml").write_text(invoices.auction([("R1", "OBL", "B", "42250.00", "0")]))
    ledger.keep_bill(ledger.reconcile(path), path)
    assert [row[4:] for row in ledger.cash()] == [(42_250, "invoiced")]
    assert closed(ledger, "2026-08", allow_missing=True) == {"OBLPAMT": (20_160, 0, 10, 20_170)}
    assert ledger.verify().faults == []
