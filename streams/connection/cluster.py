"""One market's topics on a broker: finding them, reading them, and seeing how far the workers have got."""

from collections.abc import Callable, Iterable, Iterator
from threading import Event
from typing import Any, NamedTuple, Self

from kafka import TopicPartition
from kafka.admin import ConfigResource, OffsetSpec
from kafka.errors import TopicAuthorizationFailedError, UnknownTopicOrPartitionError, for_code

from ledger.errors import Refusal
from streams.connection import clients, topics
from streams.connection.clients import patiently
from streams.connection.creation import create_topics
from streams.connection.messages import Progress, Record
from streams.connection.reader import Offsets, Reader
from streams.connection.settings import Settings

RECOVERY = "see docs/kafka/recovery.md"


class UnsafeTopic(Refusal):
    """A topic on which events could be lost, or already were."""


class Topic(NamedTuple):
    name: str  # with the prefix
    id: str
    partitions: int
    replicas: int


class Cluster:
    """Connects, and finds the topics; with `create`, it makes those that are not there.

    A topic that is missing, or that this user may not see, is refused only when it is used.
    """

    def __init__(self, settings: Settings, create: bool = False) -> None:
        self.settings = settings
        self._admin = clients.admin(settings)
        # Set, it ends what another thread is waiting for, and any later wait.
        self.interrupted = Event()
        self._reader = Reader(settings, self.interrupted)
        self._found: dict[str, Topic] = {}
        self._forbidden: set[str] = set()
        try:
            self.look_up()
            if create:
                self._check_log_never_was()
                self.create_missing()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._reader.close()
        self._admin.close()

    def topic(self, name: str) -> Topic:
        if name in self._found:
            return self._found[name]
        topic = self.settings.topic(name)
        if name in self._forbidden:
            raise clients.forbidden(self.settings, f"see or create {topic}")
        raise Refusal(
            f"Kafka at {self.settings.broker} has no topic {topic}. "
            "Check --prefix, or start `trueup worker`, which creates the topics"
        )

    @property
    def log(self) -> Topic:
        return self.topic(topics.LOG)

    def visible(self, *names: str) -> list[str]:
        return [name for name in names if name in self._found]

    def log_id_now(self) -> str | None:
        """Asked afresh. None if there is no log."""
        log = self._ask("look up the topics", self._describe, set()).get(topics.LOG)
        return log.id if log else None

    def partitions(self, *names: str) -> list[TopicPartition]:
        found = map(self.topic, names)
        return [TopicPartition(topic.name, number) for topic in found for number in range(topic.partitions)]

    def starts(self, partitions: Iterable[TopicPartition]) -> Offsets:
        return self._offsets(dict.fromkeys(partitions, OffsetSpec.EARLIEST))

    def ends(self, partitions: Iterable[TopicPartition]) -> Offsets:
        return self._offsets(dict.fromkeys(partitions, OffsetSpec.LATEST))

    def progress(self) -> dict[TopicPartition, Progress]:
        group = self.settings.group
        found = self._ask("read the workers' offsets", self._admin.list_group_offsets, group)
        return {partition: Progress.decode(each) for partition, each in found[group].items()}

    def committed(self) -> Offsets:
        """Below these offsets, a worker has dealt with every message and Kafka has all that came of it."""
        return {partition: each.offset for partition, each in self.progress().items()}

    def backlog(self, ends: Offsets) -> int:
        """How many messages below these offsets still wait for a worker."""
        done = self.committed()
        return sum(max(0, end - done.get(partition, 0)) for partition, end in ends.items())

    def workers(self) -> int:
        group = self.settings.group
        found = self._ask("look for workers", self._admin.describe_groups, [group])
        return len(found[group]["members"])

    def brokers(self) -> int:
        return len(self._ask("count the brokers", self._admin.describe_cluster)["brokers"])

    def configuration(self, name: str) -> dict[str, str]:
        topic = self.topic(name).name
        described = self._ask(
            f"read the settings of {topic}",
            self._admin.describe_configs,
            [ConfigResource("TOPIC", topic)],
            config_filter="all",
        )
        if not (found := described["topic"].get(topic)):
            raise UnsafeTopic(f"cannot read the settings of {topic}; this user needs DescribeConfigs")
        return {key: each["value"] for key, each in found.items()}

    def read(self, starts: Offsets, ends: Offsets | None = None) -> Iterator[list[Record]]:
        """Messages from `starts` up to `ends`, or for ever, with an empty list at each lull."""
        return self._reader.read(starts, ends)

    def records(self, starts: Offsets, ends: Offsets) -> Iterator[Record]:
        return (record for records in self.read(starts, ends) for record in records)

    def records_at(self, offsets: Offsets) -> list[Record]:
        """One message from each of these partitions, which must hold it."""
        return list(self.records(offsets, {partition: offset + 1 for partition, offset in offsets.items()}))

    def first_entries(self) -> list[Record]:
        """Of each partition of the log that has any."""
        ends = self.ends(self.partitions(topics.LOG))
        return self.records_at({partition: 0 for partition, end in ends.items() if end})

    def look_up(self, expected: Iterable[str] = ()) -> None:
        self._found = self._ask("look up the topics", self._describe, set(expected))

    def create_missing(self) -> None:
        if missing := self._missing():
            log = self._found.get(topics.LOG)
            made = create_topics(self._admin, self.settings, missing, log and log.partitions)
            self._forbidden.update(set(missing) - set(made))
            self.look_up(made)

    def _ask(self, purpose: str, ask: Callable[..., Any], *given: Any, **named: Any) -> Any:
        return patiently(self.settings, purpose, lambda: ask(*given, **named), self.interrupted)

    def _missing(self) -> list[str]:
        return [name for name in topics.ALL if name not in self._found and name not in self._forbidden]

    def _check_log_never_was(self) -> None:
        if topics.LOG in self._missing() and self._found and any(self.committed().values()):
            raise UnsafeTopic(
                f"{self.settings.topic(topics.LOG)} is gone, and workers had written to it. A new one would "
                f"lack that history, so none was made: {RECOVERY}"
            )

    def _offsets(self, wanted: dict[TopicPartition, Any]) -> Offsets:
        found = self._ask("read offsets", self._admin.list_partition_offsets, wanted)
        return {partition: each.offset for partition, each in found.items()}

    def _describe(self, expected: set[str]) -> dict[str, Topic]:
        names = {self.settings.topic(name): name for name in topics.ALL}
        found = {}
        for each in self._admin.describe_topics(list(names)):
            name, code, partitions = names[each["name"]], each["error_code"], each["partitions"]
            if not code:
                replicas = min(len(partition["replica_nodes"]) for partition in partitions)
                found[name] = Topic(each["name"], str(each["topic_id"]), len(partitions), replicas)
            elif code == TopicAuthorizationFailedError.errno:
                self._forbidden.add(name)
            elif name in expected or code != UnknownTopicOrPartitionError.errno:
                raise for_code(code)(each["name"])
        return found
