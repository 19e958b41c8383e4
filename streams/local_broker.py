"""A real Apache Kafka broker on 127.0.0.1, run from Maven's jars, for trying things out and for tests."""

import base64
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple, Self

import click

from ledger.errors import Refusal
from streams.connection.locks import lock_file

KAFKA_VERSION = "4.1.1"
START_SECONDS = 180
STOP_SECONDS = 30
COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
POM = """<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>trueup</groupId><artifactId>local-broker</artifactId><version>1</version>
  <dependencies>{}</dependencies>
</project>
"""
DEPENDENCY = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
BROKER = (f"org.apache.kafka:kafka_2.13:{KAFKA_VERSION}", "org.slf4j:slf4j-simple:1.7.36")
# A small heap and the quick compiler only: the broker shares a laptop with the workers.
JAVA = ["java", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]


class ToolMissing(Refusal):
    """Java or Maven is not installed."""


def jars(name: str = f"kafka-{KAFKA_VERSION}", artifacts: Iterable[str] = BROKER) -> Path:
    """The folder of the broker's jars, or of others, fetched by Maven the first time."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "trueup"
    folder = cache / name
    for tool in ["java"] if folder.exists() else ["java", "mvn"]:
        if not shutil.which(tool):
            raise ToolMissing(f"a local broker needs Java 17 or newer and Maven; {tool} is not on the PATH")
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("a") as lock:
        lock_file(lock)  # Two Mavens at once can spoil each other's downloads.
        if not folder.exists():
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                wanted = "".join(DEPENDENCY.format(*each.split(":")) for each in artifacts)
                Path(scratch, "pom.xml").write_text(POM.format(wanted))
                _run(f"fetch {name}", ["mvn", "-B", "-q", COPY_JARS, "-DoutputDirectory=jars"], scratch)
                Path(scratch, "jars").rename(folder)
    return folder


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]


class Node(NamedTuple):
    cluster: str
    number: int  # From 1.
    controller_ports: list[int]


def _cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class LocalBroker:
    """One process that is both broker and controller. Its data outlives a stop.

    `listeners` adds ports by security protocol, and `properties` adds to the broker's settings.
    `node` is its place among several.
    """

    def __init__(
        self,
        folder: Path,
        port: int | None = None,
        listeners: Mapping[str, int] | None = None,
        properties: Mapping[str, str] | None = None,
        node: Node | None = None,
    ) -> None:
        spare, controller_port = free_ports(2)
        self._node = node or Node(_cluster_id(), 1, [controller_port])
        self.folder = folder.absolute()
        self.port = port or spare
        self.address = f"127.0.0.1:{self.port}"
        self._listeners = {"PLAINTEXT": self.port, **(listeners or {})}
        self._properties = properties or {}
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        java = [*JAVA, "-cp", str(jars() / "*")]
        self.folder.mkdir(parents=True, exist_ok=True)
        settings = "server.properties"
        (self.folder / settings).write_text("".join(f"{k}={v}\n" for k, v in self._settings().items()))
        if not (self.folder / "data" / "meta.properties").exists():
            cluster = self._node.cluster
            formatting = ["kafka.tools.StorageTool", "format", f"--cluster-id={cluster}", "-c", settings]
            _run("format the broker's folder", [*java, *formatting], self.folder)
        log = self.folder / "broker.log"
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                [*java, "kafka.Kafka", settings], cwd=self.folder, stdout=output, stderr=output
            )
        try:
            self._wait_until_started(self._process, log)
        except BaseException:
            self.kill()
            raise

    def wait(self) -> None:
        if self._process:
            self._process.wait()

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_SECONDS)
        self.kill()

    def signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def _wait_until_started(self, process: subprocess.Popen[bytes], log: Path) -> None:
        deadline = time.monotonic() + START_SECONDS
        while "Kafka Server started" not in (text := log.read_text(errors="replace")):
            if process.poll() is not None or time.monotonic() > deadline:
                causes = [line for line in text.splitlines() if "Exception: " in line]
                raise Refusal(f"the broker did not start on {self.address}: {(causes or [f'see {log}'])[-1]}")
            time.sleep(0.1)

    def _settings(self) -> dict[str, object]:
        listeners = ",".join(f"{name}://127.0.0.1:{port}" for name, port in self._listeners.items())
        protocols = ",".join(f"{name}:{name}" for name in self._listeners)
        _, node, ports = self._node
        return {
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.quorum.voters": ",".join(f"{n}@127.0.0.1:{port}" for n, port in enumerate(ports, 1)),
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://127.0.0.1:{ports[node - 1]}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
            "log.dirs": "data",
            "log.cleaner.dedupe.buffer.size": 8 * 1024 * 1024,
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": len(ports),
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            **self._properties,
        }


class LocalCluster:
    """Three brokers, of which any two can carry on."""

    def __init__(self, folder: Path, properties: Mapping[str, str] | None = None) -> None:
        cluster, ports = _cluster_id(), free_ports(6)
        self.brokers = [
            LocalBroker(folder / f"broker-{number}", port, None, properties, Node(cluster, number, ports[3:]))
            for number, port in enumerate(ports[:3], 1)
        ]
        self.address = ",".join(broker.address for broker in self.brokers)

    def start(self, count: int = 3) -> None:
        """Together, because none is up until two are."""
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(LocalBroker.start, self.brokers[:count]))

    def close(self) -> None:
        for broker in self.brokers:
            broker.kill()


def _run(purpose: str, command: list[str], folder: str | Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise Refusal(f"could not {purpose}:\n{(done.stdout + done.stderr)[-2000:]}")


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=9092, show_default=True)
@click.option("--data", type=click.Path(file_okay=False, path_type=Path), help="Keep the topics here.")
def main(port: int, data: Path | None) -> None:
    """Run Apache Kafka on 127.0.0.1 until Ctrl-C. Without --data, its topics go when it stops."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory() as scratch, LocalBroker(data or Path(scratch), port) as broker:
            click.echo(f"Kafka {KAFKA_VERSION} is up; Ctrl-C stops it. In another terminal:")
            click.echo(f"  export TRUEUP_BROKER={broker.address}")
            broker.wait()
            raise Refusal("the broker stopped by itself")
    except Refusal as refusal:
        raise click.ClickException(str(refusal)) from None
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
