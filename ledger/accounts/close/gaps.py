"""What a close lacks, and what its reader must be warned of."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from ledger.accounts.close.costs import Cost, MonthCosts
from ledger.accounts.close.records import CloseGap
from ledger.calendar import month_end
from ledger.day.books import today
from ledger.day.summary import read_gaps
from ledger.errors import quoted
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
    if on_ercots and not is_prior:
        unbilled = [cost for cost in costs if not cost.bill and not cost.deal]
        if days := [cost.day for cost in unbilled if cost.day]:
            detail = f"{party} lacks a bill of ERCOT's for {_days(days)}, so only our lines are accrued"
            yield CloseGap("warning", "", party, detail)
        if apart := [cost.charge for cost in unbilled if not cost.day]:
            detail = f"{party} has no invoice of ERCOT's for {', '.join(apart)}, so ours is accrued"
            yield CloseGap("warning", "", party, detail)
