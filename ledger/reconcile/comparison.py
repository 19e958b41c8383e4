"""Sets billed amounts beside the ledger's, at the finest grain that both have."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.audit.explanations import Explainer
from ledger.calendar import Instant, periods_text
from ledger.day.books import Books
from ledger.day.lines import period_of
from ledger.decimals import EXACT
from ledger.engine.rulebook import Rule
from ledger.engine.series import Series
from ledger.engine.settlement import LineKey
from ledger.errors import BadFile, Refusal
from ledger.events.withdrawals import visible
from ledger.files.bills.bill import Account, Bill, BilledLine, billed_sum
from ledger.money import dollars, round_cents
from ledger.reconcile.coverage import AS_GIVEN, statements_of, why_unchecked
from ledger.reconcile.disputes import Grounds
from ledger.reconcile.findings import (
    DIFFERENCES,
    STATUSES,
    Checked,
    Finding,
    calculation_of,
    price_of,
    quantity_of,
)
from ledger.reconcile.names import respelt
from ledger.reconcile.steps import parting_step
from ledger.reconcile.sums import Sum

_ZERO = Decimal("0.00")
_Parts = list[tuple[LineKey, int]]


class _Place(NamedTuple):
    location: str
    resource: str
    hour: int | None
    interval: int | None


class _Grain(NamedTuple):
    """Which parts of a place the bill and the rule both give."""

    location: bool
    resource: bool
    hour: bool
    interval: bool

    def of(self, location: str, resource: str, hour: int | None, interval: int | None) -> _Place:
        return _Place(
            location if self.location else "",
            resource if self.resource else "",
            hour if self.hour else None,
            interval if self.interval else None,
        )


class Comparison:
    def __init__(self, books: Books, tolerance: Decimal, as_of: Instant | None, notes: list[str]) -> None:
        self.agreed = 0
        self.tolerated = _ZERO
        self.checked: list[Checked] = []
        self.grounds: dict[tuple[date, str, str], Grounds] = {}
        self._books = books
        self._tolerance = tolerance
        self._as_of = as_of
        self._notes = notes
        self._found: list[Finding] = []
        self._billed_in: dict[tuple[date, str, str], str] = {}
        self._not_covered: set[tuple[date, str, str]] = set()
        self._last: tuple[date, Explainer] | None = None

    def findings(self) -> list[Finding]:
        if others := sorted({key[2] for key in self._not_covered - self._billed_in.keys()}):
            self._notes.append(
                f"Not checked, since ERCOT bills them on its other statement: {', '.join(others)}."
            )
        return sorted(self._found, key=_order)

    def add(self, bill: Bill, day: date, party: str, lines: list[BilledLine]) -> None:
        by_charge: dict[str, list[BilledLine]] = defaultdict(list)
        for line in lines:
            by_charge[line.charge].append(line)
        for charge in by_charge:
            if (first := self._billed_in.setdefault((day, party, charge), bill.name)) != bill.name:
                raise Refusal(f"{first} and {bill.name} both bill {charge} for {day}: check one at a time")
        explainer = self._explainer(day)
        rules = {rule.charge: rule for rule in explainer.terms.rulebook.rules}
        statements, account = statements_of(bill, rules), bill.account or Account(day, party)
        for charge in sorted(by_charge.keys() | rules.keys()):
            about, billed, rule = Finding(day, party, charge), by_charge.get(charge, []), rules.get(charge)
            series = {key: each for key, each in explainer.lines(charge, party).items() if key[0] == party}
            expected = None
            if rule and not self._books.day(day).summary.events:
                self._leave(about, billed, "pending", "the ledger holds nothing for this day")
            elif not rule or (not series and why_unchecked(explainer, charge)):
                self._leave(about, billed, "unchecked", why_unchecked(explainer, charge))
            elif billed or rule.statement in statements:
                expected = self._charge(bill, about, rule, billed, series)
            elif any(map(_has_lines, series.values())):
                self._not_covered.add((day, party, charge))
            if billed or expected:
                totals = billed_sum(billed), expected
                self.checked.append(Checked(day, party, charge, *totals, account.kind, account.dated))

    def add_sum(self, account: Account, party: str, figure: Sum) -> None:
        """A figure of a bill's own arithmetic, or an amount of an invoice."""
        about = Finding(account.day, party, figure.name, billed=figure.stated, detail=figure.detail)
        if figure.stated is None or figure.worked is None:
            self._found.append(about._replace(status=figure.status))
            return
        difference = EXACT.subtract(EXACT.add(figure.stated, _ZERO), figure.worked)
        if difference.copy_abs() > self._tolerance:
            self.grounds.setdefault(about[:3], Grounds("", "", "", account.statement))
            self._found.append(
                about._replace(
                    billed=EXACT.add(figure.stated, _ZERO),
                    expected=EXACT.add(figure.worked, _ZERO),
                    difference=difference,
                    status="differs",
                )
            )
        elif figure.counts:
            self.agreed += 1
            self.tolerated = EXACT.add(self.tolerated, difference)

    def _explainer(self, day: date) -> Explainer:
        if self._last is None or self._last[0] != day:
            book = self._books.day(day)
            self._last = day, Explainer(day, book.terms(), visible(book.events, self._as_of))
        return self._last[1]

    def _leave(self, about: Finding, billed: list[BilledLine], status: str, why: str) -> None:
        """One row for all the lines of a charge that cannot be checked."""
        if billed:
            self._found.append(about._replace(billed=billed_sum(billed), status=status, detail=why))

    def _charge(
        self, bill: Bill, about: Finding, rule: Rule, billed: list[BilledLine], series: dict[LineKey, Series]
    ) -> Decimal | None:
        """Gives our total, unless a part of it is pending."""
        if rule.charge in bill.unread:
            raise BadFile([bill.unread[rule.charge]])
        explainer = self._explainer(about.day)
        billed = as_written = respelt(billed, series.keys(), self._notes)
        if rule.given:
            # Its line is the very figure that ERCOT gave, rounded.
            billed = [
                line._replace(amount=line.amount and dollars(round_cents(Fraction(line.amount))))
                for line in billed
            ]
        grain = _grain(bill, rule, billed, list(series))
        ours: dict[_Place, _Parts] = defaultdict(list)
        theirs: dict[_Place, list[BilledLine]] = defaultdict(list)
        for key, each in series.items():
            for index in range(len(each)):
                ours[grain.of(*key[2:], *period_of(index, len(each)))].append((key, index))
        for line in billed:
            theirs[grain.of(line.location, line.resource, line.hour, line.interval)].append(line)

        statement = bill.account.statement if bill.account else ""
        self.grounds[about[:3]] = Grounds(rule.title, rule.section, explainer.terms.rulebook.name, statement)
        before, agreed, waiting = len(self._found), self.agreed, []
        for place in ours.keys() | theirs.keys():
            parts, lines = ours.get(place, []), theirs.get(place, [])
            pending = [(key, index) for key, index in parts if series[key].at(index) is None]
            if pending or any(line.amount is None for line in lines):
                waiting.append((place, pending, lines))
            else:
                parts = [(key, index) for key, index in parts if series[key].values[index]] or parts[:1]
                expected = dollars(sum(series[key].values[index] for key, index in parts))
                self._compare(bill, rule, about._replace(**place._asdict(), expected=expected), lines, parts)
        if waiting:
            self._pending(about, waiting)
        self._total(bill, about, as_written, quiet=len(self._found) == before)
        if rule.given:
            self.agreed = agreed
            self._leave(about, billed if len(self._found) == before else [], "unchecked", AS_GIVEN)
        return None if waiting else dollars(sum(sum(each.values) for each in series.values()))

    def _compare(self, bill: Bill, rule: Rule, ours: Finding, lines: list[BilledLine], parts: _Parts) -> None:
        billed = billed_sum(lines)
        difference = EXACT.subtract(billed or _ZERO, ours.expected or _ZERO)
        if difference.copy_abs() <= self._tolerance:
            self.agreed += bool(lines or ours.expected)
            self.tolerated = EXACT.add(self.tolerated, difference)
            return
        explainer = self._explainer(ours.day)
        explained = list(explainer.explain(parts, None))
        detail = "" if explained else "the ledger has no read or position that gives this line"
        if len({line[:7] for line in lines}) < len(lines):
            where = ", ".join(str(line.line) for line in lines[:9] if line.line)
            detail = f"billed more than once{f' (lines {where})' if where else ''}"
        self._found.append(
            ours._replace(
                billed=billed,
                difference=difference,
                status="not billed" if billed is None else "differs" if ours.expected else "not expected",
                quantity=quantity_of(explained),
                price=price_of(explained),
                detail=detail,
                calculation=calculation_of(explained),
                step=parting_step(explainer.day, rule, ours, explained, bill.figures) if bill.figures else "",
            )
        )

    def _pending(self, about: Finding, waiting: list[tuple[_Place, _Parts, list[BilledLine]]]) -> None:
        periods = sorted({place.interval or place.hour or 0 for place, _, _ in waiting} - {0})
        unit = "interval" if any(place.interval for place, _, _ in waiting) else "hour"
        first = min((pending[0] for _, pending, _ in waiting if pending), default=None)
        why = "the bill states no amount"
        if first:
            lacks = next(self._explainer(about.day).explain([first], None)).missing
            why = f"{lacks[0] if lacks else 'an input is missing'}; see `trueup gaps`"
        billed = billed_sum([line for _, _, lines in waiting for line in lines])
        detail = f"{unit} {periods_text(periods)}: {why}" if periods else why
        self._found.append(about._replace(billed=billed, status="pending", detail=detail))

    def _total(self, bill: Bill, about: Finding, billed: list[BilledLine], quiet: bool) -> None:
        """A statement charges its total, which could be wrong though every interval is right."""
        total, itemised = bill.totals.get(about.charge), billed_sum(billed)
        if total is None or itemised is None:
            return
        difference = EXACT.subtract(total, itemised)
        if difference.copy_abs() <= self._tolerance:
            return
        detail = f"the statement's Amount is {total:f}, but its intervals add up to {itemised:f}"
        if quiet:
            self._found.append(
                about._replace(
                    billed=total, expected=itemised, difference=difference, status="differs", detail=detail
                )
            )
        else:
            self._notes.append(f"{about.charge} on {about.day}: {detail}.")


def _has_lines(series: Series) -> bool:
    return bool(series.missing) or any(series.values)


def _grain(bill: Bill, rule: Rule, billed: list[BilledLine], keys: list[LineKey]) -> _Grain:
    if not billed:
        return _Grain(bill.by_location, False, True, rule.per == "interval")
    return _Grain(
        any(line.location for line in billed) and (not keys or any(key[2] for key in keys)),
        any(line.resource for line in billed) and (not keys or any(key[3] for key in keys)),
        any(line.hour for line in billed),
        any(line.interval for line in billed) and rule.per == "interval",
    )


def _order(finding: Finding) -> tuple[object, ...]:
    group = 0 if finding.status in DIFFERENCES else STATUSES.index(finding.status)
    size = (finding.difference or finding.billed or _ZERO).copy_abs().copy_negate()
    return group, size, *finding[:5], finding.hour or 0, finding.interval or 0
