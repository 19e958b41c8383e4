"""Remembers each computed term and what it read, so that a change drops only what depends on it.

The graph is too large to store. A *mark* is a few bits that sum up what a term read, and that can be stored.
Each meter, price series and charge has one bit, which it shares with others by chance. So a mark may say that
a term read what it did not, which costs a little time, but never the reverse.
"""

from collections.abc import Iterable
from typing import Any
from zlib import crc32

from ledger.events.common import MeterRead, PricePosted
from ledger.events.fields import Data

# A term's function and its arguments.
Node = tuple[Any, ...]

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


class Graph:
    def __init__(self) -> None:
        self.values: dict[Node, tuple[Any, int]] = {}  # Each with the marks of all that it read.
        self.computing: Node = ()
        self._marks = 0
        # Each thing read, then its reader. They are filed only when asked for, and most days never change.
        self._unfiled: list[Any] = []
        # Most things have one reader, and a set for each would double the size of a day.
        self._readers: dict[object, Node | set[Node]] = {}

    def read(self, fact: object, mark: int = 0) -> None:
        """Record that the term being computed depends on this."""
        self._unfiled += fact, self.computing
        self._marks |= mark

    def value(self, node: Node, day: object) -> Any:
        reader = self.computing
        if reader:
            self._unfiled += node, reader
        known, marks = self.values.get(node), self._marks
        if known is None:
            self.computing, self._marks = node, 0
            try:
                known = self.values[node] = node[0](day, *node[1:]), self._marks
            finally:
                self.computing = reader
        self._marks = marks | known[1]
        return known[0]

    def readers_of(self, fact: object) -> set[Node]:
        known = self._filed().get(fact, set())
        return known if isinstance(known, set) else {known}

    def drop(self, changed: Iterable[object] | None) -> list[Node]:
        """Forget every term that depends on what changed, and list them. None stands for everything."""
        if changed is None:
            dropped, self.values, self._unfiled, self._readers = list(self.values), {}, [], {}
            return dropped
        dropped, unvisited, readers = [], list(changed), self._filed()
        while unvisited:
            known = readers.pop(unvisited.pop(), ())
            for node in known if isinstance(known, set) else (known,):
                if self.values.pop(node, None):
                    dropped.append(node)
                    unvisited.append(node)
        return dropped

    def _filed(self) -> dict[object, Node | set[Node]]:
        readers, unfiled, self._unfiled = self._readers, self._unfiled, []
        for fact, reader in zip(unfiled[::2], unfiled[1::2], strict=True):
            known = readers.setdefault(fact, reader)
            if isinstance(known, set):
                known.add(reader)
            elif known != reader:
                readers[fact] = {known, reader}
        return readers
