"""The register of bills checked, and of disputes."""

import os
from datetime import date
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

from ledger.decimals import parse_fraction
from ledger.errors import Refusal
from trueup.api.base import Base, Path
from trueup.arguments import DayLike, Days, to_day, to_span

if TYPE_CHECKING:
    from ledger.reconcile import Reconciliation
    from ledger.reconcile.register.bills import CheckedBill
    from ledger.reconcile.register.dispute_status import FiledDispute


class DisputeMethods(Base):
    def keep_bill(
        self,
        result: "Reconciliation",
        file: Path,
        *,
        kind: str | None = None,
        dated: DayLike | None = None,
    ) -> "list[CheckedBill]":
        """Keep in the log what `reconcile` found in a file, so that it can be disputed.

        `kind` and `dated` say which statement it is, where the file does not. They decide the deadline.
        Gives a row for each day, party and statement in the bill.
        """
        from ledger.reconcile.register.bill_records import keep
        from ledger.reconcile.register.dispute_records import find_bill

        name = os.path.basename(os.path.normpath(file))
        records, _ = self.writer.write(lambda books: keep(books, result, name, kind, _day(dated)))
        return find_bill(self.bills(), records[0].data.bill)

    def bills(self, days: Days = None, *, party: str | None = None) -> "list[CheckedBill]":
        """The bills that were kept, each as it last compared with the ledger, with its deadline."""
        from ledger.reconcile.register.bills import read_bills

        return [each for each in read_bills(self.books.store, *_span(days)) if party in (None, each.party)]

    def disputes(self, days: Days = None, *, party: str | None = None) -> "list[FiledDispute]":
        """The disputes of these operating days: where each stands, and whether a later statement paid it."""
        from ledger.reconcile.register.dispute_status import read_disputes

        return [each for each in read_disputes(self.books.store, *_span(days)) if party in (None, each.party)]

    def dispute(self, id: str) -> "FiledDispute":
        """One dispute. Its `notice` is the text to send to ERCOT."""
        from ledger.reconcile.register.dispute_records import find_dispute

        return find_dispute(self.disputes(), id)

    def file_dispute(
        self,
        bill: str,
        *,
        charge: str | None = None,
        day: DayLike | None = None,
        party: str | None = None,
        reason: str = "",
        kind: str | None = None,
        dated: DayLike | None = None,
        filed: DayLike | None = None,
        late: bool = False,
        by: str | None = None,
    ) -> "FiledDispute":
        """Record a dispute of one charge on one day of a kept bill. Nothing is sent to ERCOT.

        `charge`, `day` and `party` choose among several differences. `filed` defaults to today.
        A day past the deadline is refused unless `late`. `by` names who filed it.
        """
        from ledger.reconcile.register.dispute_records import file_dispute

        change = partial(
            file_dispute,
            bill=bill,
            day=_day(day),
            party=party,
            charge=charge,
            reason=reason,
            kind=kind,
            dated=_day(dated),
            filed=_day(filed),
            late=late,
            by=by,
        )
        return self.dispute(self.writer.write(change).events[0].data.dispute)

    def update_dispute(
        self,
        id: str,
        *,
        status: str | None = None,
        outcome: str | None = None,
        granted: Decimal | int | str | None = None,
        reference: str | None = None,
        note: str = "",
        by: str | None = None,
    ) -> "FiledDispute":
        """Record ERCOT's answer. What is not given stays as it was, and an `outcome` closes the dispute.

        `granted` is the dollars granted with exceptions. `reference` is ERCOT's own number for the dispute.
        """
        from ledger.reconcile.register.dispute_records import update_dispute

        change = partial(
            update_dispute,
            id=id,
            status=status,
            outcome=outcome,
            granted=None if granted is None else _dollars(granted),
            reference=reference,
            note=note,
            by=by,
        )
        self.writer.write(change)
        return self.dispute(id)


def _day(day: DayLike | None) -> date | None:
    return None if day is None else to_day(day)


def _span(days: Days) -> tuple[date, date]:
    return (date.min, date.max) if days is None else to_span(days)


def _dollars(given: Decimal | int | str) -> Decimal:
    try:
        parse_fraction(str(given))
    except ValueError as error:
        raise Refusal(f"--granted: {error}") from None
    return Decimal("0.00") + Decimal(str(given))
