"""Marks: a few bits that say what a rule read for a subject, small enough to store for every subject.

Each meter, price series and charge has one bit, which it shares with others by chance. So a mark may say that
a subject read what it did not, which costs a little time, but never the reverse.
"""

from zlib import crc32

from ledger.events.common import MeterRead, PricePosted
from ledger.events.fields import Data

# The facts that are corrected one at a time. A change to any other settles a reopened day afresh.
MARKED = (MeterRead, PricePosted)
# What a correction may change. No index is on these, so a correction adds no subject to any list.
VALUE_FIELDS = frozenset({"first", "mwh", "quality", "cut", "prices", "board_approved"})

WAITING = 1  # The subject has a gap or a pending line, which stored lines cannot stand in for.
BITS = 64  # For the meters; as many for the prices, and for the charges.
# A subject that a correction reaches runs twice, so past this many bits it is quicker to run all once.
MOST_REACHED = 16


def _mark(group: int, key: tuple[object, ...]) -> int:
    return 2 << group * BITS + crc32("/".join(map(str, key)).encode()) % BITS


def fact_mark(model: type[Data], key: tuple[object, ...]) -> int:
    return _mark(MARKED.index(model), key) if model in MARKED else 0


def charge_mark(charge: str) -> int:
    return _mark(len(MARKED), (charge,))


def corrects(late: Data, earlier: Data) -> bool:
    """Whether the two differ only in their values."""
    return all(
        value == getattr(earlier, name) for name, value in vars(late).items() if name not in VALUE_FIELDS
    )
