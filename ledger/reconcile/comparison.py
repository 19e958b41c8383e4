"""Sets one statement's amounts beside the ledger's, at the finest grain that both have."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ledger.audit.explanations import Explainer
from ledger.calendar import ONE_DAY, Instant, at_clock, periods_text
from ledger.day.books import Books
from ledger.day.lines import period_of
from ledger.decimals import EXACT, exact_sum
from ledger.engine.rulebook import Rule
from ledger.engine.series import Series
from ledger.engine.settlement import LineKey
from ledger.errors import BadFile
from ledger.events.common import RulebookAdopted
from ledger.events.copies import original
from ledger.events.withdrawals import visible
from ledger.files.bills.bill import MARKET_OF, Bill, BilledLine, billed_sum
from ledger.money import dollars, round_cents
from ledger.reconcile.checks import BillCheck, ChargeCheck, Part, Sum
from ledger.reconcile.coverage import AS_GIVEN, why_unchecked
from ledger.reconcile.findings import (
    CHANGED,
    ZERO,
    Finding,
    Grain,
    Place,
    calculation_of,
    distance,
    price_of,
    quantity_of,
)
from ledger.reconcile.names import respelt
from ledger.reconcile.steps import parting_step, terms_held

_Parts = list[tuple[LineKey, int]]


class Workings:
    """The ledger's side of the day last asked for, now and as it stood on a bill's date."""

    def __init__(self, books: Books, as_of: Instant | None) -> None:
        self.books = books
        self._as_of = as_of
        self._of_day: dict[tuple[date, int], Explainer] = {}

    def on(self, day: date, dated: date | None = None) -> Explainer:
        """An input whose time was only assumed may have been known at any date, and so always counts."""
        book = self.books.day(day)
        events = visible(book.events, self._as_of)
        if dated:
            end = at_clock(dated + ONE_DAY, 0)
            events = [
                each
                for each in events
                if each.time < end or each.type == RulebookAdopted.TYPE or original(each).time_assumed
            ]
        if (key := (day, len(events))) not in self._of_day:
            self._of_day = {its: each for its, each in self._of_day.items() if its[0] == day}
            self._of_day[key] = Explainer(day, book.terms(), events)
        return self._of_day[key]


class Comparison:
    """Adds each charge to `check`. `posted` is the bill's date, or the calendar's."""

    def __init__(self, workings: Workings, part: Part, check: BillCheck, posted: date | None) -> None:
        self._workings = workings
        self._part = part
        self._check = check
        self._posted = posted
        self._explainer = workings.on(part.day)

    def add_charges(self) -> list[str]:
        """Gives our charges that are on the other statement."""
        part, check, explainer = self._part, self._check, self._explainer
        by_charge: dict[str, list[BilledLine]] = defaultdict(list)
        for line in part.lines:
            by_charge[line.charge].append(line)
        rules = {rule.charge: rule for rule in explainer.terms.rulebook.rules}
        others = []
        for charge in sorted(by_charge.keys() | rules.keys()):
            about, billed, rule = Finding(*part[1:3], charge), by_charge.get(charge, []), rules.get(charge)
            series = _lines_of(explainer, charge, part.party)
            total = ChargeCheck(MARKET_OF[rule.statement] if rule else check.markets[-1], billed_sum(billed))
            if rule and not check.inputs:
                self._leave(about, total, billed, "pending", "the ledger holds nothing for this day")
            elif not rule or (not series and why_unchecked(explainer, charge)):
                self._leave(about, total, billed, "unchecked", why_unchecked(explainer, charge))
            elif billed or (total.market in check.markets and not part.bill.partial):
                self._charge(about, total, rule, billed, series)
            elif any(each.missing or any(each.values) for each in series.values()):
                others.append(charge)
            if billed or total.amounts:
                check.charges[charge] = total
                self._total(charge, total)
        return others

    def _leave(
        self, about: Finding, total: ChargeCheck, lines: list[BilledLine], status: str, why: str
    ) -> None:
        """One row for all the lines of a charge that cannot be checked for one reason."""
        if lines or (status == "pending" and total.amounts):
            billed = billed_sum(lines)
            total.unchecked = EXACT.add(total.unchecked, billed or 0)
            self._check.found.append(("line", about._replace(billed=billed, status=status, detail=why)))

    def _charge(
        self,
        about: Finding,
        total: ChargeCheck,
        rule: Rule,
        billed: list[BilledLine],
        series: dict[LineKey, Series],
    ) -> None:
        bill, check = self._part.bill, self._check
        if rule.charge in bill.unread:
            raise BadFile([bill.unread[rule.charge]])
        billed = respelt(billed, series.keys(), check.notes)
        grain = _grain(bill, rule, billed, list(series))
        ours = _by_place(series, grain)
        theirs: dict[Place, list[BilledLine]] = defaultdict(list)
        for line in billed:
            theirs[grain.of(line.location, line.resource, line.hour, line.interval)].append(line)

        differing, waiting, omitted = [], [], defaultdict(list)
        agreed, tolerated = check.agreed, check.tolerated
        for place in sorted(ours.keys() | theirs.keys(), key=Place.order):
            parts, lines = ours.get(place, []), theirs.get(place, [])
            row = about._replace(**place._asdict(), billed=billed_sum(lines), expected=_sum_of(series, parts))
            if row.expected is None or any(line.amount is None for line in lines):
                waiting.append((place, [each for each in parts if _sum_of(series, [each]) is None], lines))
                total.amounts[place] = row.billed or ZERO, None
            elif lines and bill.figures and (terms := terms_held(rule, row, bill.figures)):
                omitted[terms].append((place, lines))
                total.amounts[place] = row.billed or ZERO, None
            elif lines or row.expected:
                total.amounts[place] = row.billed or ZERO, row.expected
                total.ours = EXACT.add(total.ours, row.expected)
                if not self._agrees(rule, row):
                    parts = _to_explain(series, parts)
                    differing.append(self._difference(self._explainer, rule, row, lines, parts))
        differing = self._as_on_its_date(rule, differing, theirs, grain, total)
        check.found += [("line", each) for each in differing]

        if waiting:
            lines = [line for _, _, lines in waiting for line in lines]
            self._leave(about, total, lines, "pending", self._why_pending(waiting))
        for terms, places in omitted.items():
            why = f"ERCOT's extract holds {terms}, a term of the formula that trueup leaves out"
            lines = [line for _, lines in places for line in lines]
            self._leave(about, total, lines, "unchecked", _at_periods([place for place, _ in places], why))
        if rule.given:
            # Ours is the very figure that ERCOT gave, so that agreeing with it proves nothing.
            check.agreed, check.tolerated = agreed, tolerated
            wrong = exact_sum(each.billed or ZERO for each in differing)
            rest = EXACT.subtract(EXACT.subtract(total.billed or ZERO, wrong), total.unchecked)
            total.expected = None if waiting else total.ours
            total.ours = exact_sum(each.expected or ZERO for each in differing)
            if billed and (rest or not (differing or waiting)):
                self._leave(about, total, [billed[0]._replace(amount=rest)], "unchecked", AS_GIVEN)
        elif not waiting and not omitted:
            total.expected = total.ours

    def _agrees(self, rule: Rule, row: Finding) -> bool:
        billed = row.billed or ZERO
        if rule.given:
            billed = dollars(round_cents(Fraction(billed)))
        difference = EXACT.subtract(billed, row.expected or ZERO)
        if difference.copy_abs() > self._check.tolerance:
            return False
        self._check.agreed += 1
        self._check.tolerated = EXACT.add(self._check.tolerated, difference)
        return True

    def _difference(
        self, explainer: Explainer, rule: Rule, row: Finding, lines: list[BilledLine], parts: _Parts
    ) -> Finding:
        figures = self._part.bill.figures
        explained = list(explainer.explain(parts, None))
        detail = "" if explained else "the ledger has no read or position that gives this line"
        if len({line[:7] for line in lines}) < len(lines):
            where = ", ".join(str(line.line) for line in lines[:9] if line.line)
            detail = f"billed more than once{f' (lines {where})' if where else ''}"
        return row._replace(
            difference=EXACT.subtract(row.billed or ZERO, row.expected or ZERO),
            status="not billed" if row.billed is None else "differs" if row.expected else "not expected",
            quantity=quantity_of(explained),
            price=price_of(explained),
            detail=detail,
            calculation=calculation_of(explained),
            step=parting_step(explainer.day, rule, row, explained, figures) if figures else "",
        )

    def _as_on_its_date(
        self,
        rule: Rule,
        rows: list[Finding],
        theirs: dict[Place, list[BilledLine]],
        grain: Grain,
        total: ChargeCheck,
    ) -> list[Finding]:
        """What later inputs have moved is no error of ERCOT's, and no part of an error on the same line."""
        if not rows or (then := self._workings.on(self._part.day, self._posted)) is self._explainer:
            return rows
        series = _lines_of(then, rule.charge, self._part.party)
        ours, judged = _by_place(series, grain), []
        earlier = {place: _sum_of(series, ours.get(place, [])) for place in total.amounts}
        # Our copy of an input may be later than ERCOT's: it had them if its lines are nearer to ours of now.
        had_them = (
            exact_sum(
                EXACT.subtract(distance(billed, before), distance(billed, now))
                for place, (billed, now) in total.amounts.items()
                if now is not None and (before := earlier[place]) is not None
            )
            > 0
        )
        for row in rows:
            place, billed = Place(*row[3:7]), row.billed or ZERO
            expected, date_text = earlier[place], f"{self._posted}, the bill's date"
            if expected is not None and distance(billed, expected) <= self._check.tolerance:
                total.amounts[place] = billed, expected
                row = row._replace(status=CHANGED, detail=f"it agrees with the inputs stated by {date_text}")
            elif expected not in (None, row.expected) and place in ours and not (had_them or rule.given):
                total.amounts[place] = billed, expected
                lines, parts = theirs.get(place, []), _to_explain(series, ours[place])
                error = self._difference(then, rule, row._replace(expected=expected), lines, parts)
                judged.append(error._replace(detail=error.detail or f"on the inputs stated by {date_text}"))
                row = row._replace(
                    billed=expected,
                    difference=EXACT.subtract(expected or ZERO, row.expected or ZERO),
                    status=CHANGED,
                    detail=f"inputs stated after {date_text}, have moved ours too; its error is listed apart",
                )
            judged.append(row)
        return judged

    def _why_pending(self, waiting: list[tuple[Place, _Parts, list[BilledLine]]]) -> str:
        first = min((pending[0] for _, pending, _ in waiting if pending), default=None)
        why = "the bill states no amount"
        if first:
            lacks = next(self._explainer.explain([first], None)).missing
            why = f"{lacks[0] if lacks else 'an input is missing'}; see `trueup gaps`"
        return _at_periods([place for place, _, _ in waiting], why)

    def _total(self, charge: str, total: ChargeCheck) -> None:
        """A statement charges its total, which can be wrong whatever its intervals are."""
        stated, itemised = self._part.bill.totals.get(charge), total.billed
        if stated is not None and itemised is not None:
            detail = f"the statement's Amount is {stated:f}, but its intervals add up to {itemised:f}"
            total.billed = exact_sum([stated])
            self._check.add_sum(Sum(charge, "total", stated, itemised, detail))


def _lines_of(explainer: Explainer, charge: str, party: str) -> dict[LineKey, Series]:
    return {key: each for key, each in explainer.lines(charge, party).items() if key[0] == party}


def _by_place(series: dict[LineKey, Series], grain: Grain) -> dict[Place, _Parts]:
    places: dict[Place, _Parts] = defaultdict(list)
    for key, each in series.items():
        for index in range(len(each)):
            places[grain.of(*key[2:], *period_of(index, len(each)))].append((key, index))
    return places


def _sum_of(series: dict[LineKey, Series], parts: _Parts) -> Decimal | None:
    if any(index in (series[key].missing or ()) for key, index in parts):
        return None
    return dollars(sum(series[key].values[index] for key, index in parts))


def _to_explain(series: dict[LineKey, Series], parts: _Parts) -> _Parts:
    return [(key, index) for key, index in parts if series[key].values[index]] or parts[:1]


def _at_periods(places: list[Place], why: str) -> str:
    periods = sorted({place.interval or place.hour or 0 for place in places} - {0})
    unit = "interval" if any(place.interval for place in places) else "hour"
    return f"{unit} {periods_text(periods)}: {why}" if periods else why


def _grain(bill: Bill, rule: Rule, billed: list[BilledLine], keys: list[LineKey]) -> Grain:
    if not billed:
        return Grain(bill.by_location, False, True, rule.per == "interval")
    return Grain(
        any(line.location for line in billed) and (not keys or any(key[2] for key in keys)),
        any(line.resource for line in billed) and (not keys or any(key[3] for key in keys)),
        any(line.hour for line in billed),
        any(line.interval for line in billed) and rule.per == "interval",
    )
