"""Why an amount is what it is, and proof that the books are sound."""

from collections.abc import Iterator
from contextlib import closing
from datetime import date
from typing import TYPE_CHECKING, Any

from ledger.audit import journal
from ledger.day.books import Books, now
from ledger.reports.what_if import Comparison, compare
from ledger.storage.export import export
from trueup.api.base import Parameters, Path, to_what_if
from trueup.api.statements import StatementMethods
from trueup.arguments import DayLike, Days, TimeLike, to_day

if TYPE_CHECKING:
    from ledger.audit.explanations import Explanation
    from ledger.audit.verify import Verification
    from ledger.reports.diff import Change
    from ledger.reports.line_lookup import LineLookup
    from ledger.standing.snapshots import SnapshotCheck


def _snapshot_checks() -> "dict[str, SnapshotCheck]":
    """For each type of snapshot, the function that works its figures out again."""
    return {}


class AuditMethods(StatementMethods):
    _explaining: "LineLookup | None" = None

    def explain(
        self,
        day: DayLike,
        party: str,
        charge: str,
        *,
        location: str | None = None,
        resource: str | None = None,
        hour: int | None = None,
        interval: int | None = None,
        kind: str | None = None,
        number: int | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        viewer: str | None = None,
    ) -> "list[Explanation]":
        """Now, or as of the statement `kind` or `number`. A `viewer` is a party, shown nothing of another."""
        from ledger.reports.line_lookup import LineChoice, LineLookup

        self._explaining = self._explaining or LineLookup(self.books)
        with self.books.store.reading():
            statement = None if kind is None and number is None else self.statement(day, kind, number)
            choice = LineChoice(party, charge, location, resource, hour, interval)
            return self._explaining.explain(
                to_day(day), choice, statement, to_what_if(as_of, rulebook, parameters), viewer
            )

    def diff(
        self,
        day: DayLike,
        start: str | int | None = None,
        end: str | int = "now",
        *,
        viewer: str | None = None,
    ) -> "list[Change]":
        """The change by cause. An end is a kind, a number or "now"; `start` defaults to the last issued."""
        from ledger.reports.diff import diff

        with self.books.store.reading():
            return diff(self.books, to_day(day), start, end, viewer)

    def compare(
        self,
        days: Days,
        first: str,
        second: str,
        *,
        first_parameters: Parameters = None,
        second_parameters: Parameters = None,
        by_charge: bool = False,
    ) -> Comparison:
        """Who gains and who loses between two rulebooks. A parameter that both have keeps the day's value."""
        what_ifs = to_what_if(None, first, first_parameters), to_what_if(None, second, second_parameters)
        return compare(self.books, self.days(days), *what_ifs, by_charge)

    def journal(self, days: Days = None) -> Iterator[dict[str, Any]]:
        """The emitted CloudEvents, in order."""
        return (event for day in self._logged(days) for event in journal.emitted(self.books.store, day))

    def verify(
        self, *, against: Path | None = None, receipt: Path | None = None, jobs: int | None = 1
    ) -> "Verification":
        """Check the chains and replay every day. A receipt is written only if all is well.

        `jobs` days are replayed at once; None is one a core.
        """
        from ledger.audit import verify
        from ledger.premises.proof import check_cuts
        from ledger.standing.proof import check_carried
        from ledger.standing.snapshots import check_snapshots
        from ledger.storage import receipts

        result = verify.verify(self.books.store, receipts.read_receipt(against) if against else (), jobs)
        if result.ok:
            carried = check_carried(self.books)
            result.faults.extend([*carried.faults, *check_snapshots(self.books, _snapshot_checks())])
            result.notes.extend(carried.notes)
        if result.ok:  # Premises are checked against the cuts in the log, so only against a sound one.
            premises = check_cuts(self.books.store)
            result.faults.extend(premises.faults)
            result.notes.extend(premises.notes)
        if receipt and result.ok:
            receipts.write_receipt(receipt, result.heads)
        receipts.note_verification(self.books.store.full_path, now(), result.fingerprint, result.faults)
        return result

    def rebuild(self) -> list[date]:
        """Make all that is derived again, from the log. Gives the days."""
        from ledger.audit.verify import rebuild

        if self.role != "follower":
            return rebuild(self.books)
        self.books.forget()
        # Its log is left as it is, so this needs no broker, and the follower may run meanwhile.
        with closing(Books(self.books.store.full_path, role="follower")) as books:
            return rebuild(books)

    def export(self) -> Iterator[bytes]:
        """The whole log, a line of JSON at a time, without line ends."""
        return export(self.books.store)
