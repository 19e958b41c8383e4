"""All that `from trueup import …` offers: `Ledger`, what it takes, what it gives and what it raises."""

from ledger.accounts.deals import DealMonth
from ledger.accounts.rights import RightMonth
from ledger.attention.needs import Need
from ledger.audit.explanations import Explanation
from ledger.audit.verify import Verification
from ledger.billing.issue import Issued
from ledger.billing.statements import NetDue
from ledger.calendar import market_time
from ledger.day.prices_and_reads import Price, Read
from ledger.day.statements import PartyTotal, Statement
from ledger.engine.settlement import Gap
from ledger.engine.trace import Step
from ledger.errors import (
    BadFile,
    Conflict,
    Damaged,
    Fault,
    HasGaps,
    InvalidEvent,
    NotFound,
    OutOfTurn,
    Refusal,
    StoreError,
)
from ledger.events import Event
from ledger.files import ReadOptions
from ledger.ingest.history import Import
from ledger.ingest.imports import ImportReport, Moved
from ledger.ingest.value_counts import Loss, Values
from ledger.premises.records import Arrivals, Cut, PremisesDay, PremisesReport, PremiseVersion
from ledger.reconcile.disputes import Dispute
from ledger.reconcile.findings import Checked, Finding
from ledger.reconcile.prices import PriceCheck
from ledger.reconcile.reconciliation import Reconciliation
from ledger.reconcile.register.bills import CheckedBill
from ledger.reconcile.register.dispute_status import FiledDispute
from ledger.reports.diff import Change
from ledger.reports.rows import Charge, QuantifiedCharge, StatementLine
from ledger.reports.status import DayStatus
from ledger.reports.what_if import Comparison, Gain
from ledger.reports.zonal import Posting, RampInterval, RampMinute
from trueup.api import DayAmounts, Ledger
from trueup.api.inbox.outcome import InboxReport, Taken
from trueup.api.inputs.fetch import FetchReport
from trueup.api.inputs.premises import Premises
from trueup.ercot_api.account import ErcotAccount
from trueup.ercot_api.client import ServiceError
from trueup.ercot_api.coverage import Missing

__all__ = [
    "Arrivals",
    "BadFile",
    "Change",
    "Charge",
    "Checked",
    "CheckedBill",
    "Comparison",
    "Conflict",
    "Cut",
    "Damaged",
    "DayAmounts",
    "DayStatus",
    "DealMonth",
    "Dispute",
    "ErcotAccount",
    "Event",
    "Explanation",
    "Fault",
    "FetchReport",
    "FiledDispute",
    "Finding",
    "Gain",
    "Gap",
    "HasGaps",
    "Import",
    "ImportReport",
    "InboxReport",
    "InvalidEvent",
    "Issued",
    "Ledger",
    "Loss",
    "Missing",
    "Moved",
    "Need",
    "NetDue",
    "NotFound",
    "OutOfTurn",
    "PartyTotal",
    "Posting",
    "PremiseVersion",
    "Premises",
    "PremisesDay",
    "PremisesReport",
    "Price",
    "PriceCheck",
    "QuantifiedCharge",
    "RampInterval",
    "RampMinute",
    "Read",
    "ReadOptions",
    "Reconciliation",
    "Refusal",
    "RightMonth",
    "ServiceError",
    "Statement",
    "StatementLine",
    "Step",
    "StoreError",
    "Taken",
    "Values",
    "Verification",
    "market_time",
]  # fmt: skip
