"""What a close lacks, and what its reader must be warned of."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from ledger.accounts.close.costs import Cost, MonthCosts, market_of
from ledger.accounts.close.records import Booking, CloseGap
from ledger.calendar import month_end
from ledger.day.books import today
from ledger.day.summary import read_gaps
from ledger.decimals import EXACT
from ledger.errors import quoted
from ledger.money import dollars
from ledger.rules.monthly.rulebook import RULES
from ledger.standing.absences import Absences
from ledger.wording import numbered


def _days(days: Iterable[date]) -> str:
    return numbered("day", sorted({day.day for day in days}))


def month_gaps(month: MonthCosts) -> list[CloseGap]:
    """Of the month that is being closed, as it stands."""
    first, last, name = month.first, month_end(month.first), month.name
    absences = Absences(month.books)
    held = [day for day, at in month.days.items() if at.summary.events]
    of_days = [gap for day in held for gap in (*read_gaps(month.books.store, day), *absences.quiet(day))]
    of_days += absences.of_empty_days((first, last), today())
    gaps = [
        CloseGap(gap.level, str(gap.day), gap.party, str(gap))
        for gap in sorted(of_days)
        if gap.level == "missing"
    ]
    gaps += (
        CloseGap(gap.level, "", gap.party, str(gap)) for gap in (*month.apart.missing, *month.apart.warnings)
    )
    gaps += (
        CloseGap(
            "missing",
            "",
            party,
            f"price.posted {party} {deal.location}: deal {quoted(deal.deal)} lacks a price",
        )
        for party, deals in month.deals.items()
        for deal, row in deals
        if row.due is None
    )
    warned = defaultdict(list)
    for gap in (each for each in of_days if each.level != "missing"):
        warned[gap.party].append(gap.day)
    for party, days in sorted(warned.items()):
        detail = f"{party or 'the market'} has warnings on {_days(days)}: `trueup gaps {name}` lists them"
        gaps.append(CloseGap("warning", "", party, detail))
    if last >= today():
        gaps.append(CloseGap("warning", "", "", f"{name} has not ended"))
    if len(held) < last.day:
        some = f"events of only {_days(held)}" if held else "no events"
        gaps.append(CloseGap("warning", "", "", f"the ledger has {some} of {name}"))
    return gaps


def cost_warnings(
    month: MonthCosts, party: str, costs: Sequence[Cost], on_ercots: bool, is_prior: bool
) -> Iterator[CloseGap]:
    """Where a party's cost of one month is not all that it seems."""

    def warnings(chosen: Iterable[Cost], detail: str) -> Iterator[CloseGap]:
        by_charge: Mapping[str, list[date | None]] = defaultdict(list)
        for cost in chosen:
            by_charge[cost.charge].append(cost.day)
        for charge, days in sorted(by_charge.items()):
            when = f"{_days(filter(None, days))} of " * any(days) + month.name
            yield CloseGap("warning", "", party, f"{party}'s {charge} of {when} {detail}")

    yield from warnings(
        (cost for cost in costs if cost.checked is None),
        "counts as billed, with nothing accrued: the check of its bill left it pending or unchecked",
    )
    yield from warnings(
        (cost for cost in costs if cost.pending and cost.checked is not None),
        "has pending lines, which keep what was last booked or billed, or else count for nothing",
    )
    gapped = (day for day, at in month.days.items() if is_prior and at.summary.missing)
    if short := [
        day
        for day in gapped
        if any(gap.level == "missing" and gap.party == party for gap in read_gaps(month.books.store, day))
    ]:
        yield CloseGap("warning", "", party, f"{party} lacks inputs on {_days(short)} of {month.name}")
    if on_ercots:
        yield from _errors_in_amounts_due(month, party)
    if on_ercots and not is_prior:
        unbilled = [cost for cost in costs if not cost.bill and not cost.deal]
        days = {cost.day for cost in unbilled if cost.day}
        in_part = days & {cost.day for cost in costs if cost.bill}
        lacking = {"a bill": days - in_part} | {
            f"the {name} bill": in_part & {cost.day for cost in unbilled if market_of(cost.charge) == market}
            for market, name in (("DAM", "day-ahead"), ("RTM", "real-time"))
        }
        for bill, its in lacking.items():
            if its:
                detail = f"{party} lacks {bill} of ERCOT's for {_days(its)}, so only our lines are accrued"
                yield CloseGap("warning", "", party, detail)
        if apart := [cost.charge for cost in unbilled if not cost.day]:
            detail = f"{party} has no invoice of ERCOT's for {', '.join(apart)}, so ours is accrued"
            yield CloseGap("warning", "", party, detail)


def _errors_in_amounts_due(month: MonthCosts, party: str) -> Iterator[CloseGap]:
    """They are no charge's cost, so the payable that the journal books is not what ERCOT asks for."""
    for bill in (each for each in month.bills.kept if each.party == party):
        error = bill.due_difference
        if bill.kind == "invoice" and not bill.record.apart:
            error = EXACT.add(error, bill.difference)
        if error:
            detail = (
                f"{party}'s bill {bill.bill}, of {bill.day}, asks for {error.copy_abs():,f} "
                f"too {'much' if error > 0 else 'little'}: that is in `trueup cash`, and in no charge here"
            )
            yield CloseGap("warning", "", party, detail)


def lost_figures(month: MonthCosts, party: str, rows: Iterable[Booking]) -> Iterator[CloseGap]:
    """A charge whose figures are all withdrawn has no lines, not pending ones, so its cost is reversed."""
    change: defaultdict[str, int] = defaultdict(int)
    for row in rows:
        change[row.charge] += row.change
    for charge, cents in sorted(change.items()):
        if cents and charge in RULES and not RULES[charge].is_posted(month.apart.month):
            detail = (
                f"{party}'s {charge} of {month.name} has changed by {dollars(cents):,f}, "
                "and none of its figures is posted"
            )
            yield CloseGap("warning", "", party, detail)
