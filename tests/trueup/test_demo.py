import shlex
import shutil
from datetime import date, timedelta
from decimal import Decimal

import pytest

from ledger.calendar import market_time
from ledger.day.books import now
from tests.support import Commands, event
from trueup import Ledger
from trueup.cli.operations.demo import command_line
from trueup.demo import play_all
from trueup.demo.month import BATTERY, RETAILER, Month, recent_month
from trueup.demo.reserve_day import DAY, stages

TODAY = market_time(now()).date()
MONTH = f"{recent_month(TODAY):%Y-%m}"
THREE = ["bill differs", "input went quiet", "month to close"]


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    commands = Commands(tmp_path_factory.mktemp("demo") / "my demo.db")
    return commands, commands("demo").stdout


def test_it_tells_what_the_ledger_says(first_run):
    trueup, story = first_run
    with Ledger(trueup.path) as ledger:
        assert [gap.level for gap in ledger.gaps()] == ["warning"]
        assert [each.kind for each in ledger.statements(DAY)] == ["initial", "final", "true-up"]
        for statement in ledger.statements(DAY):
            assert sum(statement.total_cents.values()) == 0
            assert all(f"{cents / 100:,.2f}" in story for cents in statement.total_cents.values())
        assert {change.cause for change in ledger.diff(DAY, "initial", "final")} == {"meter data"}
        assert {change.cause for change in ledger.diff(DAY, "final", "true-up")} == {"prices"}

        totals, days = dict(ledger.totals(MONTH)), ledger.status(MONTH)
        assert totals[BATTERY] < 0 < totals[RETAILER]
        assert all(f"{amount:,}" in story for amount in totals.values())
        apart = dict(ledger.month_charges(MONTH, party=RETAILER, by="charge"))
        assert sorted(apart) == ["LACMRNZAMT", "LACMRZAMT", "LACRRAMT", "LASUCAMT", "OBLPAMT"]
        assert f"{sum(apart.values()):,}" in story and not ledger.month_gaps(MONTH).failed
        assert ledger.month_statement(MONTH).kind == "initial"
        positions = [*ledger.deals(MONTH), *ledger.rights(MONTH)]
        assert [row.party for row in positions if row.gain] == [RETAILER] * 4
        assert {day.statements for day in days} == {"initial"}
        unbilled = [day.unbilled for day in days if day.unbilled]
        assert len(unbilled) == 3
        assert f"owes {sum(unbilled):,} more" in " ".join(story.split())


def test_the_bill_has_one_error_which_is_an_hour_of_the_trade(first_run):
    trueup, story = first_run
    path = trueup.path.with_name("my demo-bill.xml")
    assert str(path) in story
    with Ledger(trueup.path) as ledger:
        checked = ledger.reconcile(path)
        prices = ledger.prices(f"{MONTH}-18", kind="energy", location="LZ_NORTH")
    assert [(each.charge, each.hour) for each in checked.findings] == [("RTEIAMT", 19)] * 4
    trade = sum(25 * each.price / 4 for each in prices[72:76])
    assert abs(sum(each.difference for each in checked.findings) - trade) < Decimal("0.2")


@pytest.mark.parametrize("days_later", [0, 25, 150, 900])
def test_it_ends_on_three_things_to_find_whatever_the_date(first_run, today_is, monkeypatch, days_later):
    trueup, story = first_run
    today_is(day := TODAY + timedelta(days_later))
    monkeypatch.setattr("trueup.api.attention.today", lambda: day)
    assert [row["what"] for row in trueup.rows("attention", code=1)] == THREE
    assert all(what in story.lower().partition("morning's list")[2] for what in THREE)


def test_the_list_can_be_worked_through(first_run, tmp_path):
    with Ledger(shutil.copy(first_run[0].path, tmp_path)) as ledger:
        bill, meter, month = ledger.attention()
        dispute = ledger.file_dispute(bill.target).dispute
        ledger.update_dispute(dispute, status="open", reference="1-234")
        ledger.dismiss(meter.id, "The depot was sold.")
        ledger.close_month(month.target)
        assert ledger.attention() == []


@pytest.mark.parametrize(
    ("shell", "line"),
    [
        ("sh", r"""'C:\My Tools\trueup' --ledger 'a\b.db' 'it'"'"'s $5'"""),
        ("cmd", r'''"C:\My Tools\trueup" --ledger a\b.db "it's $5"'''),
        ("powershell", r"""& "C:\My Tools\trueup" --ledger a\b.db 'it''s $5'"""),
    ],
)
def test_hints_are_quoted_for_the_shell(shell, line):
    assert command_line([r"C:\My Tools\trueup", "--ledger", r"a\b.db", "it's $5"], shell) == line


def test_what_it_says_to_try_works(first_run):
    trueup, story = first_run
    lines = [line for line in story.partition("Try next:\n")[2].splitlines() if "--ledger" in line]
    *commands, serve = [words[words.index(str(trueup.path)) + 1 :] for words in map(shlex.split, lines)]
    assert len(commands) >= 4
    for words in commands:
        assert trueup(*words, code=int(words[0] in ("reconcile", "attention"))).stdout
    assert serve == ["serve", "--allow-changes"]
    assert "--allow-changes" in trueup("serve", "--help").stdout


def test_it_runs_again_in_a_later_month_and_keeps_what_the_reader_added(first_run, tmp_path):
    trueup, story = first_run
    assert trueup("demo").stdout == story
    with Ledger(shutil.copy(trueup.path, tmp_path)) as ledger:
        ledger.adopt("prr676", DAY)
        ledger.import_events([a_price("2021-02-01")])
        log = list(ledger.export())
        _, bill = play_all(ledger, TODAY + timedelta(90))
        assert list(ledger.export()) == log
    assert bill.read_bytes() == trueup.path.with_name(bill.name).read_bytes()


def test_it_finishes_a_run_that_was_cut_short(ledger):
    initial, final, _ = stages()
    ledger.import_events(initial.events)
    ledger.issue(DAY, "initial", as_of=initial.as_of)
    ledger.import_events([*final.events, *Month(date(2026, 3, 1)).events])
    ledger.issue("2026-03-01", "initial")
    play_all(ledger, date(2026, 9, 1))
    assert [each.kind for each in ledger.statements()] == ["initial", "final", "true-up", *["initial"] * 31]
    assert [each.what for each in ledger.attention()] == THREE


@pytest.mark.parametrize(("today", "month"), [((2027, 1, 10), (2026, 11)), ((2027, 1, 11), (2026, 12))])
def test_the_month_is_the_latest_that_has_been_billed_whole(today, month):
    assert recent_month(date(*today)) == date(*month, 1)


def a_price(day):
    price = {"day": day, "kind": "energy", "location": "NORTH", "first": 96, "prices": [1]}
    return event("price.posted", "p", "2021-02-15T00:00:00Z", **price)


@pytest.mark.parametrize("day", ["2021-02-15", "2006-08-16", str(DAY), f"{MONTH}-20", None])
def test_it_refuses_a_ledger_that_holds_other_data(trueup, ledger, day):
    if day:
        ledger.import_events([a_price(day)])
    else:
        ledger.import_events(stages()[0].events)
        ledger.issue(DAY, "initial")
    log = list(ledger.export())
    assert "holds other data" in trueup("demo", code=1).stderr
    assert list(ledger.export()) == log


def test_it_never_writes_over_a_bill_that_is_not_its_own(trueup, ledger):
    real = trueup.path.with_name("trueup-bill.xml")
    real.write_text("<Statement/>")
    assert "would write its bill over" in trueup("demo", code=1).stderr
    assert (real.read_text(), ledger.days()) == ("<Statement/>", [])
