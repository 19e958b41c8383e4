"""Remembers each computed term and what it read, so that a change drops only what depends on it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

# A term's function and its arguments.
Node = tuple[Any, ...]


class Graph:
    def __init__(self) -> None:
        self.values: dict[Node, Any] = {}
        self.readers: defaultdict[object, set[Node]] = defaultdict(set)
        self.computing: Node = ()

    def read(self, fact: object) -> None:
        """Record that the term being computed depends on this."""
        self.readers[fact].add(self.computing)

    def value(self, node: Node, day: object) -> Any:
        reader = self.computing
        if reader:
            self.readers[node].add(reader)
        value = self.values.get(node)
        if value is None:
            self.computing = node
            try:
                value = self.values[node] = node[0](day, *node[1:])
            finally:
                self.computing = reader
        return value

    def drop(self, changed: Iterable[object]) -> list[Node]:
        """Forget every term that depends on what changed, and list them."""
        dropped = []
        unvisited = list(changed)
        while unvisited:
            for node in self.readers.pop(unvisited.pop(), ()):
                if self.values.pop(node, None) is not None:
                    dropped.append(node)
                    unvisited.append(node)
        return dropped
