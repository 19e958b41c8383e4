"""The types, constants and pure functions that a front end needs beside `Ledger`. None reads a ledger.

The commands and the console import nothing from `ledger` or `streams` but through the API. Each name here is
loaded when it is first asked for, so that a command pays only for what it uses.
"""

import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ledger.accounts.cash import Payment
    from ledger.accounts.close.journal import beancount_text
    from ledger.attention.needs import Need
    from ledger.audit.explanations import Explanation
    from ledger.audit.journal import statement_issued
    from ledger.billing.issue import Issued
    from ledger.calendar import (
        SECOND,
        STANDING,
        Instant,
        OperatingDay,
        hour_of,
        market_time,
        operating_day,
        time_text,
    )
    from ledger.day.books import now, today
    from ledger.day.lines import Amounts, LineSeries, period_of
    from ledger.day.statements import DAY_AHEAD, GAPS_NAMED, Statement
    from ledger.day.summary import Summary, statements_to_come, terms_of
    from ledger.day.totals import Figures, added, day_ahead_charges
    from ledger.decimals import exact_sum, number_text
    from ledger.engine.rulebook import Rule, Rulebook
    from ledger.engine.settlement import Gap, LineKey
    from ledger.engine.trace import Step
    from ledger.errors import FAULTS_SHOWN, BadFile, Damaged, NotFound, Refusal, StoreError, printable, quoted
    from ledger.events import INPUT_TYPES, OWN_TYPES, Event
    from ledger.events.common import PriceKind
    from ledger.events.copies import carried_facts, original
    from ledger.events.disputes import (
        BILL_KINDS,
        OUTCOMES,
        STATUSES,
        STEPS,
        BillKind,
        DisputeStep,
        LineChecked,
        Outcome,
        Status,
    )
    from ledger.events.fields import Data, Listed, parse_name
    from ledger.events.imports import is_change
    from ledger.events.months import MONTH_KINDS
    from ledger.events.own import StatementKind
    from ledger.events.schema import event_schema
    from ledger.events.standing import HOUSE
    from ledger.files.file_import import holds_export
    from ledger.files.formats import all_formats
    from ledger.files.limits import MB
    from ledger.files.options import CHOICES, parse_columns
    from ledger.files.templates import kinds, template
    from ledger.files.writers import replacing, write_csv, write_json, write_workbook
    from ledger.ingest.history import Import
    from ledger.ingest.imports import ImportReport, Moved
    from ledger.limits import FIRST_DAY, LAST_DAY
    from ledger.money import to_cents
    from ledger.names import folded
    from ledger.premises.records import Arrivals, PremisesDay, PremisesReport, PremiseVersion
    from ledger.reconcile.disputes import Dispute
    from ledger.reconcile.findings import Finding
    from ledger.reconcile.prices import PriceDifference
    from ledger.reconcile.reconciliation import Reconciliation, to_tolerance
    from ledger.reconcile.register.bills import CheckedBill
    from ledger.reconcile.register.dispute_records import find_charge
    from ledger.reconcile.register.dispute_status import ENDED, UNDER_WAY, FiledDispute
    from ledger.reconcile.register.notices import NO_SECOND_CHANCE
    from ledger.reports.diff import HEADINGS, Change
    from ledger.reports.frames import arrow_table
    from ledger.reports.log import Effect, Version
    from ledger.reports.overview import by_charge, net_by_party
    from ledger.reports.quantities import Measure
    from ledger.reports.rows import QuantifiedCharge
    from ledger.reports.rulebooks import kind_rows
    from ledger.reports.status import DayStatus
    from ledger.rules import charge_families, charge_titles, find_rulebook, latest_rulebooks
    from ledger.rules.inputs import is_hourly
    from ledger.rules.monthly.rulebook import RULES
    from ledger.standing.adoptions import Choice, days_adopted
    from ledger.standing.coverage import InputDay
    from ledger.standing.expectations import Input
    from ledger.storage.requests import KeyedRequest
    from ledger.storage.store import MEMORY
    from trueup.api.inbox.outcome import Taken
else:

    def __getattr__(name: str) -> Any:
        if name not in homes():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(homes()[name]), name)


@cache
def homes() -> dict[str, str]:
    """The module of each name, read from the imports above, so that there is one list to keep."""
    source = Path(__file__).read_text(encoding="utf-8")
    found = re.findall(r"^    from ([\w.]+) import (\([^)]*\)|.*)", source, re.MULTILINE)
    return {name: module for module, names in found for name in re.findall(r"\w+", names)}
