"""What needs attention in a month or a year, the most pressing first."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from trueup.api.scope import Scope
from trueup.api.vocabulary import UNDER_WAY, CheckedBill, DayStatus, Figures, Gap, exact_sum
from trueup.console.display.rendering import TITLES, link, today, usd
from trueup.console.display.words import sentence
from trueup.console.pages.periods import Period
from trueup.wording import counted

EACH_NAMED = 3


class Item(NamedTuple):
    tone: str
    title: str
    detail: str
    link: str


def urgency(item: Item) -> int:
    return ("bad", "warn", "").index(item.tone)


def of_register(scope: Scope, period: Period, party: str | None) -> list[Item]:
    items = []
    if scope.has_failed_verification():
        items.append(
            Item("bad", "The ledger failed its last verification", "Trust no figure until it passes.", "/log")
        )
    bills, disputes = scope.bills(period, party), scope.disputes(period, party)
    claims = scope.ledger.undisputed(period, party=scope.party(party))
    claims.sort(
        key=lambda each: (not each.bill.urgent or _passed(each.bill), _passed(each.bill), -abs(each.differs))
    )
    for bill, charge, differs, *_ in claims[:EACH_NAMED]:
        title = f"The bill for {bill.day} differs by {usd(differs, '+')}"
        detail = f"{bill.party}, {TITLES[charge].lower()}.{_by_when(bill)}"
        items.append(Item("bad", title, detail, f"/bills/{bill.bill}"))
    if more := len(claims[EACH_NAMED:]):
        items.append(Item("bad", f"{counted(more, 'more difference')} not disputed", "", "/bills"))
    for each in disputes:
        if each.next_date and (each.urgent or each.status != "filed"):
            title = f"{'Urgent: ' * each.urgent}{each.next_step} by {each.next_date}"
            detail = f"The dispute of {each.party}'s {each.charge} on {each.day}."
            items.append(
                Item(
                    "bad" if each.urgent else "warn",
                    sentence(title)[:-1],
                    detail,
                    f"/disputes/{each.dispute}",
                )
            )
    if waiting := [each for each in disputes if each.status in UNDER_WAY]:
        detail = f"{usd(exact_sum(abs(each.open) for each in waiting))} is open in all."
        items.append(Item("", f"{counted(len(waiting), 'dispute')} awaiting an answer", detail, "/disputes"))
    if owed := [each for each in disputes if each.granted and each.open]:
        title = f"{counted(len(owed), 'dispute')} granted, but not yet seen paid"
        items.append(Item("warn", title, "Check the next statement when it comes.", "/disputes"))
    if partly := [each for each in bills if each.status in ("partly checked", "pending")]:
        detail = f"{usd(exact_sum(abs(each.unchecked) for each in partly))} was not checked."
        items.append(Item("warn", f"{counted(len(partly), 'bill')} checked only in part", detail, "/bills"))
    if not bills:
        items.append(
            Item("", "No bill has been checked", "Set ERCOT's statement beside these figures.", "/bills")
        )
    return items


def _passed(bill: CheckedBill) -> bool:
    return bill.deadline is not None and bill.deadline < today()


def _by_when(bill: CheckedBill) -> str:
    if _passed(bill):
        return f" The deadline passed on {bill.deadline}."
    return (
        f" {'Urgent: dispute' if bill.urgent else 'Dispute'} it by {bill.deadline}." if bill.deadline else ""
    )


def warnings(scope: Scope, days: Sequence[date], party: str | None) -> dict[date, list[Gap]]:
    warned = (each.day for each in scope.ledger.status((days[0], days[-1])) if each.warnings) if days else ()
    return {
        day: [
            gap for gap in scope.gaps(day) if gap.level == "warning" and party in (None, gap.party or party)
        ]
        for day in warned
    }


def of_days(
    period: Period,
    statuses: Sequence[DayStatus],
    figures: Mapping[date, Mapping[str, Figures]],
    warned: Mapping[date, Sequence[Gap]],
    party: str | None,
    empty: Sequence[date],
) -> Iterator[Item]:
    if empty:
        title, target = (
            f"Nothing has come for {counted(len(empty), 'day')}",
            link("/api/gaps", days=str(period), format="csv"),
        )
        yield Item("bad", title, f"{_named(empty)} Inputs are expected.", target)
    lacking = [
        each.day
        for each in statuses
        if each.gaps and (party is None or any(own.pending for own in figures[each.day].values()))
    ]
    if lacking:
        title, detail = f"Inputs are missing on {counted(len(lacking), 'day')}", _named(lacking)
        yield Item(
            "bad", title, f"{detail} Some charges are pending.", link(f"/days/{lacking[0]}", party=party)
        )
    if days := [day for day, gaps in warned.items() if gaps]:
        count, first = sum(map(len, warned.values())), warned[days[0]][0]
        title = f"{counted(count, 'warning')} on {days[0] if len(days) == 1 else counted(len(days), 'day')}"
        detail = (f"The first, on {days[0]}: " if len(days) > 1 else "") + sentence(first.detail)
        yield Item("warn", title, detail, link(f"/days/{days[0]}", party=party))
    if due := [each.day for each in statuses if each.state in ("due", "overdue")]:
        yield Item(
            "warn",
            f"A statement is due on {counted(len(due), 'day')}",
            _named(due),
            link("/issue", days=str(period)),
        )
    if changed := [day for day, own in figures.items() if any(each.moved for each in own.values())]:
        title = f"{counted(len(changed), 'day')} changed since billed"
        yield Item("", title, _named(changed), link(f"/days/{changed[0]}", party=party))


def _named(days: Sequence[date]) -> str:
    more = len(days) - EACH_NAMED
    return ", ".join(map(str, days[:EACH_NAMED])) + (f" and {more:,} more." if more > 0 else ".")
