"""Workers that stop, lose their files, or find their topics changed."""

import json
import shutil
import sys
import time
from contextlib import closing

import pytest
from kafka import TopicPartition

from streams.connection import topics
from streams.connection.cluster import Cluster
from streams.connection.messages import LOG_FORMAT
from streams.local_broker import LocalBroker
from tests.streams.events import DAY, corrections, price, read, week
from tests.streams.rig import Market, amounts_in, encoded, imported_amounts, refusal_of, until

START_TRUEUP = "from trueup.cli import main; main()"


def test_a_worker_resumes_from_a_stale_file_or_none_and_repeats_nothing_that_was_sent(market, tmp_path):
    worker = market.worker()
    market.settle(week())
    worker.stop()
    assert [entry["message"] for entry in map(json.loads, worker.output.splitlines())][-1] == "stopped"
    shutil.copy(worker.path, tmp_path / "old")

    worker = market.worker()
    market.settle(corrections(1))
    worker.stop()

    worker.wipe()
    shutil.copy(tmp_path / "old", worker.path)
    worker = market.worker()
    market.settle(corrections(2))
    worker.stop()

    worker.wipe()
    worker = market.worker()
    market.settle(corrections(3))
    expected = imported_amounts([*week(), *corrections(3)], tmp_path)
    assert market.emitted_amounts() == expected == amounts_in(worker.path)
    assert len(market.events("charges")) == len(expected) + 3 * 8


def test_a_worker_that_cannot_emit_stops_and_the_next_one_emits(market, trueup):
    worker = market.worker().ready()
    market.configure("charges", max_message_bytes=100)
    market.publish([price(), read()])
    assert "Kafka refuses messages" in refusal_of(worker)
    assert market.events("charges") == []

    market.configure("charges", max_message_bytes=topics.MESSAGE_BYTES)
    market.worker()
    market.settle()
    trueup("follow", "--once", *market.options)
    assert [each["data"]["amount"] for each in market.events("charges")] == ["40.00"]
    assert market.emitted_amounts() == amounts_in(trueup.path)


def test_without_the_groups_offsets_a_new_file_emits_everything_again_as_it_was(market):
    worker = market.worker()
    market.settle(week())
    market.settle(corrections(1))
    worker.stop()
    first = sorted(record.value for record in market.records("charges"))
    market.delete_group()

    market.worker("new")
    market.settle()
    assert sorted(record.value for record in market.records("charges")) == sorted(first * 2)


def test_follow_once_says_when_charges_are_behind(market, trueup):
    market.publish([price(), read()])
    assert "no worker has dealt with 2 messages" in trueup("follow", "--once", *market.options).stderr

    # As left by a worker that died between its intake and its settler.
    with market.producer() as producer:
        for each in (price(), read()):
            producer.send(
                market.settings.topic("log"), encoded(each), DAY.encode(), [("trueup", b"[1,4]")]
            ).get(60)
    assert f"Not settled yet: the charges of {DAY}" in trueup("follow", "--once", *market.options).stderr


def test_a_statement_is_not_asked_for_while_no_worker_runs(market, trueup, monkeypatch):
    monkeypatch.setenv("TRUEUP_KAFKA_WAIT_SECONDS", "1")
    market.publish([price(), read()])
    refused = trueup("issue", DAY, "--kind", "initial", *market.options, code=1)
    assert "No statement was asked for" in refused.stderr
    assert market.events("control") == []


def test_inputs_that_expired_unread_are_reported(market):
    market.create_topics()
    lost, _, kept = market.send("meters", read(id="a"), read(id="b"), read())
    with market.admin() as admin:
        admin.delete_records({TopicPartition(kept.topic, kept.partition): kept.offset})
    market.worker()
    market.settle([price()])
    (notice,) = market.rejections()
    assert (notice["code"], notice["partition"], notice["offset"]) == ("expired", lost.partition, 0)
    assert "offsets 0 to 1" in notice["reason"]
    assert len(market.events("charges")) == 1


@pytest.mark.parametrize(
    ("topic", "setting", "value"),
    [
        ("log", "retention_ms", 604800000),
        ("log", "retention_bytes", 10**12),
        ("log", "cleanup_policy", "compact"),
        ("meters", "cleanup_policy", "compact"),
    ],
)
def test_a_worker_refuses_a_topic_that_would_expire_or_compact(market, topic, setting, value):
    market.create_topics()
    market.configure(topic, **{setting: value})
    assert f"{setting.replace('_', '.')}={value} must be" in refusal_of(market.worker())


def test_a_worker_refuses_a_log_whose_partition_count_has_changed(market, tmp_path):
    worker = market.worker()
    market.settle(week())
    worker.stop()
    market.grow("log", 7)
    for refused in [market.worker(), market.worker("new")]:
        assert "has changed from 4 to 7" in refusal_of(refused)

    market.worker("new", "--keep-partitions")
    market.settle(corrections(1))
    assert market.emitted_amounts() == imported_amounts([*week(), *corrections(1)], tmp_path)


def test_a_deleted_log_is_not_quietly_made_anew(market):
    worker = market.worker()
    market.settle([price()])
    worker.stop()
    market.delete("log")
    assert "is gone" in refusal_of(market.worker())


def test_a_log_that_lost_entries_is_refused(market, trueup):
    market.create_topics()
    (landed,) = market.send("log", b"anything")
    with market.admin() as admin:
        admin.delete_records({TopicPartition(landed.topic, landed.partition): 1})
    assert "has lost entries" in refusal_of(market.worker())
    assert "has lost entries" in trueup("follow", "--once", *market.options, code=1).stderr


def test_a_file_is_tied_to_its_own_log(market, trueup):
    market.create_topics()
    trueup("follow", "--once", *market.options)
    other = ["--broker", market.settings.broker, "--prefix", market.settings.prefix + "-other"]
    assert "has no topic" in trueup("follow", "--once", *other, code=1).stderr

    market.delete("log")
    market.create_topics()
    assert "the topic was made anew" in trueup("follow", "--once", *market.options, code=1).stderr


def test_an_entry_from_a_newer_release_stops_the_reader_instead_of_being_skipped(market, trueup):
    market.create_topics()
    newer = b"[%d,4]" % (LOG_FORMAT + 1)
    with market.producer() as producer:
        producer.send(market.settings.topic("log"), b"{}", DAY.encode(), [("trueup", newer)]).get(60)
    assert "newer release" in trueup("follow", "--once", *market.options, code=1).stderr


def test_restarts_on_a_full_disk_repeat_no_charge(market, tmp_path):
    worker = market.worker()
    market.settle([price()])
    worker.stop()
    reads = [read(mwh=["2"] * 96, id=f"r{n}", meter=f"M{n}", qse=f"Q{n}") for n in range(150)]
    market.publish(reads)
    # Room for some of the reads, and never for their run.
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000,) * 2); {START_TRUEUP}"
    for _ in range(2):
        assert "Error: " in refusal_of(market.worker(program=[sys.executable, "-c", limit]))

    market.worker()
    market.settle()
    assert market.emitted_amounts() == imported_amounts([price(), *reads], tmp_path)
    assert len(market.events("charges")) == 150 * 96


def test_a_session_that_the_broker_refuses_ends_the_worker_with_the_setting_to_change(market):
    market.environment["TRUEUP_KAFKA_SESSION_SECONDS"] = "9999"
    assert "refuses a session of 9999 s. Set TRUEUP_KAFKA_SESSION_SECONDS" in refusal_of(market.worker())


def test_inputs_that_aged_out_after_they_were_read_are_not_reported_once_the_group_is_gone(market, tmp_path):
    worker = market.worker()
    market.publish(week())
    (junk,) = market.send("meters", b"junk")
    market.settle()
    worker.stop()
    (unread,) = market.send("prices", price(id="unread"))
    market.age_out("meters", "prices")
    market.delete_group()

    market.worker()
    market.settle(corrections(1))
    found = [(each["code"], each["topic"], each["offset"]) for each in market.rejections()]
    assert found == [("invalid", junk.topic, junk.offset), ("expired", unread.topic, unread.offset)]
    assert market.emitted_amounts() == imported_amounts([*week(), *corrections(1)], tmp_path)
    assert len(market.events("charges")) == 3 * 8


@pytest.mark.by_hand
def test_workers_carry_on_after_kafka_has_expired_their_idle_group(java, tmp_path):
    """A minute is the least that Kafka can be told to wait; it usually waits a week."""
    quickly = {"offsets.retention.minutes": "1", "offsets.retention.check.interval.ms": "1000"}
    with (
        LocalBroker(tmp_path / "broker", properties=quickly) as broker,
        closing(Market(broker.address, tmp_path)) as market,
        Cluster(market.settings, create=True) as cluster,
    ):
        worker = market.worker()
        market.settle(week())
        worker.stop()
        market.age_out("meters", "prices")
        time.sleep(60)
        until(lambda: not cluster.committed(), "Kafka to expire the group")
        market.worker()
        market.settle(corrections(1))
        assert market.rejections() == []
        assert market.emitted_amounts() == imported_amounts([*week(), *corrections(1)], tmp_path)
        assert len(market.events("charges")) == 3 * 8
