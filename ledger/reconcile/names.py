"""Finds the ledger's names for a bill's parties, charges and places."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date
from functools import cache

from ledger.day.books import Books
from ledger.day.summary import read_summary
from ledger.engine.settlement import LineKey
from ledger.errors import NotFound, Refusal, quoted
from ledger.files.bills.bill import Bill, BilledLine
from ledger.files.bills.invoice_xml import Invoice
from ledger.names import Spelling, folded, nearest
from ledger.reconcile.checks import Part

_PARTIES_NAMED = 8


def speller(known: Iterable[str], notes: list[str]) -> Callable[[str], str]:
    """Takes a name that differs from a known one only by case, spacing or leading zeros as that one."""
    spelling = Spelling({"name": known})

    @cache
    def spell(name: str) -> str:
        try:
            spelt = spelling.of("name", name)
        except ValueError as error:
            raise Refusal(str(error)) from None
        if spelt != name:
            notes.append(f"{quoted(name)} is taken as the ledger's {quoted(spelt)}.")
        return spelt

    return spell


def respelt(lines: list[BilledLine], ours: Collection[LineKey], notes: list[str]) -> list[BilledLine]:
    location, resource = (speller({key[place] for key in ours}, notes) for place in (2, 3))
    return [
        line._replace(location=location(line.location), resource=resource(line.resource)) for line in lines
    ]


class Parties:
    """`chosen` picks one party from a bill of several, or says whose a bill is under the ledger's name."""

    def __init__(self, books: Books, chosen: str | None, notes: list[str]) -> None:
        self._books = books
        self._chosen = chosen
        self._notes = notes

    def split(self, bills: Sequence[Bill], refused: list[Refusal]) -> Iterator[Part]:
        """A bill whose party cannot be told joins `refused`."""
        days = {bill.account.day for bill in bills if bill.account}
        days |= {line.day for bill in bills for line in bill.lines}
        held = [day for day in sorted(days) if read_summary(self._books.store, day).events]
        if bills and not held:
            raise NotFound(
                f"the ledger holds nothing for {min(days)}, the day of this bill: import its files first"
            )
        known = self._known(held)
        charge = speller(
            {rule.charge for day in held for rule in self._books.day(day).terms().rulebook.rules}, self._notes
        )
        # An extract is a bill for each party in it.
        in_extracts = {bill.account.party for bill in bills if bill.account and bill.figures}
        for bill in bills:
            named = {bill.account.party} if bill.account else {line.party for line in bill.lines}
            try:
                names = self._names(bill, in_extracts if bill.figures else named, known)
            except NotFound as refusal:
                refused.append(refusal)
                continue
            groups: dict[tuple[date, str], list[BilledLine]] = defaultdict(list)
            if bill.account and bill.account.party in names:
                groups[bill.account.day, names[bill.account.party]] = []
            if not bill.account:
                bill.lines = [line._replace(charge=charge(line.charge)) for line in bill.lines]
            for line in bill.lines:
                if line.party in names:
                    groups[line.day, names[line.party]].append(line)
            yield from (Part(bill, day, party, lines) for (day, party), lines in groups.items())

    def of_invoice(self, invoice: Invoice) -> str:
        """Beside ERCOT's own statements, an invoice needs nothing of the ledger."""
        known = self._known({each.account.day for each in invoice.statements})
        return self.of_recipient(invoice.name, invoice.party, invoice.account_id, known)

    def of_recipient(self, file: str, name: str, account_id: str, known: set[str]) -> str:
        if known:
            return self._party(file, [name, account_id], known)
        if not (party := self._chosen or name):
            raise NotFound(f"{file} does not name its recipient: give --party")
        return party

    def _known(self, days: Iterable[date]) -> set[str]:
        return {key[0] for day in days for key in self._books.day(day).lines.rows}

    def _names(self, bill: Bill, named: set[str], known: set[str]) -> dict[str, str]:
        if len(set(map(folded, named))) == 1 and len(named & known) < 2:
            spellings = [*sorted(named, key=lambda name: (name not in known, name))]
            spellings += [bill.account.account_id] if bill.account else []
            return dict.fromkeys(named, self._party(bill.name, spellings, known))
        spell = speller(known, self._notes)
        names = {name: spell(name) for name in named}
        for name in sorted(set(names.values()) - known):
            if near := nearest(name, known):
                self._notes.append(
                    f"The ledger has no lines of {quoted(name)}; the nearest is {quoted(near)}."
                )
        if not self._chosen:
            return names
        chosen = speller(names.values(), [])(self._chosen)
        if chosen not in names.values():
            raise NotFound(f"{bill.name} has no lines of {quoted(chosen)}")
        return {name: chosen for name in names if names[name] == chosen}

    def _party(self, file: str, spellings: list[str], known: set[str]) -> str:
        """ERCOT bills a QSE under its legal name, which is seldom the ledger's short one."""
        spellings = [self._chosen] if self._chosen else spellings
        for name in map(speller(known, self._notes), spellings):
            if name in known:
                return name
        if len(known) == 1 and not self._chosen:
            (only,) = known
            self._notes.append(f"{file} is checked as {only}'s, the only party in the ledger on its days.")
            return only
        if not known:
            raise NotFound(f"the ledger has no reads or positions for the days of {file}: import them first")
        whose = (
            f"the ledger has no lines of {quoted(spellings[0])}"
            if spellings[0]
            else "no column names the party"
        )
        some = ", ".join(sorted(known)[:_PARTIES_NAMED]) + ", …" * (len(known) > _PARTIES_NAMED)
        raise NotFound(f"{file}: {whose}; give --party, one of {some}")
