"""A market on a real broker: its workers as processes, and plain Kafka clients to look at its topics."""

import json
import os
import runpy
import signal
import subprocess
import time
import urllib.error
import urllib.request
import uuid
from collections import defaultdict
from contextlib import closing
from decimal import Decimal

from kafka import KafkaAdminClient, KafkaProducer
from kafka.admin import ConfigResource

from streams import control
from streams.connection.cluster import Cluster
from streams.connection.settings import Settings
from streams.publisher import Publisher
from tests.support import ROOT, TRUEUP
from trueup import Ledger

# Only a failing test waits this long.
PATIENCE_SECONDS = int(os.environ.get("TRUEUP_TEST_PATIENCE", 120))
CONSUMER = runpy.run_path(str(ROOT / "docs/consumer.py"))
LINE_KEY = ("day", "party", "charge", "location", "resource", "hour", "interval")


def until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


class Service:
    """A worker or a follower, as a process."""

    def __init__(self, path, arguments, environment, program=TRUEUP):
        self.path = path
        self._log = path.with_name(f"{path.stem}-{uuid.uuid4().hex[:6]}.log")
        with self._log.open("w") as log:
            command = [*program, "--ledger", str(path), *arguments]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)

    @property
    def output(self):
        return self._log.read_text()

    def logged(self, message):
        lines = [line for line in self.output.splitlines(keepends=True) if line.endswith("}\n")]
        return [entry for entry in map(json.loads, lines) if entry["message"].startswith(message)]

    def wait_for_log(self, message):
        def found():
            alive, entries = self.process.poll() is None, self.logged(message)
            assert entries or alive, self.output
            return entries

        return until(found, message)[-1]

    def get(self, path):
        address = f"http://127.0.0.1:{self.wait_for_log('serving')['port']}{path}"
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as answer:
                return answer.status, answer.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def ready(self):
        until(lambda: self.get("/health")[0] == 200, "health")
        return self

    def log_partitions(self):
        return (self.logged("assigned") or [{"log_partitions": []}])[-1]["log_partitions"]

    def exit_code(self):
        return self.process.wait(PATIENCE_SECONDS)

    def stop(self):
        self.process.terminate()
        assert self.exit_code() == 0, self.output

    def kill(self):
        self.process.kill()
        self.process.wait()

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)

    def wake(self):
        self.process.send_signal(signal.SIGCONT)

    def wipe(self):
        for file in self.path.parent.glob(f"{self.path.name}*"):
            file.unlink()


class Market:
    """Topics under a prefix of their own."""

    def __init__(self, broker, folder, partitions=4, session_seconds=3, request_seconds=30):
        """A request may take long, lest a busy machine make a worker send twice what a test counts."""
        self.folder = folder
        prefix = f"test-{uuid.uuid4().hex[:8]}"
        patience = {"wait_seconds": PATIENCE_SECONDS, "request_seconds": request_seconds}
        self.settings = Settings(broker, prefix, partitions=partitions, **patience)
        self.options = ["--broker", broker, "--prefix", prefix]
        self.environment = {
            "TRUEUP_KAFKA_PARTITIONS": str(partitions),
            "TRUEUP_KAFKA_SESSION_SECONDS": str(session_seconds),
            "TRUEUP_KAFKA_REQUEST_SECONDS": str(request_seconds),
        }
        self._services = []

    def close(self):
        for service in self._services:
            service.kill()

    def start(self, command, name, *arguments, program=TRUEUP):
        line = [command, *self.options, "--metrics-port", "0", *arguments]
        environment = os.environ | self.environment
        self._services.append(Service(self.folder / f"{name}.db", line, environment, program))
        return self._services[-1]

    def worker(self, name="worker", *arguments, **options):
        return self.start("worker", name, *arguments, **options)

    def wait_until_shared(self, workers):
        def shared_out():
            held = [worker.log_partitions() for worker in workers]
            for worker in workers:
                assert worker.process.poll() is None, worker.output
            every = sorted(each for share in held for each in share)
            return all(held) and every == list(range(self.settings.partitions))

        until(shared_out, "every worker to hold its share")

    def ledger(self, path):
        """A follower's file, open for changes."""
        return Ledger(path, broker=self.settings.broker, prefix=self.settings.prefix)

    def create_topics(self):
        Cluster(self.settings, create=True).close()

    def publish(self, events):
        with Publisher(self.settings) as publisher:
            publisher.publish(events)

    def settle(self, events=()):
        self.publish(events)
        try:
            control.wait_until_settled(self.settings)
        except control.NoAnswer as silence:
            logs = [f"{each.path.name}:\n{each.output[-2000:]}" for each in self._services[-3:]]
            raise AssertionError("\n".join([str(silence), *logs])) from None

    def producer(self, **options):
        return closing(KafkaProducer(bootstrap_servers=self.settings.servers, **options))

    def send_message(self, topic, value, headers, key=None):
        with self.producer() as producer:
            return producer.send(self.settings.topic(topic), value, key, list(headers)).get(PATIENCE_SECONDS)

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.settings.servers))

    def send(self, topic, *values, **options):
        """As any other system would. Returns where each message landed."""
        with self.producer(max_request_size=2 << 20, **options) as producer:
            sent = [producer.send(self.settings.topic(topic), encoded(value), b"any") for value in values]
            return [each.get(PATIENCE_SECONDS) for each in sent]

    def configure(self, topic, **settings):
        """Underscores stand for the dots in a setting's name."""
        name = self.settings.topic(topic)
        wanted = {key.replace("_", "."): str(value) for key, value in settings.items()}
        with self.admin() as admin:
            admin.alter_configs([ConfigResource("TOPIC", name, wanted)])
        until(lambda: wanted.items() <= self.configuration(topic).items(), "the new settings")

    def grow(self, topic, partitions):
        name = self.settings.topic(topic)
        with self.admin() as admin:
            admin.create_partitions({name: partitions})
            until(lambda: len(admin.describe_topics([name])[0]["partitions"]) == partitions, "growth")

    def delete(self, *names):
        gone = set(map(self.settings.topic, names))
        with self.admin() as admin:
            admin.delete_topics(list(gone))
            until(lambda: not gone & set(admin.list_topics()), "the deletion")

    def age_out(self, *names):
        """As retention would, in time."""
        with Cluster(self.settings) as cluster, self.admin() as admin:
            admin.delete_records(cluster.ends(cluster.partitions(*names)))

    def delete_group(self):
        with Cluster(self.settings) as cluster, self.admin() as admin:
            until(lambda: not cluster.workers(), "the workers to leave")
            admin.delete_groups([self.settings.group])
            until(lambda: not cluster.committed(), "the offsets to go")

    def configuration(self, topic):
        name = self.settings.topic(topic)
        with self.admin() as admin:
            found = admin.describe_configs([ConfigResource("TOPIC", name)], config_filter="all")
        return {key: each["value"] for key, each in found["topic"][name].items()}

    def records(self, topic):
        with Cluster(self.settings) as cluster:
            partitions = cluster.partitions(topic)
            yield from cluster.records(cluster.starts(partitions), cluster.ends(partitions))

    def events(self, topic):
        return [json.loads(record.value) for record in self.records(topic)]

    def rejections(self):
        return [event["data"] for event in {each["id"]: each for each in self.events("rejected")}.values()]

    def emitted_amounts(self):
        """The deltas of the distinct ids on the charges topic, added up by line."""
        seen, amounts = {}, defaultdict(Decimal)
        for record in self.records("charges"):
            event = json.loads(record.value)
            if event["id"] not in seen:
                seen[event["id"]] = hash(record.value)
                amounts[line_key(event["data"])] += Decimal(event["data"]["delta"])
            assert seen[event["id"]] == hash(record.value), f"{event['id']} has two contents"
        return {key: amount for key, amount in amounts.items() if amount}

    def told_amounts(self):
        """What the manual's consumer makes of the runs topic."""
        with closing(CONSUMER["open_lines"](":memory:")) as lines:
            for event in self.events("runs"):
                CONSUMER["take"](lines, event)
            assert not lines.execute("SELECT * FROM staged").fetchall()
            return amounts_of_consumer(lines)


def amounts_of_consumer(lines):
    amounts = {}
    for *key, per, period, amount in lines.execute("SELECT * FROM lines"):
        hour, interval = (period, "") if per == "hour" else ((period + 3) // 4, period)
        amounts[*key, str(hour), str(interval)] = Decimal(amount)
    return amounts


def encoded(value):
    return json.dumps(value).encode() if isinstance(value, dict) else value


def line_key(fields):
    return tuple(str(fields.get(name) or "") for name in LINE_KEY)


def amounts_in(path):
    with Ledger(path) as ledger:
        return {line_key(line._asdict()): line.amount for line in ledger.charges()}


def days_in(path):
    with Ledger(path) as ledger:
        return [str(day) for day in ledger.books.store.days()]


def imported_amounts(events, folder):
    """What a file import makes of the same events."""
    path = folder / f"imported-{uuid.uuid4().hex[:6]}.db"
    with Ledger(path) as ledger:
        ledger.import_events(events)
    amounts = amounts_in(path)
    assert amounts
    return amounts


def charges(market, day):
    return [each for each in market.events("charges") if each["data"]["day"] == day]


def amounts(market, day):
    return [(each["type"], each["data"]["amount"], each["data"]["delta"]) for each in charges(market, day)]


def rejection_at(market, landed):
    where = (landed.topic, landed.partition, landed.offset)
    (found,) = [
        each for each in market.rejections() if (each["topic"], each["partition"], each["offset"]) == where
    ]
    return found


def refusal_of(service):
    assert service.exit_code() == 1, service.output
    assert "Traceback" not in service.output
    return service.output
