"""A change that is cut short while it is sent says so, and nothing is issued until it is made again."""

import json
import re
from contextlib import contextmanager
from itertools import islice

import pytest

from ledger.errors import Refusal
from streams.publisher import Checked, Publisher
from tests.ledger.billing.monthly.support import JULY, PEAK_DAY, PEAK_INTERVAL, figure, revenue, shadowed
from tests.streams.events import price, read
from tests.streams.test_changes import table
from tests.support import ROOT, Commands, write_events

PART = "only a part of a change has arrived"


@pytest.fixture
def follower(settling, trueup):
    """Runs a command through Kafka, on a follower's file."""
    trueup("follow", "--once", *settling.options)
    return lambda *arguments, code=0: trueup(*arguments, *settling.options, code=code)


@contextmanager
def cut_short(after):
    whole = Publisher.send

    def send(publisher, messages):
        if not isinstance(messages, Checked):
            return whole(publisher, messages)
        list(whole(publisher, islice(messages, after)))
        raise Refusal("killed")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Publisher, "send", send)
        yield


def refusal_to_issue(market, follower, day, kind="initial"):
    """It is the same from a follower's file and from the worker."""
    asking = ["issue", day, "--kind", kind, "--allow-missing"]
    said = follower(*asking, code=1).stderr
    assert Commands(market.folder / "none.db")(*asking, *market.options, code=1).stderr == said
    return said


def billed(follower, day):
    return [
        row["amount"]
        for row in json.loads(follower("issue", day, "--kind", "initial", "--format", "json").stdout)
    ]


def half_withdrawn(market, follower, day):
    market.publish([price(day), read(day, id="own", meter="OWN")])
    reads = [read(day, id=f"r{n}", meter=f"M{n}") for n in range(5)]
    follower("import", file := write_events(market.folder / f"{day}.jsonl", reads))
    with cut_short(2):
        follower("withdraw", file, code=1)
    return file


def test_a_withdrawal(settling, follower, trueup):
    day = "2021-01-04"
    file = half_withdrawn(settling, follower, day)
    assert re.search(
        rf"{PART} \(Withdrawal, .* lacks 3 of its events for {day}", refusal_to_issue(settling, follower, day)
    )
    assert PART in trueup("gaps", day, code=None).stdout
    assert "Only a part of a change" in trueup("charges", day, "--by", "party").stderr
    for command in (["issue", "--kind", "initial"], ["close"]):
        assert PART in follower("month", *command, day[:7], "--allow-missing", code=1).stderr

    follower("withdraw", file, "--reason", "in other words")
    assert billed(follower, day) == ["40.00"]
    assert trueup.rows("gaps", day) == []
    trueup("verify")


def test_the_rest_can_be_given_up(settling, follower, trueup):
    day = "2021-03-04"
    half_withdrawn(settling, follower, day)
    change = re.search(r"`trueup withdraw (\S+)`", refusal_to_issue(settling, follower, day))[1]
    assert "Would give up" in follower("withdraw", change, "--dry-run").stderr
    assert "Gave up" in follower("withdraw", change).stderr
    assert "is awaited" in follower("withdraw", change, code=1).stderr
    assert billed(follower, day) == ["160.00"]
    trueup("verify")


@pytest.mark.parametrize(("month", "has_follower"), [("2021-04", True), ("2021-05", False)])
def test_an_adoption(settling, follower, month, has_follower):
    days = [f"{month}-0{number}" for number in (1, 2, 3)]
    settling.publish([each for day in days for each in (price(day), read(day))])
    none = Commands(settling.folder / "none.db")
    run = follower if has_follower else lambda *given, code=0: none(*given, *settling.options, code=code)
    adopting = ["adopt", "nodal", f"{days[0]}..{days[2]}", "--set", "admin_fee=1"]
    with cut_short(1):
        run(*adopting, code=1)
    follower("import", write_events(settling.folder / "other.jsonl", [read(days[2], ["0"], "2", meter="M2")]))
    assert PART in refusal_to_issue(settling, follower, days[2])
    run(*adopting)
    assert [billed(follower, day) for day in days] == [["42.00"]] * 3


def test_a_kept_bill(settling, follower, trueup):
    day = "2021-06-03"
    settling.publish([price(day), read(day)])
    bill = table(
        settling.folder / "bill.csv", "day,party,charge,interval,amount", day + ",ALAMO,RTEIAMT,{},5"
    )
    keeping = ["reconcile", bill, "--keep", "--kind", "initial", "--dated", "2021-06-10"]
    with cut_short(1):
        assert "killed" in follower(*keeping, code=1).stderr
    assert PART in refusal_to_issue(settling, follower, day)
    assert "Kept as bill" in follower(*keeping, code=1).stderr
    assert [each["billed"] for each in trueup.rows("bills", day)] == ["480.00"]
    assert billed(follower, day) == ["40.00"]


def test_a_monthly_statement_and_a_close(settling, follower, trueup):
    day = [each for each in shadowed() if each["data"]["day"] == PEAK_DAY]
    settling.publish([*day, *revenue(), figure("PEAKDAY", 20), figure("PEAKINTERVAL", PEAK_INTERVAL)])
    issuing, closing = (
        ["month", "issue", JULY, "--kind", "initial"],
        ["month", "close", JULY, "--allow-missing"],
    )
    for change, other in ((issuing, closing), (closing, ["month", "issue", JULY, "--kind", "final"])):
        with cut_short(1):
            assert "killed" in follower(*change, code=1).stderr
        assert PART in refusal_to_issue(settling, follower, PEAK_DAY)
        assert PART in follower(*other, code=1).stderr
        assert PART in trueup("gaps", PEAK_DAY, code=None).stdout
        follower(*change)
        assert PART not in trueup("gaps", PEAK_DAY, code=None).stdout
    assert [each["amount"] for each in trueup.rows("month", "statements")] == ["-1236000.00"]
    trueup("verify")


def test_a_day_that_looks_back_waits_for_the_whole_of_the_day_before(settling, follower, trueup):
    text = (ROOT / "tests/cases/start-before-midnight/events.jsonl").read_text()
    events = list(map(json.loads, text.splitlines()))
    day = max(each["data"]["day"] for each in events)
    settling.publish([each for each in events if each["data"]["day"] == day])
    before = write_events(settling.folder / "before.jsonl", [e for e in events if e["data"]["day"] != day])
    with cut_short(0):
        follower("publish", before, code=1)
    assert "only a part of before.jsonl" in refusal_to_issue(settling, follower, day)
    follower("publish", before)
    Commands(settling.folder / "none.db")(
        "issue", day, "--kind", "initial", "--allow-missing", *settling.options
    )
    follower("follow", "--once")
    assert {each["number"] for each in trueup.rows("statements", day)} == {"1"}
    trueup("verify")
