"""All that `from trueup import …` offers: `Ledger`, what it takes, what it gives and what it raises."""

from ledger.accounts.cash import Payment
from ledger.accounts.client_statement import ClientCharge, ClientStatement
from ledger.accounts.clients.rows import ClientAmount, ClientLine
from ledger.accounts.close.journal import JournalLine
from ledger.accounts.close.ready import OpenMonth
from ledger.accounts.close.records import Close, CloseGap
from ledger.accounts.close.rows import CloseEntry, CloseRow, PartyClose
from ledger.accounts.deals import DealMonth
from ledger.accounts.rights import RightMonth
from ledger.attention.needs import Need
from ledger.audit.explanations import Explanation
from ledger.audit.month_explanations import MonthExplanation
from ledger.audit.verify import Verification
from ledger.billing.issue import Issued
from ledger.billing.monthly.dates import MonthInvoice
from ledger.billing.monthly.diff import MonthChange
from ledger.billing.monthly.statements import MonthStatement, MonthStatementLine, UsedFigure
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
from ledger.reconcile.register.claims import Claim
from ledger.reconcile.register.dispute_status import FiledDispute
from ledger.reconcile.register.items import Difference
from ledger.reports.diff import Change
from ledger.reports.incomplete import Incomplete
from ledger.reports.quantities import Measure
from ledger.reports.rows import Charge, QuantifiedCharge, StatementLine, StatementTotal
from ledger.reports.rulebooks import DeterminantRow, KindRow, RuleRow
from ledger.reports.status import DayStatus, PartyBalance
from ledger.reports.what_if import Comparison, Gain
from ledger.reports.zonal import Posting, RampInterval, RampMinute
from ledger.rules.monthly.rulebook import MonthCharge, MonthGap
from ledger.standing.assignments import Assignment
from ledger.standing.coverage import InputDay
from ledger.standing.expectations import Expectation
from trueup.api import DayAmounts, Ledger
from trueup.api.billing.statements import Adopted
from trueup.api.inbox.outcome import InboxReport, Taken
from trueup.api.inputs.fetch import FetchReport
from trueup.api.inputs.premises import Premises
from trueup.api.listing.answer import Rows
from trueup.ercot_api.account import ErcotAccount
from trueup.ercot_api.client import ServiceError
from trueup.ercot_api.coverage import Missing

__all__ = [
    "Adopted",
    "Arrivals",
    "Assignment",
    "BadFile",
    "Change",
    "Charge",
    "Checked",
    "CheckedBill",
    "Claim",
    "ClientAmount",
    "ClientCharge",
    "ClientLine",
    "ClientStatement",
    "Close",
    "CloseEntry",
    "CloseGap",
    "CloseRow",
    "Comparison",
    "Conflict",
    "Cut",
    "Damaged",
    "DayAmounts",
    "DayStatus",
    "DealMonth",
    "DeterminantRow",
    "Difference",
    "Dispute",
    "ErcotAccount",
    "Event",
    "Expectation",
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
    "Incomplete",
    "InputDay",
    "InvalidEvent",
    "Issued",
    "JournalLine",
    "KindRow",
    "Ledger",
    "Loss",
    "Measure",
    "Missing",
    "MonthChange",
    "MonthCharge",
    "MonthExplanation",
    "MonthGap",
    "MonthInvoice",
    "MonthStatement",
    "MonthStatementLine",
    "Moved",
    "Need",
    "NetDue",
    "NotFound",
    "OpenMonth",
    "OutOfTurn",
    "PartyBalance",
    "PartyClose",
    "PartyTotal",
    "Payment",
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
    "Rows",
    "RuleRow",
    "ServiceError",
    "Statement",
    "StatementLine",
    "StatementTotal",
    "Step",
    "StoreError",
    "Taken",
    "UsedFigure",
    "Values",
    "Verification",
    "market_time",
]  # fmt: skip
