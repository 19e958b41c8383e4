"""The runs topic, the manual's consumer of it, and the settings for how much is emitted."""

import json
import random
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date

import pytest

from ledger.audit import journal
from streams import follower
from tests.streams.events import DAY, LATER, TIME, price, read
from tests.streams.rig import (
    CONSUMER,
    amounts_in,
    amounts_of_consumer,
    imported_amounts,
    until,
)
from tests.support import ROOT, event
from trueup import Ledger

QSES = ("ALAMO", "BRAZOS", "CONCHO")


def whole_market(day):
    terms = {"rulebook": "nodal", "parameters": {"whole_market": True}}
    reads = [read(day, [str(2 + n)] * 96, qse, meter=qse, qse=qse) for n, qse in enumerate(QSES)]
    return [event("rulebook.adopted", "terms", TIME, day=day, **terms), price(day), *reads]


def short_read(day, id, first, mwh, time=LATER):
    whole = read(day, id=id, time=time, meter="LATE")
    return whole | {"data": whole["data"] | {"first": first, "mwh": mwh}}


def followed(market):
    path = market.folder / "followed.db"
    follower.follow_once(market.settings, str(path))
    return amounts_in(path)


def completed(market, day):
    told = (each for each in market.events("runs") if each["type"] == "run.completed")
    return [each["data"] for each in told if each["data"]["day"] == day]


def test_a_consumer_of_runs_loses_the_lines_that_a_short_meter_makes_pending_and_gets_them_back(settling):
    market = settling
    market.settle(whole_market(DAY))
    whole = market.told_amounts()
    assert whole == followed(market)
    assert len(whole) == 2 * 3 * 96

    market.settle([short_read(DAY, "short", 1, ["1"] * 64)])
    assert market.told_amounts() == followed(market)
    assert len(followed(market)) == len(whole) - 4 * 32 < len(market.emitted_amounts())
    assert completed(market, DAY)[-1]["pending"] == 4 * 32

    # They come back with the amounts that they had, of which the charges topic says nothing.
    market.settle([short_read(DAY, "rest", 65, ["0"] * 32)])
    assert market.told_amounts() == followed(market) == market.emitted_amounts()
    assert [each["number"] for each in completed(market, DAY)][-2:] == [
        len(completed(market, DAY)) - 1,
        len(completed(market, DAY)),
    ]


def test_the_manuals_consumer_is_right_through_old_repeats_and_keeps_no_list_of_ids(settling):
    market, day, chance = settling, "2021-03-02", random.Random(1)
    market.settle(whole_market(day))
    for number in range(3):
        market.settle([read(day, [str(7 + number)] * 96, f"z{number}", LATER, "ALAMO", "ALAMO")])
    told = market.events("runs")
    for _ in range(20):
        with closing(CONSUMER["open_lines"](":memory:")) as lines:
            for end, each in enumerate(told, 1):
                CONSUMER["take"](lines, each)
                # As from a worker that wakes after another has taken its place.
                start = chance.randrange(end)
                for repeat in told[start : chance.randint(start, end)]:
                    CONSUMER["take"](lines, repeat)
            assert not lines.execute("SELECT * FROM staged").fetchall()
            assert amounts_of_consumer(lines) == followed(market)


@pytest.mark.parametrize("lost", ["charges.changed", "run.completed"])
def test_the_manuals_consumer_stops_when_a_message_is_missing(settling, lost):
    day = {"charges.changed": "2021-03-04", "run.completed": "2021-03-06"}[lost]
    settling.settle(whole_market(day))
    settling.settle([read(day, ["9"] * 96, "late", LATER, "ALAMO", "ALAMO")])
    told = [each for each in settling.events("runs") if each["data"]["day"] == day]
    told.remove(next(each for each in told if each["type"] == lost))
    with (
        closing(CONSUMER["open_lines"](":memory:")) as lines,
        pytest.raises(RuntimeError, match="was missed"),
    ):
        for each in told:
            CONSUMER["take"](lines, each)


def test_the_manuals_consumer_runs_as_a_program_on_a_new_file_or_its_old_one(settling, tmp_path):
    def consume(path):
        expected = followed(settling)
        CONSUMER["open_lines"](path).close()
        arguments = [settling.settings.broker, settling.settings.topic("runs"), path]
        program = [sys.executable, ROOT / "docs/consumer.py", *arguments]
        with subprocess.Popen(program, stderr=subprocess.PIPE, text=True) as consumer:
            try:
                with closing(sqlite3.connect(path, timeout=60)) as lines:
                    until(lambda: consumer.poll() or amounts_of_consumer(lines) == expected, "the same lines")
            finally:
                consumer.kill()
            return consumer.stderr.read()

    day, first, second = "2021-03-08", tmp_path / "first.db", tmp_path / "second.db"
    settling.settle([price(day), read(day)])
    assert consume(first) == consume(second) == ""
    settling.settle([read(day, ["3"], "later", LATER)])
    assert consume(first) == ""

    with closing(sqlite3.connect(second)) as lines, lines:  # As if the topic had been made anew.
        lines.execute("UPDATE last_read SET timestamp = 1")
    assert "was read from another" in consume(second)


def test_a_party_with_too_many_lines_for_one_message_gets_several(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "PART_BYTES", 500)
    with Ledger(tmp_path / "a.db") as ledger, closing(CONSUMER["open_lines"](":memory:")) as lines:
        ledger.import_events(whole_market(DAY))
        told = journal.every_run_event(ledger.books.store, date.fromisoformat(DAY), 2**62)
        *changed, done = map(json.loads, told)
        for each in [*changed, done]:
            CONSUMER["take"](lines, each)
        assert amounts_of_consumer(lines) == amounts_in(tmp_path / "a.db")
    assert (done["data"]["parties"], done["data"]["events"]) == (3, len({each["id"] for each in changed}))
    assert len(changed) > 3


def test_what_is_emitted_and_published_is_compressed(settling):
    settling.settle(whole_market("2021-03-10"))
    with settling.admin() as admin:
        folders = [each for broker in admin.describe_log_dirs() for each in broker["log_dirs"]]
    for name in ("charges", "runs", "meters"):
        (topic,) = [
            t for each in folders for t in each["topics"] if t["name"] == settling.settings.topic(name)
        ]
        stored = sum(partition["partition_size"] for partition in topic["partitions"])
        assert 0 < stored < sum(len(record.value) for record in settling.records(name)) / 2


def test_a_least_time_between_runs_gathers_reads_and_no_run_is_lost_with_the_worker(market, tmp_path):
    worker = market.worker("slow", "--least-run-seconds", "3600", "--no-charges-topic")
    market.settle([price()])
    reads = [short_read(DAY, f"r{number}", number, ["1"]) for number in range(1, 97)]
    for start in range(0, 96, 24):
        market.publish(reads[start : start + 24])
        until(lambda: len(market.events("log")) > start + 24, "the reads to reach the log")  # noqa: B023
    until(lambda: json.loads(worker.get("/health")[1]) == {"status": "ok", "lag": 0}, "them to be stored")
    worker.stop()
    assert len(completed(market, DAY)) == 1

    market.worker("next", "--no-charges-topic")
    market.settle()
    assert [each["lines"] for each in completed(market, DAY)] == [0, 96]
    assert market.told_amounts() == imported_amounts([price(), *reads], tmp_path)
    assert market.events("charges") == []
