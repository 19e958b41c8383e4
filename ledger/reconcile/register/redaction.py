"""A party's own bills and disputes, less the words that were written with the whole market in view.

A pending charge names anyone's missing input, and a calculation may hold a total that gives another party
away. The party gets its working from `explain`, which knows what to withhold.
"""

from ledger.events.disputes import LineChecked
from ledger.reconcile.register.bills import CheckedBill
from ledger.reconcile.register.dispute_status import FiledDispute


def bill_for_party(bill: CheckedBill) -> CheckedBill:
    charges = {name: each.copy() for name, each in bill.charges.items()}
    for charge in charges.values():
        charge.pop("notice", None)
        charge["detail"] = ""
    own = bill._replace(charges=charges, differences=list(map(line_for_party, bill.differences)))
    return own._replace(file="", notes=[]) if bill.several_parties else own


def line_for_party(line: LineChecked) -> LineChecked:
    return line | {"quantity": "", "price": "", "detail": "", "step": "", "calculation": ""}


def dispute_for_party(dispute: FiledDispute) -> FiledDispute:
    """The notice's first two paragraphs say what is in dispute."""
    heading = "\n\n".join(dispute.notice.split("\n\n")[:2])
    return dispute._replace(notice=f"{heading}\n\nThe calculation needs a token for the whole market.\n")
