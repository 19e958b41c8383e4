"""Deals the partitions out evenly, and moves as few as it can: a day that moves must be read again."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import orjson
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment, ConsumerProtocolMemberMetadata

from streams.replica.release_1 import ASSIGNOR_NAME

Partition = tuple[str, int]


class Claim(NamedTuple):
    """What a worker holds now, and how far its file has read each partition."""

    held: set[Partition]
    read: dict[Partition, int]


class Assignor:
    name = ASSIGNOR_NAME

    def __init__(self, log_topic: str, log_partitions: int, read: Mapping[Any, int]) -> None:
        self._log = {(log_topic, number) for number in range(log_partitions)}
        self._read = read
        self._held: list[Partition] = []

    def metadata(self, topics: Iterable[str]) -> Any:
        read = [[*partition, offset] for partition, offset in dict(self._read).items() if offset]
        return ConsumerProtocolMemberMetadata(0, list(topics), orjson.dumps([self._held, read]))

    def on_assignment(self, assignment: Any) -> None:
        self._held = [(each.topic, each.partition) for each in assignment.partitions()]

    def assign(self, cluster: Any, members: Mapping[str, Any]) -> dict[str, Any]:
        topics = sorted({topic for member in members.values() for topic in member.subscription})
        partitions = {(topic, each) for topic in topics for each in cluster.partitions_for_topic(topic) or ()}
        claims = {name: _claim(member.user_data) for name, member in members.items()}
        holders = sorted(
            (deal(partitions & self._log, claims) | deal(partitions - self._log, claims)).items()
        )

        def share(name: str, topic: str) -> list[int]:
            return [number for (each, number), holder in holders if (each, holder) == (topic, name)]

        return {
            name: ConsumerProtocolMemberAssignment(0, [(topic, share(name, topic)) for topic in topics], b"")
            for name in members
        }


def _claim(user_data: bytes | None) -> Claim:
    held, read = orjson.loads(user_data or b"[[], []]")
    return Claim(set(map(tuple, held)), {(topic, number): offset for topic, number, offset in read})


def deal(partitions: set[Partition], claims: Mapping[str, Claim]) -> dict[Partition, str]:
    """A worker keeps what it holds, up to its share. The rest go where most of them is stored already."""
    least, spare = divmod(len(partitions), len(claims))
    counts, holders = dict.fromkeys(sorted(claims), 0), dict[Partition, str]()
    newcomers = [claim for claim in claims.values() if not claim.held]

    def preference(pair: tuple[Partition, str]) -> tuple[Any, ...]:
        partition, name = pair
        # What a worker must give up had better be what a returning one still has in its file.
        missed = max((claim.read.get(partition, 0) for claim in newcomers), default=0)
        if partition in claims[name].held:
            return 0, missed, -claims[name].read.get(partition, 0), pair
        return 1, -claims[name].read.get(partition, 0), partition[1] % len(claims), pair

    for partition, name in sorted(((each, name) for each in partitions for name in claims), key=preference):
        if partition not in holders and counts[name] < least + (spare > 0):
            spare -= counts[name] == least
            counts[name] += 1
            holders[partition] = name
    return holders
