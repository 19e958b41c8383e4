"""Monthly statements: what each bills, why it changed, and that `verify` works it out again."""

import json

import pytest

from ledger.billing.monthly import statements
from ledger.errors import HasGaps, OutOfTurn, Refusal
from tests.ledger.billing.monthly.support import (
    JULY,
    LATE,
    PEAK_DAY,
    PEAK_INTERVAL,
    adopted,
    amounts,
    balancing,
    days_of,
    figure,
    load,
    revenue,
    right,
    shadowed,
    shortfall,
)
from tests.support import event, withdrawal
from trueup import Ledger
from trueup.api.listing import LISTINGS

BETWEEN, AFTER = "2026-08-10T00:00:00-05:00", "2026-09-25T00:00:00-05:00"


def due(ledger, **which):
    lines = ledger.month_statement_lines(JULY, **which)
    return {f"{row.party} {row.charge} {row.location}".strip(): str(row.due) for row in lines if row.due}


def test_a_late_read_is_billed_on_the_final(trueup, ledger):
    ledger.import_events([*shadowed(), *revenue(), load(PEAK_DAY, [138], time=LATE, first=PEAK_INTERVAL)])
    assert "needs its initial" in trueup("month", "issue", JULY, "--kind", "final", code=1).stderr
    [initial] = trueup.rows("month", "issue", JULY, "--kind", "initial", "--as-of", BETWEEN)
    assert (initial["amount"], initial["due"]) == ("-1236000.00", "-1236000.00")
    assert "already has its initial" in trueup("month", "issue", JULY, "--kind", "initial", code=1).stderr
    with pytest.raises(OutOfTurn, match="before that of the previous"):
        ledger.month_issue(JULY, "final", as_of="2026-08-01")
    assert "since RTAMLZTOT" in trueup("month", "issue", JULY, "--kind", "final", "--as-of", AFTER).stderr
    assert due(ledger) == {"ALAMO LACMRNZAMT": "9000.00", "ALAMO LACMRZAMT NORTH": "3428.57"}
    rows = trueup.rows("month", "statement", JULY)
    assert ",".join(rows[0]) == "month,day,party,charge,location,right,amount,previous,due"
    assert [rows[0][name] for name in ("amount", "previous")] == ["-891000.00", "-900000.00"]

    for command in (["month", "diff"], ["diff"]):
        changes = trueup.rows(*command, JULY, "--from", "initial", "--to", "final", "--events")
        assert [(row["cause"], row["amount"]) for row in changes] == [
            ("meter data", "9000.00"),
            ("meter data", "3428.57"),
        ]
        assert changes[0]["events"] == f"ALAMO_LZ_NORTH/{PEAK_DAY}/{LATE}"
    assert [str(each.amount) for each in ledger.month_diff(JULY, "final", 1)] == ["-9000.00", "-3428.57"]
    assert len(trueup.rows("month", "figures", JULY, "--kind", "initial")) == 5
    assert ledger.verify().faults == []


def test_a_late_read_that_moves_the_peak_to_another_day(trueup, ledger):
    loads = [
        load(day, [30 if (day, qse) == (PEAK_DAY, "A") else 10] * 96, qse)
        for day in days_of(JULY)
        for qse in "AB"
    ]
    ledger.import_events([adopted(whole_market=True), *loads, figure("CRRNZREV", 1000)])
    ledger.month_issue(JULY, "initial", as_of=BETWEEN)
    assert due(ledger) == {"A LACMRNZAMT": "-750.00", "B LACMRNZAMT": "-250.00"}
    ledger.import_events([late := load("2026-07-07", [40], "B", time=LATE, first=5)])
    ledger.month_issue(JULY, "final", as_of=AFTER)
    assert due(ledger) == {"A LACMRNZAMT": "550.00", "B LACMRNZAMT": "-550.00"}
    for change in ledger.month_diff(JULY, "initial", "final"):
        assert change.detail.startswith(
            "the peak moved from interval 1 of 2026-07-20 (00:00–00:15) to interval 5"
        )
        assert (change.cause, [each.id for each in change.events]) == ("meter data", [late["id"]])
    assert [each.events for each in ledger.month_diff(JULY, 1, viewer="A")] == [[]]
    for kind, words in (("initial", "of 2026-07-20"), ("final", "interval 5 of 2026-07-07")):
        assert words in trueup("month", "explain", JULY, "A", "LACMRNZAMT", "--kind", kind).stdout
    # With two parties, the market's load would give the other's away.
    [line] = ledger.month_explain(JULY, "A", "LACMRNZAMT", viewer="A")
    assert str(line.amount) == "-200.00"
    assert not [each for each in ('"50"', '"40"', "B_LZ") if each in json.dumps(line.as_json())]
    assert ledger.verify().faults == []


def test_each_cause_keeps_what_it_moved_and_a_pending_line_what_was_billed(ledger):
    peak = [figure("PEAKDAY", 20), figure("PEAKINTERVAL", PEAK_INTERVAL)]
    day = [each for each in shadowed() if each["data"]["day"] == PEAK_DAY]
    bought = right(first_day=PEAK_DAY, last_day=PEAK_DAY, holder="BRAZOS")
    ledger.import_events([*day, *peak, *revenue(), bought, *balancing(30_100_000, 8_000_000, 7_000_000)])
    ledger.month_issue(JULY, "initial", as_of=BETWEEN)
    zone_load = revenue()[3]
    ledger.import_events(
        [
            event("event.withdrawn", "gone", LATE) | {"data": {"source": "test", "id": zone_load["id"]}},
            withdrawal("test", day[2]["id"], LATE, PEAK_DAY),
            figure("CRRNZREV", 100_000_000, time=LATE),
            bought | {"id": "again", "time": LATE, "data": bought["data"] | {"mw": 20}},
            *shortfall("2026-07-03", 40_000),
            adopted(balancing_cap="9000000"),
        ]
    )
    with pytest.raises(HasGaps, match="no RTAMLZTOT"):
        ledger.month_issue(JULY, "final")
    assert len(ledger.month_issue(JULY, "final", allow_missing=True).gaps) == 1
    assert "ALAMO LACMRZAMT NORTH" not in due(ledger)
    assert [
        (each.charge, each.cause, str(each.amount), len(each.events))
        for each in ledger.month_diff(JULY, 1, 2)
    ] == [
        ("CRRRAMT", "shortfall", "-40000.00", 0),
        ("LACMRNZAMT", "meter data", "270000.00", 1),
        ("LACMRNZAMT", "figures", "-70000.00", 1),
        ("LACMRZAMT", "meter data", "96000.00", 1),
        ("LACRRAMT", "meter data", "57300.00", 1),
        ("LACRRAMT", "rulebook", "-7000.00", 0),
        ("OBLPAMT", "awards", "400.00", 1),
    ]
    assert ledger.month_diff(JULY) == []
    assert amounts(ledger, as_of=BETWEEN)["LACMRNZAMT"] == "-900000.00"
    ledger.import_events(
        [each | {"id": each["id"] + "!", "time": LATE} for each in shortfall("2026-07-03", 1)]
    )
    assert ledger.verify().faults == []


def test_a_statement_too_long_for_one_event_outlasts_a_rebuild_and_an_export(ledger, tmp_path, monkeypatch):
    monkeypatch.setattr(statements, "PART_BYTES", 200)
    ledger.import_events([right(f"R{number}") for number in range(20)])
    assert len(ledger.month_issue(JULY, "initial").event.data.parts) > 3
    ledger.month_issue(JULY, "resettlement")
    lines = ledger.month_statement_lines(JULY, kind="initial")
    assert len(lines) == 20 and due(ledger) == {}
    ledger.rebuild()
    (exported := tmp_path / "log.jsonl").write_bytes(b"\n".join(ledger.export()) + b"\n")
    with Ledger(tmp_path / "copy.db") as copy:
        copy.import_file(exported)
        assert copy.month_statement_lines(JULY, kind="initial") == lines
        assert copy.verify().fingerprint == ledger.verify().fingerprint and copy.verify().ok


def test_verify_finds_a_statement_that_its_figures_do_not_give(ledger):
    ledger.import_events([right()])
    stated = json.loads(ledger.month_issue(JULY, "initial").event.text)
    with pytest.raises(Refusal, match="only an input can be withdrawn"):
        named = {"source": stated["source"], "id": stated["id"]}
        ledger.import_events([event("event.withdrawn", "no", LATE) | {"data": named}])
    wrong = {"kind": "final", "number": 2, "due": {"ALAMO": "1.00"}}
    ledger.import_events([stated | {"id": "typed", "data": stated["data"] | wrong}])
    [fault] = ledger.verify().faults
    assert "statement 2 of 2026-07 is not what its days and figures give: it differs in due" in fault


def test_the_journal_gives_monthly_statements_apart_from_the_days(trueup, ledger):
    ledger.import_events([*shadowed(), *revenue()])
    assert list(ledger.journal_after("0", months=True)[0]) == []
    ledger.month_issue(JULY, "initial", as_of=BETWEEN)
    (initial,), cursor = ledger.journal_after("0", months=True)
    assert (initial["id"], initial["data"]["due"]) == ("2026-07/1", {"ALAMO": "-1236000.00"})
    ledger.month_issue(JULY, "final", as_of=AFTER)
    (final,) = trueup("journal", "--months", "--after", cursor).stdout.splitlines()
    assert list(ledger.journal(months=True)) == [initial, json.loads(final)]
    assert all("day" in each["data"] for each in ledger.journal_after(cursor)[0])
    assert "takes no days" in trueup("journal", JULY, "--months", code=1).stderr
    seen = LISTINGS["journal"].ask(ledger, {"months": True}, viewer="BRAZOS").every_row(ledger)
    assert [(each["data"]["totals"], each["data"]["due"]) for each in seen] == [({}, {})] * 2
