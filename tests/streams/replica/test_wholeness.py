"""Slips that lose a part of the record. A ledger that cannot show that it is whole issues nothing."""

import signal
import subprocess
import sys

import pytest
from kafka import TopicPartition

from streams import control
from streams.connection import topics
from streams.connection.cluster import Cluster
from streams.connection.creation import create_topics
from tests.streams.events import DAY, LATER, TIME, price, read
from tests.streams.rig import refusal_of, rejection_at
from tests.support import Commands, event, write_events

LOST = "has lost entries"
KILLED_PUBLISH = """
import itertools, os, signal
from streams.publisher import Checked, Publisher
from trueup.cli import main

def send(publisher, messages, whole=Publisher.send):
    if isinstance(messages, Checked):
        list(whole(publisher, itertools.islice(messages, {})))
        os.kill(os.getpid(), signal.SIGKILL)
    return whole(publisher, messages)

Publisher.send = send
main()
"""


def make_log_anew(market):
    """As an administrator would: trueup itself will not."""
    market.delete("log")
    with market.admin() as admin, Cluster(market.settings) as cluster:
        create_topics(admin, market.settings, ["log"], None)
        cluster.look_up(["log"])


def publish_and_die(market, file, after):
    program = [sys.executable, "-c", KILLED_PUBLISH.format(after), "publish", file, *market.options]
    assert subprocess.run(program, cwd=market.folder).returncode == -signal.SIGKILL


def billed(trueup, market, day, kind):
    return [row["amount"] for row in trueup.rows("issue", day, "--kind", kind, *market.options)]


@pytest.mark.parametrize("also_lost", ["nothing", "the group", "the outputs"])
def test_a_log_that_was_made_anew_is_refused_on_new_files_too(market, trueup, tmp_path, also_lost):
    worker = market.worker()
    market.settle([price(), read()])
    trueup("follow", "--once", *market.options)
    worker.stop()
    make_log_anew(market)
    if also_lost == "the group":
        market.delete_group()
    elif also_lost == "the outputs":
        market.delete(*topics.OUTPUTS)
    market.publish([price(id="again", time=LATER), read(id="other", meter="M2")])

    new = Commands(tmp_path / "new-follower.db")
    assert LOST in refusal_of(market.worker("new"))
    assert LOST in new("issue", DAY, "--kind", "initial", *market.options, code=1).stderr
    assert LOST in new("follow", "--once", *market.options, code=1).stderr
    assert "recovery.md" in trueup("issue", DAY, "--kind", "initial", *market.options, code=1).stderr
    assert market.events("log") + market.events("statements") == []

    if also_lost == "the group":  # The manual's last resort: begin again from the inputs.
        market.delete("log", *topics.OUTPUTS)
        market.worker("last")
        market.settle()
        assert billed(Commands(tmp_path / "none.db"), market, DAY, "initial") == ["80.00"]


@pytest.mark.parametrize("slip", ["first entries deleted", "deleted", "made anew"])
def test_a_running_worker_and_follower_stop_when_the_log_loses_entries(market, tmp_path, slip):
    running = [market.worker().ready(), market.start("follow", "follower").ready()]
    market.settle([price(), read()])
    follower = Commands(running[1].path)
    with market.ledger(follower.path) as ledger:
        ledger.refresh()
    if slip == "first entries deleted":
        with market.admin() as admin:
            first = next(market.records("log"))
            admin.delete_records({TopicPartition(first.topic, first.partition): 1})
    elif slip == "deleted":
        market.delete("log")
    else:
        make_log_anew(market)

    assert all(LOST in refusal_of(each) for each in running)
    for commands in (follower, Commands(tmp_path / "none.db")):
        commands("issue", DAY, "--kind", "initial", *market.options, code=1)
    assert market.events("control") == []
    assert follower.rows("charges", "--by", "party") == [{"party": "ALAMO", "amount": "40.00"}]


@pytest.mark.parametrize(("day", "sent"), [("2021-01-04", 29), ("2021-01-08", 0)])
def test_a_publish_that_was_killed_stops_statements_until_it_is_sent_again(settling, trueup, day, sent):
    market = settling
    market.settle([price(day)])
    reads = [read(day, id=f"r{n}", meter=f"M{n}") for n in range(60)]
    file = write_events(market.folder / f"{day}.jsonl", reads)
    publish_and_die(market, file, sent)

    refusal = f"only a part of {file.name} has arrived: it lacks {60 - sent} of its events for {day}"
    asking = ["issue", day, "--kind", "initial", "--allow-missing", *market.options]
    assert refusal in trueup(*asking, code=1).stderr  # By the worker, since there is no follower yet.
    trueup("follow", "--once", *market.options)
    assert refusal in trueup(*asking, code=1).stderr
    assert [(each["events"], each["state"]) for each in trueup.rows("imports", day)] == [
        (str(sent), "incomplete")
    ]
    assert f"lacks {60 - sent} of its events" in trueup("gaps", day, code=None).stdout
    assert "Only a part of a published file" in trueup("charges", day, "--by", "party").stderr
    needs = trueup.rows("attention", day, code=1)
    assert [each["level"] for each in needs if "published file lacks" in each["detail"]] == ["action"]

    trueup("publish", file, *market.options)
    assert billed(trueup, market, day, "initial") == ["2400.00"]
    assert [(each["events"], each["state"]) for each in trueup.rows("imports", day)] == [("60", "in force")]
    assert trueup.rows("gaps", day) == []
    trueup("verify")


def test_a_publish_that_was_killed_can_be_withdrawn_and_then_imported_whole(settling, trueup):
    market, day = settling, "2021-03-12"
    market.settle([price(day), read(day, id="own", meter="OWN")])
    file = write_events(
        market.folder / "half.jsonl", [read(day, id=f"r{n}", meter=f"M{n}") for n in range(9)]
    )
    publish_and_die(market, file, 4)
    trueup("withdraw", file, *market.options)
    assert [each["state"] for each in trueup.rows("imports", day)] == ["withdrawn"]
    assert trueup.rows("gaps", day) == []
    assert billed(trueup, market, day, "initial") == ["40.00"]

    trueup("import", file, *market.options)
    assert billed(trueup, market, day, "final") == ["400.00"]


def test_after_a_restore_all_can_be_sent_again_and_nothing_changes(market, trueup, tmp_path):
    worker = market.worker()
    good = write_events(tmp_path / "good.jsonl", [price(), read()])
    wrong = write_events(tmp_path / "wrong.jsonl", [read(mwh=["2000"], id="kwh", time=LATER)])
    for file in (good, wrong):
        trueup("publish", file, *market.options)
    trueup("withdraw", wrong, *market.options)
    (too_early,) = market.send("control", event("statement.asked", "ask", TIME, day=DAY, kind="final"))
    assert billed(trueup, market, DAY, "initial") == ["40.00"]
    assert rejection_at(market, too_early)["code"] == "out_of_turn"
    worker.stop()
    export, fingerprint = tmp_path / "export.jsonl", trueup("verify").stdout
    export.write_text(trueup("export").stdout)
    inputs = [(name, each) for name in topics.INPUTS for each in market.records(name)]

    market.delete(*topics.ALL)
    market.delete_group()
    new = Commands(tmp_path / "new-follower.db")
    new("publish", export, *market.options)
    market.worker("new")
    for name, each in reversed(inputs):
        market.send_message(name, each.value, each.headers, each.key)
    for file in (good, wrong):
        new("publish", file, *market.options)
    market.settle()
    new("follow", "--once", *market.options)
    assert new("verify").stdout == fingerprint
    reasons = " ".join(each["reason"] for each in market.rejections())
    assert "asked before the log was restored" in reasons
    assert "wrong.jsonl was withdrawn before the log was restored" in reasons

    new("import", wrong, *market.options)  # As that rejection advises.
    assert billed(new, market, DAY, "final") == ["40000.00"]
    assert control.issue(market.settings, DAY, "true-up")["data"]["number"] == 3
