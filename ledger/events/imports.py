"""What `trueup publish` says of an import, since only the workers will know where its events land."""

from ledger.events.fields import Data, Flag, Identifier, Name, Standing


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

    def named(self) -> list[tuple[str, str]]:
        return [(source, id) for source, ids in self.events.items() for id in ids]


class StandingImportPublished(Standing, ImportPublished):
    """The same, of the standing log."""
