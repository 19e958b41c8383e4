"""The Python API: `Ledger` in parts. The commands and the console are thin over it."""

from trueup.api.audit import AuditMethods
from trueup.api.billing.closes import CloseMethods
from trueup.api.billing.disputes import DisputeMethods
from trueup.api.billing.reconcile import ReconcileMethods
from trueup.api.charges import ChargeMethods, DayAmounts
from trueup.api.clients import ClientMethods
from trueup.api.explanations import ExplanationMethods
from trueup.api.frames import Frames
from trueup.api.inbox import InboxMethods
from trueup.api.inputs.expectations import ExpectationMethods
from trueup.api.inputs.fetch import FetchMethods
from trueup.api.inputs.imports import ImportMethods
from trueup.api.inputs.premises import WithPremises
from trueup.api.journal import JournalMethods
from trueup.api.market_data import MarketDataMethods
from trueup.api.positions import PositionMethods

__all__ = ["DayAmounts", "Ledger"]


class Ledger(
    InboxMethods,
    ImportMethods,
    ExpectationMethods,
    FetchMethods,
    Frames,
    DisputeMethods,
    AuditMethods,
    ChargeMethods,
    MarketDataMethods,
    ExplanationMethods,
    JournalMethods,
    PositionMethods,
    ClientMethods,
    CloseMethods,
    ReconcileMethods,
    WithPremises,
):
    """A ledger file. Not for use by two threads at once; any number of processes may share the file.

    `days` is "2021-02-15", "2021-02-01..2021-02-28", a date, or None for every day. Amounts are Decimals,
    positive where the party owes. Whatever cannot be done raises `Refusal`, and stores nothing.
    """
