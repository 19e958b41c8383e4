"""A seeded run of a market on three brokers through every kind of failure.

It is judged against a file import of the same events.

python -m tests.streams.faults --seed 1
"""

import random
import shutil
import signal
import tempfile
import time
from collections import Counter
from contextlib import closing
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import click

from ledger.calendar import parse_time, time_text
from ledger.events import INPUT_TYPES
from streams import control, follower
from streams.connection import topics
from streams.connection.settings import Settings
from streams.local_broker import LocalCluster
from tests.streams.rig import PATIENCE_SECONDS, Market, amounts_in, encoded, imported_amounts, until
from trueup import Ledger
from trueup.simulator import simulate

# Half the days are zonal and half nodal, so that copies cross midnight and pools are shared out.
FIRST_NODAL_DAY = date(2010, 12, 1)
PARTITIONS = 6


def market_events(chance, count, days):
    """Simulated days, and late corrections of their reads and prices, in no order."""
    events = []
    for number in range(days):
        day = FIRST_NODAL_DAY + timedelta(number - days // 2)
        kind = "zonal" if day < FIRST_NODAL_DAY else "nodal"
        events += simulate(kind, day, seed=chance.randrange(1000), qses=4, units=12)
    reads = [each for each in events if each["type"] == "meter.read"]
    prices = [each for each in events if each["type"] == "price.posted" and each["data"]["kind"] == "energy"]
    while len(events) < count:
        field, among = ("mwh", reads) if chance.random() < 0.9 else ("prices", prices)
        original = chance.choice(among)
        values = [f"{chance.randrange(100_000) / 1000:.3f}" for _ in range(chance.randint(1, 4))]
        data = {**original["data"], "first": chance.randint(1, 93), field: values}
        late = time_text(parse_time(original["time"]) + chance.randrange(10**7) * 10**9)
        events.append({**original, "id": f"late-{len(events)}", "time": late, "data": data})
    chance.shuffle(events)
    return events


class FaultRun:
    def __init__(self, cluster, folder, seed, session_seconds, say=lambda text: None):
        self.brokers, self.folder, self.say = cluster.brokers, folder, say
        self.chance = random.Random(seed)
        self.market = Market(cluster.address, folder, PARTITIONS, session_seconds, Settings.request_seconds)
        self.hung_seconds = []
        self.workers = {}
        self.bad = set()

    def play(self, count, days, kills, workers, broker_faults):
        events = market_events(self.chance, count, days)
        faults = [self.kill] * kills + [self.wipe, self.go_stale, self.pause]
        for broker in self.chance.sample(self.brokers, broker_faults):
            faults += [partial(self.hang_broker, broker), partial(self.kill_broker, broker)]
        self.chance.shuffle(faults)
        with closing(self.market):
            self.market.create_topics()
            self.workers = {name: self.market.worker(name) for name in "abc"[:workers]}
            live = self.market.start("follow", "follower")
            for number, fault in enumerate(faults):
                self.wait_until_all_work()
                self.say(f"{getattr(fault, 'func', fault).__name__}: {number + 1} of {len(faults)}")
                fault(events[number :: len(faults)])
            self.wait_until_all_work()
            control.wait_until_settled(self.market.settings)
            live.stop()
            return self.judge(events, live.path)

    def judge(self, events, followed):
        rest = follower.follow_once(self.market.settings, str(followed))
        assert (rest.unsettled, rest.backlog) == ([], 0)
        expected = imported_amounts(events, self.folder)
        assert amounts_in(followed) == expected
        assert self.market.emitted_amounts() == expected
        assert self.market.told_amounts() == expected
        rejections = self.market.rejections()
        assert {(each["topic"], each["partition"], each["offset"]) for each in rejections} == self.bad
        with Ledger(followed) as ledger:
            verification = ledger.verify()
        assert not verification.faults
        for worker in self.workers.values():
            worker.stop()
            with Ledger(worker.path) as theirs, Ledger(followed) as whole:
                for day in theirs.books.store.days():  # It may hold only the start of a day.
                    length, head = theirs.books.store.last_entry(day)
                    assert whole.books.store.entries(day)[length - 1].hash == head
        ids = Counter(hash(record.value) for record in self.market.records("charges"))
        return {
            "events": len(events),
            "lines": len(expected),
            "charge events": len(ids),
            "of those sent again": sum(times > 1 for times in ids.values()),
            "bad messages": len(self.bad),
            "seconds to settle past a hung broker": self.hung_seconds,
        }

    def feed(self, events):
        """Send events, with repeats and bad messages among them, while the workers run."""
        with self.market.producer(linger_ms=5, batch_size=1 << 16) as producer:

            def send(topic, value, key):
                return producer.send(self.market.settings.topic(topic), encoded(value), key)

            good, bad = [], []
            for number, event in enumerate(events):
                topic, key = INPUT_TYPES[event["type"]].TOPIC, event["id"].encode()
                good.append(send(topic, event, key))
                if self.chance.random() < 0.05:
                    good.append(send(self.chance.choice(topics.INPUTS), self.chance.choice(events), None))
                if number % 100 == 0:
                    # Under the same key a conflict follows its original, so it is the one that loses.
                    conflict = {**event, "time": "2030-01-01T00:00:00Z"}
                    invalid = {**event, "id": "invalid", "data": {**event["data"], "colour": "red"}}
                    bad.append(send(topic, self.chance.choice([conflict, invalid, b"{not json"]), key))
            for each in good:
                each.get(PATIENCE_SECONDS)
            landed = [each.get(PATIENCE_SECONDS) for each in bad]
            self.bad |= {(each.topic, each.partition, each.offset) for each in landed}

    def wait_until_all_work(self):
        self.market.wait_until_shared(self.workers.values())

    def strike(self, events):
        """Kill a worker while it is busy."""
        name = self.chance.choice(sorted(self.workers))
        self.feed(events)
        time.sleep(self.chance.random() * 0.3)
        self.workers[name].kill()
        return name

    def kill(self, events):
        name = self.strike(events)
        self.workers[name] = self.market.worker(name)

    def wipe(self, events):
        name = self.strike(events)
        self.workers[name].wipe()
        self.workers[name] = self.market.worker(name)

    def go_stale(self, events):
        """A worker comes back with an older copy of its file."""
        half = len(events) // 2
        name = self.strike(events[:half])
        backup = self.folder / "backup"
        backup.mkdir(exist_ok=True)
        for file in self.folder.glob(f"{name}.db*"):
            shutil.copy(file, backup)
        self.workers[name] = self.market.worker(name)
        self.feed(events[half:])
        control.wait_until_settled(self.market.settings)
        self.workers[name].kill()
        self.workers[name].wipe()
        shutil.copytree(backup, self.folder, dirs_exist_ok=True)
        self.workers[name] = self.market.worker(name)

    def pause(self, events):
        """A worker stops in mid-batch, and wakes after the others have settled its days further."""
        half = len(events) // 2
        sleeper = self.workers[self.chance.choice(sorted(self.workers))]
        self.feed(events[:half])
        sleeper.pause()
        self.feed(events[half:])
        control.wait_until_settled(self.market.settings)
        sleeper.wake()

    def kill_broker(self, broker, events):
        """The others lead its partitions until it is back."""
        half = len(events) // 2
        self.feed(events[:half])
        broker.kill()
        self.feed(events[half:])
        control.wait_until_settled(self.market.settings)
        broker.start()
        until(self.all_in_step, "every copy to catch up")

    def hang_broker(self, broker, events):
        """It keeps its connections open, and answers on none."""
        self.feed(events[:-20])
        control.wait_until_settled(self.market.settings)
        self.feed(events[-20:])
        broker.signal(signal.SIGSTOP)
        began = time.time()
        control.wait_until_settled(self.market.settings)
        broker.signal(signal.SIGCONT)
        until(self.all_in_step, "every copy to catch up")
        # By the brokers' clock, since the test's own clients wait for the hung one too.
        last_ms = max(record.timestamp for record in self.market.records("runs"))
        self.hung_seconds.append(round(last_ms / 1000 - began))

    def all_in_step(self):
        with self.market.admin() as admin:
            found = [part for topic in admin.describe_topics() for part in topic["partitions"]]
        return all(len(part["isr_nodes"]) == len(part["replica_nodes"]) for part in found)


@click.command()
@click.option("--seed", default=1, show_default=True)
@click.option("--events", default=100_000, show_default=True)
@click.option("--days", default=30, show_default=True)
@click.option("--kills", default=10, show_default=True)
@click.option("--workers", type=click.IntRange(2, 3), default=3, show_default=True)
def main(seed, events, days, kills, workers):
    folder = Path(tempfile.mkdtemp(prefix="trueup-faults-"))
    click.echo(f"Files and logs, kept if the run fails: {folder}")
    began = time.monotonic()
    with closing(LocalCluster(folder)) as cluster:
        cluster.start()
        run = FaultRun(cluster, folder, seed, Settings.session_seconds, click.echo)
        figures = run.play(events, days, kills, workers, broker_faults=3)
    shutil.rmtree(folder)
    click.echo(f"Passed in {time.monotonic() - began:.0f} s: {figures}")


if __name__ == "__main__":
    main()
