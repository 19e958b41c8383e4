"""Whether the topics can be trusted with money: their settings, their copies, and a log that is whole."""

import time
from contextlib import suppress

import orjson
from kafka import TopicPartition

from streams.connection import topics
from streams.connection.clients import Forbidden
from streams.connection.cluster import RECOVERY, Cluster, UnsafeTopic
from streams.connection.creation import USUAL_REPLICAS
from streams.connection.messages import RESTORED, Record, header
from streams.connection.reader import Offsets

# One broker of several may hear late of a new topic.
GONE_SECONDS = 3


def check_settings(cluster: Cluster) -> None:
    for name in topics.ALL:
        if faults := topics.unsafe_settings(name, cluster.configuration(name)):
            raise UnsafeTopic(
                f"{cluster.topic(name).name} could expire, compact or refuse messages: {'; '.join(faults)}. "
                "Change that with kafka-configs.sh, then start again"
            )


def thin_copies(cluster: Cluster) -> list[str]:
    """A warning for each topic that keeps fewer copies than this cluster could give it."""
    possible, warnings = min(USUAL_REPLICAS, cluster.brokers()), []
    for name in topics.ALL if possible > 1 else ():
        topic = cluster.topic(name)
        if topic.replicas < possible:
            warnings.append(
                f"{topic.name} is kept on only {topic.replicas} of the brokers, and could be on {possible}. "
                "Add replicas with kafka-reassign-partitions.sh"
            )
        elif topic.replicas > 2 and cluster.configuration(name)["min.insync.replicas"] == "1":
            warnings.append(
                f"{topic.name} confirms a message that only one broker has. "
                "Set min.insync.replicas=2 with kafka-configs.sh"
            )
    return warnings


def check_log_is_whole(cluster: Cluster, reached: Offsets) -> None:
    """Refuse a log that was made anew, has lost its start, or ends before offsets which were once reached."""
    with suppress(Forbidden):  # A follower need be allowed only to read the log.
        _check_inputs_went_here(cluster)
    _check_start(cluster)
    emitted = cluster.visible(topics.RUNS, topics.CHARGES, topics.STATEMENTS, topics.MONTHS)
    had_entries = bool(emitted) and any(cluster.ends(cluster.partitions(*emitted)).values())
    ends = check_log_reaches(cluster, reached)
    if had_entries and not any(ends.values()):
        raise _made_anew(cluster, "it is empty, though workers have emitted charges")
    for first in cluster.first_entries():
        _check_restored_whole(first, [ends[partition] for partition in sorted(ends)])


def check_log_reaches(cluster: Cluster, reached: Offsets) -> Offsets:
    """Gives its ends."""
    ends = cluster.ends(cluster.partitions(topics.LOG))
    for partition, end in ends.items():
        if (offset := reached.get(partition, 0)) > end:
            raise log_cut(partition, f"it ends at offset {end}, but once reached {offset}")
    return ends


def check_log_is_still_there(cluster: Cluster) -> None:
    """Cheap enough to repeat. A reader at the log's end would never notice either loss by itself."""
    for _ in range(GONE_SECONDS):
        if found := cluster.log_id_now():
            break
        time.sleep(1)
    if found != cluster.log.id:
        raise _made_anew(cluster, "it was deleted while in use")
    _check_start(cluster)


def _check_start(cluster: Cluster) -> None:
    for partition, start in sorted(cluster.starts(cluster.partitions(topics.LOG)).items()):
        if start:
            raise log_cut(partition, f"its messages below offset {start} were deleted")


def _check_inputs_went_here(cluster: Cluster) -> None:
    if {each.log for each in cluster.progress().values()} - {"", cluster.log.id}:
        raise _made_anew(cluster, "the workers took their inputs into an earlier topic of that name")


def _made_anew(cluster: Cluster, how: str) -> UnsafeTopic:
    return UnsafeTopic(
        f"{cluster.log.name} has lost entries: {how}. Keep every ledger file as it is, and {RECOVERY}"
    )


def restored_ms(cluster: Cluster) -> int:
    """When the log was refilled from an export, or 0."""
    return max((each.timestamp for each in cluster.first_entries() if header(each, RESTORED)), default=0)


def _check_restored_whole(first: Record, ends: list[int]) -> None:
    promised = orjson.loads(header(first, RESTORED) or b"[]")
    if any(end < length for end, length in zip(ends, promised, strict=False)):
        raise UnsafeTopic(
            f"{first.topic} is being restored from an export, or that stopped part of the way. "
            f"Wait for it, or delete the topic and publish the export again: {RECOVERY}"
        )


def log_cut(partition: TopicPartition, how: str) -> UnsafeTopic:
    return UnsafeTopic(
        f"{partition.topic}, partition {partition.partition}, has lost entries: {how}. "
        f"Keep every ledger file as it is, and {RECOVERY}"
    )
