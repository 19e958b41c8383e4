"""How many partitions of each topic the workers use. Partitions added later stay empty.

Kafka orders messages only within a partition, so a day that moved to a new one would lose its order.
"""

import logging

from streams.connection import topics
from streams.connection.cluster import Cluster, UnsafeTopic
from streams.connection.messages import PLACED_AMONG, Stamp, header
from streams.replica.release_1 import likeliest_partitions

logger = logging.getLogger(__name__)


def partitions_in_use(cluster: Cluster, first_seen: int, keep: bool) -> dict[str, int]:
    """`first_seen` is the log's partition count when the worker's file was made."""
    log = _of_log(cluster, first_seen, keep)
    keyed = (topics.CHARGES, topics.RUNS, topics.STATEMENTS, topics.MONTHS)
    used = {name: _of_output(cluster, name, log) for name in keyed}
    for name, count in used.items():
        if count < (topic := cluster.topic(name)).partitions:
            logger.warning(
                "added partitions stay empty, so that each day keeps its order",
                extra={"topic": topic.name, "used": count},
            )
    return used | {topics.LOG: log, topics.REJECTED: cluster.topic(topics.REJECTED).partitions}


def _of_log(cluster: Cluster, first_seen: int, keep: bool) -> int:
    ends = cluster.ends(cluster.partitions(topics.LOG))
    stamps = (Stamp.of(record) for record in cluster.records(dict.fromkeys(ends, 0), ends))
    before, now = next((stamp.partitions for stamp in stamps if stamp), first_seen), cluster.log.partitions
    if before != now and not (keep and before < now):
        raise UnsafeTopic(
            f"the partition count of {cluster.log.name} has changed from {before} to {now}, which would "
            f"split days between workers. Start every worker with --keep-partitions to use the first {before}"
        )
    return before


def _of_output(cluster: Cluster, name: str, log_partitions: int) -> int:
    partitions = cluster.partitions(name)
    starts, ends = cluster.starts(partitions), cluster.ends(partitions)
    lasts = cluster.records_at({each: ends[each] - 1 for each in partitions if ends[each] > starts[each]})
    stated = [int(count) for last in lasts if (count := header(last, PLACED_AMONG) or b"").isdigit()]
    if stated and 0 < min(stated) <= len(partitions):
        return min(stated)
    usual = min(len(partitions), topics.partitions_for(name, log_partitions))
    return likeliest_partitions(lasts, usual, len(partitions))
