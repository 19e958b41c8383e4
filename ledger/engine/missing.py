"""Which positions of a series are missing, and what each waits for.

A day that lacks its prices has a million such positions. So a set of them is the bits of one integer, an
operation only notes its operands, and the inputs are looked up once, when a line's gaps are wanted.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ledger.vectors import Array


class Lack(NamedTuple):
    """An input that is not there. `input` is the type of the event that would supply it."""

    input: str
    party: str
    location: str
    detail: str
    period: int | None = None


# Stands for another line that is pending, which names its own gaps.
PENDING_LINE = Lack("", "", "", "")

# What each missing position waits for: a Lack, a Waiting, or a list of these.
# Series share these, so none is ever changed.
Missing = Mapping[int, Any]
# A set of positions. The lowest bit is the first.
Bits = int
_ALL = -1


class Waiting(Mapping[int, "Waiting"]):
    """Positions that wait for whatever the same positions of its `parts` do.

    A part that is a Lack is lacked in each position's own period. Parts of another length have a `back`,
    which gives their positions for these.
    """

    __slots__ = ("back", "bits", "parts")

    def __init__(
        self, bits: Bits, parts: Iterable[Missing | Lack], back: Callable[[Bits], Bits] | None = None
    ) -> None:
        self.bits, self.parts, self.back = bits, tuple(parts), back

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __iter__(self) -> Iterator[int]:
        return iter(positions(self.bits))

    def __contains__(self, index: Any) -> bool:
        return bool(index >= 0 and self.bits >> int(index) & 1)

    def __getitem__(self, index: int) -> "Waiting":
        if index not in self:
            raise KeyError(index)
        return Waiting(1 << int(index), [self])


@lru_cache(maxsize=1024)
def positions(bits: Bits) -> Sequence[int]:
    return tuple(truths_of(bits, bits.bit_length()).nonzero()[0].tolist())


def bits_of(missing: Missing | None) -> Bits:
    return missing.bits if type(missing) is Waiting else sum(1 << index for index in missing or ())


def bits_where(truths: Array) -> Bits:
    return int.from_bytes(np.packbits(truths, bitorder="little").tobytes(), "little")


@lru_cache(maxsize=64)
def truths_of(bits: Bits, length: int) -> Array:
    packed = np.frombuffer(bits.to_bytes(length // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=length, bitorder="little")


def missing_throughout(lack: Lack, length: int) -> Missing:
    """Every position, each for want of this input."""
    return Waiting((1 << length) - 1, [lack])


def within(missing: Missing | None, bits: Bits) -> Missing | None:
    """Only these positions. `~bits` leaves them out."""
    own = bits_of(missing)
    if missing is None or not own & bits:
        return None
    return missing if own & bits == own else Waiting(own & bits, [missing])


def united(parts: Iterable[Missing | None]) -> Missing | None:
    """Each position waits for all that it does in any of them."""
    found = {id(part): part for part in parts if part}
    if len(found) < 2:
        return next(iter(found.values()), None)
    bits = 0
    for part in found.values():
        bits |= bits_of(part)
    return Waiting(bits, found.values())


def preferring(missing: Missing | None, otherwise: Missing | None) -> Missing | None:
    """A position that is in both waits only as in the first."""
    return united((missing, within(otherwise, ~bits_of(missing)))) if missing else otherwise


def repeated(missing: Missing, times: int) -> Missing:
    """Each position becomes so many."""
    return Waiting(_repeated(times, bits_of(missing)), [missing], partial(_grouped, times))


def grouped(missing: Missing, size: int) -> Missing:
    """So many positions become one, which waits for all that they do."""
    return Waiting(_grouped(size, bits_of(missing)), [missing], partial(_repeated, size))


@lru_cache(maxsize=1024)
def _repeated(times: int, bits: Bits) -> Bits:
    return sum((1 << times) - 1 << times * index for index in positions(bits))


@lru_cache(maxsize=1024)
def _grouped(size: int, bits: Bits) -> Bits:
    return sum({1 << index // size for index in positions(bits)})


def waited_for(waits: Sequence[Missing | Lack]) -> set[tuple[Lack, Bits]]:
    """Each input, with the positions in whose periods it is lacked. With none, its own `period` says."""
    lacks: set[tuple[Lack, Bits]] = set()
    # The parties of a pool wait for much the same, so each position of a part is gone through once.
    seen: dict[int, Bits] = {}
    unread: list[tuple[Any, Bits]] = [(each, _ALL) for each in waits]
    while unread:
        part, wanted = unread.pop()
        if type(part) is Lack:
            lacks.add((part, 0 if wanted == _ALL else wanted))
            continue
        done = seen.get(id(part), 0)
        seen[id(part)], wanted = done | wanted, wanted & ~done
        if type(part) is Waiting:
            if wanted := wanted & part.bits:
                wanted = part.back(wanted) if part.back else wanted
                unread += [(each, wanted) for each in part.parts]
        elif wanted:
            listed = part if type(part) is list else (part[at] for at in part if wanted >> at & 1)
            unread += [(each, _ALL) for each in listed]
    lacks.discard((PENDING_LINE, 0))
    return lacks


def lacks_in(missing: Missing) -> set[Lack]:
    """Every input that these positions wait for."""
    found = waited_for([missing])
    in_periods = {Lack(*lack[:4], index + 1) for lack, bits in found for index in positions(bits)}
    return in_periods.union(lack for lack, bits in found if not bits)
