"""The files that an inbox refused, and a ledger file that failed its verification."""

from collections.abc import Iterator

from ledger.attention.needs import Need, need
from ledger.inbox.records import Seen, refused_files
from ledger.storage.receipts import last_verification
from ledger.storage.store import Store


def of_refused_files(store: Store) -> Iterator[Need]:
    return map(of_refused_file, refused_files(store))


def of_refused_file(file: Seen) -> Need:
    step = "Mend, replace or remove it, or give it options in the inbox's settings"
    if file.awaits_inputs:
        step = "Leave it in the folder: it is checked when they have come"
    row = need("action", "file refused", "", step, target=file.name, substance=file.sha256)
    # Its facts begin with its name, whose case must stay.
    facts = f"{file.cause if file.cause.startswith(file.name) else f'{file.name}: {file.cause}'}".rstrip(".")
    return row._replace(facts=f"{facts}.", detail=f"{facts}. {row.step}")


def of_verification(store: Store) -> Iterator[Need]:
    if (outcome := last_verification(store.full_path) or {}).get("faults"):
        facts, step = "The ledger failed its last verification", "Trust no figure until it passes"
        yield need("urgent", "verification failed", facts, step, "verify", substance=outcome.get("time"))
