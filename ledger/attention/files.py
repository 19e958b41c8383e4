"""The files that an inbox refused or is in doubt of, and a ledger file that failed its verification."""

from collections.abc import Iterator

from ledger.attention.needs import Need, need
from ledger.inbox.records import MAY_BE_PREMISES_PUT_BACK, OUT_OF_TURN, Seen, open_files
from ledger.storage.receipts import last_verification
from ledger.storage.store import Store


def of_files(store: Store) -> Iterator[Need]:
    return (of_file_in_doubt(each) if each.in_doubt else of_refused_file(each) for each in open_files(store))


def of_file_in_doubt(file: Seen) -> Need:
    how = "import it with its options and the present time as --time"
    if file.cause.startswith(MAY_BE_PREMISES_PUT_BACK):
        how = "give it to `trueup premises import`, and dismiss this"
    step = f"It was not imported. If it is a correction, {how}. If it is a second download, remove it"
    if file.cause.startswith(OUT_OF_TURN):
        step = "Import that file and newer ones again, oldest first, with a later --time, and dismiss this"
    row = need("action", "file in doubt", "", step, target=file.name, substance=(file.sha256, file.stamp))
    facts = f"{file.name} {file.cause}."
    return row._replace(facts=facts, detail=f"{facts} {row.step}")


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
