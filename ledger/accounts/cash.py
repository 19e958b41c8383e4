"""When money moves (Nodal Protocols §9.7 to §9.13, §27.4): what is invoiced, what is billed, and the rest."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

from ledger import limits
from ledger.accounts.close.costs import Cost, MonthCosts, market_of
from ledger.accounts.close.ercot_bills import BILL_TYPE, billed_by_ercot, bills_on, invoice_days
from ledger.billing.monthly import dates
from ledger.billing.monthly.dates import InvoiceDates, paid_after, terms_on
from ledger.billing.monthly.inputs import View, standing_in_view
from ledger.billing.monthly.statements import month_statements
from ledger.business_days import ERCOT_HOLIDAYS, is_banking_day
from ledger.calendar import ONE_DAY, market_time, month_end, parse_day, parse_month
from ledger.day.books import Books, today
from ledger.day.statements import DAY_AHEAD, IN_TURN, due_dates
from ledger.day.summary import read_statements, read_summary, statements_to_come, terms_of
from ledger.engine.rulebook import Terms
from ledger.errors import quoted
from ledger.events.standing import DealAgreed, RightAwarded
from ledger.money import dollars, to_cents
from ledger.rules.monthly import auction, uplift
from ledger.rules.monthly.deliveries import deliveries
from ledger.rules.monthly.rulebook import RULES, LineKey
from ledger.standing.absences import Absences
from ledger.standing.facts import spans_among
from ledger.storage.schema import RECORD_TYPE

if TYPE_CHECKING:
    from ledger.reconcile.register.billed import KeptInvoice
    from ledger.reconcile.register.bills import CheckedBill

ERCOT = "ERCOT"
INVOICED, BILLED, FORECAST = "invoiced", "billed", "forecast"
SETTLEMENT = "settlement"
DAYS_TO_PAY_A_SETTLEMENT = 2
DEALS_ARE_DUE_ON = 20
# No money moves longer than this after its statement's date.
_SLACK = timedelta(30)


class Payment(NamedTuple):
    """A positive amount is paid by the party. It is None where all of it is pending."""

    date: date
    party: str
    payee: str
    what: str
    amount: Decimal | None
    basis: str


class _Invoice(NamedTuple):
    """One that ERCOT will send. All that is on it moves on one date, which depends on who owes."""

    party: str
    what: str
    dates: InvoiceDates


def deals_due(first: date) -> date:
    """The 20th of the next month, or the banking day after."""
    day = (month_end(first) + ONE_DAY).replace(day=DEALS_ARE_DUE_ON)
    while not is_banking_day(day):
        day += ONE_DAY
    return day


class Cash:
    """Use it inside `store.reading()`. `notes` is filled by `payments`."""

    def __init__(self, books: Books, span: tuple[date, date] | None, party: str | None) -> None:
        self._books, self._store, self._party, self._is_all = books, books.store, party, span is None
        self._first, self._last = span or (limits.FIRST_DAY, limits.LAST_DAY)
        self._standing, self._invoiced_on = standing_in_view(books, View()), invoice_days(books.store)
        self._on_ercots = cache(
            lambda party: bool(billed_by_ercot(books.store, [party], self._standing, View()))
        )
        self._cents = defaultdict[_Invoice, Counter[str]](Counter)  # By basis.
        self._incomplete: set[_Invoice] = set()
        self._undated = Counter[str]()
        self.notes: list[str] = []

    def payments(self) -> list[Payment]:
        kept: dict[tuple[date, int], CheckedBill] = {}
        for month in map(self._month, self._months()):
            kept |= {(bill.day, bill.position): bill for bill in month.bills.of_its_days}
            for party in sorted(filter(self._is_asked, month.parties)):
                for day in month.days:
                    self._add_day(month, day, party)
                self._add_month(month, party)
        for day in {day for days in self._invoiced_on.values() for day in days}:
            kept |= {
                (day, bill.position): bill
                for bill in bills_on(self._store, day, day, View())
                if bill.record.apart
            }
        invoices = self._kept_invoices([kept[key] for key in sorted(kept)])
        self._add_auctions([each for each in invoices if each.apart == auction.INVOICE])
        rows = [*self._invoiced(invoices), *self._expected(), *self._deals()]
        rows = sorted((row for row in rows if self._first <= row.date <= self._last), key=lambda row: row[:4])
        self._add_notes(rows)
        return rows

    def _is_asked(self, party: str) -> bool:
        return self._party in (None, party)

    def _month(self, first: date) -> MonthCosts:
        return MonthCosts(self._books, first, View(), self._invoiced_on.get(f"{first:%Y-%m}", ()))

    @cached_property
    def _days(self) -> list[date]:
        return self._store.days()

    def _months(self) -> list[date]:
        """Those with a statement, on the calendar or off it, whose money may move on these dates."""
        since, days = self._first - _SLACK, set()
        for day in (each for each in self._days if each <= self._last):
            summary = read_summary(self._store, day)
            horizon = day + timedelta(int(terms_of(day, summary).parameters["true_up_days"])) + _SLACK
            if (
                max([horizon, *(market_time(as_of).date() for _, as_of, _ in summary.statements[-1:])])
                >= since
            ):
                days.add(day)
        printed = ", ".join(
            f"ifnull(json_extract(body, '$.data.{name}'), '')" for name in ("dated", "payable", "payout")
        )
        sql = f"SELECT DISTINCT day FROM records WHERE {RECORD_TYPE} = ? AND max({printed}) >= ?"
        days.update(parse_day(day) for (day,) in self._store.query(sql, BILL_TYPE, str(since)))
        days.update(
            each.first_day
            for each in month_statements(self._books)
            if max(each.dated, each.first_day + 6 * _SLACK) >= since
        )
        return sorted({day.replace(day=1) for day in days if day <= self._last})

    def _add(
        self, party: str, what: str, when: InvoiceDates | None, basis: str, cents: int, pending: bool = False
    ) -> None:
        if when is None:
            self._undated[party] += cents
        elif cents or pending:
            invoice = _Invoice(party, what, when)
            self._cents[invoice][basis] += cents
            self._incomplete.update([invoice] * pending)

    def _settle(
        self, party: str, dated: date | None, terms: Terms, basis: str, cents: int, pending: bool = False
    ) -> None:
        when = paid_after(dated, DAYS_TO_PAY_A_SETTLEMENT, terms.holidays) if dated else None
        self._add(party, f"{SETTLEMENT} invoice of {dated}", when, basis, cents, pending)

    def _add_day(self, month: MonthCosts, day: date, party: str) -> None:
        summary, on_ercots = month.days[day].summary, self._on_ercots(party)
        terms, costs = terms_of(day, summary), list(month.of_day(day, party, on_ercots))
        if on_ercots:
            next_dates = {
                market: self._add_statements(month, day, party, market, terms) for market in ("DAM", "RTM")
            }
        else:
            for statement in read_statements(self._store, day) if summary.statements else ():
                cents = statement.total_cents.get(party, 0) - statement.previous_cents.get(party, 0)
                self._settle(party, statement.dated, terms, BILLED, cents)
            to_come = statements_to_come(day, summary) if costs else {}
            next_dates = {
                "DAM": [*to_come.values()],
                "RTM": [to_come[kind] for kind in IN_TURN if kind in to_come],
            }
        for cost in costs:
            # A day-ahead charge that has changed since its statement goes with the next real-time one.
            market = "RTM" if cost.bill else market_of(cost.charge)
            if None not in (next_dates[market], next_dates[market_of(cost.charge)]):
                dated = next(iter(next_dates[market] or ()), None)
                self._settle(party, dated, terms, FORECAST, cost.accrued, cost.pending)

    def _add_statements(
        self, month: MonthCosts, day: date, party: str, market: str, terms: Terms
    ) -> list[date] | None:
        """ERCOT's that are on no kept invoice. Gives the dates of those to come.

        None if an invoice has a later statement that is not kept: what that left unbilled cannot be known.
        """
        calendar = due_dates(day, terms._replace(parameters=terms.parameters | {"day_ahead_statement": True}))
        invoices = [
            each for each in month.bills.on(day, party) if each.kind == "invoice" and not each.record.apart
        ]
        listed = [each for bill in invoices for each in bill.invoiced or () if each["market"] == market]
        amounts, kinds = dict[str, Decimal](), set[str]()
        for bill in reversed(month.bills.runs.get((day, party, market), [])):
            before = sum(map(to_cents, amounts.values()))
            amounts = (amounts if bill.record.partial else {}) | bill.billed_in(market)
            is_first = not kinds and bill.kind in ("", "initial")
            kind = DAY_AHEAD if market == "DAM" and is_first else bill.kind or "initial"
            kinds.add(kind)
            dated = bill.dated or calendar.get(bill.kind or (kind if len(bill.markets) == 1 else "initial"))
            same = [
                each
                for each in listed
                if each["statement"] == bill.ercot_id or each["kind"] == kind != "resettlement"
            ]
            # An invoice that release 2 kept lists no statements, so it is known by its date.
            if not same and not any(each.invoiced is None and each.dated == dated for each in invoices):
                cents = (
                    sum(map(to_cents, amounts.values())) - before if bill.due is None else to_cents(bill.due)
                )
                self._settle(party, dated, terms, BILLED, cents)
        order = [DAY_AHEAD] if market == "DAM" else list(IN_TURN)
        done = max((order.index(kind) + 1 for kind in kinds if kind in order), default=len(kinds) and 1)
        if any(each["kind"] in order[done:] for each in listed):
            return None
        return [calendar[kind] for kind in order[done:]]

    def _add_month(self, month: MonthCosts, party: str) -> None:
        """The charges that are billed apart, but for the auctions'."""
        on_ercots, terms = self._on_ercots(party), terms_on(self._store, month_end(month.first))

        def add(
            key: LineKey, kind: str, dated: date | None, basis: str, cents: int, pending: bool = False
        ) -> None:
            invoice, when = RULES[key.charge].invoice, None
            if invoice == auction.INVOICE:
                return
            if kind == "resettlement":
                when = paid_after(dated, dates.DAYS_TO_PAY[invoice], terms.holidays) if dated else None
            elif invoice == uplift.INVOICE:
                day = month.first.replace(day=key.day)
                when = dates.uplift_dates(day, kind, terms_on(self._store, day))
            else:
                when = dates.month_dates(invoice, month.first, kind, terms)
            what = (
                f"{invoice} invoice of {when and when.dated}"
                if key.day
                else f"{invoice} of {month.name}, {kind}"
            )
            self._add(party, what, when, basis, cents, pending)

        billed, kinds = dict[LineKey, int](), set[str]()
        for statement in () if on_ercots else month_statements(self._books, month.first):
            cents = {key: amount for key, amount in statement.cents.items() if key.party == party}
            for key in cents.keys() | billed.keys():
                add(key, statement.kind, statement.dated, BILLED, cents.get(key, 0) - billed.get(key, 0))
            billed = cents
            kinds.add(statement.kind)
        lines = month.apart
        for key in (
            each for each in {*lines.cents, *lines.pending, *billed} if each.party == party and each.day
        ):
            cents_left = 0 if key in lines.pending else lines.cents.get(key, 0) - billed.get(key, 0)
            add(key, _next_run(kinds), None, FORECAST, cents_left, key in lines.pending)
        for cost in month.of_month(party, on_ercots):
            if cost.charge in RULES and RULES[cost.charge].per == "month":
                kind = _next_run(_runs_kept(month, party, cost) if on_ercots else kinds)
                add(LineKey(0, party, cost.charge, "", ""), kind, None, FORECAST, cost.accrued, cost.pending)

    def _add_auctions(self, invoices: "list[KeptInvoice]") -> None:
        """An auction is paid for at once, whatever its months of delivery."""
        auctions = defaultdict(list)
        for right in (span.data for span in spans_among(self._standing, RightAwarded)):
            if self._is_asked(right.holder) and right.mw and not right.refund:
                auctions[right.holder, right.auction, right.auction_ended].append(right)
        for (party, name, ended), rights in sorted(auctions.items(), key=str):
            if ended is None:
                if max(right.end for right in rights) >= self._first:
                    self.notes.append(
                        f"Left out: {party}'s auction {quoted(name)}, which has no date. "
                        "Give its rights an `auction_ended`."
                    )
                continue
            if not self._first - _SLACK <= ended <= self._last:
                continue
            months = [
                (right, each) for right in rights for each in deliveries(right, right.first_day, right.end)
            ]
            amounts = [auction.auction_cents(right, each.hours) for right, each in months]
            ours, what, when = (
                sum(sum(each.values()) for each in amounts if each),
                f"auction {name}",
                dates.auction_dates(ended),
            )
            billed = 0 if self._on_ercots(party) else self._stated(party, {right.right for right in rights})
            self._add(party, what, when, BILLED, billed)
            # An invoice does not name its auction. It is of the last that ended before it and has its months.
            delivered = {each.month for _, each in months}
            following = min(
                (end for its, _, end in auctions if its == party and end and end > ended), default=date.max
            )
            checked = [
                row["ours"]
                for each in invoices
                if each.party == party
                and each.dated
                and ended <= each.dated <= min(following, ended + _SLACK)
                for row in each.months
                if row["month"] in delivered and row["charge"] in RULES
            ]
            if None not in checked:
                left = ours - billed - sum(to_cents(each) for each in checked if each)
                self._add(party, what, when, FORECAST, left, None in amounts)

    def _stated(self, party: str, rights: set[str]) -> int:
        """What the ledger's own monthly statements bill for these rights."""
        latest = {each.month: each for each in month_statements(self._books)}.values()
        return sum(
            cents
            for each in latest
            for key, cents in each.cents.items()
            if key.party == party and key.right in rights
        )

    def _kept_invoices(self, bills: "list[CheckedBill]") -> "list[KeptInvoice]":
        if not bills:
            return []
        from ledger.reconcile.register.billed import invoices_among

        return [each for each in invoices_among(bills) if self._is_asked(each.party)]

    def _invoiced(self, invoices: "list[KeptInvoice]") -> Iterator[Payment]:
        """A printed date beats a computed one."""
        for each in invoices:
            cents, name = to_cents(each.total), each.apart or SETTLEMENT
            if each.dated is None:
                self._undated[each.party] += cents
            elif cents:
                when = paid_after(
                    each.dated, dates.DAYS_TO_PAY.get(name, DAYS_TO_PAY_A_SETTLEMENT), ERCOT_HOLIDAYS
                )
                if each.payable:
                    when = when._replace(
                        payable=each.payable, paid_out=paid_after(each.payable, 1).payable or each.payable
                    )
                elif each.kind == "initial" and each.months:
                    first = parse_month(each.months[0]["month"])
                    usual = dates.month_dates(name, first, "initial", terms_on(self._store, month_end(first)))
                    when = usual if usual.dated == each.dated else when
                when = when._replace(paid_out=each.payout or when.paid_out)
                what = " ".join(filter(None, (name, "invoice", each.ercot_id, f"of {each.dated}")))
                yield Payment(when.moves_on(cents), each.party, ERCOT, what, dollars(cents), INVOICED)

    def _expected(self) -> Iterator[Payment]:
        for invoice, cents in self._cents.items():
            moves_on, is_short = invoice.dates.moves_on(cents.total() or 1), invoice in self._incomplete
            for basis in (BILLED, FORECAST):
                if (short := is_short and basis == FORECAST) or cents[basis]:
                    what = invoice.what + " (incomplete)" * short
                    amount = dollars(cents[basis]) if cents[basis] else None
                    yield Payment(moves_on, invoice.party, ERCOT, what, amount, basis)

    def _deals(self) -> Iterator[Payment]:
        deals = (
            span.data for span in spans_among(self._standing, DealAgreed) if self._is_asked(span.data.qse)
        )
        since = self._first - 3 * _SLACK
        months = {
            each.first_day.replace(day=1) for deal in deals for each in deliveries(deal, since, self._last)
        }
        for first in (each for each in sorted(months) if self._first <= deals_due(each) <= self._last):
            cents, unpriced = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
            for party, own in self._month(first).deals.items():
                for _, row in own if self._is_asked(party) else ():
                    unpriced[party, row.counterparty] += row.due is None
                    cents[party, row.counterparty] += to_cents(row.due or Decimal())
            for key, count in unpriced.items():
                what = f"deals of {first:%Y-%m}"
                if cents[key]:
                    yield Payment(deals_due(first), *key, what, dollars(cents[key]), FORECAST)
                if count:
                    yield Payment(
                        deals_due(first),
                        *key,
                        f"{what}, {count:,} that lack a price (incomplete)",
                        None,
                        FORECAST,
                    )

    def _add_notes(self, rows: list[Payment]) -> None:
        if any(row.what.endswith("(incomplete)") for row in rows):
            self.notes.append(
                "A row marked incomplete leaves out pending lines. "
                "`trueup gaps` and `trueup month gaps` name their inputs."
            )
        for party, cents in sorted(self._undated.items()):
            if cents:
                self.notes.append(
                    f"Left out: {dollars(cents):,f} of {party}'s, "
                    "which no statement on the calendar will bill, or whose bill has no date."
                )
        span = None if self._is_all else (max(self._first - _SLACK / 2, limits.FIRST_DAY), self._last)
        gaps = Absences(self._books).of_empty_days(span, today(), warnings=False)
        if empty := sorted({gap.day for gap in gaps if self._party in (None, gap.party or self._party)}):
            self.notes.append(
                f"Nothing is forecast for {len(empty):,} of the days from {empty[0]} to {empty[-1]}, "
                "which lack all their expected inputs."
            )
        elif rows and self._days and self._days[-1] < self._last - _SLACK / 6:
            self.notes.append(
                f"ERCOT's charges are forecast only for days that the ledger has, up to {self._days[-1]}."
            )


def _runs_kept(month: MonthCosts, party: str, cost: Cost) -> set[str]:
    invoice = RULES[cost.charge].invoice
    return {bill.kind for bill in month.bills.on(month.first, party) if bill.record.apart == invoice}


def _next_run(kinds: set[str]) -> str:
    return "resettlement" if "final" in kinds else "final" if kinds else "initial"
