"""What was last looked at, which is slow to read for a whole market."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

T = TypeVar("T")


class _Kept:
    """Threads share the values, so none may change one. A key holds a chain's head, so none goes stale."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._lock = Lock()
        self._values: dict[Hashable, Any] = {}

    def get(self, key: Hashable, read: Callable[[], T]) -> T:
        with self._lock:
            known = self._values.get(key)
        value: T = read() if known is None else known
        with self._lock:
            self._values.pop(key, None)
            self._values[key] = value
            if len(self._values) > self._most:
                del self._values[next(iter(self._values))]
        return value


class Recent:
    def __init__(self) -> None:
        self.lines = _Kept(8)  # Of days and statements: about 10 MB each for an ERCOT-sized day.
        self.summaries = _Kept(400)  # A year's, and 60 kB each.
