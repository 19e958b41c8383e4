"""Statements and rulebooks through the control topic. Each test keeps to days of its own."""

import json
from decimal import Decimal

import pytest

from ledger.errors import HasGaps, OutOfTurn, Refusal
from streams import control
from tests.streams.events import TIME, price, read
from tests.streams.rig import imported_amounts, rejection_at
from tests.support import ROOT, Commands, event, write_events
from trueup.demo import reserve_day as story


@pytest.fixture
def market(settling):
    return settling


def test_a_statement_includes_all_that_was_on_the_input_topics(market, trueup):
    day = "2021-01-24"
    market.publish([price(day), *(read(day, id=f"r{n}", meter=f"M{n}") for n in range(1500))])
    trueup("issue", day, "--kind", "initial", *market.options)
    trueup("follow", "--once", *market.options)
    assert [row["amount"] for row in trueup.rows("statement", day)] == ["60000.00"]
    (issued,) = [each for each in market.events("statements") if each["data"]["day"] == day]
    assert issued["data"]["kind"] == "initial"


def test_a_statement_includes_the_copies_from_before_midnight(market, trueup, tmp_path):
    case = ROOT / "tests/cases/start-before-midnight"
    text = (case / "events.jsonl").read_text() + (case / "late.jsonl").read_text()
    events = [json.loads(line) for line in text.replace("2006-", "2005-").splitlines()]
    expected = imported_amounts(events, tmp_path)
    day = max(key[0] for key in expected)
    market.settle([each for each in events if each["data"]["day"] == day])
    market.publish([each for each in events if each["data"]["day"] != day])
    control.issue(market.settings, day, "initial")
    trueup("follow", "--once", *market.options)
    billed = sorted(Decimal(row["amount"]) for row in trueup.rows("statement", day))
    assert billed == sorted(amount for key, amount in expected.items() if key[0] == day)


def test_a_refused_statement_is_reported_and_stays_refused(market, trueup):
    day = "2021-01-26"
    market.publish([read(day)])
    with pytest.raises(HasGaps):
        control.issue(market.settings, day, "initial")
    assert "--allow-missing" in trueup("issue", day, "--kind", "initial", *market.options, code=1).stderr

    # As after a crash: the ask, and the request made from it, both come round again once the gap is filled.
    market.settle([price(day)])
    again = [
        each for each in market.records("log") if each.key == day.encode() and b'"statement.' in each.value
    ]
    assert len(again) == 4
    with market.producer() as producer:
        for each in again:
            producer.send(each.topic, each.value, each.key, each.headers).get(60)
    market.settle()

    with pytest.raises(OutOfTurn):
        control.issue(market.settings, day, "true-up")
    assert control.issue(market.settings, day, "initial")["data"]["number"] == 1


def test_a_statement_on_a_day_with_no_events_is_refused(market):
    with pytest.raises(Refusal, match="2019-05-05"):
        control.issue(market.settings, "2019-05-05", "initial")


def test_any_client_may_ask_for_a_statement(market):
    day = "2021-01-28"
    market.settle([read(day)])
    ask = event("statement.asked", "ask-1", TIME, day=day, kind="initial", allow_missing=True)
    *_, wrong = market.send(
        "control", ask, ask, event("statement.asked", "ask-2", TIME, day=day, kind="last")
    )
    market.settle()
    assert len([each for each in market.events("statements") if each["data"]["day"] == day]) == 1
    assert rejection_at(market, wrong)["reason"].startswith("data.kind")


def test_the_story_through_kafka_is_the_story_through_a_file(market, trueup, tmp_path):
    day = str(story.DAY)
    in_file = type(trueup)(tmp_path / "file.db")
    for stage in story.stages():
        events = write_events(tmp_path / "stage.jsonl", stage.events)
        trueup("publish", events, *market.options)
        in_file("import", events)
        for commands, options in [(trueup, market.options), (in_file, [])]:
            if stage.kind == "true-up":
                commands("adopt", "prr676", day, *options)
            commands("issue", day, "--kind", stage.kind, "--as-of", stage.as_of, *options)
    market.settle()

    assert len(trueup("follow", "--once", *market.options).stderr.splitlines()) == 1
    assert trueup.rows("charges", day) == in_file.rows("charges", day)
    for kind in story.AS_OF:
        assert trueup.rows("statement", day, "--kind", kind) == in_file.rows("statement", day, "--kind", kind)
    emitted = [
        each
        for topic in ("charges", "statements")
        for each in market.events(topic)
        if each["data"]["day"] == day
    ]
    journal = [json.loads(line) for line in trueup("journal", day).stdout.splitlines()]
    assert {each["id"]: each for each in journal} == {each["id"]: each for each in emitted}


def test_an_adoption_that_does_not_take_effect_is_reported(market, trueup):
    day = "2021-02-04"
    market.publish([event("rulebook.adopted", "a", "2190-01-01T00:00:00Z", day=day, rulebook="nodal")])
    assert f"{day} stays under nodal" in trueup("adopt", "nprr444", day, *market.options, code=1).stderr


def test_what_is_due_can_be_read_from_an_ordinary_ledger_or_a_workers_file(market, trueup, tmp_path):
    first, second = "2021-04-06", "2021-04-08"
    events = [each for day in (first, second) for each in (price(day), read(day))]
    market.settle(events)
    trueup("import", write_events(tmp_path / "a.jsonl", events))
    for commands, day in ((trueup, first), (Commands(market.running.path), second)):
        rows = commands.rows("issue", day, "--due", "--as-of", "2021-06-15", *market.options)
        assert [(row["kind"], row["due"]) for row in rows] == [("initial", "40.00"), ("final", "0.00")]
        assert sum(each["data"]["day"] == day for each in market.events("statements")) == 2
    assert trueup.rows("statements") == []
    assert "already has" in trueup("issue", first, "--due", *market.options, code=1).stderr
