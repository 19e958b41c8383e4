"""A close as entries for the general ledger. Each books the change since the close before."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple
from unicodedata import combining, normalize

from ledger.accounts.close.chart import ACCRUED, BILLED, DEALS_ACCRUED, Chart
from ledger.accounts.close.costs import DEAL
from ledger.accounts.close.records import Close, Entry
from ledger.calendar import month_end
from ledger.decimals import EXACT
from ledger.money import dollars

_BEANCOUNT_ACCOUNT = re.compile(r"(Assets|Liabilities|Equity|Income|Expenses)(:[A-Z0-9][A-Za-z0-9-]*)+")
_BOOKS = {
    BILLED: "change in billed",
    ACCRUED: "change in accrued",
    DEALS_ACCRUED: "change in accrued for deals",
}


class JournalLine(NamedTuple):
    """`entry` numbers the closes and reopenings in order, and so is the cursor."""

    date: date
    party: str
    account: str
    debit: Decimal
    credit: Decimal
    memo: str
    entry: int


def journal_lines(entries: Iterable[Entry], party: str | None, chart: Chart) -> list[JournalLine]:
    return [
        line
        for entry in entries
        for name, close in sorted(entry.closes.items())
        if party in (None, name)
        for line in _lines(entry, name, close, chart)
    ]


def _lines(entry: Entry, party: str, close: Close, chart: Chart) -> Iterator[JournalLine]:
    costs, owed, notes = Counter[tuple[str, str]](), Counter[str](), dict[tuple[str, str], set[str]]()
    for row in close.booked(party):
        costs[row.month, row.charge] += row.change
        notes.setdefault((row.month, row.charge), set()).update(row.note.split())
        owed[BILLED] += row.billed - row.was_billed
        owed[DEALS_ACCRUED if row.charge == DEAL else ACCRUED] += row.accrued - row.was_accrued

    def line(account: str, cents: int, what: str) -> JournalLine:
        cents = -cents if entry.reopens else cents
        memo = f"{'Reopening' if entry.reopens else 'Close'} of {close.month}: {what}"
        debit, credit = dollars(max(cents, 0)), dollars(max(-cents, 0))
        return JournalLine(
            month_end(close.first_day), party, account, debit, credit, memo, entry.event.data.number
        )

    for month, charge in sorted(costs, key=lambda key: (key[0] != close.month, key)):
        if cents := costs[month, charge]:
            what = charge if month == close.month else f"{charge}, prior, of {month}"
            partly = " and ".join(sorted(notes[month, charge]))
            yield line(chart.expense(charge), cents, f"{what} (partly {partly})" if partly else what)
    yield from (line(chart.liability(name), -owed[name], what) for name, what in _BOOKS.items() if owed[name])


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _beancount_names(lines: Sequence[JournalLine]) -> dict[str, str]:
    """An account whose name Beancount would refuse gets the nearest that it takes, and that no other has."""
    names = {line.account: line.account for line in lines if _BEANCOUNT_ACCOUNT.fullmatch(line.account)}
    for line in lines:
        if line.account not in names:
            plain = "".join(each for each in normalize("NFKD", line.account) if not combining(each))
            parts = ["-".join(re.findall("[A-Za-z0-9]+", part)) or "X" for part in plain.split(":")]
            name = ":".join(part[0].upper() + part[1:] for part in parts)
            if not _BEANCOUNT_ACCOUNT.fullmatch(name):
                name = f"{'Liabilities' if line.memo.endswith((*_BOOKS.values(),)) else 'Expenses'}:{name}"
            while name in names.values():
                name += "-X"
            names[line.account] = name
    return names


def beancount_text(lines: Sequence[JournalLine], notes: Iterable[str] = ()) -> str:
    """One transaction for each entry and party. The notes are comments at its top."""
    names, text = _beancount_names(lines), [f"; {part}" for note in notes for part in note.splitlines()]
    for account, name in sorted(names.items()):
        text.append(f"{min(line.date for line in lines).replace(day=1)} open {name} USD")
        text += [f"  name: {_string(account)}"] * (name != account)
    for (day, party, entry), group in groupby(lines, lambda line: (line.date, line.party, line.entry)):
        postings = list(group)
        text += [
            "",
            f"{day} * {_string(party)} {_string(postings[0].memo.partition(':')[0])}",
            f"  entry: {entry}",
        ]
        for line in postings:
            text.append(f"  {names[line.account]}  {EXACT.subtract(line.debit, line.credit):f} USD")
            text.append(f"    memo: {_string(line.memo)}")
    return "".join(f"{line}\n" for line in text)
