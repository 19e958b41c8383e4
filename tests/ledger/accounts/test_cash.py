"""When money moves."""

import pytest

from tests.ledger.accounts.months import a_day, keep, used
from tests.ledger.accounts.support import deal, right
from tests.ledger.billing.monthly import support as apart
from tests.ledger.reconcile.made_up import invoice_xml, market, real_time, run_xml


def moves(ledger, days=None):
    return [(str(row.date), row.amount, row.basis) for row in ledger.cash(days)]


@pytest.mark.parametrize(
    ("dated", "dollars", "paid"),
    [
        ("2021-02-23", 400, "2021-02-25"),
        ("2021-02-23", -400, "2021-02-26"),
        ("2026-11-24", 400, "2026-11-30"),
        ("2026-11-24", -400, "2026-12-01"),
        ("2026-12-22", 400, "2026-12-28"),
    ],
)
def test_a_statement_is_paid_two_banking_days_on(ledger, dated, dollars, paid):
    price, read = (each | {"time": "2021-02-02T00:00:00Z"} for each in a_day("2021-02-01", abs(dollars)))
    price["data"]["prices"] = [str(dollars // 10)] * 96
    ledger.import_events([price, read])
    ledger.issue("2021-02-01", "initial", as_of=dated)
    assert moves(ledger) == moves(ledger, paid) == [(paid, dollars, "billed")]


def test_what_is_not_billed_is_forecast_on_the_calendar(ledger, trueup, tmp_path):
    ledger.import_events([*a_day("2025-07-15", 400), used("2025-07-17", 40)])
    rows = trueup.rows("cash", "2025-07")
    assert list(rows[0]) == ["date", "party", "payee", "what", "amount", "basis"]
    assert [(row["date"], row["amount"], "incomplete" in row["what"]) for row in rows] == [
        ("2025-07-23", "400.00", False),
        ("2025-07-24", "", True),
    ]
    keep(ledger, tmp_path, "2025-07-15", 410)
    ledger.import_events([used("2025-07-15", 440)])
    assert moves(ledger)[::2] == [("2025-07-23", 410, "billed"), ("2025-09-10", 40, "forecast")]
    keep(ledger, tmp_path, "2025-07-15", 440, "final")
    assert moves(ledger, "2025-09") == [("2025-09-10", 30, "billed")]


@pytest.mark.parametrize("with_statement", [True, False])
def test_an_invoice_takes_the_place_of_its_statements(ledger, tmp_path, with_statement):
    ledger.import_events(market())
    for text in [run_xml(1, real_time())] * with_statement + [invoice_xml(("RTM_INITIAL", "RTM-1", "38400"))]:
        (path := tmp_path / "bill.xml").write_text(text)
        ledger.keep_bill(ledger.reconcile(path), path)
    assert [row[1:] for row in moves(ledger) if row[1] == 38400] == [(38400, "invoiced")]


def test_deals_are_due_on_the_twentieth_and_auctions_when_they_end(ledger):
    swap = deal("SWAP", delivery="financial", counterparty="PECOS")
    august = deal("D2", first_day="2026-08-03", last_day="2026-08-03")
    ledger.import_events(
        [deal(), august, swap, right(auction_ended="2026-06-18"), right("R2", auction="other")]
    )
    rows = ledger.cash("2026-06..2026-09")
    assert [(str(row.date), row.payee, row.amount) for row in rows] == [
        ("2026-06-24", "ERCOT", 22_080),
        ("2026-08-20", "CONCHO", 184_000),
        ("2026-08-20", "PECOS", None),
        ("2026-09-21", "CONCHO", 8_000),
    ]
    assert any("'other', which has no date" in note for note in rows.notes)
    assert ledger.cash("2026-06..2026-09", party="XALAMO") == rows[:1]


def test_auction_revenue_is_forecast_and_then_billed(ledger):
    def revenue():
        return [(row.date, row.amount, row.basis) for row in ledger.cash() if "auction revenue" in row.what]

    ledger.import_events([*apart.shadowed(), *apart.revenue()])
    initial = next(row for row in ledger.month_dates("2026-07") if row.invoice == "auction revenue")
    assert revenue() == [(initial.paid_out, -1_236_000, "forecast")]
    ledger.month_issue("2026-07", "initial")
    assert revenue() == [(initial.paid_out, -1_236_000, "billed")]
