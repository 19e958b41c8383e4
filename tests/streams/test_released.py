"""Each release's log, worker's file and follower's file, carried on as tests/released/README.md says."""

import csv
import gzip
import json
import sqlite3
from contextlib import closing

import pytest
from kafka import OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaError

from streams import control
from streams.connection.cluster import Cluster
from tests.streams.events import price, read
from tests.streams.rig import PATIENCE_SECONDS, Market, amounts_in, until
from tests.support import ROOT, Commands, write_events
from trueup import Ledger

ZONAL, NODAL = "2006-08-17", "2024-06-03"


def coordinates(admin, group):
    """A new broker makes its topic of offsets only when it is first asked for a group."""
    try:
        admin.list_group_offsets(group)
    except KafkaError as error:
        if not error.retriable:
            raise
        return False
    return True


def records(file):
    return list(map(json.loads, gzip.decompress(file.read_bytes()).splitlines()))


def refill(market, topic, file):
    """With the times that the records had, which a file's marks name."""
    market.configure(topic, message_timestamp_type="CreateTime")
    with market.producer(linger_ms=5) as producer:
        sent = [
            (
                each["offset"],
                producer.send(
                    market.settings.topic(topic),
                    each["value"].encode(),
                    each["key"].encode(),
                    [(name, value.encode()) for name, value in each["headers"]],
                    each["partition"],
                    each["timestamp"],
                ),
            )
            for each in records(file)
        ]
        assert all(sending.get(PATIENCE_SECONDS).offset == offset for offset, sending in sent)
    market.configure(topic, message_timestamp_type="LogAppendTime")


@pytest.fixture(params=["kafka-1", "kafka-2"])
def released(request):
    return ROOT / "tests/released" / request.param


@pytest.fixture
def market(broker, tmp_path, released):
    topic = json.loads((released / "topic.json").read_text())
    with closing(Market(broker, tmp_path, topic["partitions"], session_seconds=10)) as market:
        with Cluster(market.settings, create=True) as cluster:
            log = cluster.log
        refill(market, "log", released / "log.jsonl.gz")
        if (runs := released / "runs.jsonl.gz").exists():
            refill(market, "runs", runs)
        else:
            market.delete("runs")
        with market.admin() as admin:
            committed = {
                TopicPartition(log.name, int(number)): OffsetAndMetadata(offset, "", -1)
                for number, offset in topic["committed"].items()
            }
            until(lambda: coordinates(admin, market.settings.group), "the group's coordinator")
            admin.alter_group_offsets(market.settings.group, committed)
        for role in ("worker", "follower"):
            path = tmp_path / f"{role}.db"
            path.write_bytes(gzip.decompress((released / f"{role}.db.gz").read_bytes()))
            with closing(sqlite3.connect(path)) as file, file:
                file.execute("UPDATE stream_log SET topic = ?, topic_id = ?", log[:2])
        yield market


def late_read(released, day):
    events = (json.loads(each["value"]) for each in records(released / "log.jsonl.gz") if each["key"] == day)
    first = next(each for each in events if each["type"] == "meter.read" and each["data"]["kind"] == "load")
    return first | {"id": "later", "time": "2025-06-01T00:00:00Z", "data": first["data"] | {"mwh": ["77"]}}


@pytest.mark.parametrize("file", ["worker", "new"])
def test_a_releases_log_and_files_carry_on(market, released, trueup, file):
    old = Commands(market.folder / "follower.db")
    assert "Read 0 new messages" in old("follow", "--once", *market.options).stderr
    market.worker(file)
    market.settle()
    old("follow", "--once", *market.options)
    assert old("verify").stdout.strip() == json.loads((released / "receipt.json").read_text())["fingerprint"]
    assert market.events("charges") + market.events("statements") == []
    if file == "worker":
        until(lambda: len({each.key for each in market.records("runs")}) == 2, "the old runs to be told")
    before = amounts_in(old.path)

    market.settle([late_read(released, ZONAL), late_read(released, NODAL)])
    assert control.issue(market.settings, NODAL, "true-up")["data"]["number"] == 3
    for commands in (old, trueup):
        commands("follow", "--once", *market.options)
    assert old("verify", "--against", released / "receipt.json").stdout == trueup("verify").stdout
    after = amounts_in(old.path)
    assert market.told_amounts() == after != before
    moved = {key: after.get(key, 0) - before.get(key, 0) for key in before | after}
    assert market.emitted_amounts() == {key: delta for key, delta in moved.items() if delta}
    assert market.rejections() == []

    # Such a log copies the end of a day into the next, though that has no use for it.
    market.settle([price("2024-07-01"), read("2024-07-01"), price("2024-07-02")])
    old("follow", "--once", *market.options)
    assert "on their way" not in old("verify").stderr


@pytest.mark.parametrize("released", [ROOT / "tests/released/kafka-2"], ids=["kafka-2"])
def test_what_release_2_published_is_listed_and_what_it_withdrew_can_return(market, released, tmp_path):
    old = Commands(market.folder / "follower.db")
    with (released / "imports.csv").open() as table:
        listed = list(csv.DictReader(table))
    events = [json.loads(each["value"]) for each in records(released / "log.jsonl.gz")]
    # Release 2 priced the first import under the rulebook that its day adopted later.
    with Ledger(":memory:") as file:
        first = next(each["data"]["events"] for each in events if each["data"].get("file") == "zonal.jsonl")
        report = file.import_events(each for each in events if each["id"] in first.get(each["source"], ()))
    listed[0] |= {"lines": str(report.lines_changed), "moved": str(report.moved)}
    assert [{name: row[name] for name in listed[0]} for row in old.rows("imports")] == listed
    market.worker()
    before = amounts_in(old.path)
    wrong = write_events(tmp_path / "wrong.jsonl", [next(each for each in events if each["id"] == "wrong")])
    old("publish", wrong, *market.options)
    assert "Withdrew 1 event" in old("withdraw", wrong, *market.options).stderr
    assert amounts_in(old.path) == before == market.told_amounts()
