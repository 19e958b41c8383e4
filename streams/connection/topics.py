"""The topics: their names, their settings, and which event goes where."""

from datetime import date
from functools import lru_cache
from itertools import count

from kafka.partitioner import murmur2

from ledger.calendar import STANDING, parse_log_name

CONTROL = "control"
LOG = "log"
CHARGES = "charges"
RUNS = "runs"
STATEMENTS = "statements"
MONTHS = "months"
REJECTED = "rejected"
INPUTS = ("schedules", "awards", "meters", "prices", CONTROL)
OUTPUTS = (CHARGES, RUNS, STATEMENTS, MONTHS, REJECTED)
ALL = (*INPUTS, LOG, *OUTPUTS)

MESSAGE_BYTES = 1024 * 1024
_MONTH_MS = 30 * 24 * 3600 * 1000


@lru_cache(maxsize=4096)
def key_of(day: date) -> bytes:
    return day.isoformat().encode()


@lru_cache(maxsize=4096)
def partition_of(key: bytes, partitions: int) -> int:
    """Where Kafka's own clients put this key. Stored logs depend on it, so it can never change."""
    return (int(murmur2(key)) & 0x7FFFFFFF) % partitions


@lru_cache(maxsize=16)
def standing_keys(partitions: int) -> dict[int, bytes]:
    """The key of the standing log in each partition: first its own, then those of its copies."""
    keys = {partition_of(key_of(STANDING), partitions): key_of(STANDING)}
    numbers = count(1)
    while len(keys) < partitions:
        key = b"%b/%d" % (key_of(STANDING), next(numbers))
        keys.setdefault(partition_of(key, partitions), key)
    return keys


def day_of(key: bytes | None) -> date:
    """The day, or STANDING, of a key that a worker wrote."""
    return parse_log_name((key or b"").decode().partition("/")[0])


def partitions_for(name: str, log_partitions: int) -> int:
    if name in (LOG, CHARGES, RUNS):
        return log_partitions
    return 1 if name in (CONTROL, STATEMENTS, MONTHS, REJECTED) else min(log_partitions, 4)


def configuration(name: str, in_sync: int) -> dict[str, str]:
    return {
        "cleanup.policy": "delete",
        "retention.ms": str(-1 if name in (LOG, RUNS, STATEMENTS, MONTHS, REJECTED) else _MONTH_MS),
        "retention.bytes": "-1",
        # The broker's clock, or a producer that stamps old events with their own time would expire them.
        "message.timestamp.type": "LogAppendTime",
        # Well over an event's limit, so that one too large is rejected in plain sight.
        "max.message.bytes": str(2 * MESSAGE_BYTES),
        "min.insync.replicas": str(in_sync),
        "unclean.leader.election.enable": "false",
    }


def unsafe_settings(name: str, found: dict[str, str]) -> list[str]:
    """The settings that an existing topic must be given, lest it lose or refuse messages."""
    needed = {"cleanup.policy": "delete"}
    if name == LOG:
        needed |= {"retention.ms": "-1", "retention.bytes": "-1", "unclean.leader.election.enable": "false"}
    faults = [
        f"{key}={found[key]} must be {value}"
        for key, value in needed.items()
        if found.get(key, value) != value
    ]
    if name not in INPUTS and int(largest := found.get("max.message.bytes", MESSAGE_BYTES)) < MESSAGE_BYTES:
        faults.append(f"max.message.bytes={largest} must be at least {MESSAGE_BYTES}")
    return faults
