"""Checks the bills of an inbox's files, and keeps those that are new or were waiting for inputs."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ledger.reconcile.register.outlines import read_outlines
from ledger.reconcile.register.runs import Run
from ledger.storage.store import Store
from trueup.api.billing.bills import BillMethods
from trueup.api.billing.reconcile import ReconcileMethods

if TYPE_CHECKING:
    from ledger.reconcile.checks import BillCheck
    from ledger.reconcile.register.bills import CheckedBill


class Checker(BillMethods, ReconcileMethods):
    """What this needs of a `Ledger`."""


class Kept(NamedTuple):
    rows: "list[CheckedBill]"  # Those checked just now.
    ids: list[str]  # Of every bill in the files.
    refused: list[str]
    notes: list[str]  # Why some are not kept.


def awaiting(store: Store) -> set[str]:
    """The ids of the pending bills that may come out otherwise now."""
    ids: set[str] = set()
    for each in read_outlines(store):
        statuses = {charge.status for charge in each.open}
        if each.apart and "pending" in statuses:  # Its inputs are a whole month's, and no count is kept.
            ids.add(each.bill)
        elif statuses & {"pending", "differs"}:
            from ledger.reconcile.register.billed import awaiting_check

            ids.update(bill.bill for bill in awaiting_check(store, each.day, each.day))
    return ids


def check(
    ledger: Checker, paths: Sequence[str], options: dict[str, Any], again: Collection[str], only_again: bool
) -> Kept:
    """A bill that is kept with the same content is left as it is, unless its id is in `again`."""
    result = ledger.reconcile(paths, **options)
    known = {id(each): _kept_as(ledger, each) for each in result.bills}
    wanted = [each for each in result.bills if (kept := known[id(each)]) in again or not (kept or only_again)]
    yielding = {id(each): by for each in wanted if (by := _outranked_by(ledger, each))}
    notes = [
        f"bill {by} is ERCOT's own or a later form of this statement, and stays" for by in yielding.values()
    ]
    wanted = [each for each in wanted if id(each) not in yielding]
    # An invoice is kept whole, or its other days would be taken for withdrawn.
    invoices = {each.ercot_id for each in wanted if each.invoiced is not None}
    wanted = [each for each in wanted if each.invoiced is None] + [
        each for each in result.bills if each.invoiced is not None and each.ercot_id in invoices
    ]
    stamp = ledger.stamp()
    rows = ledger.keep_bill(replace(result, bills=wanted), paths[0]) if wanted else []
    ids = {*filter(None, known.values()), *(each.bill for each in rows)}
    return Kept(rows if ledger.stamp() != stamp else [], sorted(ids), result.refused, notes)


def _kept_as(ledger: Checker, check: "BillCheck") -> str:
    for bill in ledger.bills(check.day, party=check.party):
        same = (bill.record.content, bill.ercot_id) == (check.content, check.ercot_id)
        if same and check.kind in ("", None, bill.kind) and check.run in (None, bill.record.run):
            return bill.bill
    return ""


def _outranked_by(ledger: Checker, check: "BillCheck") -> str:
    """As in one folder, an extract or a table does not take the place of the XML, nor an older XML either."""
    for bill in ledger.bills(check.day, party=check.party) if check.part else ():
        run = Run(check.kind, check.run, check.dated or bill.run.posted, 0)
        if bill.markets == check.markets and bill.due is not None and bill.run.is_same(run):
            dates = check.batch_date, bill.record.batch_date
            if check.due is None or (dates[0] and dates[1] and dates[0] < dates[1]):
                return bill.bill
    return ""
