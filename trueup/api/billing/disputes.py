"""The disputes of kept bills."""

import re
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

from ledger.decimals import EXACT
from ledger.errors import Refusal, quoted
from trueup.api.billing.bills import BillMethods, optional_day, span, without
from trueup.api.listing import Effort, listing, party_for
from trueup.arguments import DayLike, Days, to_span

if TYPE_CHECKING:
    from ledger.reconcile.register.bills import CheckedBill
    from ledger.reconcile.register.claims import Claim
    from ledger.reconcile.register.dispute_status import FiledDispute

Dollars = Decimal | int | str

# Commas only between thousands, so that 1,00 is not taken for a hundred.
_DOLLARS = re.compile(
    r"([-+]?)\$?((?:[1-9]\d{0,2}(?:,\d{3}){1,4}|\d{1,15})(?:\.\d{0,2}0*)?|\.\d\d?)", re.ASCII
)


class DisputeMethods(BillMethods):
    @listing(
        "ledger.reconcile.register.dispute_status:DISPUTE_COLUMNS",
        seen_by="party",
        totals=False,
        table=partial(without, ("reason", "notice", "version")),
        effort=Effort.READ,
        empty="No disputes. `trueup dispute file BILL` files one.",
        example="trueup disputes --party ALAMO",
    )
    def disputes(
        self, days: Days = None, *, party: str | None = None, viewer: str | None = None
    ) -> "list[FiledDispute]":
        """The disputes: what is paid, what is open, and the next step with its date."""
        from ledger.reconcile.register.dispute_status import read_disputes

        return _shown(read_disputes(self.books.store, *span(days), party_for(viewer, party)), viewer)

    def dispute(self, id: str, *, viewer: str | None = None) -> "FiledDispute":
        """One dispute, or the first day of a filing. Its `notice` is the text to send to ERCOT."""
        from ledger.reconcile.register.dispute_status import find_disputes

        return _shown(find_disputes(self.books.store, id, viewer), viewer)[0]

    def undisputed(self, days: Days = None, *, party: str | None = None) -> "list[Claim]":
        """Each charge that differs on its latest bill and is in no dispute, in time or not."""
        from ledger.reconcile.register.claims import undisputed

        return undisputed(self.books.store, *span(days), party)

    def claims(self, bill: "CheckedBill") -> "dict[str, Claim]":
        """For each charge that differs on a bill, what a new dispute of it would be for."""
        from ledger.reconcile.register.claims import claim_of

        names = [name for name, each in bill.charges.items() if each["lines"]]
        if not names:
            return {}
        bills, disputes = self.bills(bill.day, party=bill.party), self.disputes(bill.day, party=bill.party)
        return {name: claim_of(self.books.store, bill, name, bills, disputes) for name in names}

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
        contact: str = "",
        contact_details: str = "",
        amount: Dollars | None = None,
        days: Days = None,
    ) -> "FiledDispute":
        """Record a dispute of one charge on one day of a kept bill. Nothing is sent to ERCOT.

        `charge`, `day` and `party` choose among several differences. `days`, within one month, makes one
        filing of every such day on which the charge differs, and the first is given. `amount` is the dollars
        billed too much, for a charge that is unchecked. `filed` defaults to today, and a day past the
        deadline is refused unless `late`. Read the result's `warnings` before sending its `notice`.
        """
        from ledger.reconcile.register.dispute_records import Request, file_dispute
        from ledger.reconcile.register.notices import Words

        request = Request(
            bill,
            Words(reason.strip(), contact.strip(), contact_details.strip()),
            charge=charge,
            day=optional_day(day),
            days=None if days is None else to_span(days),
            party=party,
            amount=_dollars("--amount", amount),
            kind=kind,
            dated=optional_day(dated),
            filed=optional_day(filed),
            late=late,
            by=by,
        )
        return self.dispute(self.writer.write(partial(file_dispute, request=request)).events[0].data.dispute)

    def update_dispute(
        self,
        id: str,
        *,
        status: str | None = None,
        outcome: str | None = None,
        granted: Dollars | None = None,
        reference: str | None = None,
        note: str = "",
        by: str | None = None,
        step: str | None = None,
        paid: Dollars | None = None,
        dated: DayLike | None = None,
    ) -> "FiledDispute":
        """Record ERCOT's answer. What is not given stays as it was, and an `outcome` closes the dispute.

        `granted` is the dollars granted with exceptions. `reference` is ERCOT's own number for the dispute.
        `step` is "data-requested", "data-sent", "accepted" or "not-accepted". `paid` is all that has been
        paid so far. `dated` is when it happened, if not today. A filing's id updates each of its days.
        """
        from ledger.reconcile.register.dispute_updates import Update, update_dispute

        update = Update(
            status=status,
            outcome=outcome,
            granted=_dollars("--granted", granted),
            reference=reference,
            step=step,
            paid=_dollars("--paid", paid),
            dated=optional_day(dated),
            note=note,
            by=by,
        )
        self.writer.write(partial(update_dispute, id=id, update=update))
        return self.dispute(id)


def _shown(disputes: "list[FiledDispute]", viewer: str | None) -> "list[FiledDispute]":
    from ledger.reconcile.register.redaction import dispute_for_party

    return disputes if viewer is None else list(map(dispute_for_party, disputes))


def _dollars(name: str, given: Dollars | None) -> Decimal | None:
    if given is None:
        return None
    text = f"{given:f}" if isinstance(given, Decimal) else str(given).strip().replace("−", "-")
    if not (found := _DOLLARS.fullmatch(text)):
        raise Refusal(f"{name}: {quoted(text)} is not an amount in dollars and cents, such as 1,250.50")
    return Decimal(found[1] + found[2].replace(",", "")).quantize(Decimal("0.01"), context=EXACT)
