"""Reads a settlement statement in the form of ERCOT's published schema, Statements.xsd."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

from ledger.calendar import OperatingDay, operating_day
from ledger.decimals import exact_sum
from ledger.errors import Fault
from ledger.files.bills.bill import Account, Bill, BilledLine, Details, Summary, at_period
from ledger.files.bills.codes import amount, charge_of
from ledger.files.faults import BadCell, Unreadable
from ledger.files.formats.ercot import elements
from ledger.files.formats.ercot.elements import number, optional, required
from ledger.files.tables import cells
from ledger.files.tables.periods import whole

_NO_CODE = "(no AmountCode)"


def read_statement(name: str, root: Element) -> Bill:
    try:
        channel = optional(root, "AccountSection/Channel", number)
        account = _account(root)._replace(channel=int(channel) if channel and 0 < channel < 1000 else None)
        history = _history(root, channel)
        summary = Summary(
            [],
            optional(root, "Summary/CurrentDollars/StatementTotal", amount),
            optional(root, "Summary/CurrentDollars/NetAmount", amount),
            history,
            first_run=not history
            and account.kind in ("initial", "day-ahead", "")
            and (account.kind == "initial" or (channel or 1) <= 1),
        )
    except BadCell as bad:
        raise Unreadable(name, bad.cause, field=bad.field) from None
    if root.find("DataSection") is None:
        raise Unreadable(name, "is missing", field="DataSection")
    bill = Bill(name, account=account, summary=summary)
    codes = [cells.clean(each.text or "").upper() for each in root.iterfind("DataSection/*/AmountCode")]
    for charge in root.iterfind("DataSection/ChargeType"):
        summary.details.append(_add_charge(bill, account, charge, channel, codes))
    return bill


def _account(root: Element) -> Account:
    party, account_id, market, run, statement_id = (
        optional(root, f"AccountSection/{tag}", cells.name) or ""
        for tag in ("ParticipantName", "AccountID", "MarketType", "StatementType", "StatementID")
    )
    day = required(root, "AccountSection/OperatingDay", elements.day)
    dated = optional(root, "AccountSection/BatchDate", elements.day)
    return Account(day, party, account_id, market.upper(), run, statement_id, dated)


def _history(root: Element, channel: Decimal | None) -> list[Decimal]:
    earlier = [
        (optional(each, "PrevChannel", number) or Decimal(0), total)
        for each in root.iterfind("Summary/History")
        if (total := optional(each, "PrevTotal", amount)) is not None
    ]
    return [total for its_channel, total in sorted(earlier) if channel is None or its_channel < channel]


def _add_charge(
    bill: Bill, account: Account, charge: Element, channel: Decimal | None, codes: list[str]
) -> tuple[str, Details]:
    code, details, lines = _NO_CODE, Details((), (), ()), []
    line = BilledLine(account.day, account.party, code, "", "", None, None, None)
    try:
        code = charge_of(required(charge, "AmountCode", cells.name).upper(), codes)
        details = _details(charge, channel)
        lines = _intervals(line._replace(charge=code), charge)
    except BadCell as bad:
        bill.unread.setdefault(code, Fault(bill.name, 0, f"{code}, {bad.field}", bad.cause))
    total = details.amounts[0] if len(details.amounts) == 1 else None
    bill.lines += lines or [line._replace(charge=code, amount=total)]
    if total is not None:
        bill.totals[code] = exact_sum([bill.totals.get(code, Decimal(0)), total])
    return code, details


def _details(charge: Element, channel: Decimal | None) -> Details:
    """This statement's details stand on its own channel, and those of earlier ones on lower channels."""
    by_channel: dict[Decimal, list[Element]] = {}
    for each in charge.iterfind("BillingDetails"):
        by_channel.setdefault(optional(each, "SaveChannel", number) or Decimal(0), []).append(each)
    own = max(by_channel, default=Decimal(0))
    if channel in by_channel:
        own = channel or Decimal(0)
    on_own = by_channel.get(own, [])
    # Where two share the channel, only their Activity can tell this run's from the last one's.
    marked = [each for each in on_own if cells.word(each.findtext("Activity") or "").startswith("pr")]
    current = [each for each in on_own if each not in marked] or on_own
    lower = [each for each in by_channel if each < own]
    earlier = by_channel[max(lower)] if lower else [each for each in marked if each not in current]
    return Details(_figures(current, "Amount"), _figures(earlier, "Amount"), _figures(current, "BillAmount"))


def _figures(details: list[Element], tag: str) -> tuple[Decimal, ...]:
    figures = (optional(each, tag, amount) for each in details)
    return tuple(sorted({figure for figure in figures if figure is not None}))


def _intervals(line: BilledLine, charge: Element) -> list[BilledLine]:
    intervals = charge.findall("Interval")
    hourly = _is_hourly(charge, intervals)
    return [_interval(line, each, operating_day(line.day), hourly) for each in intervals]


def _is_hourly(charge: Element, intervals: list[Element]) -> bool:
    """The schema does not say, but only an hour's NUM is near the hour of its ending."""
    numbers = [_num(each) for each in intervals]
    endings = [
        re.fullmatch(r"(\d\d?):?(\d\d)", (each.findtext("IntervalEnding") or "").strip())
        for each in intervals
    ]
    count = optional(charge, "NumberOfIntervals", number)
    if (count or 0) > 25 or max(numbers, default=0) > 25 or any(each and each[2] != "00" for each in endings):
        return False
    if all(endings):
        return all(
            each and abs(num - (int(each[1]) or 24)) <= 1 for num, each in zip(numbers, endings, strict=True)
        )
    if count not in (23, 24, 25):
        raise BadCell("IntervalEnding", "is not a time such as 00:15, so NUM may count hours or intervals")
    return True


def _interval(line: BilledLine, interval: Element, day: OperatingDay, hourly: bool) -> BilledLine:
    num = _num(interval)
    periods, what = (day.hours, "hours") if hourly else (day.intervals, "intervals")
    if num > periods:
        raise BadCell(f"Interval {num}", f"does not exist on {day.date}, which has {periods} {what}")
    try:
        return at_period(line._replace(amount=optional(interval, "IntervalValue", amount)), num, hourly)
    except BadCell as bad:
        raise BadCell(f"Interval {num}", bad.cause) from None


def _num(interval: Element) -> int:
    try:
        return whole(interval.get("NUM", ""), 100)
    except ValueError as error:
        raise BadCell("Interval NUM", str(error)) from None
