"""Refilling a lost log from an export, entry for entry, so that statements and fingerprint stay the same."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import orjson

from ledger.day.books import Books
from ledger.errors import Fault, Refusal
from ledger.events import Draft
from ledger.ingest.imports import import_drafts
from ledger.storage.chain import Head, fingerprint
from ledger.storage.store import Store
from streams.connection import topics
from streams.connection.cluster import RECOVERY, Cluster, UnsafeTopic
from streams.connection.messages import RESTORED, Outgoing, Stamp, log_entry
from streams.connection.settings import Settings
from streams.publisher import Publisher


class Restored(NamedTuple):
    days: int
    entries: int
    fingerprint: str


def restore(settings: Settings, file: str, export: Iterable[Draft | Fault]) -> Restored:
    """The export is replayed and checked whole, in a temporary ledger, before any of it is sent."""
    with (
        Cluster(settings) as cluster,
        tempfile.TemporaryDirectory() as folder,
        closing(Books(Path(folder, "restored.db"), create=True)) as books,
    ):
        cluster.create_missing()
        _check_unused(cluster, file)
        import_drafts(books, export)
        _check_unused(cluster, file)
        store, partitions = books.store, cluster.partitions(topics.LOG)
        heads = [
            Head(day, length, head.hex()) for day in store.logs() for length, head in [store.last_entry(day)]
        ]
        lengths = [0] * len(partitions)
        for head in heads:
            lengths[topics.partition_of(topics.key_of(head.day), len(partitions))] += head.length
        with Publisher(settings) as publisher:
            entries = sum(1 for _ in publisher.send(_entries(store, lengths)))
        ends = cluster.ends(partitions)
        if [ends[partition] for partition in partitions] != lengths:
            raise UnsafeTopic(
                f"something else wrote to {cluster.log.name} meanwhile. Stop it, delete the topics, "
                f"and publish the export again: {RECOVERY}"
            )
        return Restored(len(heads), entries, fingerprint(heads))


def _check_unused(cluster: Cluster, file: str) -> None:
    """Emitted ids would get a second meaning, and inputs newer than the export would count as read."""
    ends = cluster.ends(
        cluster.partitions(topics.LOG, topics.CHARGES, topics.RUNS, topics.STATEMENTS, topics.MONTHS)
    )
    if used := sorted({partition.topic for partition, end in ends.items() if end}):
        cause = f"{', '.join(used)} {'has' if len(used) == 1 else 'have'} been written to"
    elif cluster.workers():
        cause = "a worker is running"
    elif any(cluster.committed().values()):
        cause = f"the group {cluster.settings.group} still has offsets"
    else:
        return
    raise Refusal(
        f"{file} is an exported ledger, which is restored only into empty topics with no worker running; "
        f"but {cause}. Nothing was sent: {RECOVERY}"
    )


def _entries(store: Store, lengths: list[int]) -> Iterator[Outgoing]:
    stamp, begun = Stamp(len(lengths)), set()
    for day in store.logs():
        partition = topics.partition_of(topics.key_of(day), len(lengths))
        for entry in store.entries(day):
            headers = [] if partition in begun else [(RESTORED, orjson.dumps(lengths))]
            begun.add(partition)
            yield log_entry(day, entry.event, stamp, *headers)
