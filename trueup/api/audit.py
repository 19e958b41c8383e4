"""Proof that the books are sound, and copies of them."""

import os
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from typing import TYPE_CHECKING

from ledger.day.books import Books, now
from ledger.errors import FAULTS_SHOWN, Damaged
from ledger.storage.export import export
from trueup.api.base import Base, Path

if TYPE_CHECKING:
    from ledger.audit.verify import Verification
    from ledger.standing.snapshots import SnapshotCheck


def _snapshot_checks() -> "dict[str, SnapshotCheck]":
    """For each type of snapshot, the function that works its figures out again."""
    from ledger.accounts.close.changes import check_close, check_reopening
    from ledger.billing.monthly.statements import check_statement

    return {"month.issued": check_statement, "month.closed": check_close, "month.reopened": check_reopening}


class AuditMethods(Base):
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

        extent = receipts.extent_of(self.books.store)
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
        receipts.note_verification(
            self.books.store.full_path, now(), result.fingerprint, result.faults, extent
        )
        return result

    def backup(self, target: Path, *, jobs: int | None = 1) -> "Verification":
        """Copy the ledger and its premises while they are in use, and verify the copy. Nothing is replaced.

        `target` is then an ordinary ledger, even of a follower's file. If the copy fails, there is none.
        """
        from ledger.premises.backup import copied

        self.writer.refresh()
        with copied(self.books.store, os.fspath(target)) as path, type(self)(path, create=False) as copy:
            result = copy.verify(jobs=jobs)

            def as_named(said: list[str], name: str) -> list[str]:
                return [each.replace(os.path.realpath(path), name).replace(path, name) for each in said]

            if not result.ok:
                faults = as_named(result.faults[:FAULTS_SHOWN], self.books.store.path)
                raise Damaged("\n".join(["no backup was made, since the copy does not verify:", *faults]))
            result.notes[:] = as_named(result.notes, os.fspath(target))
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
