"""Remembers each computed term and what it read, so that a change drops only what depends on it."""

from collections.abc import Iterable
from typing import Any

# A term's function and its arguments.
Node = tuple[Any, ...]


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
