"""A worker's rate, latency and memory on a real broker, beside an empty Faust agent on the same messages.

The market is 30 nodal days of 20 QSEs. Every event is a late read of one interval that changes one line.
`kafka_market` then does a whole market.
Run: python -m benchmarks.kafka_speed [--events N] [--seconds N] [--only shadowed|market]
"""

import argparse
import asyncio
import bisect
import json
import multiprocessing
import os
import random
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from benchmarks.kafka_load import peak_mb, send_at
from benchmarks.kafka_market import MISSED, whole_market
from ledger.calendar import SECOND, parse_time, time_text
from streams import control
from streams.local_broker import LocalBroker
from tests.streams.events import LATER, price, read
from tests.streams.rig import Market, Service, encoded, until

DAYS = [str(date(2021, 1, 1) + timedelta(number)) for number in range(30)]
QSES = [f"Q{number:02}" for number in range(20)]


def late_reads(count: int) -> Iterator[dict[str, Any]]:
    """At 1.00 a MWh, read number n makes its line n.00, so a charge shows which reads it covers."""
    chance = random.Random(1)
    for number in range(1, count + 1):
        qse, moment = chance.choice(QSES), time_text(parse_time(LATER) + number * SECOND)
        event = read(chance.choice(DAYS), id=f"late-{number}", time=moment, meter=qse, qse=qse)
        event["data"] |= {"first": chance.randint(1, 96), "mwh": [str(number)]}
        yield event


def settled_market(broker: str, folder: str) -> tuple[Market, Service]:
    market = Market(broker, Path(tempfile.mkdtemp(dir=folder)), partitions=12, session_seconds=10)
    worker = market.worker("0")
    reads = [read(day, ["0.5"] * 96, qse, meter=qse, qse=qse) for day in DAYS for qse in QSES]
    market.settle([*(price(day, "1") for day in DAYS), *reads])
    return market, worker


def empty_agent(broker: str, topic: str, count: int, folder: str, result: Any) -> None:
    import faust

    async def run() -> None:
        options = {"web_enabled": False, "topic_disable_leader": True, "value_serializer": "raw"}
        app = faust.App(f"empty-{topic}", broker=f"kafka://{broker}", datadir=folder, **options)

        @app.agent(app.topic(topic))
        async def agent(stream: Any) -> None:
            async for number, _ in stream.enumerate(1):
                if number == 1:
                    began = time.monotonic()
                elif number == count:
                    result.send(count / (time.monotonic() - began))
                    os._exit(0)

        await app.start()
        await app.wait_until_stopped()

    asyncio.run(run())


def empty_rate(market: Market, count: int) -> float:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    arguments = (market.settings.broker, market.settings.topic("meters"), count, str(market.folder), theirs)
    process = context.Process(target=empty_agent, args=arguments)
    process.start()
    theirs.close()
    rate = float(ours.recv())
    process.join()
    return rate


def drain(broker: str, folder: str, count: int, workers: int) -> tuple[float, float, int]:
    """A backlog's rate from the first assignment to the last charge; the empty agent's rate; the peak."""
    market, first = settled_market(broker, folder)
    with closing(market):
        others = [market.worker(str(number)) for number in range(1, workers)]
        until(lambda: all(each.log_partitions() for each in others), "a share for every worker")
        market.settle()
        for worker in [first, *others]:
            worker.stop()
        market.publish(late_reads(count))
        empty = empty_rate(market, count)
        started = [market.worker(str(number)) for number in range(workers)]
        began = min(
            datetime.fromisoformat(each.wait_for_log("assigned")["time"]).timestamp() for each in started
        )
        control.wait_until_settled(market.settings)
        return count / (time.time() - began), empty, max(map(peak_mb, started))


def paced(broker: str, folder: str, rate: float, seconds: int) -> str:
    """Latencies by the broker's clock, from a read's arrival to that of the first charge that covers it."""
    market, worker = settled_market(broker, folder)
    messages = [encoded(event) for event in late_reads(int(rate * seconds))]
    with closing(market):
        sent_rate = asyncio.run(send_at(rate, market, messages))
        market.settle()
        charges = defaultdict(list)
        for record in market.records("charges"):
            data = json.loads(record.value)["data"]
            charges[data["day"], data["party"], data["interval"]].append(
                (Decimal(data["amount"]), record.timestamp)
            )
        latencies = []
        for record in market.records("meters"):
            data = json.loads(record.value)["data"]
            if len(data["mwh"]) == 1:
                line = charges[data["day"], data["qse"], data["first"]]
                _, emitted_ms = line[bisect.bisect_left(line, (Decimal(data["mwh"][0]), 0))]
                latencies.append(emitted_ms - record.timestamp)
        latencies.sort()
        assert len(latencies) == len(messages)
        median, tail = (latencies[int(len(latencies) * share)] for share in (0.5, 0.99))
        within = bisect.bisect_right(latencies, 1000) / len(latencies)
        return (
            f"at {sent_rate:,.0f} events/s for {seconds} s: median {median} ms, 99th percentile {tail} ms, "
            f"{within:.1%} within 1 s, peak {peak_mb(worker)} MB"
        )


def shadowed(broker: str, folder: str, events: int, seconds: int) -> Iterator[str]:
    rates = {}
    for workers in (1, 2):
        rate, empty, peak = drain(broker, folder, events, workers)
        rates[workers] = rate
        yield (
            f"{workers} worker(s): {rate:,.0f} events/s, {rate / empty:.2f} × an empty Faust agent "
            f"({empty:,.0f}/s), peak {peak} MB"
        )
    yield f"1 worker {paced(broker, folder, rates[1] / 2, seconds)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--seconds", type=int, default=15, help="of paced load")
    parser.add_argument("--only", choices=["shadowed", "market"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "broker")) as broker:
        parts = {
            "shadowed": shadowed(broker.address, folder, options.events, options.seconds),
            "market": whole_market(broker.address, Path(folder), options.seconds),
        }
        missed = False
        for name in [options.only] if options.only else parts:
            for line in parts[name]:
                print(line, flush=True)
                missed |= line.startswith(MISSED)
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
