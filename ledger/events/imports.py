"""What `trueup publish` says of an import, since only the workers will know where its events land."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ledger.events.fields import Data, Flag, Identifier, Integer, Name, Standing


class ImportPublished(Data):
    """These events, by source, came from this file. Those with one `batch` are one import."""

    TYPE = "import.published"
    TITLE = "Import through Kafka"
    TOPIC = "control"
    SETTLES = False

    batch: Name
    file: Identifier
    sha256: Name | None = None
    joined: Flag = False  # Some of its values were added up with another file's.
    events: dict[Identifier, list[Identifier]]
    # On the first record of an import that was tried on a follower's file: what it moved there, on all days.
    lines: Integer | None = None
    moved: Annotated[Decimal, Field(allow_inf_nan=False, ge=0, max_digits=80, decimal_places=2)] | None = None

    def named(self) -> list[tuple[str, str]]:
        return [(source, id) for source, ids in self.events.items() for id in ids]


class StandingImportPublished(Standing, ImportPublished):
    """The same, of the standing log."""
