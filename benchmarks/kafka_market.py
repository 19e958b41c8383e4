"""A whole market on Kafka: a worker that has lost its disk, and late reads that wander over many days."""

import asyncio
import os
import random
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import orjson
from aiokafka import AIOKafkaConsumer, TopicPartition

from benchmarks import markets
from benchmarks.kafka_load import cpu_seconds, peak_mb, send_at
from streams.connection.cluster import Cluster
from streams.connection.messages import Record, Stamp
from streams.connection.reader import Offsets
from tests.streams.rig import Market, encoded

DAYS = [date(2024, 6, 1) + timedelta(number) for number in range(32)]
FEW_DAYS, WANDERED_DAYS, READS_A_SECOND = 4, 12, 100
MISSED = "Missed: "
RUNS_ONLY = "--no-charges-topic"


class WholeMarket:
    def __init__(self, broker: str, folder: Path) -> None:
        self.market = Market(broker, folder, partitions=12, session_seconds=10)
        self._chance, self._reads = random.Random(1), 0

    def load(self, days: list[date]) -> None:
        worker = self.market.worker("main", RUNS_ONLY)
        for day in days:
            asyncio.run(send_at(10**5, self.market, list(map(encoded, markets.full_day(day)))))
        self.market.settle()
        worker.stop()

    def late_read(self, day: date) -> dict[str, object]:
        self._reads += 1
        return markets.late_read(day, self._reads, self._chance)

    def wiped(self) -> tuple[float, float]:
        """Median seconds, and CPU seconds, from the start of a worker with no file to a read's charges."""
        costs = []
        for day in DAYS[:3]:
            self.market.publish([self.late_read(day)])
            began, worker = time.monotonic(), self.market.worker("wiped")
            self.market.settle()
            costs.append((time.monotonic() - began, cpu_seconds(worker)))
            worker.stop()
            worker.wipe()
        seconds, cpu = map(statistics.median, zip(*costs, strict=True))
        return seconds, cpu

    def wander(self, seconds: int, *options: str) -> str:
        """From a read's arrival until Kafka has the last message of the run that covers it, by its clock."""
        market, days = self.market, DAYS[:WANDERED_DAYS]
        worker = market.worker("main", *options)
        market.settle(map(self.late_read, days))  # A running worker has its days open.
        reads = [encoded(self.late_read(self._chance.choice(days))) for _ in range(READS_A_SECOND * seconds)]
        with Cluster(market.settings) as cluster:
            starts = cluster.ends(cluster.partitions("log", "runs", "charges"))
            before = cpu_seconds(worker)
            rate = asyncio.run(send_at(READS_A_SECOND, market, reads))
            market.settle()
            cpu, peak = cpu_seconds(worker) - before, peak_mb(worker)
            worker.stop()
            records = asyncio.run(_read(market, starts, cluster.ends(starts)))
        latencies = sorted(_latencies(records))
        assert len(latencies) == len(reads)
        median, tail = (latencies[int(len(latencies) * share)] for share in (0.5, 0.99))
        return MISSED * (tail > 2000 or peak > 1000) + (
            f"{rate:.0f} reads/s over {len(days)} full days for {seconds} s: median {median} ms, "
            f"99% within {tail} ms (must 2,000, goal 500), peak {peak} MB (must 1,000), "
            f"{cpu:.1f} CPU s, {len(records['runs']) + len(records['charges']):,} messages"
        )


async def _read(market: Market, starts: Offsets, ends: Offsets) -> dict[str, list[Record]]:
    """With aiokafka, which reads a million messages far sooner than kafka-python."""
    records = defaultdict(list)
    async with AIOKafkaConsumer(bootstrap_servers=market.settings.servers) as consumer:
        consumer.assign([TopicPartition(*each) for each in starts])
        for partition, offset in starts.items():
            consumer.seek(TopicPartition(*partition), offset)
        while sum(map(len, records.values())) < sum(ends.values()) - sum(starts.values()):
            for partition, fetched in (await consumer.getmany(timeout_ms=1000)).items():
                records[partition.topic.rpartition(".")[2]] += fetched
    return records


def _latencies(records: dict[str, list[Record]]) -> Iterator[int]:
    told_ms: dict[tuple[bytes | None, str], int] = defaultdict(int)
    for record in records["runs"] + records["charges"]:
        run = record.key, record.value.partition(b'"run":"')[2].partition(b'"')[0].decode()
        told_ms[run] = max(told_ms[run], record.timestamp)
    waiting = defaultdict(list)
    for record in records["log"]:
        event = orjson.loads(record.value)
        if event["type"] == "meter.read":
            waiting[record.key].append(Stamp.of(record).origin.arrived_ms)
        elif (run := (record.key, event["id"])) in told_ms:
            yield from (told_ms[run] - arrived_ms for arrived_ms in waiting.pop(record.key, []))


def whole_market(broker: str, folder: Path, seconds: int) -> Iterator[str]:
    whole = WholeMarket(broker, folder)
    with closing(whole.market):
        whole.market.create_topics()
        whole.load(DAYS[:FEW_DAYS])
        few = whole.wiped()
        whole.load(DAYS[FEW_DAYS:])
        many = whole.wiped()
        yield MISSED * (many[0] > 2 * few[0]) + (
            f"a worker with no file settles a waiting read in {few[0]:.1f} s with {FEW_DAYS} full days of "
            f"history and {many[0]:.1f} s with {len(DAYS)}: {many[0] / few[0]:.2f} × (must 2, goal 1.1); "
            f"in CPU time {few[1]:.1f} s and {many[1]:.1f} s: {many[1] / few[1]:.2f} ×"
        )
        os.sync()
        yield f"1 worker, {whole.wander(seconds)}"
        yield f"1 worker {RUNS_ONLY}, {whole.wander(seconds, RUNS_ONLY)}"
