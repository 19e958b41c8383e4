"""What a file reader hands to the ledger: events not yet validated, each with its place in the file."""

from typing import Any, NamedTuple


class Draft(NamedTuple):
    file: str
    line: int
    # One CloudEvent: JSON in UTF-8, or a dict whose numbers are str, int or Decimal.
    event: bytes | dict[str, Any]
