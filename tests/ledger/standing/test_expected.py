"""Expected inputs: what never came is a gap, and what only stopped coming is a warning."""

import csv
import random
from datetime import date
from decimal import Decimal

import pytest

from ledger.errors import HasGaps
from tests.ledger.standing.support import day_of, deal, expected, random_history, right, waived, withdrawn
from tests.support import event, price, read, withdrawal, write_events
from trueup import Ledger

DAY, NEXT = "2024-06-03", "2024-06-04"
WEEK = [f"2021-02-{number}" for number in range(14, 21)]
NO_AWARDS, NO_METER, NO_TRADES, NOTHING = WEEK[1], WEEK[2], WEEK[3], WEEK[5]
STATED = "2021-03-01T00:00:00Z"


def award(day, mw=4, **data):
    fields = {"award": "A", "qse": "ALAMO", "kind": "purchase", "location": "LZ_WEST", "mw": [mw] * 24}
    return event("dam.awarded", f"award-{day}", STATED, day=day, **fields | data)


def winter_week():
    """A retailer's week, in which one day's awards never came, then a meter, then hedges, then a day."""
    for day in WEEK:
        hedge = {"trade": "T", "buyer": "ALAMO", "location": "LZ_WEST", "mw": [8] * 96}
        inputs = {
            "": price(f"real-time-{day}", [9000] * 96, f"{day}T23:00:00Z", day),
            "day-ahead": price(f"day-ahead-{day}", [7000] * 24, STATED, day, kind="day_ahead"),
            "first": read(f"first-{day}", [3] * 96, STATED, day),
            NO_METER: read(f"second-{day}", [2] * 96, STATED, day, meter="M2"),
            NO_AWARDS: award(day),
            NO_TRADES: event("trade.reported", f"hedge-{day}", STATED, day=day, **hedge),
        }
        yield from (each for absent_on, each in inputs.items() if day not in (absent_on, NOTHING))


def gaps(ledger, days=None, level="missing", **what_if):
    return [(str(gap.day), gap.input) for gap in ledger.gaps(days, **what_if) if gap.level == level]


ABSENT = [
    (NO_AWARDS, "dam.awarded"),
    (NO_METER, "meter.read"),
    (NO_TRADES, "trade.reported"),
    *((NOTHING, input) for input in ("dam.awarded", "meter.read", "trade.reported")),
]


def test_with_nothing_expected_each_of_the_four_days_has_a_warning(ledger):
    ledger.import_events(winter_week())
    assert (gaps(ledger), gaps(ledger, level="warning")) == ([], ABSENT)
    assert gaps(ledger, NOTHING, "warning") == ABSENT[3:]


def test_with_expectations_each_has_a_gap_and_no_statement(trueup, ledger):
    ledger.import_events(winter_week())
    proposed = trueup.rows("expect", "--learn", "2021-02")
    assert [(row["input"], row["meter"]) for row in proposed] == [
        ("awards", ""), ("meter", "M1"), ("meter", "M2"), ("trades", ""),
    ]  # fmt: skip
    assert trueup.rows("expect") == []
    trueup("expect", "--learn", "2021-02", "--accept")
    assert "Nothing more" in trueup("expect", "--learn", "2021-02").stderr
    assert (gaps(ledger), gaps(ledger, level="warning")) == (ABSENT, [])
    assert len(trueup.rows("gaps", NOTHING, code=1)) == 3
    assert gaps(ledger, "2021-02-21") != []  # Past the ledger's last day, only if it is asked for.

    refused = trueup("issue", "--due", code=1).stderr
    assert all(f"{day} has gaps" in refused for day in (NO_AWARDS, NO_METER, NO_TRADES, NOTHING))
    assert {str(each.day) for each in ledger.statements()} == {WEEK[0], WEEK[4], WEEK[6]}
    with pytest.raises(HasGaps, match="meter M1, meter M2"):
        ledger.issue(NOTHING, "initial")
    for command in (["status"], ["charges", NOTHING], ["charges", "2021-02-18..2021-02-20", "--by", "party"]):
        assert f"Left out: {NOTHING}" in trueup(*command).stderr
    assert ledger.charges(NO_AWARDS, charge="RTEIAMT") == ledger.charges(NO_METER, charge="RTEIAMT") == []

    [why] = ledger.explain(NO_METER, "ALAMO", "RTEIAMT", interval=1)
    assert why.missing == ["meter.read ALAMO LZ_WEST: no read of meter M2, though expected from 2021-02-14"]
    assert "input.expected" in [each.type for each in why.events]

    ledger.import_events([award(NO_AWARDS, mw=0)])
    trueup("expect", "--waive", NO_METER, "--meter", "M2", "--reason", "it was switched off")
    trueup("expect", "--waive", NOTHING, "--reason", "no business that day")
    trueup("expect", "--end", NO_METER, "--input", "trades")
    assert (gaps(ledger), gaps(ledger, level="warning")) == ([], [])
    trueup("issue", "--due")
    assert ledger.verify().ok


def test_what_is_proposed_can_be_saved_edited_and_imported(trueup, ledger, tmp_path):
    ledger.import_events(winter_week())
    trueup("expect", "--learn", "2021-02", "--output", tmp_path / "proposed.csv")
    with open(tmp_path / "proposed.csv") as file:
        assert len(list(csv.DictReader(file))) == 4
    trueup("import", tmp_path / "proposed.csv")
    assert gaps(ledger) == ABSENT


def test_an_unread_meter_leaves_its_shares_pending_in_a_whole_market(ledger):
    ledger.adopt("nodal", "2024-01-01..", {"whole_market": True})
    ledger.import_events([*day_of(DAY), expected("other", DAY, qse="BRAZOS", meter="M9")])
    assert ledger.totals(DAY, "party,charge") == [("ALAMO", "RTEIAMT", 960)]
    ledger.import_events([read("late", [1] * 96, qse="BRAZOS", meter="M9")])
    assert (gaps(ledger), ledger.totals(DAY, charge="LARTRNAMT")) == ([], [("ALAMO", -960), ("BRAZOS", -960)])


def test_an_as_of_time_hides_an_expectation_or_its_withdrawal(ledger):
    ledger.import_events(
        [*day_of(DAY), expected("e", DAY, "2024-06-10T00:00:00Z", meter="M2"), withdrawn("e")]
    )
    assert [bool(gaps(ledger, DAY, as_of=at)) for at in ("2024-06-08", "2024-06-20", None)] == [0, 1, 0]


def test_a_read_of_nulls_is_none_and_one_elsewhere_is_warned_of(ledger):
    ledger.import_events(
        [*day_of(DAY), expected("e", DAY, meter="M2"), read("nulls", [None] * 96, meter="M2")]
    )
    assert gaps(ledger) == [(DAY, "meter.read")]
    ledger.import_events([withdrawal("test", "nulls"), read("moved", [1] * 96, meter="M2", qse="BRAZOS")])
    assert (gaps(ledger), gaps(ledger, level="warning")) == ([], [(DAY, "meter.read")])


def test_an_extracts_total_of_load_and_the_meters_at_its_point_stand_for_each_other(ledger):
    total = "ERCOT:RTAML:ALAMO:LZ_WEST"
    ledger.import_events([*day_of(DAY), day_of(NEXT)[0], read("total", [1] * 96, day=NEXT, meter=total)])
    assert ledger.gaps() == []
    ledger.import_events([expected("own", DAY), expected("total", DAY, meter=total)])
    assert ledger.gaps() == []


def test_an_expected_position_is_missing_wherever_it_is_not_stated(ledger):
    keys = {"name": "RTDCIMP", "qse": "ALAMO", "location": "LZ_WEST"}
    ledger.import_events([*day_of(DAY), expected("e", DAY, input="determinant", **keys)])
    assert [(gap.input, gap.periods) for gap in ledger.gaps()] == [("determinant.posted", "1-96")]
    assert ledger.explain(DAY, "ALAMO", "RTDCIMPAMT", interval=1)[0].amount is None
    ledger.import_events([event("determinant.posted", "d", STATED, day=DAY, values=[4] * 90, **keys)])
    assert [gap.periods for gap in ledger.gaps()] == ["91-96"]
    ledger.import_events([waived("w", DAY, input="determinant", **keys)])
    assert (ledger.gaps(), ledger.totals(DAY, charge="RTDCIMPAMT")) == ([], [("ALAMO", -900)])


def test_awards_that_never_came_stop_the_day_ahead_statement_but_a_meter_does_not(ledger):
    ledger.adopt("nodal", "2024-01-01..", {"day_ahead_statement": True})
    ledger.import_events(
        [price("p", [20] * 24, kind="day_ahead"), expected("m"), expected("a", input="awards")]
    )
    with pytest.raises(HasGaps, match="no awards all day"):
        ledger.issue(DAY, "day-ahead")
    ledger.import_events([award(DAY)])
    assert ledger.issue(DAY, "day-ahead").totals[0].amount == 1920


def test_a_deal_or_a_right_makes_a_gap_of_an_empty_day_and_of_an_older_version(ledger):
    span = {"first_day": DAY, "last_day": NEXT}
    idle = [deal("f", deal="F", delivery="financial"), deal("z", deal="Z", mw=0)]
    ledger.import_events([*day_of(DAY), *idle, deal("d", **span), right("r", **span)])
    assert gaps(ledger, "2024-06-04..2024-06-30") == [(NEXT, "price.posted")]
    ledger.adopt("nodal", DAY, version=2)
    assert gaps(ledger, DAY) == [(DAY, "deal.agreed"), (DAY, "right.awarded")]


def test_a_day_that_has_not_ended_is_no_gap(ledger):
    ledger.expect("2099-01-01..", qse="ALAMO", input="awards")
    assert ledger.gaps("2099-01") == []


def test_a_day_whose_events_are_all_withdrawn_stops_what_is_due(ledger):
    ledger.withdraw(ledger.import_events(day_of(DAY)).number)
    ledger.expect(DAY, qse="ALAMO", input="awards")
    assert "no awards all day" in str(ledger.issue_due().refused[0])


def test_an_expected_bill_is_warned_of_until_it_is_kept(trueup, ledger, tmp_path):
    ledger.import_events(day_of(DAY))
    assert ledger.status()[0].state == "overdue"
    trueup("expect", "--add", DAY, "--qse", "ALAMO", "--input", "bill", "--time", "2024-06-01")
    assert gaps(ledger, level="warning", as_of="2024-06-06") == []
    assert gaps(ledger, level="warning") == [(DAY, "bill.checked")]
    assert (ledger.status()[0].state, ledger.status()[0].warnings) == ("waiting", 1)
    (tmp_path / "bill.csv").write_text(f"day,party,charge,amount\n{DAY},ALAMO,RTEIAMT,960.00\n")
    trueup("reconcile", tmp_path / "bill.csv", "--keep", "--kind", "initial")
    assert ledger.gaps() == []


def test_adding_or_waiving_never_shortens_a_span_and_ending_revives_none(ledger):
    def spans(state):
        rows = [row for row in ledger.expectations() if row.state == state]
        return [(row.first_day.day, row.last_day and row.last_day.day) for row in rows]

    awards = {"qse": "ALAMO", "input": "awards"}
    ledger.expect("2024-06-10..2024-06-12", **awards)
    ledger.expect("2024-06-01..", **awards)
    assert spans("expected") == [(1, 9), (10, None)]
    assert ledger.expect("2024-06-03..2024-06-04", **awards).new == 0
    ledger.waive("2024-06-01..2024-06-20", "an outage")
    ledger.waive("2024-06-05", "a holiday")
    assert spans("waived") == [(1, 4), (5, 20)]
    ledger.end_expectations(date(2024, 6, 9), qse="ALAMO")
    assert spans("expected") == [(1, 9)]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--add", DAY, "--meter", "M1", "--qse", "Q"], 1, "location: is missing"),
        (["--add", DAY, "--name", "RTDCIMQ", "--qse", "Q"], 1, "is not a determinant"),
        (["--add", DAY, "--qse", "Q"], 2, "say what to expect"),
        (["--add", "..", "--input", "awards"], 2, "is not a day"),
        (["--waive", DAY, "--reason", "r", "--meter", "M7"], 1, "no such input is expected"),
        (["--waive", DAY, "--reason", "r", "--meter", ""], 1, "meter is empty"),
        (["--waive", DAY], 2, "go together"),
        (["--end", DAY], 2, "say which"),
        (["--meter", "M1"], 2, "go with --add"),
    ],
)
def test_expect_refuses_in_words(trueup, tmp_path, arguments, code, words):
    trueup("import", write_events(tmp_path / "expected.jsonl", [expected("e")]))
    assert words in trueup("expect", *arguments, code=code).stderr


@pytest.mark.parametrize("seed", range(3))
def test_any_order_of_standing_and_daily_events_gives_the_same_lines(seed):
    chance = random.Random(seed)
    events, results = random_history(chance), []
    for size in (len(events), 7, 1):
        chance.shuffle(events)
        with Ledger(":memory:", memory_mb=size % 2) as ledger:
            for start in range(0, len(events), size):
                ledger.import_events(events[start : start + size])
            assert ledger.verify().faults == []
            earlier = ledger.amounts(as_of="2024-06-20")
            results.append((ledger.charges(), ledger.gaps(), [each.amounts for each in earlier]))
    assert results[0] == results[1] == results[2]
    assert sum(line.amount for line in results[0][0]) != Decimal(0)


def test_a_name_is_taken_as_the_ledger_spells_it(trueup, ledger):
    ledger.import_events(day_of(DAY))
    fields = ("--qse", "alamo", "--meter", "m1")
    said = trueup("expect", "--add", f"{DAY}..", *fields, "--location", "lz_west", "--kind", "load").stderr
    assert ("'alamo' as 'ALAMO'" in said, gaps(ledger)) == (True, [])
    trueup("expect", "--waive", NEXT, "--reason", "an outage", *fields)
    trueup("expect", "--end", NEXT, *fields)
    assert [(each.meter, str(each.last_day)) for each in ledger.expectations()] == [("M1", NEXT)] * 2


def test_a_statement_says_what_its_as_of_time_hid(trueup, ledger):
    later = "2024-08-01T00:00:00Z"
    ledger.import_events([*day_of(DAY), expected("e", time=later, input="awards"), deal("d", later)])
    said = trueup("issue", DAY, "--kind", "initial", "--as-of", "2024-07-01").stderr
    assert "It leaves out 2 events" in said
    assert "no awards all day" in said
    trueup("verify")


def test_a_deal_is_the_cause_of_its_change_on_a_day_billed_under_an_older_version(trueup, ledger):
    ledger.import_events(day_of(DAY))
    trueup("adopt", "nodal", DAY, "--version", "2")
    ledger.issue(DAY, "initial")
    ledger.import_events([deal("d")])
    trueup("adopt", "nodal", DAY, "--set", "admin_fee=1")
    assert [(each.charge, each.cause, each.amount, len(each.events)) for each in ledger.diff(DAY)] == [
        ("ESACAMT", "rulebook", 96, 1),
        ("RTEIAMT", "schedules", -960, 1),
    ]
