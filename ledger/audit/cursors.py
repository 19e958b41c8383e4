"""A reader's place in the journal: how far it has read each day's log.

Days have no order among themselves, so one number would not do. This holds on any copy of the ledger.
"""

import base64
import zlib
from collections.abc import Mapping
from datetime import date
from hashlib import sha256
from itertools import accumulate, pairwise

from ledger.calendar import STANDING
from ledger.errors import Refusal, quoted
from ledger.storage.store import Store

START = "0"
_MOST_BYTES = 1_000_000


def _seal(store: Store, lengths: Mapping[date, int]) -> str:
    sql = "SELECT hash FROM log WHERE day = ? AND position = ?"
    links = (link for day in sorted(lengths) for (link,) in store.query(sql, str(day), lengths[day]))
    return sha256(b"".join(links)).hexdigest()[:8]


def _log_of(ordinal: int) -> date:
    return STANDING if ordinal == STANDING.toordinal() else date.fromordinal(ordinal)


def write_cursor(store: Store, lengths: Mapping[date, int]) -> str:
    days = sorted(day for day in lengths if lengths[day])
    steps = [after - before for before, after in pairwise([0, *(day.toordinal() for day in days)])]
    text = " ".join(map(str, [*steps, *(lengths[day] for day in days)]))
    packed = base64.urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("=")
    return f"{_seal(store, lengths)}.{packed}" if days else START


def read_cursor(store: Store, cursor: str) -> dict[date, int]:
    if cursor == START:
        return {}
    seal, _, packed = cursor.partition(".")
    try:
        unpacker = zlib.decompressobj()
        numbers = list(
            map(int, unpacker.decompress(base64.urlsafe_b64decode(packed + "=="), _MOST_BYTES).split())
        )
        half = len(numbers) // 2
        days = map(_log_of, accumulate(numbers[:half]))
        lengths = dict(zip(days, numbers[half:], strict=True))
        if not unpacker.eof or not all(0 < length < 2**62 for length in lengths.values()):
            raise ValueError
    except (ValueError, OverflowError, zlib.error):
        raise Refusal(
            f"{quoted(cursor)} is no cursor: give the whole of the last one printed, or {START}"
        ) from None
    if _seal(store, lengths) != seal:
        raise Refusal("the cursor is of another ledger, or of entries that this copy does not have yet")
    return lengths
