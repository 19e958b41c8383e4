"""Hash encoding 1: a day's chain, and the ledger's fingerprint. docs/reference/hashes.md specifies it."""

from collections.abc import Iterable
from datetime import date
from hashlib import sha256
from typing import NamedTuple

ENCODING = 1


class Head(NamedTuple):
    """Where a day's chain ends."""

    day: date
    length: int
    head: str


def first_link(day: date) -> bytes:
    return sha256(f"trueup chain {ENCODING}\n{day}\n".encode()).digest()


def next_link(previous: bytes, event: bytes) -> bytes:
    return sha256(previous + event).digest()


def fingerprint(heads: Iterable[Head]) -> str:
    days = "".join(f"{day} {length} {head}\n" for day, length, head in sorted(heads))
    return sha256(f"trueup ledger {ENCODING}\n{days}".encode()).hexdigest()
