"""Receipts: each day's length and head, in a file to keep where the ledger's owner cannot change it."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from ledger.calendar import Instant, parse_log_name, time_text
from ledger.errors import Refusal
from ledger.storage.chain import ENCODING, Head, fingerprint
from ledger.storage.schema import DERIVED_TABLES
from ledger.storage.store import Store

MOST_BYTES = 10_000_000


def receipt_text(heads: Sequence[Head]) -> str:
    days = [{"day": str(day), "length": length, "head": head} for day, length, head in heads]
    return (
        json.dumps({"encoding": ENCODING, "fingerprint": fingerprint(heads), "days": days}, indent=1) + "\n"
    )


def write_receipt(path: str | os.PathLike[str], heads: Sequence[Head]) -> None:
    target = Path(path)
    if target.is_file() and target.stat().st_size:
        read_receipt(target)  # Refuses to write over anything else, such as the ledger itself.
    partial = target.with_name(f"{target.name}.partial") if target.is_file() else target
    partial.write_text(receipt_text(heads))
    if partial != target:
        partial.replace(target)


def read_receipt(path: str | os.PathLike[str]) -> list[Head]:
    with open(path, "rb") as file:
        text = file.read(MOST_BYTES)
    try:
        receipt = json.loads(text)
        if receipt["encoding"] != ENCODING:
            raise Refusal(f"{path} has a hash encoding that this trueup does not know; upgrade it")
        heads = [Head(parse_log_name(day["day"]), day["length"], day["head"]) for day in receipt["days"]]
        if not all(
            type(n) is int and 0 < n < 2**62 and re.fullmatch("[0-9a-f]{64}", head) for _, n, head in heads
        ):
            raise ValueError
        whole = receipt["fingerprint"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise Refusal(f"{path} is not a receipt from `trueup verify --receipt`") from None
    if whole != fingerprint(heads):
        raise Refusal(f"{path} was altered: its days do not give its fingerprint")
    return heads


def extent_of(store: Store) -> str:
    """Differs once any row has been added or deleted. It reads no row, so only `verify` finds an edit."""
    with store.reading():
        sizes = [store.query(f"SELECT count(*) FROM {table}") for table in ("log", *DERIVED_TABLES)]
        ends = [store.last_entry(day) for day in store.logs()]
    return sha256(repr((sizes, ends)).encode()).hexdigest()


def note_verification(ledger: str, moment: Instant, whole: str, faults: list[str], extent: str) -> None:
    """Leave the outcome beside the ledger for the console. A courtesy, so a failure to write is let go."""
    if os.path.isfile(ledger):
        with suppress(OSError):
            outcome = {"time": time_text(moment), "fingerprint": whole, "faults": faults, "extent": extent}
            Path(f"{ledger}.verified").write_text(json.dumps(outcome))


def last_verification(ledger: str) -> dict[str, Any] | None:
    try:
        outcome = json.loads(Path(f"{ledger}.verified").read_bytes())
        return {name: outcome[name] for name in ("time", "fingerprint", "faults")} | {
            "extent": outcome.get("extent")
        }
    except (OSError, ValueError, KeyError, TypeError):
        return None
