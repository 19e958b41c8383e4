"""A ledger that takes its files as text."""

from itertools import count
from pathlib import Path

from trueup import Ledger

FAULTS = Path(__file__).parent / "faults"
DAY = "2025-07-15"


class Desk(Ledger):
    def __init__(self, folder):
        super().__init__(folder / "trueup.db")
        self.folder, self._numbers = folder, count(1)

    def save(self, content, name=None):
        path = self.folder / (name or f"{next(self._numbers)}.csv")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def take(self, *contents, **options):
        """Import these together."""
        return self.import_files([self.save(each) for each in contents], **options)

    def owed(self, by="party"):
        return {" ".join(map(str, row[:-1])): str(row[-1]) for row in self.totals(None, by)}


def said(report):
    return "\n".join(report.notes)
