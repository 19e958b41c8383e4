"""The bills that are kept."""

import os
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any

from ledger.errors import Refusal
from trueup.api.base import Base, Path
from trueup.api.listing import Effort, Filter, listing, party_for
from trueup.arguments import DayLike, Days, to_day, to_span

if TYPE_CHECKING:
    from ledger.reconcile.reconciliation import Reconciliation
    from ledger.reconcile.register.bills import CheckedBill
    from ledger.reconcile.register.items import Difference

_REGISTER = "ledger.reconcile.register"


def without(names: Sequence[str], columns: Sequence[str], rows: list[Any]) -> tuple[list[str], list[Any]]:
    """For a terminal, which has no room for them all."""
    shown = [at for at, name in enumerate(columns) if name not in names]
    return [columns[at] for at in shown], [[row[at] for at in shown] for row in rows]


def _bills_table(columns: Sequence[str], rows: list[Any]) -> tuple[list[str], list[Any]]:
    due_is_wrong = any(row[columns.index("due_difference")] for row in rows)
    hidden = ("market", "version", "ercot_id", *(() if due_is_wrong else ("due", "due_difference")))
    return without(hidden, columns, rows)


class BillMethods(Base):
    def keep_bill(
        self,
        result: "Reconciliation",
        file: Path,
        *,
        kind: str | None = None,
        dated: DayLike | None = None,
    ) -> "list[CheckedBill]":
        """Keep in the log what `reconcile` found in a file, so that it can be disputed.

        `kind` says which statement it is, where the file does not, and `dated` when it was posted. They
        decide the deadline. Gives a row for each statement, and for each operating day of an invoice.
        """
        from ledger.reconcile.reconciliation import check_given
        from ledger.reconcile.register.bill_records import Batch, keep
        from ledger.reconcile.register.bills import read_bills

        name, checks = os.path.basename(os.path.normpath(file)), result.bills
        batch = Batch(checks, name, result.notes, result.as_of, kind, optional_day(dated))
        if not checks:
            raise Refusal(f"{name} bills no charge of an operating day, so there is nothing to keep")
        parts = [each.part for each in checks if each.part]
        is_its_run = all(each.apart and each.kind == kind for each in checks)
        check_given(
            parts, [each.dated for each in checks if not each.part], None if is_its_run else kind, batch.dated
        )
        kept: list[tuple[date, str, str]] = []
        self.writer.write(partial(keep, batch=batch, kept=kept))
        found = {
            (day, each.party, each.bill): each
            for day in {day for day, _, _ in kept}
            for each in read_bills(self.books.store, day, day)
        }
        return [found[key] for key in kept]

    def withdraw_bill(self, id: str, *, reason: str = "", by: str | None = None) -> "list[CheckedBill]":
        """Take back a bill that was kept by mistake, and give its rows. Nothing leaves the log."""
        from ledger.reconcile.register.bill_records import withdraw_bill

        rows = self.bill(id)
        self.writer.write(partial(withdraw_bill, id=id, reason=reason, by=by))
        return rows

    @listing(
        f"{_REGISTER}.bills:BILL_COLUMNS",
        seen_by="party",
        totals=False,
        table=_bills_table,
        effort=Effort.READ,
        empty="No bills. `trueup reconcile FILE --keep` checks one and keeps it.",
        example="trueup bills 2026-11 --party ALAMO",
    )
    def bills(
        self, days: Days = None, *, party: str | None = None, viewer: str | None = None
    ) -> "list[CheckedBill]":
        """The bills that were kept, each as it last compared with the ledger, with its deadline.

        What is billed is always expected, plus the difference, plus what is unchecked. An error in the
        amount due is apart from those, as due_difference.
        """
        from ledger.reconcile.register.bills import read_bills

        return _shown(read_bills(self.books.store, *span(days), party_for(viewer, party)), viewer)

    def bill(self, id: str, *, version: int | None = None, viewer: str | None = None) -> "list[CheckedBill]":
        """A bill's one row, or one for each operating day of an invoice. By default, its last version."""
        from ledger.reconcile.register.bills import find_bill

        return _shown(find_bill(self.books.store, id, version, viewer), viewer)

    def bills_kept_with(self, id: str, *, viewer: str | None = None) -> "list[CheckedBill]":
        """The other bills that came in the same file or folder."""
        from ledger.reconcile.register.bills import kept_with

        return _shown(kept_with(self.books.store, self.bill(id, viewer=viewer), viewer), viewer)

    @listing(
        f"{_REGISTER}.items:Difference",
        seen_by="party",
        filters={"bill": Filter("The bill's id."), "version": Filter("An earlier version of it.", "number")},
        totals=False,
        table=partial(without, ("detail", "step", "calculation")),
        effort=Effort.READ,
        empty="Nothing differs.",
        example="trueup differences 3f9a1c2b",
    )
    def differences(
        self, bill: str, *, version: int | None = None, viewer: str | None = None
    ) -> "list[Difference]":
        """Every figure of a kept bill that differed when it was checked, largest first."""
        from ledger.reconcile.register.bills import find_bill
        from ledger.reconcile.register.items import Difference, read_items
        from ledger.reconcile.register.redaction import line_for_party

        store = self.books.store
        rows = [
            Difference(part.day, part.party, **(line_for_party(line) if viewer else line))
            for part in find_bill(store, bill, version, viewer)
            for line in read_items(store, part).differences
        ]
        return sorted(rows, key=lambda each: each.difference.copy_abs(), reverse=True)


def _shown(bills: "list[CheckedBill]", viewer: str | None) -> "list[CheckedBill]":
    from ledger.reconcile.register.redaction import bill_for_party

    return bills if viewer is None else list(map(bill_for_party, bills))


def optional_day(day: DayLike | None) -> date | None:
    return None if day is None else to_day(day)


def span(days: Days) -> tuple[date | None, date | None]:
    return (None, None) if days is None else to_span(days)
