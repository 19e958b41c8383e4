"""What a user tells the readers that a file does not say itself."""

from dataclasses import dataclass
from datetime import datetime
from os import PathLike


@dataclass(frozen=True, slots=True)
class ReadOptions:
    # When the source stated the file's facts, for a file that does not say.
    time: str | datetime | None = None
    qse: str | None = None
    location: str | None = None
    # A table of `meter,qse,location`.
    map: str | PathLike[str] | None = None
    board_approved: bool = False
