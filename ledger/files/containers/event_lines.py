"""Streams a file of events line by line, unparsed."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from ledger.day.names import ROLES
from ledger.errors import Fault
from ledger.events import Draft
from ledger.files import limits
from ledger.files.containers.forms import encoding_of, text_of
from ledger.files.containers.source import Source
from ledger.files.faults import fatal, too_large
from ledger.limits import EVENT_BYTES

# Room for the line's end, and one byte more to show that the limit was passed.
_READ_BYTES = EVENT_BYTES + 3
_TOO_LONG = f"the line is over the limit of {EVENT_BYTES // 1024} KB for an event"
_NAME = re.compile(rb'"(%s)"\s*:\s*"([^"\\]+)"' % "|".join(ROLES).encode())


def names_in(source: Source) -> set[tuple[str, str]]:
    """The parties, locations and meters that a file of events names, by role, without parsing it."""
    found: set[tuple[bytes, bytes]] = set()
    while block := source.stream.read(limits.MB) + source.stream.readline(_READ_BYTES):
        found.update(_NAME.findall(block))
    return {(ROLES[field.decode()], name.decode(errors="replace")) for field, name in found}


def event_lines(source: Source, encoding: str | None) -> Iterator[Draft | Fault]:
    if source.size > limits.EVENT_FILE_BYTES:
        raise too_large(source.name, "a file of events", limits.EVENT_FILE_BYTES)
    head = source.head()
    if encoding_of(head, encoding) == "utf-8" and (b"\n" in head or b"\r" not in head):
        yield from _drafts(source.name, partial(source.stream.readline, _READ_BYTES))
        return
    with text_of(source, encoding) as text:
        yield from _drafts(source.name, lambda: text.readline(_READ_BYTES).encode("utf-8", "surrogateescape"))


def _drafts(name: str, next_line: Callable[[], bytes]) -> Iterator[Draft | Fault]:
    last_event = 0
    for number, line in enumerate(iter(next_line, b""), 1):
        if len(line) >= _READ_BYTES:
            _skip_rest(name, number, line, next_line)
            yield Fault(name, number, "", _TOO_LONG)
        elif not line.isspace():
            last_event = number
            # Files joined end to end keep their byte-order marks.
            yield Draft(name, number, line.removeprefix(b"\xef\xbb\xbf"))
        elif number - last_event > limits.EMPTY_LINES:
            raise fatal(name, f"is over the limit of {limits.EMPTY_LINES:,} empty lines in a row", number)


def _skip_rest(name: str, number: int, part: bytes, next_line: Callable[[], bytes]) -> None:
    for _ in range(limits.DOCUMENT_BYTES // _READ_BYTES):
        if not part or part.endswith(b"\n"):
            return
        part = next_line()
    raise fatal(name, _TOO_LONG, number)
