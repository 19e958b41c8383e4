"""What a run of the inbox did."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ledger.attention.needs import Need
    from ledger.ingest.imports import ImportReport
    from ledger.premises.records import PremisesReport
    from ledger.reconcile.register.bills import CheckedBill


class Taken(NamedTuple):
    """One step: an import, some bills that were checked and kept, or a `note` on why neither was."""

    files: list[str]
    imported: "ImportReport | None" = None
    bills: "Sequence[CheckedBill]" = ()
    premises: "PremisesReport | None" = None
    note: str = ""
    refused: bool = False


@dataclass(frozen=True)
class InboxReport:
    steps: list[Taken]
    waiting: list[str]  # The files that may still be being written, and those that belong with them.
    attention: "list[Need]"
