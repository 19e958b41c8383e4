"""The whole log as JSON Lines. Each day's entries follow a `log.exported` line that seals them."""

from collections.abc import Iterator

from ledger.events.envelope import decode
from ledger.events.own import SOURCE
from ledger.storage.chain import ENCODING, Head, fingerprint
from ledger.storage.store import Store, encode

SEAL = "log.exported"


def export(store: Store) -> Iterator[bytes]:
    with store.reading():
        heads = [
            Head(day, length, head.hex()) for day in store.logs() for length, head in [store.last_entry(day)]
        ]
    whole = fingerprint(heads)
    for day, length, head in heads:
        entries = store.entries(day)[:length]
        data = {"day": str(day), "length": length, "head": head, "encoding": ENCODING, "fingerprint": whole}
        time = decode(entries[-1].event)["time"]
        yield encode(
            {
                "specversion": "1.0",
                "id": f"export/{head}",
                "source": SOURCE,
                "type": SEAL,
                "time": time,
                "data": data,
            }
        )
        yield from (entry.event for entry in entries)
