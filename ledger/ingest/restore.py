"""An export, read back into an empty ledger and checked against its seals."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from ledger.calendar import STANDING
from ledger.day.books import Books
from ledger.errors import BadFile, Fault, InvalidEvent, Refusal, StoreError
from ledger.events import Draft, parse_event
from ledger.events.envelope import decode, encode_dict
from ledger.storage.chain import ENCODING, Head, fingerprint
from ledger.storage.export import SEAL


def _seal(draft: Draft | Fault) -> dict[str, Any] | None:
    if isinstance(draft, Fault):
        return None
    try:
        text = draft.event if isinstance(draft.event, bytes) else encode_dict(draft.event)
        fields = decode(text) if SEAL.encode() in text else {}
    except InvalidEvent:
        return None
    return fields["data"] if fields.get("type") == SEAL and isinstance(fields.get("data"), dict) else None


def is_export(first: Draft | Fault) -> bool:
    return _seal(first) is not None


def restore(books: Books, drafts: Iterable[Draft | Fault]) -> tuple[list[date], int]:
    """Replay an export into an empty ledger, inside a transaction. Gives its days, and how many entries."""
    if books.store.role == "follower":
        raise Refusal(
            "an export is not imported into a market: `trueup publish` refills empty topics from one"
        )
    if books.store.logs():
        raise Refusal(f"an export is restored into an empty ledger only, and {books.store.path} holds events")
    sealed: list[tuple[Draft, dict[str, Any]]] = []
    heads: dict[date, Head] = {}
    day = None
    for draft in drafts:
        if isinstance(draft, Fault):
            raise BadFile([draft])
        if (seal := _seal(draft)) is not None:
            if seal.get("encoding") != ENCODING:
                raise _bad(draft, "the export has a hash encoding that this trueup does not know; upgrade it")
            sealed.append((draft, seal))
            continue
        try:
            event = parse_event(draft.event, own=True)
            position = books.accept(event)
        except StoreError:
            raise
        except Refusal as refusal:
            raise _bad(draft, str(refusal)) from None
        if position is None:
            raise _bad(draft, "this entry was never in the log: the export was altered")
        if day and day != event.day:
            books.release(day)
        day = event.day
        heads[day] = Head(day, position, books.day(day).head.hex())

    found = {str(head.day): head[1:] for head in heads.values()}
    for draft, seal in sealed:
        if found.get(str(seal.get("day"))) != (seal.get("length"), seal.get("head")):
            raise _bad(draft, "this day's entries do not give its head: the export was altered or cut short")
    whole = fingerprint(heads.values())
    for draft, seal in sealed:
        if seal.get("fingerprint") != whole:
            raise _bad(draft, "the days do not give this fingerprint: one was added or is missing")
    return sorted(heads.keys() - {STANDING}), sum(head.length for head in heads.values())


def _bad(draft: Draft, cause: str) -> BadFile:
    return BadFile([Fault(draft.file, draft.line, "", cause)])
