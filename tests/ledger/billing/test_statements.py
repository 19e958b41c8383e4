import io
import json
import random
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from ledger.rules import RULEBOOKS, find_rulebook
from ledger.rules.language import Line, metered, rounded, rule
from ledger.rules.language import price as price_at
from ledger.rules.nodal.imbalance import points
from tests import markets
from tests.support import price, read
from trueup import Ledger, Refusal

DAY = "2024-06-03"


@pytest.fixture
def retailer(ledger):
    """2 MWh at $30 in each interval: 5,760.00."""
    ledger.import_events([price("p", [30] * 96), read("r", [2] * 96)])
    return ledger


def dues(statement):
    return {total.party: str(total.due) for total in statement.totals}


def test_the_final_bills_the_difference(billed):
    rows = billed.rows("statement", "2006-08-17", "--party", "ALAMO")
    assert [(row["charge"], row["amount"], row["previous"], row["due"]) for row in rows] == [
        ("UCRP", "298.15", "268.32", "29.83"),
        ("USRP", "450.00", "240.00", "210.00"),
    ]
    assert billed.rows("statement", "2006-08-17", "--number", 1) == billed.rows(
        "statement", "2006-08-17", "--kind", "initial"
    )
    assert "has no true-up statement" in billed("statement", "2006-08-17", "--kind", "true-up", code=1).stderr


def test_statements_come_in_turn(retailer):
    for kind in ("final", "true-up", "resettlement"):
        with pytest.raises(Refusal, match="needs its"):
            retailer.issue(DAY, kind)
    retailer.issue(DAY, "initial", as_of="2024-06-10")
    with pytest.raises(Refusal, match="already has"):
        retailer.issue(DAY, "initial")
    with pytest.raises(Refusal, match="before that of the previous"):
        retailer.issue(DAY, "final", as_of="2024-06-09")
    kinds = ["resettlement", "final", "resettlement", "true-up", "resettlement"]
    assert [retailer.issue(DAY, kind).number for kind in kinds] == [2, 3, 4, 5, 6]
    assert retailer.statement(DAY, "resettlement").number == 6
    with pytest.raises(Refusal, match="no events"):
        retailer.issue("2024-06-04", "initial")


def test_a_backdated_event_changes_no_statement_and_is_billed_on_the_next(trueup, retailer):
    retailer.issue(DAY, "initial", as_of="2024-06-10")
    before = trueup("statement", DAY).stdout
    retailer.import_events([read("late", [3], time="2024-06-06T00:00:00-05:00")])
    trueup("rebuild")
    assert trueup("statement", DAY).stdout == before
    assert retailer.explain(DAY, "ALAMO", "RTEIAMT", interval=1, kind="initial")[0].amount == Decimal("60.00")
    assert dues(retailer.issue(DAY, "final", as_of="2024-06-10")) == {"ALAMO": "30.00"}


def test_the_as_of_time_hides_later_events_but_not_an_adoption(retailer):
    retailer.import_events([read("late", [3], time="2024-06-10T12:00:00.000000001-05:00")])
    retailer.adopt("nodal", DAY, {"whole_market": True})
    statement = retailer.issue(DAY, "initial", as_of="2024-06-10T12:00:00-05:00")
    amounts = Counter()
    for line in retailer.statement_lines(statement):
        amounts[line.charge] += line.amount
    assert amounts == {"RTEIAMT": 5760, "LARTRNAMT": -5760}
    assert statement.left_out == 1


def test_a_line_that_goes_away_is_listed_and_refunded(retailer):
    retailer.issue(DAY, "initial")
    retailer.import_events([read("moved", [2] * 96, time="2024-07-01T00:00:00Z", qse="BRAZOS")])
    final = retailer.issue(DAY, "final")
    assert dues(final) == {"ALAMO": "-5760.00", "BRAZOS": "5760.00"}
    assert retailer.statement_lines(final, "ALAMO")[0][-3:] == (0, 60, -60)
    assert retailer.statement_lines(retailer.issue(DAY, "true-up"), "ALAMO") == []


def test_gaps_refuse_a_statement_unless_allowed_and_pending_lines_keep_their_amounts(trueup, retailer):
    retailer.issue(DAY, "initial")
    retailer.import_events([read("second", [1], meter="M2")])
    assert "meter M2" in trueup("issue", DAY, "--kind", "final", code=1).stderr
    assert len(retailer.statements()) == 1
    trueup("issue", DAY, "--kind", "final", "--allow-missing")
    assert [row["due"] for row in trueup.rows("statement", DAY)] == ["30.00"] + ["0.00"] * 95
    assert "meter M2" in trueup("statement", DAY).stdout
    [pending] = retailer.explain(DAY, "ALAMO", "RTEIAMT", interval=2, kind="final")
    assert pending.amount == 60 and pending.missing


def test_one_partys_statement_and_explanation_name_nothing_that_another_lacks(trueup, retailer):
    retailer.adopt("nodal", DAY, {"whole_market": True})
    retailer.import_events([read("other", [1] * 96, meter="M9", qse="BRAZOS", location="LZ_SECRET")])
    retailer.issue(DAY, "initial", allow_missing=True)
    assert "LZ_SECRET" in trueup("statement", DAY, "--format", "html").stdout
    for format in ("table", "csv", "html"):
        shown = trueup("statement", DAY, "--party", "ALAMO", "--format", format).output
        assert "other parties" in shown and "LZ_SECRET" not in shown and "BRAZOS" not in shown
    [pending] = retailer.explain(DAY, "ALAMO", "LARTRNAMT", interval=1, viewer="ALAMO")
    assert "other parties" in pending.missing[0] and "LZ_SECRET" not in str(pending.as_json())


@pytest.mark.parametrize(
    ("day", "kind", "due"),
    [
        # From ERCOT's market notices.
        ("2021-04-30", "initial", "2021-05-05"),
        ("2020-07-01", "final", "2020-08-25"),
        ("2024-02-28", "final", "2024-04-23"),
        ("2020-11-06", "true-up", "2021-05-05"),
        ("2023-10-24", "true-up", "2024-04-22"),
        # Thanksgiving: prices are final on Tuesday 3 December, which is after day 5.
        ("2024-11-27", "initial", "2024-12-04"),
        ("2024-12-19", "initial", "2024-12-26"),
        ("2024-01-10", "initial", "2024-01-16"),
    ],
)
def test_the_calendar(ledger, day, kind, due):
    ledger.import_events([price("p", [1], day=day), read("r", [1], day=day)])
    due = date.fromisoformat(due)
    day_before = str(date.fromordinal(due.toordinal() - 1))
    assert not any(kind in kinds for kinds in ledger.due(as_of=day_before).values())
    assert kind in ledger.due(as_of=str(due))[date.fromisoformat(day)]


def test_the_calendar_has_settings(trueup, retailer):
    assert trueup.rows("status")[0]["due"] == "2024-06-10"
    trueup("adopt", "nodal", DAY, "--set", "initial_days=10", "--set", "holidays=standard,2024-06-13,06-14")
    assert trueup.rows("status")[0]["due"] == "2024-06-17"
    states = [retailer.status(today=f"2024-06-{day}")[0].state for day in (16, 17, 18)]
    assert states == ["waiting", "due", "overdue"]


def test_issue_due_goes_on_past_a_day_with_gaps_and_the_invoice_nets_the_rest(trueup, retailer):
    retailer.import_events([read("r", [1] * 96, day="2024-06-02")])
    retailer.import_events([read("r", [-1] * 96, day="2024-06-04"), price("p", [10] * 96, day="2024-06-04")])
    assert "2024-06-02 has gaps" in trueup("issue", "--due", "--as-of", "2024-07-29", code=1).stderr
    assert [row["statements"] for row in trueup.rows("status")] == ["", "initial final", "initial final"]
    assert trueup.rows("invoice", "2024-07-29") == [
        {
            "date": "2024-07-29",
            "party": "ALAMO",
            "statements": "4",
            "due": "4800.00",
            "payment_date": "2024-07-31",
        }
    ]
    assert trueup.rows("invoice", "2024-07-30") == []


def test_a_partys_documents_keep_text_as_text_and_amounts_as_numbers(trueup, ledger, tmp_path):
    name = "=1+<b>1</b>"
    ledger.import_events(
        [price("p", [30] * 96), read("r", [-2] * 96, qse=name), read("s", [1] * 96, meter="M2")]
    )
    ledger.issue(DAY, "initial")
    trueup("statement", DAY, "--party", name, "--format", "xlsx", "--output", tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(io.BytesIO((tmp_path / "a.xlsx").read_bytes()))
    row = book["Lines"][2]
    assert (row[1].value, row[1].data_type, row[-1].value, row[-1].data_type) == (name, "s", -60, "n")
    page = trueup("statement", DAY, "--party", name, "--format", "html").stdout
    assert "=1+&lt;b&gt;" in page and "<b>" not in page and "ALAMO" not in page and "−5,760.00" in page
    assert (
        json.loads(trueup("statement", DAY, "--party", name, "--format", "json").stdout)[0]["due"] == "-60.00"
    )


def test_a_corrected_rule_leaves_the_issued_statement_and_bills_the_difference(trueup, retailer, request):
    retailer.issue(DAY, "initial")
    before = trueup("statement", DAY).stdout

    @rule("RTEIAMT", "With 10% for losses", section="test", per="interval", each=points)
    def corrected(day, qse, point):
        yield Line(
            qse,
            rounded(price_at(day, "RTSPP", "energy", point) * metered(day, qse, point, "load") * 11 / 10),
            point,
        )

    first = find_rulebook("nodal")
    second = replace(
        first,
        version=first.version + 1,
        rules=tuple(corrected if each.charge == "RTEIAMT" else each for each in first.rules),
    )
    RULEBOOKS.append(second)
    request.addfinalizer(lambda: second in RULEBOOKS and RULEBOOKS.remove(second))

    trueup("verify")
    trueup("rebuild")
    assert trueup("statement", DAY).stdout == before
    final = retailer.issue(DAY, "final")
    assert (final.version, dues(final)) == (second.version, {"ALAMO": "576.00"})
    assert [(each.cause, each.amount) for each in retailer.diff(DAY, "initial", "final")] == [
        ("rulebook", 576)
    ]
    assert [
        retailer.explain(DAY, "ALAMO", "RTEIAMT", kind=kind)[0].amount for kind in ("initial", "final")
    ] == [60, 66]
    trueup("verify")

    RULEBOOKS.remove(second)
    assert "upgrade" in trueup("verify", code=1).stderr


def test_a_qse_sees_that_anothers_meter_moved_its_uplift(billed):
    changes = json.loads(
        billed(
            "diff", "2006-08-17", "--from", "initial", "--to", "final", "--events", "--format", "json"
        ).stdout
    )
    # At the old $12: ALAMO's USRP rises 120.00, so the pool is 840.00, shared 115 to 290.
    assert [
        (each["cause"], each["amount"], [e["id"] for e in each["events"]])
        for each in changes
        if each["party"] == "BRAZOS"
    ] == [
        ("meter data", "-90.20", ["0817-11"]),
        ("prices", "150.37", ["0817-12"]),
    ]
    assert list(billed.rows("diff", "2006-08-17", "--from", "final", "--to", "initial")[-1].values())[1:] == [
        "CONCHO", "PCRP", "prices", "300.00",
    ]  # fmt: skip


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rulebook", markets.RULEBOOKS)
def test_causes_add_up_to_the_change_and_dues_to_the_last_amounts(rulebook, seed):
    day, chance = markets.days_of(rulebook)[seed], random.Random(seed)
    events = markets.market(rulebook, day, seed)
    chance.shuffle(events)
    cuts = [len(events) * percent // 100 for percent in (0, 60, 90, 97, 100)]
    amounts, due = [], Counter()
    with Ledger(":memory:") as ledger:
        for number, kind in enumerate(("initial", "resettlement", "final", "true-up")):
            ledger.import_events(events[cuts[number] : cuts[number + 1]])
            if number == 2:
                ledger.adopt(
                    chance.choice(markets.ZONAL if rulebook in markets.ZONAL else markets.NODAL), day
                )
            foreseen = ledger.diff(day) if number else None
            lines = ledger.statement_lines(ledger.issue(day, kind, allow_missing=True))
            assert not number or repr(foreseen) == repr(ledger.diff(day, number, number + 1))
            amounts.append(Counter())
            for line in lines:
                amounts[-1][line.party, line.charge] += line.amount
                due[line[1:7]] += line.due
        assert {key: amount for key, amount in due.items() if amount} == {
            line[1:7]: line.amount for line in lines if line.amount
        }
        assert amounts[0] != amounts[3]

        for start, end in [(0, 1), (1, 2), (2, 3), (0, 2), (0, 3), (3, 1)]:
            reached = amounts[start].copy()
            for change in ledger.diff(day, start + 1, end + 1):
                reached[change.party, change.charge] += change.amount
                assert change.events or change.cause == "rulebook"
            assert reached == amounts[end]


def test_compare_shows_who_gains_and_leaves_out_a_day_with_gaps(billed, ledger):
    rows = billed.rows("compare", "2006-08-01..2006-08-31", "prr405", "prr676")
    assert rows[-1] == {"party": "CONCHO", "first": "-1500.00", "second": "-3600.00", "change": "-2100.00"}
    assert sum(Decimal(row["change"]) for row in rows) == 0
    ledger.import_events([read("hole", [1], day="2006-08-17", location="NORTH")])
    assert "Left out 2006-08-17" in billed("compare", "2006-08-17", "prr405", "prr676", code=1).stderr
