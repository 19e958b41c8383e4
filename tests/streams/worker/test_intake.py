"""What a running worker takes in from other clients, and what it rejects. Each test keeps to its own days."""

import asyncio
import json
import re
import subprocess
import sys

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.partitioner import DefaultPartitioner

from ledger import limits
from streams.connection import topics
from tests.streams.events import LATER, TIME, price, read
from tests.streams.rig import amounts, charges, encoded, rejection_at
from tests.support import ROOT, event


@pytest.fixture
def market(settling):
    return settling


def test_a_json_number_is_never_read_as_a_float(market):
    day = "2021-01-08"
    # As a float this is 0.005, which would round up to a cent more.
    exact = encoded(read(day, ["NUMBER"])).replace(b'"NUMBER"', b"1.00499999999999999999")
    market.send("meters", exact)
    market.settle([price(day, "1")])
    assert amounts(market, day) == [("charge.assessed", "1.00", "1.00")]


@pytest.mark.parametrize(
    ("day", "codec"),
    [("2021-01-10", "gzip"), ("2021-01-12", "snappy"), ("2021-01-14", "lz4"), ("2021-01-16", "zstd")],
)
def test_a_producer_may_compress(market, day, codec):
    async def send():
        servers = market.settings.servers
        async with AIOKafkaProducer(bootstrap_servers=servers, compression_type=codec) as producer:
            await producer.send_and_wait(market.settings.topic("meters"), encoded(read(day)))

    asyncio.run(send())
    market.settle([price(day)])
    assert amounts(market, day) == [("charge.assessed", "40.00", "40.00")]


def test_an_aborted_transaction_is_not_settled_and_its_markers_hold_nothing_up(market):
    day, meters = "2021-01-18", market.settings.topic("meters")
    with market.producer(transactional_id=market.settings.prefix) as producer:
        producer.init_transactions()
        for each, finish in [
            (read(day), producer.commit_transaction),
            (read(day, ["99"], "aborted", LATER), producer.abort_transaction),
        ]:
            producer.begin_transaction()
            producer.send(meters, encoded(each), b"one key").get(60)
            finish()
    market.settle([price(day)])
    assert amounts(market, day) == [("charge.assessed", "40.00", "40.00")]


def test_bad_messages_are_rejected_with_their_place_and_stall_nothing(market):
    day = "2021-01-20"
    run = event(
        "run.requested", "r", TIME, "trueup:ledger", day=day, rulebook="nodal", version=1, parameters={}
    )
    bad = [
        (b"{oops", "invalid", "not JSON"),
        (b"\xff\xfe", "invalid", "not UTF-8"),
        (None, "invalid", "not JSON"),
        (b"[" * 100_000, "invalid", "nested too deeply"),
        (rb'{"\ud800": 1}', "invalid", ""),
        (read(day, ["two"]), "invalid", "data.mwh"),
        ({**read(day), "note": "x" * 5 * limits.EVENT_BYTES}, "invalid", "too large"),
        (run, "invalid", "only the ledger writes run.requested"),
        (event("statement.asked", "a", TIME, day=day, kind="initial"), "invalid", "statement.asked"),
        (read(day, ["3"]), "conflict", "read"),
    ]
    _, *landed, _ = market.send("meters", read(day), *(value for value, _, _ in bad), price(day))
    market.settle()

    for where, (_, code, reason) in zip(landed, bad, strict=True):
        found = rejection_at(market, where)
        assert found["code"] == code
        assert reason in found["reason"]
    assert {"message": "{oops", "bytes": 5}.items() <= rejection_at(market, landed[0]).items()
    assert amounts(market, day) == [("charge.assessed", "40.00", "40.00")]
    assert market.running.logged("rejected")[-1]["offset"] == landed[-1].offset


def test_only_workers_may_write_the_log(market):
    day = "2021-01-22"
    (landed,) = market.send("log", read(day))
    market.settle([price(day)])
    assert "send events to an input topic" in rejection_at(market, landed)["reason"]
    assert charges(market, day) == []


def test_a_day_lies_in_the_partition_that_any_client_gives_its_key(market):
    market.settle([price(f"2020-04-{number:02}") for number in range(1, 29)])
    numbers = list(range(4))
    entries = [record for record in market.records("log") if record.key.startswith(b"2020-04")]
    assert {record.partition for record in entries} == set(numbers)
    for record in entries:
        assert record.key.decode() == json.loads(record.value)["data"]["day"]
        assert record.partition == DefaultPartitioner()(record.key, numbers, numbers)
    assert [topics.partition_of(key, 12) for key in (b"2021-02-15", b"2021-02-16", b"2006-08-17")] == [
        3,
        5,
        9,
    ]


def test_the_example_in_the_manual_produces_an_event_that_settles(market):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/kafka/clients.md").read_text(), re.DOTALL)
    example = example.replace("127.0.0.1:9092", market.settings.broker)
    subprocess.run(
        [sys.executable, "-c", example.replace('"trueup.', f'"{market.settings.prefix}.')], check=True
    )
    market.settle([price("2021-02-15", "9000")])
    assert amounts(market, "2021-02-15") == [("charge.assessed", "229500.00", "229500.00")]


@pytest.mark.parametrize(
    ("day", "time"),
    [("2021-02-06", "2199-12-31T23:59:59-23:00"), ("2021-02-08", "1900-01-01T00:00:00+23:00")],
)
def test_a_time_at_the_edge_of_the_calendar_stalls_nothing(market, day, time):
    market.send("control", event("statement.asked", day, TIME, day=day, kind="initial", as_of=time))
    market.send("meters", read(day, id="edge", time=time))
    market.settle()
    market.settle([price(day), read(day)])
    assert amounts(market, day) == [("charge.assessed", "40.00", "40.00")]
